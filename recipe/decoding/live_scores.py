"""The acoustic scores of audio that comes piece by piece."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from recipe.acoustic.model import FrameScores, Ids, Matrix, Model
from recipe.decoding.live_features import LiveFeatures

# In seconds:
_RECENT = 5.0  # the noise is judged from this much audio
_READAPT = 1.0


class LiveScores:
    """Frames are those of the features, numbered from the start of the stream."""

    def __init__(self, model: Model, rate: int, step: float, encoding: str, kept: float) -> None:
        self._model, self._adapted_at = model, 0
        self._adaptation: Any = None
        self.features = LiveFeatures(model, rate, self.frames(step), encoding, kept)

    @property
    def ready(self) -> int:
        """The frames before this one have all their context."""
        return self.features.end - self._model.acoustics.context

    def frames(self, seconds: float) -> int:
        """In whole scored frames."""
        return max(1, round(seconds / self._model.frame_seconds)) * self._model.subsampling

    def seconds(self, frames: int) -> float:
        return frames // self._model.subsampling * self._model.frame_seconds

    def forget_before(self, frame: int) -> None:
        self.features.forget_before(frame - self.frames(_RECENT))

    def score(self, start: int, end: int, pdfs: Ids, history: Sequence[Matrix] = ()) -> FrameScores | None:
        """None if that is not one scored frame. `history` is the speaker's earlier speech."""
        features, acoustics, subsampling = self.features, self._model.acoustics, self._model.subsampling
        if (count := (end - start) // subsampling) <= 0:
            return None
        is_early = not history and features.end < self.frames(2 * _RECENT)
        if is_early or self._adaptation is None or features.end - self._adapted_at >= self.frames(_READAPT):
            recent = features.between(min(start, features.end - self.frames(_RECENT)), features.end)
            varied = recent[np.r_[True, (recent[1:] != recent[:-1]).any(1)]]  # digital silence says nothing of the room
            self._adaptation, self._adapted_at = acoustics.adapt([*history, varied]), features.end
        past = -(-max(acoustics.context, self.frames(self._model.live_past)) // subsampling) * subsampling
        first = max(features.first, start - past)
        blocks = acoustics.score(features.between(first, end + acoustics.context), self._adaptation, pdfs)
        skipped = (start - first) // subsampling
        return FrameScores(*(np.concatenate(column)[skipped : skipped + count] for column in zip(*blocks, strict=True)))
