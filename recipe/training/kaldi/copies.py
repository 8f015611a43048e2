"""Augmented copies of the training data: high-resolution features, and the phones that they should give."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import soxr
from msgspec.structs import replace

from recipe.audio.samples import Samples, read_audio
from recipe.text.tables import read_table, write_table
from recipe.training.distortion import Distorter
from recipe.training.items import Item
from recipe.training.kaldi.dictionary import NOISE, SILENCE
from recipe.training.kaldi.features import FrontEnd, compute_features, write_speakers
from recipe.training.kaldi.labels import Labels
from recipe.training.kaldi.steps import Steps
from recipe.training.options import Augmentation

_TALKERS = 60  # the utterances that babble is made from
_EDGE_SECONDS = (0.0, 0.04, 0.1, 0.2, 0.3, 0.5, 0.8, 1.2)


@dataclass(frozen=True)
class Copier:
    work: Steps
    items: Sequence[Item]
    labels: dict[str, Labels]
    alignment: str  # the step that the labels come from
    front_end: FrontEnd
    settings: Augmentation
    spoken_noise: float
    seed: int

    def copy(self, number: int) -> str:
        """A data directory in which each utterance is its own speaker, with `phones` and `sequences` for labels."""
        tempo = self.settings.tempos[number % len(self.settings.tempos)]
        front_end = self.front_end.at_tempo(tempo)

        def make(step: str) -> None:
            labels: dict[str, Labels] = {}
            frames = compute_features(self.work, step, front_end, self._audio(number, labels))
            lines = {name: labels[name].format(count, front_end.frame_seconds) for name, count in frames.items()}
            folder = self.work / step
            write_table(folder / "phones", {name: line for name, line in lines.items() if line})
            write_table(folder / "sequences", {name: " ".join(map(str, labels[name].phones)) for name in frames})
            write_speakers(folder, {name: name for name in frames})

        shared = replace(self.settings, copies=1, tempos=(tempo,))  # more copies leave the first ones as they are
        repeats = [item.repeat for item in self.items]
        return self.work.step(
            "copy", (self.alignment, repeats, front_end, shared, self.spoken_noise, self.seed, number), make
        )

    def _audio(self, number: int, results: dict[str, Labels]) -> Iterator[tuple[str, Samples]]:
        rate, random = self.front_end.rate, np.random.default_rng([self.seed, number])
        symbols = read_table(self.work / self.alignment / "phones.txt")
        silence, noise = int(symbols[SILENCE]), int(symbols.get(f"{NOISE}_S", symbols[NOISE]))
        talkers = random.integers(len(self.items), size=_TALKERS)
        talk = np.concatenate([read_audio(self.items[index].audio, rate) for index in talkers])
        distort = Distorter(self.settings, rate, talk, random)
        for item in self.items:
            original = read_audio(item.audio, rate)
            for repetition in range(item.repeat):
                speed = float(random.choice(self.settings.speeds))
                samples = original if speed == 1 else soxr.resample(original, rate * speed, rate)
                labels = self.labels[item.name].at_speed(speed)
                if random.random() < self.settings.edges:
                    before, after = random.choice(_EDGE_SECONDS, 2)
                    labels, start = labels.with_edges(before, after, silence)
                    samples = _excerpt(samples, round(start * rate), round(labels.ends[-1] * rate) + rate // 50)
                name = f"{item.name}-{repetition:02d}"
                results[name] = labels.with_noise(self.spoken_noise, silence, noise, random)
                yield name, distort(samples)


def _excerpt(samples: Samples, start: int, length: int) -> Samples:
    """Beyond the recording lies digital silence, which features without dither must have met in training."""
    margin = max(0, -start)
    return np.pad(samples, (margin, length))[start + margin :][:length]
