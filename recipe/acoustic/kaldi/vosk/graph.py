"""HCLr.fst as a graph of phones. A chain model's phone is one transition and a self-loop, so it is one arc here."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from recipe.acoustic.hmm import TransitionModel
from recipe.acoustic.kaldi.formats.stream import Array
from recipe.fst import FstArrays

_LONGEST = 1000  # arcs of one word, or between two phones


class OtherGraph(Exception):
    """Says how the graph differs from what Kaldi's mkgraph_lookahead.sh makes of a chain model."""


class PhoneGraph:
    def __init__(self, fst: FstArrays, model: TransitionModel) -> None:
        if any(len(topology) != 2 for topology in model.topologies.values()):
            raise OtherGraph("its HMMs are not a chain model's")
        labels = fst.arcs["ilabel"]
        ids = np.where((labels > 0) & (labels < len(model.phone)), labels, 0)  # higher ones are disambiguation symbols
        is_loop = fst.sources == fst.arcs["target"]
        if (model.is_self_loop[ids] & ~is_loop).any():
            raise OtherGraph("its transitions are not those of final.mdl")
        backoff = np.unique(labels[is_loop & (ids == 0)])  # #0, which passes through L between words
        kept = ~model.is_self_loop[ids] & ~np.isin(labels, backoff)
        self._start, self._sources, self._ids = fst.start, fst.sources[kept], ids[kept]
        self._targets, self._words = fst.arcs["target"][kept], fst.arcs["olabel"][kept]
        self._phones = model.phone[self._ids]
        self._firsts = np.searchsorted(self._sources, np.arange(len(fst.finals) + 1))
        self._size = int(model.phone.max()) + 1

    def contexts(self) -> Array:
        """Rows of a phone and a transition-id that follows it. The start of an utterance is phone 0."""
        is_phone = self._phones > 0
        states, lefts = np.r_[self._start, self._targets[is_phone]], np.r_[0, self._phones[is_phone]]
        found, width = list[Array](), int(self._ids.max()) + 1
        for _ in range(_LONGEST):
            states, lefts = np.divmod(_distinct(states.astype(np.int64) * self._size + lefts), self._size)
            if not len(states):
                return np.column_stack(np.divmod(_distinct(np.concatenate(found)), width))
            owners, arcs = self._leaving(states)
            lefts, passes = lefts[owners], self._phones[arcs] == 0
            found.append(_distinct((lefts * width + self._ids[arcs])[~passes]))
            states, lefts = self._targets[arcs[passes]], lefts[passes]
        raise OtherGraph("it has a circle without phones")

    def pronunciations(self, boundaries: Mapping[int, str]) -> Iterator[tuple[int, tuple[int, ...]]]:
        """Each word's label and phones. All words are followed at once, an arc at a time.

        The label comes where the word is first certain: for a homophone, on a symbol after its last phone.
        """
        places = np.array([boundaries.get(phone, "") for phone in range(self._size)])
        begins, ends = np.isin(places, ["begin", "singleton"]), np.isin(places, ["end", "singleton"])
        continues = np.isin(places, ["internal", "end"])
        arcs = np.flatnonzero(begins[self._phones])
        words: Array = np.zeros(len(arcs), np.int32)
        rows = np.zeros(len(arcs), np.int64)
        spoken = np.zeros((1, 0), np.int16)  # the distinct beginnings so far; 0 for an arc without a phone
        has_ended = np.zeros(len(arcs), bool)
        while len(arcs):
            phones, labels = self._phones[arcs], self._words[arcs]
            is_misplaced = (phones > 0) & (has_ended | ~continues[phones]) & bool(spoken.shape[1])
            if is_misplaced.any() or ((words > 0) & (labels > 0)).any() or spoken.shape[1] > _LONGEST:
                raise OtherGraph("its words do not lie between the edges that word_boundary.int marks")
            steps, rows = np.unique(rows * self._size + phones, return_inverse=True)
            spoken = np.column_stack([spoken[steps // self._size], (steps % self._size).astype(np.int16)])
            words, has_ended = words + labels, has_ended | ends[phones]

            is_done = has_ended & (words > 0)
            done_words, done_rows = np.divmod(
                _distinct(words[is_done] * np.int64(len(spoken)) + rows[is_done]), len(spoken)
            )
            for word, row in zip(done_words.tolist(), spoken[done_rows].tolist(), strict=True):
                yield word, tuple(filter(None, row))

            # Paths that began after different phones have met by now.
            going = np.flatnonzero(~is_done)
            going = going[_firsts(self._targets[arcs[going]], rows[going], words[going])]
            owners, arcs = self._leaving(self._targets[arcs[going]])
            words, rows, has_ended = (values[going[owners]] for values in (words, rows, has_ended))

    def _leaving(self, states: Array) -> tuple[Array, Array]:
        """For each arc that leaves one of the states: which one that is, and the arc."""
        firsts = self._firsts[states]
        counts = self._firsts[states + 1] - firsts
        owners = np.repeat(np.arange(len(states)), counts)
        return owners, np.arange(len(owners)) + (firsts - np.cumsum(counts) + counts)[owners]


def _distinct(values: Array) -> Array:
    """As `np.unique`, whose hashing is many times slower on millions of values."""
    values = np.sort(values)
    return values[np.diff(values, prepend=-1) > 0]


def _firsts(*columns: Array) -> Array:
    """The index of one of each distinct row."""
    order = np.lexsort(columns)
    return order[np.any([np.diff(column[order], prepend=-1) != 0 for column in columns], 0)]
