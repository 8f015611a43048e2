"""Finding where phrases may end in running audio: a Viterbi search in which each may start at any frame."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from recipe.acoustic.model import Matrix, Model
from recipe.decoding.segments import Pronunciations
from recipe.wordgraph import FILLER, WordGraph

Sounds = Sequence[Sequence[Sequence[str]]]  # of a phrase: for each word, the phones of each pronunciation

FEWEST_PHONES = 6  # of a phrase that is not often heard in other speech

_NEVER = -1e6
_PAUSE_COST = 3.0  # for each second between two words
_USUAL, _SLOWEST = 0.09, 0.4  # seconds for each phone


class Spotted(NamedTuple):
    phrase: int
    start: int  # scored frames
    end: int
    fit: float  # the scaled log-likelihood, less that of each frame's best sound, for each phone that it had time for


class PhraseSearch:
    """State 0 is where every phrase starts, and state 1 is never reached."""

    def __init__(self, model: Model, phrases: Sequence[Sounds], least_fit: float, settled: float) -> None:
        """A candidate is given once it has not improved for `settled` seconds."""
        models, states = model.phone_models, [(0, 0, 0.0, [1])] * 2  # two columns of the sounds, a cost, its sources
        self._least, self._settled = least_fit, max(1, round(settled / model.frame_seconds))

        def add(phones: Sequence[str], sources: list[int], cost: float = 0.0) -> list[int]:
            for number in (models.names.index(phone) for phone in phones if phone in models.names):
                for first, later, is_optional in zip(
                    *(t[:, number] for t in (models.first, models.later, models.is_optional)), strict=True
                ):
                    states.append((first, later, cost, sources))
                    sources = [len(states) - 1, *sources * int(is_optional)]
            return sources

        ends = []
        for words in phrases:
            last = [0]
            for number, known in enumerate(words):
                last = last + add(models.names[-1:], last, _PAUSE_COST * model.frame_seconds) if number else last
                last = [state for phones in known for state in add(phones, last)]
            ends.append(last)
        self._first, self._later, self._costs = (np.array([state[n] for state in states]) for n in range(3))
        self._sources, self._ends = _padded([state[3] for state in states]), _padded(ends)
        self.lengths = np.array([sum(min(map(len, known)) for known in words) for words in phrases])
        self.longest = float(self.lengths.max()) * _SLOWEST
        self._usual = _USUAL / model.frame_seconds
        self._most_frames = self.lengths * _SLOWEST / model.frame_seconds
        self._scores, self._starts = np.full(len(states), _NEVER), np.zeros(len(states), np.int64)
        self._best: dict[int, Spotted] = {}  # by phrase, the last candidate
        self._waiting: set[int] = set()
        self._frame = 0

    def advance(self, sounds: Matrix) -> Iterator[Spotted]:
        """A candidate that overlaps the phrase's last one is given only if it fits better."""
        states, phrases = np.arange(len(self._scores)), np.arange(len(self._ends))
        for first, later in zip(
            sounds[:, self._first] - self._costs, sounds[:, self._later] - self._costs, strict=True
        ):
            self._scores[:2], self._starts[0] = (0, _NEVER), self._frame
            sources = self._sources[states, self._scores[self._sources].argmax(1)]
            entering, staying = self._scores[sources] + first, self._scores + later
            self._starts = np.where(entering >= staying, self._starts[sources], self._starts)
            self._scores = np.maximum(entering, staying)
            self._frame += 1
            ends = self._ends[phrases, self._scores[self._ends].argmax(1)]
            fits = self._scores[ends] / np.minimum(self.lengths, (self._frame - self._starts[ends]) / self._usual)
            for phrase in np.flatnonzero(fits >= self._least).tolist():
                self._consider(Spotted(phrase, int(self._starts[ends[phrase]]), self._frame, float(fits[phrase])))
            if self._waiting:
                yield from self.flush(self._frame - self._settled)

    def flush(self, until: float = np.inf) -> Iterator[Spotted]:
        for phrase in sorted(phrase for phrase in self._waiting if self._best[phrase].end <= until):
            self._waiting.remove(phrase)
            yield self._best[phrase]

    def _consider(self, found: Spotted) -> None:
        last = self._best.get(found.phrase)
        is_new = not last or found.start >= last.end or found.fit > last.fit + 0.01
        if is_new and found.end - found.start <= self._most_frames[found.phrase]:
            self._best[found.phrase] = found
            self._waiting.add(found.phrase)


def short_keyword(graph: WordGraph, lexicon: Pronunciations) -> str | None:
    """A word of few phones that is a whole sentence, with fillers both before and after it."""
    before = {arc.target for arc in graph.arcs if arc.source == 0 and arc.label == FILLER}
    after = {arc.source for arc in graph.arcs if arc.label == FILLER and arc.target in graph.finals}
    words = (label for source, target, label, _ in graph.arcs if source in before and target in after)
    lengths = ((word, min(len(phones) for phones, _ in lexicon[word])) for word in words if word in lexicon)
    return next((word for word, length in lengths if word != FILLER and length < FEWEST_PHONES), None)


def _padded(rows: Sequence[list[int]]) -> np.ndarray:
    return np.array([row + [1] * (max(map(len, rows)) - len(row)) for row in rows])
