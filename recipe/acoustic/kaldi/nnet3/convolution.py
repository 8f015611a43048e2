"""Kaldi's convolution over time and height. A frame holds, for each height in turn, the value of each filter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from recipe.acoustic.kaldi.nnet3.descriptors import Times
from recipe.acoustic.model import Matrix

_BLOCK = 150_000  # values that are copied out at once, so that they are still in the cache when they are multiplied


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
        self._cell, self._below, self._first = kernel.shape[1:3], max(0, -lowest), max(0, lowest)
        self._padded = self._below + max(self._height_in, (self._height_out - 1) * step + highest + 1)
        self._kernel, self._multiply = kernel.reshape(len(kernel), -1, len(bias)), self._by_patches
        if len(kernel) == 3 and step == 1 and self._height_out % 2 == 0:
            low, middle, high = self._kernel
            self._kernel = np.stack([low, (low + middle + high) / 2, (low - middle + high) / 2, high])
            self._multiply = self._by_pairs

    def __call__(self, parts: Sequence[Matrix], times: Times) -> Matrix:
        offsets, filters = self._cell
        if (width := len(parts) // offsets) > 1:
            parts = [np.concatenate(parts[at : at + width], 2) for at in range(0, len(parts), width)]
        block = math.ceil(len(times) / math.ceil(len(times) * self._padded * offsets * filters / _BLOCK))
        padded = np.zeros((block, self._padded, offsets, filters), np.float32)
        inside = padded[:, self._below :][:, : self._height_in]
        y = np.empty((len(parts[0]), len(times), len(self._bias)), np.float32)
        for chunk, start in product(range(len(y)), range(0, len(times), block)):
            count = len(out := y[chunk, start : start + block])
            for offset, part in enumerate(parts):
                inside[:count, :, offset] = part[chunk, start : start + block].reshape(count, self._height_in, filters)
            self._multiply(padded.reshape(block, self._padded, -1)[:count, self._first :], out)
            out += self._bias
        return y.reshape(-1, len(self._bias))

    def _by_patches(self, x: Matrix, out: Matrix) -> None:
        """`x` is by frame, height and all else."""
        taps, size, filters = self._kernel.shape
        windows = np.lib.stride_tricks.sliding_window_view(x.reshape(len(x), -1), taps * size, 1)
        patches = np.ascontiguousarray(windows[:, :: self._step * size][:, : self._height_out])
        np.matmul(patches.reshape(-1, taps * size), self._kernel.reshape(-1, filters), out.reshape(-1, filters))

    def _by_pairs(self, x: Matrix, out: Matrix) -> None:
        """Winograd's way: two heights of the output from four products instead of six."""
        a, b, c, d = (x[:, first : first + self._height_out : 2] for first in range(4))
        factors = np.empty((4, *a.shape), np.float32)
        np.subtract(a, c, factors[0])
        np.add(b, c, factors[1])
        np.subtract(c, b, factors[2])
        np.subtract(b, d, factors[3])
        products = factors.reshape(4, -1, x.shape[2]) @ self._kernel
        pairs = out.reshape(products.shape[1], 2, -1)
        products[0] += products[1]
        products[1] -= products[3]
        np.add(products[0], products[2], pairs[:, 0])
        np.subtract(products[1], products[2], pairs[:, 1])
