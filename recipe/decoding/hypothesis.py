"""What a decode gives, on either engine: words with times, phones and confidence."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from recipe.decoding.evidence import Evidence
from recipe.decoding.paths import Candidate

Reason = Literal["no_speech", "no_match", "ambiguous"]


@dataclass(frozen=True, slots=True)
class Phone:
    text: str
    start: float  # seconds
    end: float


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    start: float
    end: float
    confidence: float  # the probability that it was said
    phones: tuple[Phone, ...]


@dataclass(frozen=True, slots=True)
class Hypothesis:
    words: tuple[Word, ...]  # one for each label of the path, fillers included
    confidence: float  # the probability that the sentence is right; 0 without words
    doubt: Reason  # the test that it did worst in
    speech: float  # the probability that there is any
    cost: float
    evidence: Evidence
    alternatives: tuple[Candidate, ...] = ()

    @property
    def labels(self) -> list[str]:
        return [word.text for word in self.words]

    def retimed(self, start: Callable[[float], float], end: Callable[[float], float]) -> Hypothesis:
        """With each starting and each ending time passed through a function."""

        def moved(phone: Phone) -> Phone:
            return Phone(phone.text, round(start(phone.start), 3), round(end(phone.end), 3))

        timed = [(word, tuple(map(moved, word.phones))) for word in self.words]
        return replace(self, words=tuple(replace(w, start=p[0].start, end=p[-1].end, phones=p) for w, p in timed))
