"""What a Recognizer returns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from recipe.decoding.hypothesis import Reason, Word
from recipe.errors import RecipeError
from recipe.wordgraph import FILLER


@dataclass(frozen=True)
class Alternative:
    text: str
    semantics: Any
    cost: float  # by how much it is worse than the best sentence, in nats


@dataclass(frozen=True)
class Span:
    start: float  # seconds
    end: float


@dataclass(frozen=True)
class _Sentence:
    text: str = ""
    words: tuple[Word, ...] = ()
    accepted: bool = False
    confidence: float = 0.0
    semantics: Any = None
    alternatives: tuple[Alternative, ...] = ()  # with `nbest` above 1: the best sentences, `text` first


@dataclass(frozen=True)
class _Progress(_Sentence):
    """As a base of its own, so that these keep their places among the fields of an Update when a Result gains more."""

    final: bool = False
    time: float = 0.0  # seconds of the stream that had been searched


@dataclass(frozen=True)
class Result(_Sentence):
    """`text` is a whole sentence of the grammar, or empty. Act on it only if it is `accepted`."""

    reason: Reason | None = field(default=None, kw_only=True)  # why it is not accepted
    garbage: tuple[Span, ...] = field(default=(), kw_only=True)  # what the grammar's GARBAGE took


@dataclass(frozen=True)
class Update(Result, _Progress):
    """From a stream. Until it is `final` it holds only the `text` so far, which may yet change."""


@dataclass(frozen=True)
class Detection:
    text: str  # the phrase, as it was given
    start: float  # seconds
    end: float
    confidence: float


def spoken_text(labels: Iterable[str]) -> str:
    return " ".join(label for label in labels if label != FILLER)


def check_threshold(threshold: float) -> float:
    if not 0 <= threshold <= 1:
        raise RecipeError(f"the threshold is {threshold}. Give a confidence from 0 to 1.")
    return threshold
