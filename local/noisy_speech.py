"""Training examples for the denoiser: real speech in generated rooms and noise, mixed as mel energies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.model import Matrix
from recipe.acoustic.sphinx.denoiser import Levels
from recipe.acoustic.sphinx.frontend import BANDS, FLOOR, log_mel

Energies = NDArray[np.floating]  # by frame and band, not in logarithms

_KEPT_NOISE = 0.005  # the share of the added noise that the target keeps
_BAND = np.linspace(0, 1, BANDS)
_EMPHASIS = FLOOR / FLOOR.mean()  # the spectrum of white noise, as the front end sees it
_BINS = np.linspace(3, 22, BANDS)  # about how many independent values a band sums


class Example(NamedTuple):
    inputs: Matrix
    summary: Matrix
    targets: Matrix  # the log gain of each band, and then 1 for speech or 0


class Mixer:
    def __init__(self, speech: Sequence[Matrix], rng: np.random.Generator) -> None:
        self._rng = rng
        self._speech = [np.exp(bands) for bands in speech]
        hiss = np.exp(log_mel(rng.normal(0, 1000, 16000 * 120).astype(np.float32)))
        self._hiss = hiss / hiss.mean(0)  # how steady noise varies from frame to frame

    def example(self, number: int) -> Example:
        rng = self._rng
        clean, is_speech = self._spoken(number)
        noise = self._noise(len(clean))
        snr = rng.uniform(-3, 24) if rng.random() < 0.75 else rng.uniform(24, 60)
        noise *= _loudest(clean) / _loudest(noise) * 10 ** (-snr / 10)
        if rng.random() < 0.05:  # nobody speaks
            clean, is_speech = clean * 1e-7, is_speech & False
        interference = np.clip(rng.standard_normal(clean.shape) / np.sqrt(_BINS), -0.9, 0.9)
        mixed = np.log(clean + noise + 2 * interference * np.sqrt(clean * noise))
        gains = np.log(clean + _KEPT_NOISE * noise) - mixed
        if rng.random() < 0.05:  # padded with digital silence
            quiet = slice(0, int(is_speech.argmax() * rng.random()))
            mixed[quiet], gains[quiet] = mixed.min(0) - rng.uniform(0, 8), 0
        heard = mixed[: rng.integers(20, len(mixed))] if rng.random() < 0.15 else mixed  # a stream knows only the past
        levels = Levels.of(heard.astype(np.float32))
        targets = np.column_stack([gains, is_speech]).astype(np.float32)
        return Example(levels.inputs(mixed.astype(np.float32)), levels.summary, targets)

    def _spoken(self, number: int) -> tuple[Energies, NDArray[np.bool_]]:
        """One utterance with another pace, voice, microphone and room, and with more or less silence around it."""
        rng, clean = self._rng, self._speech[number]
        clean = clean[np.arange(0, len(clean), rng.uniform(0.95, 1.45)).astype(int)]
        clean = _resampled(clean.T, np.arange(BANDS) + rng.uniform(-0.8, 1.5) * np.sqrt(_BAND)).T
        level = np.log(np.convolve(clean[:, 1:].sum(1), np.ones(3), "same"))
        low, high = np.percentile(level, [8, 98])
        is_speech = level > max(low + 0.3 * (high - low), high - 8)
        background = clean[level <= np.percentile(level, 12)].mean(0)
        if rng.random() < 0.5:  # as if it had been recorded in a quieter place
            clean = np.maximum(clean - background, clean * 0.1) * np.where(level < low + 1, 0.5, 1)[:, None]
            background = background * 0.15
        before, after = rng.integers(0, 350, 2) * (rng.random() < 0.55)
        clean = np.concatenate([self._steady(before) * background, clean, self._steady(after) * background])
        if rng.random() < 0.4:
            tail = np.exp(-np.arange(40) / rng.uniform(1, 5))
            clean = clean + _convolved(clean, tail / tail.sum()) * self._steady(len(clean)) * rng.uniform(0.05, 0.6)
        return clean * np.exp(self._curve(0.7)), np.pad(is_speech, (before, after))

    def _noise(self, frames: int) -> Energies:
        rng = self._rng
        noise = self._unit(self._steady(frames) * self._colour() * self._swell(frames))
        for make, chance in ((self._knocks, 0.6), (self._bursts, 0.35), (self._babble, 0.2), (self._tones, 0.2)):
            if rng.random() < chance:
                noise += self._unit(make(frames)) * 10 ** rng.uniform(-1.2, 1.2)
        return noise

    def _knocks(self, frames: int) -> Energies:
        """Sudden sounds that die away: dull thuds, clicks, and things that ring."""
        rng, noise = self._rng, np.zeros((frames, BANDS))
        things = [self._colour() * np.exp(rng.normal(0, rng.uniform(0, 1.5), BANDS)) for _ in range(3)]
        for _ in range(1 + rng.poisson(frames / 100 * 10 ** rng.uniform(-0.3, 1))):
            start = int(rng.integers(frames))
            time = np.arange(min(frames - start, 70))[:, None]
            decay = np.exp(rng.uniform(-0.3, 2.2) + rng.normal(0, 0.3, BANDS))
            shape = np.exp(-time / decay) + 10 ** rng.uniform(-3, -1) * np.exp(-time / 8)
            shape[0] *= rng.random() ** 2
            spectrum = things[rng.integers(3)] * np.exp(self._curve(0.7))
            noise[start : start + len(time)] += shape * spectrum / spectrum.sum() * np.exp(rng.normal(0, 1.5))
        return noise * self._steady(frames) ** rng.uniform(0.3, 1)

    def _bursts(self, frames: int) -> Energies:
        """Noise that comes and goes: water, rustling, things that are moved."""
        rng, noise = self._rng, np.zeros((frames, BANDS))
        for _ in range(rng.integers(1, 5)):
            shape = np.exp(-(np.abs((np.arange(frames) - rng.integers(frames)) / 10 ** rng.uniform(1, 2.2)) ** 3))
            crackle = np.exp(rng.normal(0, rng.uniform(0, 0.8), (frames, 1)))
            noise += self._unit(shape[:, None] * self._colour() * crackle * self._swell(frames))
        return noise * self._steady(frames)

    def _babble(self, frames: int) -> Energies:
        rng, noise = self._rng, np.zeros((frames, BANDS))
        for _ in range(rng.integers(4, 14)):
            voice = self._speech[rng.integers(len(self._speech))]
            noise += self._unit(voice.take(np.arange(frames) + rng.integers(len(voice)), axis=0, mode="wrap"))
        return noise * np.exp(self._curve(0.7))

    def _tones(self, frames: int) -> Energies:
        """Hum and whine, which fill a few bands and hardly vary."""
        rng = self._rng
        spectrum = np.exp(rng.normal(0, 2, BANDS) - _BAND * rng.uniform(0, 15))
        return spectrum * np.exp(rng.normal(0, rng.uniform(0, 0.3), (frames, BANDS)))

    def _steady(self, frames: int) -> Energies:
        return self._hiss.take(np.arange(frames) + self._rng.integers(len(self._hiss)), axis=0, mode="wrap")

    def _colour(self) -> Energies:
        return _EMPHASIS * np.exp(self._curve(1.2) - _BAND * self._rng.uniform(-1, 8))

    def _curve(self, depth: float) -> Energies:
        """A smooth function of the band."""
        orders = np.arange(1, 9)
        return self._rng.normal(0, depth / orders) @ np.cos(np.pi * orders[:, None] * _BAND)

    def _swell(self, frames: int) -> Energies:
        """Slow changes of level and colour."""
        rng = self._rng
        step, depth = 10 ** rng.uniform(0.7, 2.2), rng.uniform(0, 1) ** 2
        knots = rng.normal(0, depth, (int(frames / step) + 2, 3)) @ np.cos(np.pi * np.arange(3)[:, None] * _BAND)
        return np.exp(0.7 * _resampled(knots, np.arange(frames) / step))

    @staticmethod
    def _unit(energies: Energies) -> Energies:
        return energies / (_loudest(energies) + 1e-30)


def _loudest(energies: Energies) -> float:
    """The power of the loudest eighth of a second, before pre-emphasis."""
    return float(np.convolve(energies @ (_BINS / FLOOR), np.ones(12), "same").max())


def _resampled(rows: Energies, places: NDArray[np.floating]) -> Energies:
    places = np.clip(places, 0, len(rows) - 1.001)
    first, share = places.astype(int), places[:, None] % 1
    return rows[first] * (1 - share) + rows[first + 1] * share


def _convolved(energies: Energies, response: NDArray[np.floating]) -> Energies:
    padded = np.pad(energies, ((len(response) - 1, 0), (0, 0)))
    return np.lib.stride_tricks.sliding_window_view(padded, len(response), axis=0) @ response[::-1]
