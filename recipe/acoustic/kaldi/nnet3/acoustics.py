"""From samples to the log-likelihoods of an nnet3 model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from recipe.acoustic.kaldi.features.cmvn import Cmvn, Normalizer, OnlineCmvn
from recipe.acoustic.kaldi.features.extractor import Extractor
from recipe.acoustic.kaldi.formats.header import RECURRENT_CHUNK, RUN_UP
from recipe.acoustic.kaldi.nnet3.ivector_config import PERIOD
from recipe.acoustic.kaldi.nnet3.ivectors import IvectorExtractor
from recipe.acoustic.kaldi.nnet3.network import Network
from recipe.acoustic.model import FirstPass, FrameScores, Ids, Matrix

_BLOCK = 900  # frames that are computed at once
_CHUNK = 50  # frames that share an i-vector: Kaldi's default --frames-per-chunk


class NetworkSpeaker(NamedTuple):
    """What is None is computed online, from the start of each utterance."""

    normalize: Normalizer | None
    ivector: Matrix | None


class NetworkAcoustics:
    def __init__(
        self, extractor: Extractor, cmvn: Cmvn, network: Network, ivectors: IvectorExtractor | None, subsampling: int
    ) -> None:
        self.window, self.shift, self.features = extractor.window, extractor.shift, extractor.features
        self._cmvn, self._network, self._ivectors, self._stride = cmvn, network, ivectors, subsampling
        self.context = self._aligned(network.context)

    def adapt(self, features: Sequence[Matrix], first_pass: FirstPass | None = None) -> NetworkSpeaker:
        """Without a first pass the caller may score any stretch of frames, so nothing is left to be done online."""
        slides = first_pass and isinstance(self._cmvn, OnlineCmvn)
        ivector = self._ivectors.overall(features) if self._ivectors and not first_pass else None
        return NetworkSpeaker(None if slides else self._cmvn.estimate(features), ivector)

    def score(self, features: Matrix, adaptation: NetworkSpeaker, pdfs: Ids) -> Iterator[FrameScores]:
        for scores in self._outputs(features, adaptation):
            yield FrameScores(scores.take(pdfs, 1), scores.max(1))

    def _outputs(self, raw: Matrix, speaker: NetworkSpeaker) -> Iterator[Matrix]:
        if speaker.normalize:
            features = speaker.normalize(raw)
        else:
            assert isinstance(self._cmvn, OnlineCmvn)
            features = self._cmvn.slide(raw)
        online = self._ivectors.online(raw) if self._ivectors and speaker.ivector is None else None
        network, stride = self._network, self._stride
        chunk = self._aligned(RECURRENT_CHUNK if network.is_recurrent else _BLOCK if online is None else _CHUNK)
        starts = np.arange(0, len(raw), chunk)
        counts = -(np.maximum(starts - len(raw), -chunk) // stride)
        batch, run_up = max(1, _BLOCK // (chunk + 2 * self.context)), RUN_UP * network.is_recurrent
        edges = sorted({0, *range(int(network.is_recurrent), len(starts), batch), len(starts)})
        for first, last in pairwise(edges):
            at, count, ivectors = starts[first:last], counts[first:last], speaker.ivector
            if online is not None:  # as of the middle of each chunk
                ivectors = online.take((at + (count - 1) * stride // 2) // PERIOD, 0, mode="clip")
            yield network.run(features, at, int(count[0]), stride, ivectors, run_up if first else 0)[: count.sum()]

    def _aligned(self, frames: int) -> int:
        """Rounded up to where both subsampling and the network start anew."""
        unit = math.lcm(self._stride, self._network.period)
        return -(-frames // unit) * unit
