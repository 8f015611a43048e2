"""Mixtures of Gaussians with diagonal covariances."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from recipe.acoustic.kaldi.formats.stream import Stream, reading
from recipe.acoustic.model import Matrix

_NEGLIGIBLE = -60.0  # keeps exponentials clear of denormal numbers, which are slow
_IMPOSSIBLE = -1e30  # for a weight of zero; infinity would turn into NaN


def read_mixture(stream: Stream) -> Matrix:
    """A row for each Gaussian, whose product with `powers(x)` is log(weight · N(x)): μ/σ², -1/2σ², a constant."""
    stream.expect("<DiagGMM>", "<DiagGMMBegin>")
    if stream.expect("<GCONSTS>", "<WEIGHTS>") == "<GCONSTS>":  # Kaldi does not trust these either
        stream.array()
        stream.expect("<WEIGHTS>")
    weights = stream.array()
    stream.expect("<MEANS_INVVARS>")
    scaled_means = stream.array()
    stream.expect("<INV_VARS>")
    precisions = stream.array().astype(np.float64)
    stream.expect("</DiagGMM>", "<DiagGMMEnd>")
    if not (precisions.min() > 0 and weights.min() >= 0):
        raise ValueError(f"the mixture that ends at byte {stream.position} has a negative weight or variance")
    with np.errstate(all="ignore"):
        normalizers = (np.log(precisions / (2 * np.pi)) - scaled_means**2 / precisions).sum(1) / 2
        constants = np.fmax(np.log(weights) + normalizers, _IMPOSSIBLE)
        return np.concatenate([scaled_means, -precisions / 2, constants[:, None]], 1, dtype=np.float32)


def powers(frames: Matrix) -> Matrix:
    return np.hstack([frames, frames * frames, np.ones((len(frames), 1), np.float32)])


def posteriors(mixture: Matrix, frames: Matrix) -> Matrix:
    """Of each Gaussian, for each frame."""
    scores = powers(frames) @ mixture.T
    shares = np.exp(np.maximum(scores - scores.max(1, keepdims=True), _NEGLIGIBLE))
    return shares / shares.sum(1, keepdims=True)


class Mixtures:
    """One for each pdf. Those of equal size are scored together."""

    def __init__(self, mixtures: Sequence[Matrix]) -> None:
        self.by_pdf = mixtures
        sizes = np.array([len(mixture) for mixture in mixtures])
        groups = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
        self._groups = [(pdfs, np.stack([mixtures[pdf] for pdf in pdfs.tolist()], 1)) for pdfs in groups]

    @classmethod
    def read(cls, path: Path) -> Mixtures:
        with reading(path) as stream:
            stream.skip_past("</TransitionModel>")
            stream.expect("<DIMENSION>")
            dim = stream.integer()
            stream.expect("<NUMPDFS>")
            mixtures = [read_mixture(stream) for _ in range(stream.integer())]
            if {mixture.shape[1] for mixture in mixtures} != {2 * dim + 1}:
                raise ValueError(f"its mixtures are not all of dimension {dim}")
            return cls(mixtures)

    @property
    def shape(self) -> list[tuple[int, ...]]:
        return [mixture.shape for mixture in self.by_pdf]

    def log_likelihoods(self, frames: Matrix) -> Matrix:
        """A row for each pdf, and a column for each frame."""
        inputs = powers(frames).T
        result = np.empty((len(self.by_pdf), len(frames)), np.float32)
        for pdfs, gaussians in self._groups:
            scores = (gaussians.reshape(-1, len(inputs)) @ inputs).reshape(len(gaussians), len(pdfs), -1)
            best = scores.max(0)
            scores -= best
            np.exp(np.maximum(scores, _NEGLIGIBLE, out=scores), out=scores)
            result[pdfs] = best + np.log(scores.sum(0))
        return result
