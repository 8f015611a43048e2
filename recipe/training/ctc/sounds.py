"""More of what a head must hear through: tones, music, bangs and clicks, telephones and codecs."""

from __future__ import annotations

import io

import numpy as np
import soundfile
import soxr

from recipe.audio.samples import FULL_SCALE, Samples
from recipe.training.distortion import Distorter, Signal, filtered, gain, stretched, unit

_TELEPHONE = 8000


class Sounds(Distorter):
    def alone(self, length: int) -> Samples:
        """A clip without speech."""
        sound = self._event(length) if self.random.random() < 0.6 else super()._noise(length)
        return self((unit(sound) * 1000).astype(np.float32))

    def telephone(self, samples: Samples) -> Samples:
        narrow: Signal = soxr.resample(samples, self.rate, _TELEPHONE)
        if self.random.random() < 0.5:
            hertz = np.linspace(1, _TELEPHONE / 2, 513)
            narrow = filtered(narrow, 1 / np.sqrt((1 + (300 / hertz) ** 8) * (1 + (hertz / 3400) ** 40)))
        codec = str(self.random.choice(["ULAW", "ULAW", "ALAW", "GSM610", "PCM_16"]))
        return soxr.resample(_coded(narrow, _TELEPHONE, format="WAV", subtype=codec), _TELEPHONE, self.rate)

    def codec(self, samples: Samples) -> Samples:
        codec, level = str(self.random.choice(["OPUS", "VORBIS"])), self.random.uniform(0.9, 0.99)
        return _coded(samples, self.rate, format="OGG", subtype=codec, compression_level=level)

    def _noise(self, length: int) -> Signal:
        noise = super()._noise(length)
        if self.random.random() < 0.25:
            return unit(self._event(length)) + unit(noise) * gain(self.random.uniform(-30, 0))
        return noise

    def _event(self, length: int) -> Signal:
        kinds = (self._music, self._music, self._beeps, self._bangs, self._bangs, self._clatter, self._rustle)
        return kinds[self.random.integers(len(kinds))](length)

    def _music(self, length: int) -> Signal:
        random, sound = self.random, np.zeros(length, np.float32)
        beat = round(random.uniform(0.12, 0.6) * self.rate)
        for _ in range(random.integers(1, 4)):
            root, fall = 65 * 2 ** random.uniform(0, 3), random.uniform(0, 40)
            timbre = random.random(10) / np.arange(1, 11) ** random.uniform(0.5, 2.5)
            turn = np.linspace(0, 2 * np.pi, 1024, endpoint=False)
            wave = timbre @ np.sin(np.outer(np.arange(1, 11), turn))
            for start in range(0, length, beat):
                size = min(length - start, beat * int(random.integers(1, 3)))
                phase = np.arange(size) * (root * 2 ** (random.integers(15) / 12) * len(wave) / self.rate)
                sound[start : start + size] += wave[phase.astype(int) % len(wave)] * gain(np.linspace(0, -fall, size))
        return sound + self._bangs(length) * random.choice([0, 0.2])

    def _beeps(self, length: int) -> Signal:
        """One or two tones, steady or gliding, switched on and off."""
        random, sound = self.random, np.zeros(length)
        for _ in range(random.integers(1, 3)):
            octaves = random.uniform(0, 5.5) + random.normal(0, random.choice([0, 0.5]), random.integers(2, 8))
            sound += np.sin(np.cumsum(stretched(100 * 2**octaves, length), dtype=float) * 2 * np.pi / self.rate)
        period = random.uniform(0.15, 2) * self.rate
        return sound * ((np.arange(length) / period + random.random()) % 1 < random.uniform(0.3, 1))

    def _bangs(self, length: int) -> Signal:
        """From clicks to slams."""
        random, sound = self.random, np.zeros(length, np.float32)
        longest = 10 ** random.uniform(-3, 0) * self.rate
        for start in random.integers(length, size=1 + random.poisson(random.uniform(0, 3) * length / self.rate)):
            size = min(length - start, round(longest * random.uniform(0.5, 1)))
            sound[start : start + size] += self._white(size) * gain(np.linspace(0, -60, size) + random.normal(0, 4))
        return unit(filtered(sound, self._colour(tilt=random.uniform(-50, 10), ripple=6)))

    def _rustle(self, length: int) -> Signal:
        """Noise that comes and goes at the pace of syllables."""
        swells = self.random.normal(
            0, self.random.uniform(5, 18), 2 + self.random.integers(2, 20) * length // self.rate
        )
        colour = self._colour(tilt=self.random.uniform(-35, 15), ripple=7)
        return filtered(self._white(length), colour) * stretched(gain(swells), length)


def _coded(signal: Signal, rate: int, **codec: object) -> Samples:
    file = io.BytesIO()
    soundfile.write(file, np.clip(signal / FULL_SCALE, -0.99, 0.99), rate, **codec)
    file.seek(0)
    return soundfile.read(file, dtype="float32")[0][: len(signal)] * FULL_SCALE
