"""G as any of some words in any order."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from msgspec import Struct
from msgspec.structs import replace

from recipe.errors import Location
from recipe.experiment.systems.base import System
from recipe.files import digest, file_digest
from recipe.lexicon.dictionary import Lexicon
from recipe.text.encodings import read_lines
from recipe.wordgraph import FILLER, WordGraph


class LoopSettings(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    words: str | None = None
    vocabulary_of: str | None = None

    def __post_init__(self) -> None:
        if (self.words is None) == (self.vocabulary_of is None):
            raise ValueError("a loop needs either `words` (a file) or `vocabulary_of` (another system)")

    def relative_to(self, folder: Path) -> Self:
        return replace(self, words=self.words and str(folder / self.words))


class LoopSystem(System):
    Settings = LoopSettings

    def __init__(self, settings: Any, other: Callable[[str], System]) -> None:
        self.settings, self.source = settings, other(settings.vocabulary_of) if settings.vocabulary_of else None

    @property
    def key(self) -> str:
        return digest(self.source.key if self.source else file_digest(self.settings.words))

    def graph(self, variant: str, lexicon: Lexicon) -> WordGraph:
        from recipe.lm.loop import word_loop

        if not self.source:
            origins: dict[str, Location] = {}
            for place, word in read_lines(self.settings.words):
                origins.setdefault(word, place)
            return word_loop(origins, origins, self.settings.words)
        graphs = [self.source.graph(variant, lexicon) for variant in self.source.all_variants()]
        words = {word for graph in graphs for word in graph.words()} - {FILLER}
        loop = word_loop(words, {word: place for graph in graphs for word, place in graph.origins.items()})
        given = {word: known for graph in graphs for word, known in graph.pronunciations.items()}
        return WordGraph(loop.arcs, loop.finals, loop.name, loop.origins, given)
