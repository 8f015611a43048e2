"""The OpenFst files that kaldifst does not read: a look-ahead graph, and the symbols of an n-gram FST."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from recipe.acoustic.kaldi.formats.stream import reading
from recipe.fst import ARC, STATE, FstArrays

_MAGIC, _SYMBOLS_MAGIC = 2125659606, 2125658996
_HAS_INPUTS, _HAS_OUTPUTS, _IS_ALIGNED = 1, 2, 4


class FstFile(NamedTuple):
    outputs: dict[int, str] | None  # the symbols, if the file has them
    fst: FstArrays | None  # None for an n-gram FST, whose two sides are the same


def read_fst_file(path: Path) -> FstFile:
    with reading(path) as stream:
        try:
            return _Reader(stream.data).fst(path)
        except struct.error:
            raise ValueError("it ends early") from None


class _Reader:
    def __init__(self, data: Any) -> None:
        self._data, self._position = data, 0

    def fst(self, path: Path) -> FstFile:
        if self._take("<i") != (_MAGIC,):
            raise ValueError("it is not an OpenFst file")
        kind, arc_type = self._text(), self._text()
        version, flags, _, start, state_count, arc_count = self._take("<iiQqqq")
        if arc_type != "standard" or kind not in ("olabel_lookahead", "ngram", "const", "vector"):
            raise ValueError(f"it is an FST of type {kind} with {arc_type} arcs")
        if flags & _HAS_INPUTS:
            self._symbols()
        outputs = self._symbols() if flags & _HAS_OUTPUTS else None
        if kind == "olabel_lookahead":  # a mark, the graph itself, and then what only composition needs
            self._take("<i")
            return self.fst(path)
        if kind != "const":
            return FstFile(outputs, FstArrays.read(path) if kind == "vector" else None)
        is_aligned = bool(flags & _IS_ALIGNED) or version == 1
        states, arcs = self._array(STATE, state_count, is_aligned), self._array(ARC, arc_count, is_aligned)
        ends = np.r_[start, arcs["target"]]
        if states["arcs"].sum() != len(arcs) or not 0 <= ends.min() <= ends.max() < len(states):
            raise ValueError("its arcs do not fit its states")
        sources = np.repeat(np.arange(len(states), dtype=np.int32), states["arcs"])
        return FstFile(outputs, FstArrays(start, states["final"].copy(), sources, arcs))

    def _symbols(self) -> dict[int, str]:
        if self._take("<i") != (_SYMBOLS_MAGIC,):
            raise ValueError("its symbols are missing")
        self._text()
        entries = ((self._text(), self._take("<q")[0]) for _ in range(self._take("<qq")[1]))
        return {number: name for name, number in entries}

    def _array(self, dtype: np.dtype[Any], count: int, is_aligned: bool) -> Any:
        start = self._position + -self._position % 16 * is_aligned
        self._position = start + count * dtype.itemsize
        if not start <= self._position <= len(self._data):
            raise ValueError("it ends early")
        return np.frombuffer(self._data[start : self._position], dtype)

    def _text(self) -> str:
        size = self._take("<I")[0]
        self._position += size
        return self._data[self._position - size : self._position].decode(errors="replace")

    def _take(self, layout: str) -> tuple[Any, ...]:
        values = struct.unpack_from(layout, self._data, self._position)
        self._position += struct.calcsize(layout)
        return values
