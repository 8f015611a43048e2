"""What an assessment holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from recipe.reading.layout import PartKind
from recipe.reading.tagging import Event

Status = Literal["read", "misread", "skipped", "not_reached"]
Verdict = Literal["reading", "silence", "unrelated"]

_TIMED = ("words", "events", "pauses", "talk")


@dataclass(frozen=True, slots=True)
class ReadPhone:
    text: str  # as it should have been said
    start: float  # seconds; one that is missing may have no length
    end: float
    score: float  # from 0 to 1: how well it was said
    heard: str  # itself, another phone, two if one was added, or none


@dataclass(frozen=True, slots=True)
class ReadWord:
    """A word of the prompt. The times are those of the last time that it was read, or else attempted."""

    text: str
    status: Status
    start: float | None = None
    end: float | None = None
    pause: float | None = None  # the silence before it; none for the first thing said
    confidence: float | None = None  # that it is the right word, whatever the accent
    phones: tuple[ReadPhone, ...] = ()
    guessed: bool = False  # whether its pronunciation is a guess
    score: float = 0.0  # from 0 to 1: how well it was said


@dataclass(frozen=True, slots=True)
class OptionalPart:
    """A part of the prompt that counts neither way, and so is not among the words."""

    text: str
    kind: PartKind
    index: int  # of the word that follows it
    said: bool


@dataclass(frozen=True, slots=True)
class Reading:
    verdict: Verdict
    text: str  # what was said; '<unk>' is a wrong word or other speech, and 'word-' a word that was cut off
    words: list[ReadWord]
    events: list[Event]
    wcpm: float  # words correct per minute
    accuracy: float | None  # the share of the words reached that were read
    seconds: float  # from the first word tried to the last, less the talk between them
    pauses: list[tuple[float, float]]  # the start and end of each long one
    talk: list[tuple[float, float]] = field(default_factory=list)  # the same of speech that is no part of the reading
    optional: list[OptionalPart] = field(default_factory=list)

    def later(self, seconds: float) -> Reading:
        """With every time moved, for a reading that was cut from a longer recording."""

        def moved(item: Any) -> Any:
            if isinstance(item, tuple):
                return round(item[0] + seconds, 3), round(item[1] + seconds, 3)
            if item.start is None:
                return item
            start, end = moved((item.start, item.end))
            item = replace(item, start=start, end=end)
            return replace(item, phones=tuple(map(moved, item.phones))) if isinstance(item, ReadWord) else item

        timed: dict[str, Any] = {name: list(map(moved, getattr(self, name))) for name in _TIMED}
        return replace(self, **timed)


class Judged(NamedTuple):
    """What an experiment keeps of a prompt word's assessment."""

    is_read: bool = False
    confidence: float = 0.0
    score: float = 0.0
    phones: Sequence[str] = ()
    scores: Sequence[float] = ()

    @classmethod
    def of(cls, word: ReadWord) -> Judged:
        phones, scores = [phone.text for phone in word.phones], [phone.score for phone in word.phones]
        return cls(word.status == "read", word.confidence or 0.0, word.score, phones, scores)
