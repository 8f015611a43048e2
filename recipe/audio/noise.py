"""Mixing noise into speech.

The signal-to-noise ratio is that of Picovoice's speech-to-intent benchmark: it compares the loudest frame of the speech
with the loudest frame of the noise, so that the pauses in a recording do not change it.
"""

from __future__ import annotations

import zlib
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from recipe.audio.samples import FULL_SCALE, Samples, read_audio
from recipe.audio.source import AudioSource, Noise
from recipe.errors import Location, RecipeError
from recipe.locations import bundled

FRAME_SECONDS = 0.128  # 2048 samples at 16 kHz
_MAINS_HERTZ = 50
_HARMONICS = 20
_TALKERS = 6
_LOWEST_HERTZ = 20  # pink noise is flat below this; else inaudible rumble would take up much of its power

Signal = NDArray[np.floating]


def read_with_noise(source: AudioSource, rate: int) -> Samples:
    """An utterance of a test set as it is decoded."""
    samples = read_audio(source, rate)
    return add_noise(samples, rate, source.noise) if source.noise else samples


def add_noise(speech: Samples, rate: int, noise: Noise) -> Samples:
    """The speech itself seeds the choice of noise, so a recording gets the same in any folder, at any ratio."""
    random = np.random.default_rng([noise.seed, zlib.crc32(speech.tobytes())])
    sound = _make(noise, len(speech), rate, random)
    if not (noise_power := peak_power(sound, rate)):
        raise RecipeError("is silent, so it cannot serve as noise.", Location(noise.path or "noise"))
    mixed = speech + sound * np.sqrt(peak_power(speech, rate) / noise_power / 10 ** (noise.snr / 10))
    return (mixed / max(1.0, np.abs(mixed).max() / (FULL_SCALE - 1))).astype(np.float32)  # quieter, not clipped


def peak_power(signal: Signal, rate: int) -> float:
    size = min(len(signal), round(FRAME_SECONDS * rate))
    frames = signal[: len(signal) // size * size].reshape(-1, size)
    return float(np.square(frames, dtype=np.float64).mean(axis=1).max())


def _make(noise: Noise, length: int, rate: int, random: np.random.Generator) -> Signal:
    if noise.path:
        source = AudioSource(noise.path)
        return _stretch(_recording(source, source.key(), rate), length, random)
    if noise.kind == "babble":
        return np.sum([_stretch(_talk(rate), length, random) for _ in range(_TALKERS)], axis=0)
    if noise.kind == "hum":
        turn = 2 * np.pi * _MAINS_HERTZ * np.arange(rate // np.gcd(rate, _MAINS_HERTZ)) / rate
        harmonics = [np.sin(k * turn + random.uniform(0, 2 * np.pi)) / k for k in range(1, _HARMONICS + 1)]
        return np.resize(np.sum(harmonics, axis=0), length)
    if noise.kind == "pink":
        size = 1 << length.bit_length()  # an FFT of any other size may be slow
        hertz = np.maximum(np.fft.rfftfreq(size, 1 / rate), _LOWEST_HERTZ)
        return np.fft.irfft(np.fft.rfft(random.standard_normal(size)) / np.sqrt(hertz))[:length]
    return random.standard_normal(length)


def _stretch(recording: Samples, length: int, random: np.random.Generator) -> Samples:
    """A random part of a recording, which repeats if it is too short."""
    spare = len(recording) - length
    start = random.integers(spare + 1 if spare >= 0 else len(recording))
    return recording.take(np.arange(start, start + length), mode="wrap")


@lru_cache(maxsize=2)
def _recording(source: AudioSource, key: str, rate: int) -> Samples:
    return read_audio(source, rate)


@lru_cache(maxsize=1)
def _talk(rate: int) -> Samples:
    """The synthetic voices of the default experiment without their pauses; backwards, so that they say no words."""
    paths = sorted(bundled("data/cockpit/test/audio").glob("*.opus"))[::4]
    return np.concatenate([read_audio(path, rate)[rate // 2 : -rate // 2] for path in paths])[::-1].copy()
