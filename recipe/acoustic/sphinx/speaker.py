"""The affine transform that makes one speaker's features look like the model's."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from recipe.acoustic.model import Matrix
from recipe.acoustic.sphinx.frontend import CEPSTRA, warp_matrix

# A little speech says more about its words than about its speaker, so what is usual counts as this many frames.
_MEAN_PRIOR, _VARIANCE_PRIOR = 30, 60
_WARP_FRAMES = 800  # with fewer, warping is neither sure enough nor worth its time
_WARP_SAMPLE = 250  # frames by which the warps are compared
_WARP_STEP, _WARP_STEPS = 0.04, range(-4, 8)  # from long vocal tracts to children's


class Transform(NamedTuple):
    matrix: Matrix
    offset: Matrix

    def apply(self, frames: Matrix) -> Matrix:
        return frames @ self.matrix + self.offset


class Warper(NamedTuple):
    mean: Matrix  # of speech in the model
    variance: Matrix
    usual: Matrix  # the mean cepstrum of speech in recordings
    likelihood: Callable[[Matrix], float]  # of some frames in the model: the mean of its logarithm

    def transform(self, speech: Matrix) -> Transform:
        """The mean takes out the channel. Noise, and the denoiser's caution, shrink the variance.

        Given enough speech, the frequency axis is warped too, for as long as that raises the likelihood.
        """
        mean, shape = speech.mean(0), slice(1, CEPSTRA)  # no level is usual
        centred = speech - mean
        covariance = centred.T @ centred / len(speech)
        mean[CEPSTRA:] = 0
        mean[shape] += (self.usual[shape] - mean[shape]) * _MEAN_PRIOR / (_MEAN_PRIOR + len(speech))
        trust = len(speech) / (len(speech) + _VARIANCE_PRIOR)

        def warped(step: int) -> Transform:
            warp = warp_matrix(1 + step * _WARP_STEP)
            variance = (warp * (covariance @ warp)).sum(0)
            matrix = warp * np.clip(self.variance / (variance + 1e-3), 0.5, 4) ** (trust / 2)
            return Transform(matrix, self.mean - mean @ matrix)

        @cache
        def fit(step: int) -> float:
            transform, sample = warped(step), speech[:: len(speech) // _WARP_SAMPLE]
            return self.likelihood(transform.apply(sample)) + np.linalg.slogdet(transform.matrix)[1]

        best = 0
        for direction in (1, -1) if len(speech) >= _WARP_FRAMES else ():
            while best + direction in _WARP_STEPS and fit(best + direction) > fit(best):
                best += direction
        return warped(best)
