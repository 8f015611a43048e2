"""Generated sounds with no speech in them, which a recogniser must not take for a command."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from recipe.audio.samples import Samples

RATE = 16000
Signal = NDArray[np.float64]
Generator = np.random.Generator


def non_speech(kind: str, random: Generator) -> Samples:
    """One to three seconds, at any volume, over a floor that may be inaudible or absent."""
    time = np.arange(round(random.uniform(1, 3) * RATE)) / RATE
    sound = KINDS[kind](time, random)
    sound = sound / np.abs(sound).max() + _noise(time, random) * 10 ** random.uniform(-4.5, -1.5) * (
        random.random() < 0.8
    )
    return (sound / np.abs(sound).max() * 32000 * 10 ** random.uniform(-2, 0)).astype(np.float32).round()


def _noise(time: Signal, random: Generator) -> Signal:
    hertz = np.fft.rfftfreq(len(time), 1 / RATE) + 20
    shape = hertz ** random.choice([0, -0.5, -1, random.uniform(-1, 0.3)])
    if random.random() < 0.4:  # a resonance
        shape /= 1 + (np.log(hertz / 10 ** random.uniform(2.3, 3.7)) * random.uniform(1, 6)) ** 2
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(len(time))) * shape, len(time))
    return noise / noise.std()


def _strikes(time: Signal, random: Generator, most: int, decays: tuple[float, float]) -> Signal:
    envelope = np.zeros(len(time))
    for start in random.uniform(0.02, time[-1] - 0.1, random.integers(1, most + 1)):
        envelope += np.exp(-np.maximum(time - start, 0) / 10 ** random.uniform(*decays)) * (time >= start)
    return envelope


def _bang(time: Signal, random: Generator) -> Signal:
    ringing = np.sin(2 * np.pi * np.outer(10 ** random.uniform(1.8, 3.6, 3), time)).sum(0)
    return _strikes(time, random, 3, (-1.7, -0.6)) * (_noise(time, random) + ringing * random.choice([0, 0.3, 3]))


def _click(time: Signal, random: Generator) -> Signal:
    return _strikes(time, random, 12, (-3.8, -2.2)) * (_noise(time, random) + random.choice([0, 5]))


def _burst(time: Signal, random: Generator) -> Signal:
    distance = (time - random.uniform(0.3, time[-1] - 0.3)) / random.uniform(0.08, 0.5)
    return _noise(time, random) * np.exp(-(np.abs(distance) ** random.choice([2, 8])))


def _harmonics(hertz: Signal, count: int | np.integer, fall: float) -> Signal:
    phase = 2 * np.pi * hertz.cumsum() / RATE
    return np.sum([np.sin(k * phase) / k**fall * (k * hertz < RATE / 2) for k in range(1, count + 1)], 0)


def _tone(time: Signal, random: Generator) -> Signal:
    """Beeps, sweeps, sirens and a telephone's keys."""
    bend = random.choice([0, 0, 1]) * np.sin(2 * np.pi * time * random.uniform(0.1, 3)) * random.uniform(0.1, 0.7)
    pitches = 10 ** random.uniform(2.1, 3.5, random.integers(1, 3))
    sound = np.sum([_harmonics(pitch * np.exp(bend), random.choice([1, 1, 3, 9]), 1) for pitch in pitches], 0)
    return sound * (((time + 0.8) / random.uniform(0.2, 2) % 1 < random.uniform(0.3, 1.3)) + 1e-5)


def _music(time: Signal, random: Generator) -> Signal:
    beat, key, count = random.uniform(0.12, 0.6), random.uniform(80, 400), random.integers(2, 14)
    sound, notes = np.zeros(len(time)), (time // beat).astype(int)
    for _ in range(random.integers(1, 4)):
        steps = random.choice([0, 2, 4, 5, 7, 9, 11, 12, 16, 19], notes[-1] + 1)[notes]
        vibrato = 1 + random.choice([0, 0.01]) * np.sin(2 * np.pi * 5.5 * time)
        envelope = np.minimum(time % beat / 0.01, 1) * np.exp(-(time % beat) * random.uniform(0, 10))
        sound += _harmonics(key * 2 ** (steps / 12) * vibrato, count, random.uniform(0.7, 2)) * envelope
    return sound + _noise(time, random) * np.exp(-(time % beat) * 40) * random.choice([0, 0.7])


def _hum(time: Signal, random: Generator) -> Signal:
    pitch = random.choice([50, 60, 100, 120, random.uniform(40, 250)])
    return _harmonics(np.full(len(time), pitch), random.integers(2, 40), random.uniform(0.3, 2))


KINDS: dict[str, Callable[[Signal, Generator], Signal]] = {
    "noise": _noise, "burst": _burst, "bang": _bang, "click": _click, "tone": _tone, "music": _music, "hum": _hum,
}  # fmt: skip
