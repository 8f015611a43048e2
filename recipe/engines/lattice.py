"""A word lattice with Kaldi's weights, and with words in place of their numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

_ONE = "0,0,"


class Lattice(NamedTuple):
    """It starts in state 0, and its arcs are in topological order.

    A weight is Kaldi's text for the graph's cost, the acoustic cost before scaling, and each frame's transition-id.
    """

    arcs: list[tuple[int, int, str, str]]  # source, target, word and weight
    finals: list[tuple[int, str]]

    def text(self, key: str, numbers: Mapping[str, int]) -> str:
        """As an entry of a Kaldi archive."""
        arcs = (f"{source} {target} {numbers[word]} {weight}\n" for source, target, word, weight in self.arcs)
        return "".join([f"{key} \n", *arcs, *(f"{state} {weight}\n" for state, weight in self.finals), "\n"])

    def relabelled(self, words: Mapping[str, str]) -> Lattice:
        return self._replace(arcs=[(source, target, words[word], weight) for source, target, word, weight in self.arcs])


def parse_lattices(lines: Iterable[str]) -> Iterator[tuple[str, Lattice]]:
    """The compact lattices of a text archive, by key. Their words are still numbers."""
    for is_entry, entry in groupby(map(str.split, lines), bool):
        if is_entry:
            (key,), *rows = entry
            arcs = [(int(row[0]), int(row[1]), row[2], "".join(row[3:]) or _ONE) for row in rows if len(row) > 2]
            yield key, Lattice(arcs, [(int(row[0]), "".join(row[1:]) or _ONE) for row in rows if len(row) <= 2])
