"""From samples to the log-likelihoods of a Kaldi GMM."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from recipe.acoustic.hmm import TransitionModel
from recipe.acoustic.kaldi.features.cmvn import Cmvn, Normalizer
from recipe.acoustic.kaldi.features.expansion import Expansion, transform
from recipe.acoustic.kaldi.features.extractor import Extractor
from recipe.acoustic.kaldi.gmm.fmllr import FmllrStats
from recipe.acoustic.kaldi.gmm.mixtures import Mixtures
from recipe.acoustic.model import FirstPass, FrameScores, Ids, Matrix

_BLOCK = 256  # frames
_SILENCE_WEIGHT = 0.01


class FirstPassModel(NamedTuple):
    """What the first pass of a speaker-adapted model needs."""

    aligner: Mixtures  # final.alimdl
    transitions: TransitionModel
    silence_phones: Sequence[int]


class GmmSpeaker(NamedTuple):
    normalize: Normalizer
    fmllr: Matrix | None = None


class GmmAcoustics:
    def __init__(
        self, extractor: Extractor, cmvn: Cmvn, expansion: Expansion, mixtures: Mixtures, sat: FirstPassModel | None
    ) -> None:
        self.window, self.shift, self.features = extractor.window, extractor.shift, extractor.features
        self.context = expansion.context
        self._cmvn, self._expansion, self._mixtures, self._sat = cmvn, expansion, mixtures, sat

    def adapt(self, features: Sequence[Matrix], first_pass: FirstPass | None = None) -> GmmSpeaker:
        speaker, sat = GmmSpeaker(self._cmvn.estimate(features)), self._sat
        if not (sat and first_pass):
            return speaker
        stats = FmllrStats(self._mixtures, sat.aligner)
        for number, matrix in enumerate(features):
            if (path := first_pass(number, partial(self.score, matrix, speaker))) is None:
                continue
            weights = np.where(np.isin(sat.transitions.phone[path], sat.silence_phones), _SILENCE_WEIGHT, 1)
            for span, frames in self._blocks(matrix, speaker):
                stats.add(frames, sat.transitions.pdf[path[span]], weights[span])
        return GmmSpeaker(speaker.normalize, stats.solve())

    def score(self, features: Matrix, adaptation: GmmSpeaker, pdfs: Ids) -> Iterator[FrameScores]:
        mixtures = self._sat.aligner if self._sat and adaptation.fmllr is None else self._mixtures
        for _, frames in self._blocks(features, adaptation):
            scores = mixtures.log_likelihoods(frames)
            yield FrameScores(scores[pdfs].T, scores.max(0))

    def _blocks(self, features: Matrix, speaker: GmmSpeaker) -> Iterator[tuple[slice, Matrix]]:
        """The frames as the mixtures see them."""
        for start in range(0, len(features), _BLOCK):
            first = max(0, start - self.context)
            frames = self._expansion(speaker.normalize(features[first : start + _BLOCK + self.context]))
            frames = frames[start - first :][:_BLOCK]
            yield slice(start, start + _BLOCK), frames if speaker.fmllr is None else transform(frames, speaker.fmllr)
