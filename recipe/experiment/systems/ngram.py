"""G from an n-gram model."""

from __future__ import annotations

from recipe.experiment.systems.base import System
from recipe.files import digest, file_digest
from recipe.lexicon.dictionary import Lexicon
from recipe.lm.options import NgramSettings
from recipe.wordgraph import WordGraph


class NgramSystem(System):
    Settings, beam = NgramSettings, 14.0  # it pays for a rare word all at once

    @property
    def key(self) -> str:
        return digest(self.settings, *map(file_digest, self.settings.files()))

    def graph(self, variant: str, lexicon: Lexicon) -> WordGraph:
        from recipe.lm.ngram import ngram_graph

        return ngram_graph(self.settings, lexicon)
