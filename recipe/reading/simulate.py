"""Planting one miscue in a correct reading, by splicing its audio or by editing its prompt (Rouhe, 2017, 6.1.1)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.reading.attempts import Heard
from recipe.reading.moves import CUT_OFF, Kind
from recipe.reading.options import SimulatedKind
from recipe.reading.prompt import Prompt
from recipe.wordgraph import FILLER

_FADE_SECONDS = 0.005


class Planted(NamedTuple):
    kind: Kind
    word: int  # its index in the new prompt
    prompt: str
    labels: list[str]  # the exact reference
    splice: tuple[float, float] | None = None  # play up to the first time, and go on from the second


class Simulator:
    """Each method gives None if the reading has no place for its miscue."""

    def __init__(self, prompt: Prompt, aligned: Sequence[Sequence[Heard]], random: Random) -> None:
        """`aligned` has, for each word of the prompt, the one or more words that say it."""
        self._prompt, self._aligned, self._random = prompt, aligned, random
        self._length = len(aligned)
        gaps = pairwise(aligned)
        self._edges = [aligned[0][0].start, *((a[-1].end + b[0].start) / 2 for a, b in gaps), aligned[-1][-1].end]

    def simulate(self, kind: SimulatedKind, max_words: int, vocabulary: Sequence[str]) -> Planted | None:
        if kind in ("cut", "loop"):
            return self._cut(max_words) if kind == "cut" else self._loop(max_words)
        if kind in ("truncate", "tamper"):
            return self._truncate() if kind == "truncate" else self._tamper()
        own = {label for word in self._prompt.words for form in word.forms for label in form}
        others = [word for word in vocabulary if word not in own]
        return self._add(self._random.choice(others), replacing=kind == "replace") if others else None

    def _cut(self, max_words: int) -> Planted | None:
        if self._length < 2:
            return None
        first, last = self._stretch(min(max_words, self._length - 1))
        kind: Kind = "premature_end" if last == self._length else "skip" if last - first == 1 else "jump_forward"
        labels = self._labels(0, first) + self._labels(last)
        return Planted(kind, first, self._prompt.text, labels, (self._edges[first], self._edges[last]))

    def _loop(self, max_words: int) -> Planted:
        first, last = self._stretch(min(max_words, self._length))
        kind: Kind = "repetition" if last - first == 1 else "jump_backward"
        labels = self._labels(0, last) + self._labels(first)
        return Planted(kind, first, self._prompt.text, labels, (self._edges[last], self._edges[first]))

    def _truncate(self) -> Planted | None:
        long_enough = [index for index, parts in enumerate(self._aligned) if len(parts[0].phones) >= 4]
        if not long_enough:
            return None
        index = self._random.choice(long_enough)
        word = self._aligned[index][0]
        labels = [*self._labels(0, index), word.text + CUT_OFF, *self._labels(index)]
        splice = self._random.choice(word.phones[1:-2]).end, self._edges[index]
        return Planted("truncation", index, self._prompt.text, labels, splice)

    def _tamper(self) -> Planted | None:
        """Take a word out of the prompt. It must be there only once, or the decoder could still name it."""
        counts = Counter(self._labels(0))
        single = [index for index, parts in enumerate(self._aligned) if all(counts[part.text] == 1 for part in parts)]
        if not single or self._length < 2:
            return None
        index = self._random.choice(single)
        labels = [*self._labels(0, index), FILLER, *self._labels(index + 1)]
        return Planted("noise", min(index, self._length - 2), self._edited(index, "", replacing=True), labels)

    def _add(self, word: str, replacing: bool) -> Planted:
        """Put a word that was never read into the prompt."""
        index = self._random.randrange(self._length + (not replacing))
        prompt = self._edited(index, word, replacing)
        if replacing:
            return Planted("substitution", index, prompt, [*self._labels(0, index), FILLER, *self._labels(index + 1)])
        return Planted("skip" if index < self._length else "premature_end", index, prompt, self._labels(0))

    def _stretch(self, most: int) -> tuple[int, int]:
        count = self._random.randint(1, most)
        first = self._random.randint(0, self._length - count)
        return first, first + count

    def _labels(self, first: int, last: int | None = None) -> list[str]:
        return [part.text for parts in self._aligned[first:last] for part in parts]

    def _edited(self, index: int, word: str, replacing: bool) -> str:
        text, words = self._prompt.text, self._prompt.words
        start = words[index].offset if index < self._length else len(text)
        end = start + len(words[index].text) if replacing else start
        if self._prompt.text.isupper():
            word = word.upper()
        return " ".join(f"{text[:start]} {word} {text[end:]}".split())


def spliced(samples: NDArray[np.float32], rate: int, until: float, resume: float) -> NDArray[np.float32]:
    """Play up to one time and go on from another, fading out and in so that the joint does not click."""
    head, tail = samples[: round(until * rate)].copy(), samples[round(resume * rate) :].copy()
    ramp = np.linspace(0, 1, round(_FADE_SECONDS * rate), dtype=np.float32)
    for edge in (head[::-1], tail):
        edge[: len(ramp)] *= ramp[: len(edge)]
    return np.concatenate([head, tail])
