"""A model's fixed vocabulary. It may have a million lines, so its file is sorted and searched, not read."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from recipe.files import read_bytes
from recipe.lexicon.dictionary import Index, Lexicon, fold


class Vocabulary(Lexicon):
    """The first file is one that `write_vocabulary` wrote. The others are lexicons that add to it."""

    is_closed = True

    def _index(self, path: Path) -> Index:
        return _SortedIndex(read_bytes(path)) if path == self.paths[0] else super()._index(path)


def write_vocabulary(entries: Iterable[tuple[str, Sequence[str]]], path: Path) -> None:
    """From each word and its phones. The file is a lexicon like any other."""
    lines = {f"{fold(word)}\t{' '.join(phones)}\n" for word, phones in entries if fold(word)}
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(sorted(lines))


class _SortedIndex(Mapping[str, list[tuple[int, str]]]):
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._edges = np.r_[0, np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1]
        self._count = len(self._edges) - 1

    def __getitem__(self, word: str) -> list[tuple[int, str]]:
        start, found = f"{word}\t", []
        number = bisect_left(range(self._count), start, key=self._line)
        while number < self._count and (line := self._line(number)).startswith(start):
            number += 1
            found.append((number, line[len(start) : -1]))
        if not found:
            raise KeyError(word)
        return found

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(line.partition(b"\t")[0].decode() for line in self._data.split(b"\n")[:-1]))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _line(self, number: int) -> str:
        return self._data[self._edges[number] : self._edges[number + 1]].decode()
