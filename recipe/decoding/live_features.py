"""The features of audio that comes piece by piece."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from recipe.acoustic.model import Matrix, Model
from recipe.audio.samples import convert_samples

_MARGIN = 3  # frames that are computed again on either side, since pre-emphasis and padding reach past a frame


class LiveFeatures:
    """Frames are numbered from the start of the stream. They come in equal steps, whatever the pieces' sizes."""

    def __init__(self, model: Model, rate: int, step: int) -> None:
        convert_samples([0], rate, rate)  # checks the rate
        self._acoustics, self._rate, self._step = model.acoustics, rate, step
        self._resampler = None
        if rate != model.sample_rate:
            import soxr

            self._resampler = soxr.ResampleStream(rate, model.sample_rate, 1)
        self._odd_byte = b""
        self._samples, self._first_sample = np.empty(0, np.float32), 0
        self._frames: Matrix = np.empty((0, 0), np.float32)
        self.first = self.end = 0  # the frames that are held

    def add(self, piece: ArrayLike | bytes, last: bool = False) -> Iterator[None]:
        """Yields after each step. Bytes are 16-bit little-endian mono samples."""
        self._samples = np.concatenate([self._samples, self._converted(piece, last)])
        shift = self._acoustics.shift
        while True:
            start = max(0, self.end - _MARGIN)
            self._samples, self._first_sample = self._samples[start * shift - self._first_sample :], start * shift
            size = (self.end - start + self._step + _MARGIN) * shift + self._acoustics.window
            if len(self._samples) < size and not last:
                return
            frames = self._acoustics.features(self._samples[:size])[self.end - start :][: self._step]
            if not len(frames):
                return
            self._frames = np.concatenate([self._frames, frames]) if len(self._frames) else frames
            self.end += len(frames)
            yield

    def between(self, start: int, end: int) -> Matrix:
        return self._frames[max(0, start - self.first) : max(0, end - self.first)]

    def forget_before(self, frame: int) -> None:
        if frame > self.first:
            self._frames, self.first = self._frames[frame - self.first :], frame

    def _converted(self, piece: ArrayLike | bytes, last: bool) -> Matrix:
        if isinstance(piece, bytes | bytearray | memoryview):
            data = self._odd_byte + bytes(piece)
            piece, self._odd_byte = np.frombuffer(data, "<i2", len(data) // 2), data[len(data) // 2 * 2 :]
        elif isinstance(piece, np.ndarray) and piece.dtype == np.int32:
            piece = piece / 2**31  # a quiet piece must not be taken for 16-bit
        samples = convert_samples(piece, self._rate, self._rate) if np.size(piece) else np.empty(0, np.float32)
        return self._resampler.resample_chunk(samples, last) if self._resampler else samples
