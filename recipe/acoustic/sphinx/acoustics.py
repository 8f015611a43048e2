"""From samples to the log-likelihoods of `en-us`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.model import FirstPass, FrameScores, Ids, Matrix
from recipe.acoustic.sphinx import frontend
from recipe.acoustic.sphinx.mixtures import Selection, TiedMixtures

_BLOCK = 192  # frames
# The model's spoken-noise phone fits little real speech, so it scores as the frame's best phone does, less this.
_FILLER_PENALTY = 3.0


class SphinxAcoustics:
    window, shift = frontend.WINDOW, frontend.SHIFT
    context = frontend.DELTA_CONTEXT

    def __init__(self, mixtures: TiedMixtures, own_pdfs: NDArray[np.int16], noise_phone: int) -> None:
        self._mixtures = mixtures
        self._background_pdfs = own_pdfs.ravel().astype(np.int32)
        self._filler_pdfs = own_pdfs[noise_phone]
        self._select = lru_cache(maxsize=8)(self._selection)

    def features(self, samples: NDArray[np.float32]) -> Matrix:
        return frontend.log_mel(samples)

    def adapt(self, features: Sequence[Matrix], first_pass: FirstPass | None = None) -> Matrix:
        speech = []
        for bands in features:
            level = bands.mean(1)
            low, high = np.percentile(level, [5, 98])
            speech.append(bands[level >= low + 0.3 * (high - low)])
        return np.concatenate(speech).mean(0)

    def score(self, features: Matrix, adaptation: Matrix, pdfs: Ids) -> Iterator[FrameScores]:
        selection = self._select(pdfs.astype(np.int32).tobytes())
        wanted, background_rows = selection.rows[: len(pdfs)], selection.rows[len(pdfs) :]
        fillers = wanted[np.isin(pdfs, self._filler_pdfs)]
        frames = frontend.add_deltas((features - adaptation) @ frontend.TO_CEPSTRA)
        for start in range(0, len(frames), _BLOCK):
            scores = self._mixtures.log_likelihoods(frames[start : start + _BLOCK], selection)
            background = scores[background_rows].max(0)
            scores[fillers] = background - _FILLER_PENALTY
            yield FrameScores(scores[wanted].T, background)

    def _selection(self, pdfs: bytes) -> Selection:
        return self._mixtures.select(np.concatenate([np.frombuffer(pdfs, np.int32), self._background_pdfs]))
