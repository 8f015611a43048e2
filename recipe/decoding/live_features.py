"""The features of audio that comes piece by piece."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from recipe.acoustic.model import Matrix, Model
from recipe.audio.live import decode_raw
from recipe.audio.samples import Samples, convert_samples

_MARGIN = 3  # frames that are computed again on either side, since pre-emphasis and padding reach past a frame


class LiveFeatures:
    """Frames are numbered from the start of the stream. They come in equal steps, whatever the pieces' sizes."""

    def __init__(self, model: Model, rate: int, step: int, encoding: str = "pcm16", kept: float = 0.0) -> None:
        """The samples of the last `kept` seconds are held too."""
        convert_samples([0], rate, rate)  # checks the rate
        decode_raw(b"", encoding)  # and this
        self._acoustics, self._rate, self._step = model.acoustics, rate, step
        self._resampler = None
        if rate != model.sample_rate:
            import soxr

            self._resampler = soxr.ResampleStream(rate, model.sample_rate, 1)
        self._odd_byte, self._encoding = b"", encoding
        self._held: deque[Samples] = deque(maxlen=math.ceil(kept * model.sample_rate / model.acoustics.shift / step))
        self._samples, self._first_sample = np.empty(0, np.float32), 0
        self._frames: Matrix = np.empty((0, 0), np.float32)
        self.first = self.end = self._held_end = 0  # the frames that are held

    def add(self, piece: ArrayLike | bytes, last: bool = False) -> Iterator[None]:
        """Yields after each step."""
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
            own = self._samples[(self.end - start) * shift :]
            self._held.append(own[: self._step * shift if len(frames) == self._step else None].copy())
            self._held_end = self.end * shift + len(self._held[-1])
            self.end += len(frames)
            yield

    def between(self, start: int, end: int) -> Matrix:
        return self._frames[max(0, start - self.first) : max(0, end - self.first)]

    def samples(self, start: int, end: int) -> Samples | None:
        """Those of some frames, if they are still held."""
        held, shift = np.concatenate([self._samples[:0], *self._held]), self._acoustics.shift
        if (first := start * shift - self._held_end + len(held)) < 0:
            return None
        return held[first:][: (end - start - 1) * shift + self._acoustics.window]

    def forget_before(self, frame: int) -> None:
        if frame > self.first:
            self._frames, self.first = self._frames[frame - self.first :], frame

    def _converted(self, piece: ArrayLike | bytes, last: bool) -> Matrix:
        if isinstance(piece, bytes | bytearray | memoryview):
            data = self._odd_byte + bytes(piece)
            whole = len(data) - len(data) % 2 * (self._encoding == "pcm16")
            piece, self._odd_byte = decode_raw(data[:whole], self._encoding), data[whole:]
        elif isinstance(piece, np.ndarray) and piece.dtype == np.int32:
            piece = piece / 2**31  # a quiet piece must not be taken for 16-bit
        samples = convert_samples(piece, self._rate, self._rate) if np.size(piece) else np.empty(0, np.float32)
        return self._resampler.resample_chunk(samples, last) if self._resampler else samples
