"""From the decoded words of a reading to what a teacher wants to know."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from recipe.reading.attempts import SAID_IN_FULL, Attempt, Verify, stand_ins
from recipe.reading.prompt import Prompt
from recipe.reading.results import OptionalPart, Reading, ReadWord, Status, Verdict
from recipe.reading.tagging import Event, Tag, Tagger
from recipe.reading.talk import Pitch, find_talk
from recipe.reading.verdict import is_answer, is_reading
from recipe.wordgraph import FILLER

LONG_PAUSE = 1.0  # seconds
_BREATH = 0.5  # seconds

Stretch = tuple[float, float]


def assess(
    prompt: Prompt,
    verify: Verify,
    guessed: Collection[str] = (),
    strictness: float = 0.5,
    limit: float | None = None,
    pitch: Pitch | None = None,
    muted: Sequence[Stretch] = (),
) -> Reading:
    """A word is misread if its confidence is under `strictness`. One that the reader put right counts as read.

    `guessed` are the labels whose pronunciation is a guess. Only the first `limit` seconds of reading count.
    `muted` is talk that was taken out before the decode.
    """
    tagger, found = Tagger(prompt), verify({})

    def tagged(attempts: Sequence[Attempt]) -> list[Tag]:
        return tagger.tag([attempt.text for attempt in attempts])

    tags = tagged(found)
    optional, asides = _asides(prompt, tags, found)
    marks = [False] * len(found) if is_answer(prompt, found) else find_talk(tags, found, pitch)
    rest = [attempt for attempt, is_talk in zip(found, marks, strict=True) if not is_talk]
    if not (is_reading(prompt, tags, found) or is_answer(prompt, rest)):
        return _no_reading(prompt, found, guessed)
    if not any(tag.kind != "noise" and not marks[at] for tag in tags for at in tag.span):
        marks = [False] * len(found)
    own = {at for at, is_talk in enumerate(marks) if not is_talk and at not in asides}
    attempts = [attempt for attempt in found if attempt.source in own]
    if tried := stand_ins(prompt, tagged(attempts), attempts):
        attempts = [attempt for attempt in verify(tried) if attempt.source in own]
    attempts = [attempt for attempt in attempts if attempt.seconds]
    talk = sorted([*muted, *_stretches(found, [is_talk and at not in asides for at, is_talk in enumerate(marks)])])
    breaks = _breaks(attempts, [*talk, *_stretches(found, [at in asides for at in range(len(found))])])

    tags = tagged(attempts)
    start, end = _extent(tags, attempts)
    seconds = _clock(start, end, breaks)
    if limit and seconds > limit:
        ends = (
            tag.span.stop for tag in tags if tag.span and _clock(start, attempts[tag.span[-1]].end, breaks) <= limit
        )
        attempts = attempts[: max(ends, default=0)]
        tags, seconds, end = tagged(attempts), limit, attempts[-1].end if attempts else start
    tags = _judged(tags, attempts, strictness)
    events = _events(tags, attempts, talk)
    words = _words(prompt, tags, attempts, guessed, breaks)
    read, reached = sum(word.status == "read" for word in words), sum(word.status != "not_reached" for word in words)
    gaps = ((before.end, after.start) for before, after in pairwise(attempts))
    return Reading(
        "reading",
        " ".join(event.text for event in events if event.text),
        words,
        events,
        wcpm=round(60 * read / seconds, 1) if read else 0.0,
        accuracy=round(read / reached, 4) if reached else None,
        seconds=round(seconds, 3),
        pauses=[gap for gap in gaps if start <= gap[0] < end and _clock(*gap, breaks) >= LONG_PAUSE],
        talk=talk,
        optional=optional,
    )


def statuses(tags: Sequence[Tag], length: int) -> list[tuple[Status, range]]:
    """For each prompt word, its status and the labels that decide it."""
    reached = tags[-1].index if tags and tags[-1].kind == "premature_end" else length
    result: list[tuple[Status, range]] = [
        ("skipped" if n < reached else "not_reached", range(0)) for n in range(length)
    ]
    for kind, index, span in tags:
        if kind in SAID_IN_FULL:
            result[index] = "read", span
        elif kind in ("substitution", "truncation") and result[index][0] != "read":
            result[index] = "misread", span
    return result


def _no_reading(prompt: Prompt, found: Sequence[Attempt], guessed: Collection[str]) -> Reading:
    """The few prompt words of unrelated speech are the decoder's invention."""
    verdict: Verdict = "unrelated" if found else "silence"
    talk, tags = _stretches(found, [True] * len(found)), [Tag("premature_end", 0)]
    words, seconds = _words(prompt, tags, (), guessed, ()), round(sum(end - start for start, end in talk), 3)
    optional = _asides(prompt, (), ())[0]
    return Reading(
        verdict, FILLER * bool(found), words, _events(tags, (), talk), 0.0, None, seconds, [], talk, optional
    )


def _asides(prompt: Prompt, tags: Sequence[Tag], found: Sequence[Attempt]) -> tuple[list[OptionalPart], set[int]]:
    """The optional parts, and the attempts that say them."""
    parts, sources = [], set()
    for aside in prompt.asides:
        index = min(aside.before, len(prompt.words) - 1)
        spans = [tag.span for tag in tags if tag[:2] == ("noise", index)]
        said = {span[0] for span in spans if found[span[0]].text in aside.labels and found[span[0]].confidence >= 0.5}
        parts.append(OptionalPart(aside.text, aside.kind, aside.before, bool(said)))
        sources |= said
    return parts, sources


def _stretches(attempts: Sequence[Attempt], marks: Sequence[bool]) -> list[Stretch]:
    runs = (list(run) for is_marked, run in groupby(range(len(marks)), marks.__getitem__) if is_marked)
    return [(attempts[run[0]].start, attempts[run[-1]].end) for run in runs]


def _breaks(attempts: Sequence[Attempt], others: Sequence[Stretch]) -> list[Stretch]:
    """When the clock stands: from the start of other speech until just before the reader goes on."""
    breaks = []
    for before, after in pairwise(attempts):
        if within := [(start, end) for start, end in others if before.end <= (start + end) / 2 < after.start]:
            breaks.append(
                (max(min(within)[0], before.end), min(max(max(within)[1], after.start - _BREATH), after.start))
            )
    return breaks


def _clock(start: float, end: float, breaks: Sequence[Stretch]) -> float:
    return end - start - sum(last - first for first, last in breaks if start <= first < end)


def _extent(tags: Sequence[Tag], attempts: Sequence[Attempt]) -> Stretch:
    tried = [attempts[at] for tag in tags if tag.kind != "noise" for at in tag.span] or attempts
    return (min(one.start for one in tried), max(one.end for one in tried)) if tried else (0.0, 0.0)


def _judged(tags: Sequence[Tag], attempts: Sequence[Attempt], strictness: float) -> list[Tag]:
    """A word that was said wrongly is a substitution; or only other speech, if it has been read already."""
    judged, read = [], set()
    for tag in tags:
        if tag.kind in SAID_IN_FULL:
            if min(attempts[at].confidence for at in tag.span if attempts[at].text != FILLER) >= strictness:
                read.add(tag.index)
            else:
                tag = tag._replace(kind="noise" if tag.index in read else "substitution")
        judged.append(tag)
    return judged


def _events(tags: Sequence[Tag], attempts: Sequence[Attempt], talk: Sequence[Stretch]) -> list[Event]:
    """Each stretch of talk is one `noise`, before the word that was due."""
    events, waiting = [], [Event("noise", 0, start, end, FILLER) for start, end in talk]
    for kind, index, span in tags:
        parts = [attempts[at] for at in span]
        while waiting and (kind == "premature_end" or (parts and (waiting[0].start or 0) < parts[0].start)):
            events.append(replace(waiting.pop(0), index=index))
        said = FILLER if kind in ("substitution", "noise") else " ".join(part.text for part in parts)
        events.append(Event(kind, index, parts[0].start, parts[-1].end, said) if parts else Event(kind, index))
    return events + [replace(event, index=tags[-1].index) for event in waiting]


def _words(
    prompt: Prompt,
    tags: Sequence[Tag],
    attempts: Sequence[Attempt],
    guessed: Collection[str],
    breaks: Sequence[Stretch],
) -> list[ReadWord]:
    words = []
    for written, (status, span) in zip(prompt.words, statuses(tags, len(prompt.words)), strict=True):
        is_guess = any(label in guessed for form in written.forms for label in form)
        if not span:
            words.append(ReadWord(written.text, status, guessed=is_guess))
            continue
        parts = [part for part in attempts[span.start : span.stop] if status != "read" or part.text != FILLER]
        start, end = parts[0].start, parts[-1].end
        pause = round(_clock(attempts[span.start - 1].end, start, breaks), 3) if span.start else None
        phones = tuple(phone for part in parts for phone in part.phones)
        score = sum(phone.score for phone in phones) / len(phones) if phones else min(part.score for part in parts)
        least = min(part.confidence for part in parts)
        words.append(ReadWord(written.text, status, start, end, pause, least, phones, is_guess, round(score, 3)))
    return words
