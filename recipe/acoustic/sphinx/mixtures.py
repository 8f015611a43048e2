"""Tied mixtures in three streams: p(x | pdf) = ∏ over streams of ∑ over the phone's Gaussians of w · N(x)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.model import Ids, Matrix
from recipe.acoustic.sphinx.files import decode_weights

# Densities are taken relative to a frame's typical best one, and held within this many nats of it. That keeps the
# product of the streams within float32, and away from denormal numbers, which are slow.
_RANGE = 27.0
# exp(x) is within 3% of the float32 whose bits are the integer _SLOPE * x + _ONE (Schraudolph, 1999).
_SLOPE = 2**23 / math.log(2)
_ONE = (127 - 0.043) * 2**23
_SAMPLED = 16  # one Gaussian in so many finds the typical best density


class Selection(NamedTuple):
    """Some pdfs, grouped by codebook."""

    groups: list[tuple[int, slice, NDArray[np.float32]]]  # codebook, rows of the result, weights
    rows: NDArray[np.intp]  # the result's row for each pdf


class TiedMixtures:
    def __init__(
        self, means: Matrix, variances: Matrix, weight_codes: NDArray[np.uint8], codebooks: NDArray[np.int32]
    ) -> None:
        self.means, self.variances = means, variances
        self._weight_codes, self._codebooks = weight_codes, codebooks
        self.trained = variances.min(-1) > 0.05  # the others collapsed onto a few frames
        precisions = np.where(self.trained[..., None], 1 / np.maximum(variances, 0.05), 0)
        constants = -0.5 * (np.log(2 * np.pi * np.maximum(variances, 0.05)) + means**2 * precisions).sum(-1)
        constants[~self.trained] = -1e4
        # log N(x) is the product of these with [x², x, 1, -reference].
        columns: list[NDArray[np.floating]]
        columns = [-0.5 * precisions, means * precisions, constants[..., None], np.ones_like(constants)[..., None]]
        self._gaussians = np.concatenate(columns, -1, dtype=np.float32)
        self._sampled = np.concatenate(self._gaussians[:, :, ::_SAMPLED, :-1], 1)

    def weights(self, pdfs: Ids) -> NDArray[np.float32]:
        """By pdf, stream and Gaussian."""
        weights = decode_weights(self._weight_codes[pdfs])
        return weights / weights.sum(-1, keepdims=True)

    def moments(self, pdfs: Ids) -> tuple[Matrix, Matrix]:
        """The mean and the variance of each feature, if these pdfs are equally frequent."""
        weights = np.zeros(self.means.shape[:-1], np.float32)
        np.add.at(weights, self._codebooks[pdfs], self.weights(pdfs) / len(pdfs))
        mean, square = (np.einsum("csg,csgd->sd", weights, x) for x in (self.means, self.means**2 + self.variances))
        return mean.ravel(), (square - mean**2).ravel()

    def select(self, pdfs: Ids) -> Selection:
        order = np.argsort(self._codebooks[pdfs], kind="stable")
        weights = np.ascontiguousarray(self.weights(pdfs[order]).transpose(1, 0, 2))
        codebooks, starts = np.unique(self._codebooks[pdfs[order]], return_index=True)
        spans = map(slice, starts, [*starts[1:], len(pdfs)])
        groups = [(int(book), span, weights[:, span]) for book, span in zip(codebooks, spans, strict=True)]
        return Selection(groups, np.argsort(order))

    def log_likelihoods(self, frames: Matrix, selection: Selection) -> Matrix:
        """A column for each frame, less a constant for each. A few hundred frames at a time fit the CPU's cache."""
        streams, size, _ = self._gaussians.shape[1:]
        inputs = self._inputs(frames)
        inputs *= _SLOPE
        inputs[:, -1] += _ONE

        result = np.empty((selection.rows.max() + 1, len(frames)), np.float32)
        exponents = np.empty((streams, size, len(frames)), np.float32)
        bits = np.empty_like(exponents, np.int32)
        low, high = np.float32(_ONE - _RANGE * _SLOPE), np.float32(_ONE + _RANGE * _SLOPE)
        for codebook, rows, weights in selection.groups:
            np.matmul(self._gaussians[codebook], inputs, out=exponents)
            np.copyto(bits, exponents.clip(low, high, out=exponents), casting="unsafe")
            np.multiply.reduce(weights @ bits.view(np.float32), out=result[rows])
        return np.log(result, out=result)

    def best_fit(self, frames: Matrix, selection: Selection) -> float:
        """The mean log-likelihood of each frame's best pdf, with the constant put back."""
        return float((self.log_likelihoods(frames, selection).max(0) - self._inputs(frames)[:, -1].sum(0)).mean())

    def _inputs(self, frames: Matrix) -> Matrix:
        streams, _, width = self._gaussians.shape[1:]
        x = frames.T.reshape(streams, -1, len(frames))
        inputs = np.ones((streams, width, len(frames)), np.float32)
        inputs[:, :-2] = np.concatenate([x * x, x], 1)
        inputs[:, -1] = -(self._sampled @ inputs[:, :-1]).max(1)
        return inputs
