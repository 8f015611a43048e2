"""OpenFst objects as NumPy arrays and back.

A Python call per arc is slow, so whole graphs cross the border in OpenFst's "const" file format, whose body is
one array of states and one of arcs.
"""

from __future__ import annotations

import os
import struct
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import kaldifst
import numpy as np
from numpy.typing import ArrayLike, NDArray

from recipe.errors import Location, RecipeError
from recipe.files import StrPath, read_bytes
from recipe.text.encodings import read_lines
from recipe.wordgraph import WordGraph

Fst = Any  # kaldifst.StdVectorFst, which has no type information

ARC = np.dtype([("ilabel", "<i4"), ("olabel", "<i4"), ("cost", "<f4"), ("target", "<i4")])
STATE = np.dtype([("final", "<f4"), ("first", "<u4"), ("arcs", "<u4"), ("ieps", "<u4"), ("oeps", "<u4")])
# magic, FST type, arc type, version, flags, properties, start, states, arcs
_HEADER = struct.Struct("<ii5si8siiQqqq")
_MAGIC = 2125659606
_EXPANDED = 1  # the only property claimed; OpenFst tests the others when it needs them


@dataclass
class FstArrays:
    start: int
    finals: NDArray[np.float32]  # the cost of ending in each state; infinite where that is not allowed
    sources: NDArray[np.int32]  # the state that each arc leaves
    arcs: NDArray[np.void]  # of dtype ARC

    @classmethod
    def of(cls, fst: Fst) -> FstArrays:
        return cls._parse(serialize(kaldifst.StdConstFst(fst)))

    @classmethod
    def _parse(cls, data: NDArray[np.uint8]) -> FstArrays:
        *_, start, state_count, arc_count = _HEADER.unpack_from(data.data)
        first_arc = len(data) - arc_count * ARC.itemsize  # symbol tables, if any, come before the arrays
        states = data[first_arc - state_count * STATE.itemsize : first_arc].view(STATE)
        sources = np.repeat(np.arange(state_count, dtype=np.int32), states["arcs"])
        return cls(start, states["final"].copy(), sources, data[first_arc:].copy().view(ARC))

    @classmethod
    def read(cls, path: StrPath) -> FstArrays:
        data = np.frombuffer(read_bytes(path), np.uint8)
        if len(data) > _HEADER.size:
            magic, _, kind, _, arc_type, _, flags, _, _, states, arcs = _HEADER.unpack_from(data.data)
            size = _HEADER.size + states * STATE.itemsize + arcs * ARC.itemsize
            if (magic, kind, arc_type, flags, size) == (_MAGIC, b"const", b"standard", 0, len(data)):
                return cls._parse(data)
        return cls.of(read_fst(path))

    def write(self, path: StrPath) -> None:
        """In OpenFst's const format, as `mkgraph.sh` leaves HCLG."""
        states = np.empty(len(self.finals), STATE)
        states["final"] = self.finals
        states["arcs"] = counts = np.bincount(self.sources, minlength=len(states))
        states["first"] = np.cumsum(counts) - counts
        states["ieps"] = np.bincount(self.sources[self.arcs["ilabel"] == 0], minlength=len(states))
        states["oeps"] = np.bincount(self.sources[self.arcs["olabel"] == 0], minlength=len(states))
        arcs = self.arcs.take(np.argsort(self.sources, kind="stable"))
        header = _HEADER.pack(_MAGIC, 5, b"const", 8, b"standard", 2, 0, _EXPANDED, self.start, len(states), len(arcs))
        with open(path, "wb") as stream:
            stream.writelines([header, states.data, arcs.data])

    def to_const(self) -> Fst:
        """An FST that cannot be changed, and is the quickest to search."""
        with _scratch_file() as path:
            self.write(path)
            return kaldifst.StdConstFst.read(path)

    def to_fst(self) -> Fst:
        return kaldifst.StdVectorFst(self.to_const())

    def stochasticity(self) -> tuple[float, float]:
        """The greatest and least -ln(probability that leaves a state), as `fstisstochastic` prints them."""
        mass = np.exp(-self.finals.astype(np.float64))
        mass += np.bincount(self.sources, np.exp(-self.arcs["cost"].astype(np.float64)), len(mass))
        costs = -np.log(np.maximum(mass, 1e-300))
        return float(costs.max()), float(costs.min())


def make_arcs(ilabels: ArrayLike, olabels: ArrayLike, costs: ArrayLike, targets: ArrayLike) -> NDArray[np.void]:
    """An array of arcs. Every column but `targets` may be one value for all."""
    arcs = np.empty(np.shape(targets), ARC)
    arcs["ilabel"], arcs["olabel"], arcs["cost"], arcs["target"] = ilabels, olabels, costs, targets
    return arcs


def word_fst(graph: WordGraph, symbols: Mapping[str, int]) -> Fst:
    """Kaldi's `G.fst`: sorted by input label, with disambiguation symbols on the input side only."""
    sources, targets, labels, costs = zip(*graph.arcs, strict=True) if graph.arcs else ((), (), (), ())
    ilabels = np.array([symbols[label] for label in labels], np.int32)
    silent = np.isin(ilabels, [symbols[label] for label in graph.disambiguation_symbols()])
    finals = np.full(max([0, *sources, *targets, *graph.finals]) + 1, np.inf, np.float32)
    finals[list(graph.finals)] = list(graph.finals.values())
    arcs = make_arcs(ilabels, np.where(silent, 0, ilabels), costs, targets)
    fst = FstArrays(0, finals, np.array(sources, np.int32), arcs).to_fst()
    kaldifst.arcsort(fst, "ilabel")
    return fst


def read_fst(path: StrPath) -> Fst:
    """Read a file in OpenFst's vector or const format."""
    data = read_bytes(path)
    if data[:4] != struct.pack("<i", _MAGIC):
        raise RecipeError("is not an OpenFst file. Build the graph again.", Location(path))
    reader = kaldifst.StdConstFst if data[8:13] == b"const" else kaldifst.StdVectorFst
    fst = reader.read(os.fspath(path))
    if fst is None:
        raise RecipeError("is damaged, or its arcs are not standard ones. Build the graph again.", Location(path))
    return kaldifst.StdVectorFst(fst)


def write_fst(fst: Fst, path: StrPath) -> None:
    if not fst.write(os.fspath(path)):
        raise OSError(f"{path} could not be written; is the disk full?")


def serialize(fst: Fst) -> NDArray[np.uint8]:
    """The bytes of the file of any FST or lattice."""
    with _scratch_file() as path:
        fst.write(path)
        return np.fromfile(path, np.uint8)


def read_symbols(path: StrPath) -> dict[str, int]:
    """Read a table such as `words.txt` or `phones.txt`."""
    symbols = {}
    for location, line in read_lines(path):
        fields = line.split()
        if len(fields) != 2 or not fields[1].isdecimal():
            raise RecipeError(f"expected a symbol and its number, found '{line}'.", location)
        symbols[fields[0]] = int(fields[1])
    return symbols


def write_symbols(symbols: Mapping[str, int], path: Path) -> None:
    path.write_text("".join(f"{symbol} {number}\n" for symbol, number in symbols.items()), encoding="utf-8")


@contextmanager
def _scratch_file() -> Iterator[str]:
    """A path for OpenFst to read or write, in memory where the system allows that."""
    if hasattr(os, "memfd_create") and os.path.isdir("/proc/self/fd"):
        descriptor = os.memfd_create("fst")
        try:
            yield f"/proc/self/fd/{descriptor}"
        finally:
            os.close(descriptor)
    else:
        with tempfile.TemporaryDirectory() as folder:  # Windows lets nobody else open a temporary file
            yield os.path.join(folder, "fst")
