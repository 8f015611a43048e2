"""G as a grammar whose only sentence is the utterance's prompt: for near misses."""

from __future__ import annotations

from typing import Annotated

from msgspec import Meta, Struct

from recipe.corpus.utterance import Utterance
from recipe.errors import RecipeError
from recipe.experiment.systems.base import System
from recipe.lexicon.dictionary import Lexicon
from recipe.lexicon.spoken import words_for
from recipe.text.spoken_forms import spoken_words
from recipe.wordgraph import Arc, WordGraph


class SentenceSettings(Struct, frozen=True, forbid_unknown_fields=True):
    threshold: Annotated[float, Meta(ge=0, le=1)] = 0.5


class SentenceSystem(System):
    Settings, is_command = SentenceSettings, True

    @property
    def key(self) -> str:
        return ""

    def variant(self, utterance: Utterance) -> str:
        if not spoken_words(text := utterance.prompt or utterance.text):
            raise RecipeError("there is no sentence. Give it a 'text', or a 'prompt'.")
        return " ".join(text.split())

    def graph(self, variant: str, lexicon: Lexicon) -> WordGraph:
        arcs = [Arc(state, state + 1, word, 0.0) for state, word in enumerate(words_for(variant, lexicon))]
        return WordGraph(arcs, {len(arcs): 0.0}, f"the sentence '{variant}'")

    def accepts(self, utterance: Utterance) -> bool:
        return spoken_words(utterance.text, self.language) == spoken_words(self.variant(utterance), self.language)
