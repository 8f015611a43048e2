"""The one alignment of a hypothesis with its reference, from which every count and every display is taken."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import jiwer

from recipe.wordgraph import FILLER

_PUNCTUATION = '.,;:!?"“”„«»…()–—'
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


def comparable_words(text: str) -> tuple[str, ...]:
    """The words without what cannot be heard: case, the punctuation round them, and the shape of an apostrophe.

    The filler stands for speech whose words are unknown, so it is no word on either side.
    """
    words = (word.strip(_PUNCTUATION) for word in text.casefold().replace("’", "'").split())
    return tuple(word for word in words if word and word != FILLER)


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


def letter_errors(reference: str, hypothesis: str) -> int:
    """The edit distance in letters. A space between words is one."""
    if reference == hypothesis:
        return 0
    edits = jiwer.process_characters(reference, hypothesis, _LETTERS, _LETTERS)
    return edits.substitutions + edits.deletions + edits.insertions
