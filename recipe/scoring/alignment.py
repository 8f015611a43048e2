"""The one alignment of a hypothesis with its reference, from which every count and every display is taken."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import jiwer
import numpy as np

_SUBSTITUTION, _GAP = 4, 3
_AS_GIVEN = jiwer.ReduceToListOfListOfWords()
_LETTERS = jiwer.ReduceToListOfListOfChars()


class Pair(NamedTuple):
    """An insertion has an empty reference, and a deletion an empty hypothesis."""

    reference: str
    hypothesis: str

    @property
    def kind(self) -> str:
        if self.reference and self.hypothesis:
            return "correct" if self.reference == self.hypothesis else "sub"
        return "del" if self.reference else "ins"


def align(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    """An alignment with the fewest errors. Among equals jiwer picks by a fixed rule."""
    if reference == hypothesis:
        return list(map(Pair, reference, hypothesis))
    chunks = jiwer.process_words(" ".join(reference), " ".join(hypothesis), _AS_GIVEN, _AS_GIVEN).alignments[0]
    return [
        Pair(*words)
        for chunk in chunks
        for words in zip_longest(
            reference[chunk.ref_start_idx : chunk.ref_end_idx],
            hypothesis[chunk.hyp_start_idx : chunk.hyp_end_idx],
            fillvalue="",
        )
    ]


def align_as_sclite(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    """sclite's alignment, in which a substitution costs 4 and other errors 3, with its choice among equals."""
    if reference == hypothesis:
        return list(map(Pair, reference, hypothesis))
    heard, slope = np.array(hypothesis, object), _GAP * np.arange(len(hypothesis) + 1, dtype=np.int32)
    costs = [slope]
    for word in reference:
        row = costs[-1] + _GAP
        row[1:] = np.minimum(row[1:], costs[-1][:-1] + _SUBSTITUTION * (heard != word))
        costs.append(np.minimum.accumulate(row - slope) + slope)
    pairs, i, j = [], len(reference), len(hypothesis)
    while i or j:
        if i and j and costs[i][j] == costs[i - 1][j - 1] + _SUBSTITUTION * (reference[i - 1] != hypothesis[j - 1]):
            pairs.append(Pair(reference[i := i - 1], hypothesis[j := j - 1]))
        elif j and costs[i][j] == costs[i][j - 1] + _GAP:
            pairs.append(Pair("", hypothesis[j := j - 1]))
        else:
            pairs.append(Pair(reference[i := i - 1], ""))
    return pairs[::-1]


def sclite_cost(pairs: Sequence[Pair]) -> int:
    return sum({"correct": 0, "sub": _SUBSTITUTION}.get(pair.kind, _GAP) for pair in pairs)


def letter_errors(reference: str, hypothesis: str) -> int:
    """The edit distance in letters. A space between words is one."""
    if reference == hypothesis:
        return 0
    edits = jiwer.process_characters(reference, hypothesis, _LETTERS, _LETTERS)
    return edits.substitutions + edits.deletions + edits.insertions
