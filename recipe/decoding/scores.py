"""Acoustic scores that several searches read."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.model import FrameScores

_MOST_BYTES = 200_000_000


class KeptScores:
    """One utterance's scores. They are computed once if they fit in memory, else each time that they are read."""

    def __init__(self, compute: Callable[[], Iterator[FrameScores]]) -> None:
        self._compute = compute
        self._blocks: list[FrameScores] = []
        self.is_kept = False
        self.seconds = 0.0  # the CPU time that computing took

    def __iter__(self) -> Iterator[FrameScores]:
        if self.is_kept:
            yield from self._blocks
            return
        blocks, size, start = [], 0, time.process_time()
        for block in self._compute():
            self.seconds += time.process_time() - start
            size += block.likelihoods.nbytes
            if size <= _MOST_BYTES:
                blocks.append(block)
            yield block
            start = time.process_time()
        if size <= _MOST_BYTES:
            self._blocks, self.is_kept = blocks, True


class SomeScores:
    """The columns that one graph needs, of scores that serve several."""

    def __init__(self, scores: Iterable[FrameScores], columns: NDArray[np.intp]) -> None:
        self._scores, self._columns = scores, columns

    def __iter__(self) -> Iterator[FrameScores]:
        for block in self._scores:
            rows = block.likelihoods[:1] if block.is_pause else block.likelihoods
            shape = len(block.likelihoods), len(self._columns)
            yield block._replace(likelihoods=np.broadcast_to(rows[:, self._columns], shape))
