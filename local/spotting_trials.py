"""Picovoice's wake phrases (github.com/Picovoice/wake-word-benchmark) in one long stream of other speech."""

from __future__ import annotations

import logging
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np

from recipe.audio.noise import add_noise
from recipe.audio.samples import Samples, read_audio
from recipe.audio.source import AudioSource, Noise
from recipe.corpus.load import load_test_set
from recipe.errors import RecipeError

log = logging.getLogger(__name__)

RATE = 16000
PHRASES = {"dev": ("computer", "jarvis", "alexa"), "test": ("smart mirror", "snowboy", "view glass")}
_BACKGROUND = {  # no model was trained on these; every n-th utterance
    "dev": {"librispeech/dev": 1, "asterisk/dev": 1, "speechocean762/dev": 8},
    "test": {"asterisk/test": 1, "an4/test": 1, "coffee/test": 2, "speechocean762/test": 2},
}
_LATE = 0.5  # seconds after a recording in which its phrase still counts


class Alarm(NamedTuple):
    phrase: str
    time: float
    score: float


class Stream:
    def __init__(self, wake: Path, data: Path, split: str, every: int = 1, noise: Noise | None = None) -> None:
        self.phrases, self._noise = PHRASES[split], noise
        self._parts = [
            (phrase, AudioSource(str(path)))
            for phrase in self.phrases
            for path in sorted((wake / "audio" / phrase).iterdir())[::every]
        ]
        others = [one for name, step in _BACKGROUND[split].items() for one in load_test_set(data / name)[::step]]
        self.words = {word for one in others for word in one.text.lower().split()}
        self._parts += [("", one.audio) for one in others if not any(p in one.text.lower() for p in self.phrases)]
        Random(0).shuffle(self._parts)
        self._said, self._edges = list[str](), [0.0]

    def __iter__(self) -> Iterator[Samples]:
        """Each recording at one level, from -1 to 1."""
        self._said, self._edges = [], [0.0]
        for phrase, source in self._parts:
            try:
                samples = read_audio(source, RATE)
            except RecipeError as error:
                log.warning("%s It is left out.", error)
                continue
            samples = add_noise(samples, RATE, self._noise) if self._noise else samples
            self._said.append(phrase)
            self._edges.append(self._edges[-1] + len(samples) / RATE)
            yield samples / (2 * max(float(np.abs(samples).max()), 1))

    @property
    def hours(self) -> float:
        return self._edges[-1] / 3600

    def judge(self, alarms: Sequence[Alarm]) -> tuple[list[float], list[float]]:
        """The best score of each recording of a phrase, or -inf; and the scores of the false alarms, highest first."""
        best = {at: -np.inf for at, phrase in enumerate(self._said) if phrase}
        false: dict[tuple[str, int], float] = {}
        for phrase, time, score in alarms:
            places = [min(bisect_right(self._edges, max(t, 0)), len(self._said)) - 1 for t in (time, time - _LATE)]
            if own := [at for at in places if self._said[at] == phrase]:
                best[own[0]] = max(best[own[0]], score)
            else:  # alarms in one second count once
                false[phrase, int(time)] = max(false.get((phrase, int(time)), -np.inf), score)
        return list(best.values()), sorted(false.values(), reverse=True)
