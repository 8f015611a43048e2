"""G as every system hands it to every engine: a weighted acceptor of words."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from recipe.errors import Location

EPSILON = "<eps>"
BACKOFF = "#0"
# Stands for any speech. It is pronounced with the model's spoken-noise phone, and is no word of a hypothesis.
FILLER = "<unk>"

_DISAMBIGUATION = re.compile(r"#(0|g\d+)")


def branch_symbol(number: int) -> str:
    """The disambiguation symbol that keeps apart the branches of a state that would otherwise be ambiguous."""
    return f"#g{number}"


def is_disambiguation(label: str) -> bool:
    return _DISAMBIGUATION.fullmatch(label) is not None


class Arc(NamedTuple):
    source: int
    target: int
    label: str
    cost: float  # -ln(probability)


class Pronunciation(NamedTuple):
    phones: tuple[str, ...]  # without word-position marks
    probability: float = 1.0


@dataclass(frozen=True)
class WordGraph:
    """State 0 is the start. No arc is an epsilon, and no state has two arcs with one label.

    That makes L ∘ G determinizable. A label is a word without spaces, `FILLER`, or a disambiguation symbol
    (`BACKOFF` or a `branch_symbol`), which is read but not spoken and not output.
    """

    arcs: Sequence[Arc]
    finals: Mapping[int, float]  # state -> cost of ending there
    name: str = "G"  # what an error calls this graph: the grammar's path, say
    origins: Mapping[str, Location] = field(default_factory=dict)  # where each word was first written
    pronunciations: Mapping[str, Sequence[Pronunciation]] = field(default_factory=dict)  # these override the lexicon

    def words(self) -> list[str]:
        """The labels that are spoken, sorted."""
        return sorted(label for label in {arc.label for arc in self.arcs} if not is_disambiguation(label))

    def disambiguation_symbols(self) -> list[str]:
        return sorted(filter(is_disambiguation, {arc.label for arc in self.arcs}))

    def symbols(self) -> dict[str, int]:
        """The table `words.txt` for this graph alone."""
        labels = dict.fromkeys([EPSILON, *self.words(), BACKOFF, *self.disambiguation_symbols()])
        return {label: number for number, label in enumerate(labels)}
