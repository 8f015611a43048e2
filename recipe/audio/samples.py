"""Samples as the models want them: mono, at the model's rate, as float32 in the range of 16-bit integers."""

from __future__ import annotations

import logging
import math
import os
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import soundfile
from numpy.typing import ArrayLike, NDArray

from recipe.audio.recording import (
    MAX_RATE,
    MAX_SECONDS,
    MIN_RATE,
    audio_error,
    frame_range,
    open_recording,
)
from recipe.audio.source import AudioSource
from recipe.errors import RecipeError
from recipe.files import StrPath, replacing

log = logging.getLogger(__name__)

Samples = NDArray[np.float32]

Audio = StrPath | tuple[ArrayLike, int] | ArrayLike  # a file, samples with their rate, or samples alone

FULL_SCALE = 32768.0
_MAX_CHANNELS = 64
_FLOAT_HEADROOM = 8.0  # floats that peak above this are on the 16-bit scale already


class Recorded(NamedTuple):
    """Mono samples in the 16-bit range, at the rate that they came in."""

    samples: Samples
    rate: int

    def at(self, rate: int) -> Samples:
        if rate == self.rate:
            return self.samples
        import soxr

        return np.ascontiguousarray(soxr.resample(self.samples, self.rate, rate), np.float32)


def read_audio(source: AudioSource | StrPath, rate: int) -> Samples:
    return _read(source).at(rate)


def read_as_recorded(
    audio: Audio | AudioSource, rate: int | None = None, start: float = 0.0, end: float | None = None
) -> Recorded:
    """From `start` to `end`, in seconds, or to where the audio ends. The limit on length holds for that part."""
    if not 0 <= start < (math.inf if end is None else end):
        raise RecipeError(f"the part runs from {start:g} to {end or 0:g} s. Give two times from 0, the earlier first.")
    if isinstance(audio, str | os.PathLike | AudioSource):
        return _read(audio, start, end)
    if isinstance(audio, Recorded) and (start, end) == (0, None):
        return audio
    if isinstance(audio, tuple) and len(audio) == 2 and (rate is None or isinstance(audio, Recorded)):
        audio, rate = audio
    if rate is None:
        raise RecipeError("samples need their rate. Pass a path, or a pair such as (samples, 16000).")
    if start or end:
        _check_rate(rate)
        frames = _as_frames(cast(ArrayLike, audio))
        audio = frames[round(start * rate) : round(min(end or math.inf, len(frames) / rate) * rate)]
        if not len(audio):
            raise RecipeError(f"the audio lasts {len(frames) / rate:.2f} s, so it has no part from {start:g} s.")
    return Recorded(convert_samples(cast(ArrayLike, audio), rate, rate), rate)


def _read(source: AudioSource | StrPath, start: float = 0.0, end: float | None = None) -> Recorded:
    """A file, command or segment. Without a stated channel, the mean of all channels."""
    if not isinstance(source, AudioSource):
        source = AudioSource(os.fspath(source))
    with open_recording(source) as sound:
        if start or end:  # within the segment, if the source is one
            stop = min(source.start + (end or math.inf), source.end or sound.frames / sound.samplerate)
            source = replace(source, start=source.start + start, end=max(stop, source.start + start))
        first, last = frame_range(source, sound.frames, sound.samplerate, sound.channels)
        if first:
            sound.seek(first)
        frames = sound.read(last - first, dtype="float32", always_2d=True)
        if sound.cut_short or len(frames) < last - first - sound.samplerate // 10:
            log.warning("%s: is cut short. Using the %.2f s that are there.", source, len(frames) / sound.samplerate)
        rate = sound.samplerate
    try:
        samples = convert_samples(frames if source.channel is None else frames[:, source.channel], rate, rate)
    except RecipeError as error:
        raise audio_error(source, str(error)) from None
    if not samples.any():
        log.warning("%s: is silent: every sample is zero.", source)
    return Recorded(samples, rate)


def convert_samples(samples: ArrayLike, rate: int, target_rate: int) -> Samples:
    """Convert an array of frames, of frames by channels, or of channels by frames.

    Integers have the scale of their type, but wide ones that fit in 16 bits, such as a list's, are taken as 16-bit.
    Floats run from -1 to 1, unless their values show that they have the 16-bit scale.
    """
    _check_rate(rate)
    array = _as_frames(samples)
    if (seconds := len(array) / rate) > MAX_SECONDS:
        raise RecipeError(f"the audio lasts {seconds:.0f} s; the limit is {MAX_SECONDS:.0f} s. Cut it into segments.")
    scaled = _to_16_bit_range(array)
    mono = scaled[:, 0] if scaled.shape[1] == 1 else downmix(scaled)
    return Recorded(np.ascontiguousarray(mono, np.float32), rate).at(target_rate)


def write_wav(path: StrPath, samples: ArrayLike, rate: int) -> None:
    """Write samples in the 16-bit range as PCM."""
    import io

    pcm = np.clip(np.rint(samples), -FULL_SCALE, FULL_SCALE - 1).astype(np.int16)
    buffer = io.BytesIO()  # so that a full disk is an OSError, as for every other file
    soundfile.write(buffer, pcm, rate, subtype="PCM_16", format="WAV")
    with replacing(path) as draft:
        draft.write_bytes(buffer.getbuffer())


def _check_rate(rate: int) -> None:
    if isinstance(rate, bool) or not isinstance(rate, int | float | np.number) or not MIN_RATE <= rate <= MAX_RATE:
        raise RecipeError(f"the sample rate is {rate!r}. Give it in hertz, from {MIN_RATE} to {MAX_RATE}.")


def _as_frames(samples: ArrayLike) -> NDArray[np.generic]:
    try:
        array = np.asarray(samples)
    except ValueError:
        raise RecipeError("the channels differ in length. Give one array of frames by channels.") from None
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
        raise RecipeError(
            f"the samples are {array.ndim}-dimensional, of type {array.dtype}. Give numbers in one or two dimensions; "
            "for raw bytes, use numpy.frombuffer(data, 'int16')."
        )
    if array.size == 0:
        raise RecipeError("there are no samples.")
    if array.ndim == 1:
        return array[:, None]
    return array.T if array.shape[1] > _MAX_CHANNELS >= array.shape[0] else array


def _to_16_bit_range(array: NDArray[np.generic]) -> Samples:
    values = array.astype(np.float32)
    peak = float(max(values.max(), -values.min()))
    if not np.isfinite(peak):
        raise RecipeError("some samples are not finite numbers (NaN or infinity).")
    half_range = 2.0 ** (8 * min(array.dtype.itemsize, 4) - 1)
    if array.dtype.kind == "u":
        values -= half_range
        values *= FULL_SCALE / half_range
    elif array.dtype.kind == "f" and peak <= _FLOAT_HEADROOM:
        values *= FULL_SCALE
    elif array.dtype.itemsize == 1 or peak > FULL_SCALE * (_FLOAT_HEADROOM if array.dtype.kind == "f" else 1):
        values *= FULL_SCALE / (half_range if array.dtype.kind == "i" else max(peak, 1.0))
    return values


def downmix(frames: Samples) -> Samples:
    """The mean of the channels; the loudest alone if they cancel, as when one is wired in reverse."""
    mean = frames.mean(axis=1)
    energies = np.einsum("ij,ij->j", frames, frames)
    cancelled = float(mean @ mean) < 0.1 * energies.max() / frames.shape[1] ** 2
    return frames[:, energies.argmax()] if cancelled else mean
