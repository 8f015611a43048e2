"""Rooms, noises, microphones and volumes, all generated, so that augmentation needs no other corpus."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from recipe.audio.noise import peak_power
from recipe.audio.samples import FULL_SCALE, Samples
from recipe.training.options import Augmentation

Signal = NDArray[np.floating]

_BLOCK = 8192  # FFT sizes are multiples of it, which keeps their prime factors small
_GRID = 513  # the points at which a frequency response is drawn
_KNOTS = 9


@dataclass(frozen=True)
class Distorter:
    """Nothing here moves the speech in time, so its labels still hold."""

    settings: Augmentation
    rate: int
    talk: Samples  # training speech, for babble
    random: np.random.Generator

    def __call__(self, samples: Samples) -> Samples:
        settings, random = self.settings, self.random
        signal: Signal = samples
        if random.random() < settings.reverberation:
            signal = self._reverberated(signal)
        if random.random() < settings.noise:
            noise = self._noise(len(signal))
            ratio = peak_power(signal, self.rate) / max(peak_power(noise, self.rate), 1e-20)
            signal = signal + noise * float(np.sqrt(ratio) / gain(random.uniform(*settings.snr_db)))
        if random.random() < settings.microphone:
            signal = filtered(signal, self._microphone())
        if random.random() < settings.gate:
            signal = self._gated(signal)
        if settings.peak_db and (peak := np.abs(signal).max()):
            signal = signal * float(FULL_SCALE * gain(random.uniform(*settings.peak_db)) / peak)
        return signal.astype(np.float32, copy=False)

    def _reverberated(self, signal: Signal) -> Signal:
        """The direct sound, and a tail of noise that falls by 60 dB in the reverberation time."""
        length = round(self.random.uniform(0.1, 0.7) * self.rate)
        response = self._white(length) * gain(np.linspace(0, -60, length, dtype=np.float32))
        response[: self.rate // 500] = 0
        response *= gain(-self.random.uniform(0, 18)) / np.linalg.norm(response)
        response[0] = 1
        size = _fft_size(len(signal) + length)
        return np.fft.irfft(np.fft.rfft(signal, size) * np.fft.rfft(response, size))[: len(signal)]

    def _microphone(self) -> Signal:
        hertz = np.linspace(1, self.rate / 2, _GRID)
        response = self._colour(tilt=self.random.normal(0, 7), ripple=3.5)
        if self.random.random() < 0.4:
            response /= np.sqrt(1 + (self.random.uniform(50, 300) / hertz) ** 4)
        if self.random.random() < 0.2:
            response /= np.sqrt(1 + (hertz / (self.random.uniform(0.42, 0.95) * hertz[-1])) ** 32)
        return response

    def _colour(self, tilt: float, ripple: float) -> Signal:
        """A smooth frequency response that rises by `tilt` dB over the mel scale."""
        mels = np.log1p(np.linspace(0, self.rate / 2, _GRID) / 700)
        knots = np.linspace(0, 1, _KNOTS)
        return gain(np.interp(mels / mels[-1], knots, tilt * (knots - 0.5) + self.random.normal(0, ripple, _KNOTS)))

    def _noise(self, length: int) -> Signal:
        """A steady floor of any colour; on it, at times, babble, hum, clatter or swells."""
        random = self.random
        floor = unit(filtered(self._white(length), self._colour(tilt=random.uniform(-45, 5), ripple=4)))
        match random.integers(6):
            case 0:
                starts = random.integers(len(self.talk), size=random.integers(4, 9))
                talkers = [self.talk.take(np.arange(start, start + length), mode="wrap") for start in starts]
                return 0.2 * floor + unit(np.sum(talkers, axis=0))
            case 1:
                period = self._white(round(self.rate / random.uniform(50, 200)))
                return 0.3 * floor + unit(filtered(np.resize(period, length), self._colour(tilt=-50, ripple=6)))
            case 2:
                return random.uniform(0.02, 0.5) * floor + self._clatter(length)
            case 3:
                swells = random.normal(0, 6, 2 + 3 * length // self.rate)
                return floor * stretched(gain(swells), length)
        return floor

    def _clatter(self, length: int) -> Signal:
        """Knocks and clinks: bursts of noise and of ringing that die away."""
        random, sound = self.random, np.zeros(length, np.float32)
        for start in random.integers(length, size=1 + random.poisson(2 * length / self.rate)):
            time = np.arange(min(length - start, round(random.uniform(0.02, 0.4) * self.rate))) / self.rate
            ringing = np.sin(2 * np.pi * np.outer(random.uniform(0.01, 0.45, 4) * self.rate, time)).sum(axis=0)
            burst = ringing * random.random() + self._white(len(time)) * random.random()
            sound[start : start + len(time)] += burst * gain(np.linspace(0, -50, len(time)) + random.uniform(0, 15))
        return sound

    def _gated(self, signal: Signal) -> Signal:
        size = self.rate // 50
        levels = np.sqrt(np.square(np.resize(signal, (len(signal) // size + 1, size))).mean(axis=1))
        held = np.max([np.roll(levels, shift) for shift in (-1, 0, 1, 2)], axis=0)
        threshold = max(levels.max() * gain(-self.random.uniform(22, 40)), 1e-10)
        return signal * stretched(np.minimum(held / threshold, 1) ** 2, len(signal))

    def _white(self, length: int) -> Signal:
        return self.random.standard_normal(length, np.float32)


def gain(decibels: float | Signal) -> Signal:
    return np.power(10, decibels / 20)


def unit(signal: Signal) -> Signal:
    return signal / max(float(signal.std()), 1e-10)


def stretched(curve: Signal, length: int) -> Signal:
    return np.interp(np.linspace(0, len(curve) - 1, length), np.arange(len(curve)), curve).astype(np.float32)


def _fft_size(length: int) -> int:
    return (length // _BLOCK + 1) * _BLOCK


def filtered(signal: Signal, response: Signal) -> Signal:
    spectrum = np.fft.rfft(signal, _fft_size(len(signal) + 2 * _GRID))
    return np.fft.irfft(spectrum * stretched(response, len(spectrum)))[: len(signal)]
