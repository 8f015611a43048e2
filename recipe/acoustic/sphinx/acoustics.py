"""From samples to the log-likelihoods of `en-us`: remove noise, normalise, and score the frames near speech."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.model import FirstPass, FrameScores, Ids, Matrix
from recipe.acoustic.sphinx import denoiser, frontend
from recipe.acoustic.sphinx.denoiser import Levels
from recipe.acoustic.sphinx.hmm import NON_SPEECH
from recipe.acoustic.sphinx.mixtures import Selection, TiedMixtures
from recipe.acoustic.sphinx.speaker import Transform, Warper

_BLOCK = 256  # frames
# The model's spoken-noise phone fits little real speech, so it scores as the frame's best phone does, less this.
_FILLER_PENALTY = 3.0
# A pause is further than _REACH frames from any whose log odds of speech exceed _DOUBT. No Gaussians are computed in
# it: silence scores 0, and all else -_PAUSE_PENALTY.
_DOUBT, _REACH, _PAUSE_PENALTY = -2.5, 10, 40.0
# Elsewhere, silence scores no worse than the best phone less the log odds of speech and this: it covers noises too.
_SILENCE_PENALTY = 8.0


class _Cleaned(NamedTuple):
    source: Matrix  # held so that its id stays its own
    frames: Matrix  # cepstra and deltas
    odds: NDArray[np.float32]  # of speech, as a logarithm


class _Adaptation(NamedTuple):
    transform: Transform
    levels: Levels  # of the last utterance, for features that come later
    cleaned: Mapping[int, _Cleaned]  # by the id of the features


class SphinxAcoustics:
    window, shift = frontend.WINDOW, frontend.SHIFT
    context = denoiser.CONTEXT + _REACH

    def __init__(
        self, mixtures: TiedMixtures, own_pdfs: Mapping[str, NDArray[np.int16]], network: Mapping[str, Matrix]
    ) -> None:
        """`own_pdfs` are each phone's without context; `network` is the denoiser's weights."""
        self._mixtures, self._network = mixtures, network
        self._background_pdfs = np.concatenate(list(own_pdfs.values())).astype(np.int32)
        self._filler_pdfs, self._silence_pdfs = own_pdfs["SPN"], own_pdfs["SIL"]
        speech = np.concatenate([pdfs for phone, pdfs in own_pdfs.items() if phone not in NON_SPEECH])
        mean, variance = mixtures.moments(speech.astype(np.int32))
        self._normalizer = Warper(mean, variance, network["spectrum"] @ frontend.TO_CEPSTRA, self._fit)
        self._select = lru_cache(maxsize=32)(self._selection)

    def features(self, samples: NDArray[np.float32]) -> Matrix:
        return frontend.log_mel(samples)

    def adapt(self, features: Sequence[Matrix], first_pass: FirstPass | None = None) -> _Adaptation:
        levels = list(map(Levels.of, features))
        cleaned = {id(bands): self._clean(bands, level) for bands, level in zip(features, levels, strict=True)}
        least = min(0, max(each.odds.max() for each in cleaned.values()) - 1)
        speech = np.concatenate([each.frames[each.odds > least] for each in cleaned.values()])
        return _Adaptation(self._normalizer.transform(speech), levels[-1], cleaned)

    def score(self, features: Matrix, adaptation: _Adaptation, pdfs: Ids) -> Iterator[FrameScores]:
        selection = self._select(pdfs.astype(np.int32).tobytes())
        wanted, background_rows = selection.rows[: len(pdfs)], selection.rows[len(pdfs) :]
        is_silence = (pdfs[:, None] == self._silence_pdfs).any(1)
        silences, fillers = wanted[is_silence], wanted[(pdfs[:, None] == self._filler_pdfs).any(1)]
        pause = np.where(is_silence, 0, -_PAUSE_PENALTY).astype(np.float32)
        _, frames, odds = adaptation.cleaned.get(id(features)) or self._clean(features, adaptation.levels)
        near_speech = np.convolve(odds > _DOUBT, np.ones(2 * _REACH + 1))[_REACH:-_REACH] > 0
        for start, end in _blocks(near_speech):
            if not near_speech[start]:
                yield FrameScores(np.broadcast_to(pause, (end - start, len(pdfs))), np.zeros(end - start, np.float32))
                continue
            scores = self._mixtures.log_likelihoods(adaptation.transform.apply(frames[start:end]), selection)
            background = scores[background_rows].max(0)
            scores[fillers] = background - _FILLER_PENALTY
            doubt = np.maximum(odds[start:end] + _SILENCE_PENALTY, 0)
            scores[silences] = np.maximum(scores[silences], background - doubt)
            yield FrameScores(scores[wanted].T, background)

    def _clean(self, bands: Matrix, levels: Levels) -> _Cleaned:
        cleaned, odds = denoiser.denoise(self._network, bands, levels)
        return _Cleaned(bands, frontend.add_deltas(cleaned @ frontend.TO_CEPSTRA), odds)

    def _fit(self, frames: Matrix) -> float:
        return self._mixtures.best_fit(frames, self._select(b""))

    def _selection(self, pdfs: bytes) -> Selection:
        distinct, rows = np.unique(np.r_[np.frombuffer(pdfs, np.int32), self._background_pdfs], return_inverse=True)
        selection = self._mixtures.select(distinct)
        return selection._replace(rows=selection.rows[rows])


def _blocks(marks: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    """Stretches of equal marks, cut into even parts of at most _BLOCK frames."""
    for start, end in pairwise([0, *(np.flatnonzero(np.diff(marks)) + 1).tolist(), len(marks)]):
        parts = -((start - end) // _BLOCK)
        yield from pairwise(start + (end - start) * part // parts for part in range(parts + 1))
