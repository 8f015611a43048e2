"""From the decoded words of a reading to what a teacher wants to know."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Literal, Protocol

from recipe.reading.prompt import Prompt
from recipe.reading.tagging import Event, Tag, Tagger
from recipe.wordgraph import FILLER

Status = Literal["read", "misread", "skipped", "not_reached"]
Verdict = Literal["reading", "silence", "unrelated"]

LONG_PAUSE = 1.0  # seconds
_SAID_IN_FULL = ("correct", "repetition", "jump_backward")
_LEAST_FIT = 0.3
_OUT_OF_TURN = 0.4  # the credit for a word that a miscue leads to, which is how a decoder explains unrelated speech
_SURE_RUN = 6  # so many words in a row make a reading, whatever else the recording holds


class Timed(Protocol):
    @property
    def text(self) -> str: ...
    @property
    def start(self) -> float: ...
    @property
    def end(self) -> float: ...


class Heard(Timed, Protocol):
    """A decoded word, as an engine gives it."""

    @property
    def confidence(self) -> float: ...
    @property
    def phones(self) -> Sequence[Timed]: ...


@dataclass(frozen=True, slots=True)
class ReadWord:
    """A word of the prompt. The times are those of the last time that it was read, or else attempted."""

    text: str
    status: Status
    start: float | None = None
    end: float | None = None
    pause: float | None = None  # the silence before it; none for the first thing said
    confidence: float | None = None
    phones: tuple[Timed, ...] = ()
    guessed: bool = False  # whether its pronunciation is a guess


@dataclass(frozen=True, slots=True)
class Reading:
    verdict: Verdict
    text: str  # what was said; '<unk>' is speech that is not in the prompt, and 'word-' a word that was cut off
    words: list[ReadWord]
    events: list[Event]
    wcpm: float  # words correct per minute, from the start of speech to its end
    accuracy: float | None  # the share of the words reached that were read
    seconds: float  # from the start of speech to its end
    pauses: list[tuple[float, float]]  # the start and end of each long one


def assess(prompt: Prompt, heard: Sequence[Heard], guessed: Collection[str] = (), confidence: float = 1.0) -> Reading:
    """A word that the reader put right counts as read.

    `guessed` are the labels whose pronunciation is a guess, and `confidence` is the decoder's in the whole.
    """
    tags = Tagger(prompt).tag([word.text for word in heard])
    verdict = _verdict(tags, heard, confidence)
    if verdict == "unrelated":  # its few prompt words are the decoder's invention
        tags = [Tag("noise", 0, range(len(heard))), Tag("premature_end", 0)]

    def said(tag: Tag) -> str:
        return FILLER if verdict == "unrelated" else " ".join(heard[at].text for at in tag.span)

    def event(tag: Tag) -> Event:
        if not tag.span:
            return Event(tag.kind, tag.index)
        return Event(tag.kind, tag.index, heard[tag.span[0]].start, heard[tag.span[-1]].end, said(tag))

    words = []
    for written, (status, span) in zip(prompt.words, statuses(tags, len(prompt.words)), strict=True):
        is_guess = any(label in guessed for form in written.forms for label in form)
        if not span:
            words.append(ReadWord(written.text, status, guessed=is_guess))
            continue
        parts = heard[span.start : span.stop]
        start, end = parts[0].start, parts[-1].end
        pause = round(start - heard[span.start - 1].end, 3) if span.start else None
        least = min(part.confidence for part in parts) if status == "read" else None
        phones = tuple(phone for part in parts for phone in part.phones)
        words.append(ReadWord(written.text, status, start, end, pause, least, phones, is_guess))

    read, reached = sum(word.status == "read" for word in words), sum(word.status != "not_reached" for word in words)
    seconds = round(heard[-1].end - heard[0].start, 3) if heard else 0.0
    gaps = ((before.end, after.start) for before, after in pairwise(heard))
    return Reading(
        verdict,
        FILLER if verdict == "unrelated" else " ".join(word.text for word in heard),
        words,
        list(map(event, tags)),
        wcpm=round(60 * read / seconds, 1) if read else 0.0,
        accuracy=round(read / reached, 4) if reached else None,
        seconds=seconds,
        pauses=[(start, end) for start, end in gaps if end - start >= LONG_PAUSE],
    )


def statuses(tags: Sequence[Tag], length: int) -> list[tuple[Status, range]]:
    """For each prompt word, its status and the labels that decide it."""
    reached = tags[-1].index if tags and tags[-1].kind == "premature_end" else length
    result: list[tuple[Status, range]] = [
        ("skipped" if n < reached else "not_reached", range(0)) for n in range(length)
    ]
    for kind, index, span in tags:
        if kind in _SAID_IN_FULL:
            result[index] = "read", span
        elif kind in ("substitution", "truncation") and result[index][0] != "read":
            result[index] = "misread", span
    return result


def fit(tags: Sequence[Tag], heard: Sequence[Heard]) -> float:
    """The share of the speech that is words of the prompt, each counted by its confidence."""
    fitting = 0.0
    for before, tag in pairwise([Tag("correct", 0, range(1)), *tags]):
        if tag.kind in _SAID_IN_FULL:
            credit = 1.0 if tag.kind == "correct" and before.span else _OUT_OF_TURN
            fitting += credit * sum((heard[at].end - heard[at].start) * heard[at].confidence for at in tag.span)
    return fitting / sum(word.end - word.start for word in heard) if heard else 0.0


def _verdict(tags: Sequence[Tag], heard: Sequence[Heard], confidence: float) -> Verdict:
    if not heard:
        return "silence"
    runs = groupby(tags, lambda tag: tag.kind == "correct" and heard[tag.span[0]].confidence >= 0.5)
    longest = max((len(list(run)) for is_sure, run in runs if is_sure), default=0)
    return "reading" if longest >= _SURE_RUN or fit(tags, heard) * confidence**0.5 >= _LEAST_FIT else "unrelated"
