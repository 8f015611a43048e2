"""Kaldi's convolution over time and height. A frame holds, for each height in turn, the value of each filter."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from recipe.acoustic.kaldi.nnet3.descriptors import Times
from recipe.acoustic.model import Matrix

_PATCHES = 200_000  # values that are copied out at once, so that they are still in the cache when they are multiplied


class Convolution:
    """A layer's head. Its parts are the input at each time offset in turn. Heights beyond the input count as zeros."""

    def __init__(
        self, weights: Matrix, bias: Matrix, offsets: list[tuple[int, int]], heights: tuple[int, int], step: int
    ) -> None:
        """`offsets` are pairs of time and height, as `weights` has them. `heights` are of the input and the output."""
        times = sorted({time for time, _ in offsets})
        lowest, highest = min(height for _, height in offsets), max(height for _, height in offsets)
        if not 0 < min(*heights, step) <= max(*heights, step, -lowest, highest) <= 1000:
            raise ValueError("a convolution has impossible heights")
        (self._height_in, self._height_out), self._step, self._bias = heights, step, np.tile(bias, heights[1])
        by_offset = weights.reshape(len(bias), len(offsets), -1)
        kernel = np.zeros((highest - lowest + 1, len(times), by_offset.shape[2], len(bias)), np.float32)
        for number, (time, height) in enumerate(offsets):
            kernel[height - lowest, times.index(time)] = by_offset[:, number].T
        self._kernel, self._cell = kernel.reshape(-1, len(bias)), kernel.shape[1:3]
        self._below, self._first = max(0, -lowest), max(0, lowest)
        self._padded = self._below + max(self._height_in, (self._height_out - 1) * step + highest + 1)

    def __call__(self, parts: Sequence[Matrix], times: Times) -> Matrix:
        (offsets, filters), (size, filters_out) = self._cell, self._kernel.shape
        if (width := len(parts) // offsets) > 1:
            parts = [np.concatenate(parts[at : at + width], 2) for at in range(0, len(parts), width)]
        block = -(-len(times) // -(-len(times) * size * self._height_out // _PATCHES))
        padded = np.zeros((block, self._padded, offsets, filters), np.float32)
        inside = padded[:, self._below :][:, : self._height_in]
        windows = np.lib.stride_tricks.sliding_window_view(padded[:, self._first :].reshape(block, -1), size, 1)
        windows = windows[:, :: self._step * offsets * filters][:, : self._height_out]
        patches = np.empty(windows.shape, np.float32)
        y = np.empty((len(parts[0]), len(times), len(self._bias)), np.float32)
        for chunk, start in product(range(len(y)), range(0, len(times), block)):
            count = len(out := y[chunk, start : start + block])
            for offset, part in enumerate(parts):
                inside[:count, :, offset] = part[chunk, start : start + block].reshape(count, self._height_in, filters)
            patches[:count] = windows[:count]
            np.matmul(patches[:count].reshape(-1, size), self._kernel, out.reshape(-1, filters_out))
            out += self._bias
        return y.reshape(-1, len(self._bias))
