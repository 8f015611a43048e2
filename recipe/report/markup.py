"""A prompt marked up with how it was read, for the terminal and for the page alike."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from recipe.reading.prompt import Prompt
from recipe.reading.results import Reading, ReadWord, Status
from recipe.reading.tagging import Event

_VERDICTS = {
    "silence": "No speech was heard.",
    "unrelated": "The recording does not seem to be a reading of this text.",
}
_NOTES = {
    "repetition": "again: {}",
    "jump_backward": "back to: {}",
    "truncation": "false start",
    "noise": "other speech",
}
_UNREAD: tuple[Status, ...] = "misread", "skipped", "not_reached"
_TALK = "talk, not counted"
# CMU's phones as a dictionary for children spells them. The others are their own letters.
_SPELLINGS = {
    "AA": "ah", "AE": "a", "AH": "uh", "AO": "aw", "AW": "ow", "AY": "eye", "EH": "e", "EY": "ay", "IY": "ee",
    "OW": "oh", "UH": "uu", "UW": "oo", "HH": "h", "JH": "j",
}  # fmt: skip


class Piece(NamedTuple):
    text: str
    style: str = ""  # a word's status, "optional", "note" or "pause"; none for what lies between words
    start: float | None = None
    end: float | None = None
    word: ReadWord | None = None


def marked_up(prompt: Prompt, reading: Reading) -> Iterator[Piece]:
    """The whole text as written, with a note wherever the reader added something or paused for long."""
    notes = _notes(reading) if reading.verdict == "reading" else {}
    offset = 0
    for index, (written, word) in enumerate(zip(prompt.words, reading.words, strict=True)):
        yield from _between(prompt, offset, written.offset)
        for note in notes.get(index, ()):
            yield from (note, Piece(" "))
        yield Piece(word.text, word.status, word.start, word.end, word)
        offset = written.offset + len(written.text)
    yield from _between(prompt, offset, len(prompt.text.rstrip()))
    for note in notes.get(len(prompt.words), ()):
        yield from (Piece(" "), note)


def summary(reading: Reading) -> str:
    if reading.verdict != "reading":
        return _VERDICTS[reading.verdict]
    counts = Counter(word.status for word in reading.words)
    others = "".join(f", {count} {name.replace('_', ' ')}" for name in _UNREAD if (count := counts[name]))
    pace = f"{reading.wcpm:.0f} words correct per minute over {reading.seconds:.1f} s"
    uncounted = [f"{sum(end - start for start, end in reading.talk):.1f} s of talk"] * bool(reading.talk)
    for kind, count in Counter(part.kind for part in reading.optional).items():
        uncounted.append(f"the {kind.replace('_', ' ')}{'s' * (count > 1 and kind != 'numbering')}")
    rest = f" Not counted: {', '.join(uncounted)}." if uncounted else ""
    return f"{counts['read']} of {len(reading.words)} words read{others}; {pace}.{rest}"


def sounds(word: ReadWord) -> tuple[str, str]:
    """As expected, and as heard."""
    return " ".join(phone.text for phone in word.phones), " ".join(phone.heard for phone in word.phones if phone.heard)


def spelled(phones: str) -> str:
    return "-".join(_SPELLINGS.get(phone.rstrip("012"), phone.rstrip("012").lower()) for phone in phones.split())


def _between(prompt: Prompt, start: int, end: int) -> Iterator[Piece]:
    for aside in prompt.asides:
        if start <= aside.offset < end:
            yield from (Piece(prompt.text[start : aside.offset]), Piece(aside.text, "optional"))
            start = aside.offset + len(aside.text)
    yield Piece(prompt.text[start:end])


def _notes(reading: Reading) -> dict[int, list[Piece]]:
    """By the word that they come before: the first that the reader had not yet got to."""
    notes: dict[int, list[Piece]] = defaultdict(list)
    reached, before = 0, None
    for event in reading.events:
        if event.start is None:
            continue
        reached = max(reached, event.index) if event.kind == "correct" else reached
        if before and before.end is not None and (before.end, event.start) in reading.pauses:
            notes[reached].append(Piece(f"{event.start - before.end:.1f} s", "pause"))
        if (event.start, event.end) in reading.talk:
            notes[reached].append(Piece(_TALK, "note", event.start, event.end))
        elif event.kind in _NOTES:
            notes[reached].append(Piece(_NOTES[event.kind].format(event.text), "note", event.start, event.end))
        elif event.kind == "substitution" and event.index < reached:
            notes[reached].append(Piece("another try", "note", event.start, event.end))
        elif event.index < reached and notes[reached]:
            _extend(notes[reached], event)
        else:
            reached = event.index + 1
        before = event
    return notes


def _extend(notes: list[Piece], event: Event) -> None:
    """A word that is read again after a jump back belongs to the jump's note."""
    if notes[-1].style == "note" and ": " in notes[-1].text:
        notes[-1] = notes[-1]._replace(text=f"{notes[-1].text} {event.text}", end=event.end)
    else:
        notes.append(Piece(_NOTES["repetition"].format(event.text), "note", event.start, event.end))
