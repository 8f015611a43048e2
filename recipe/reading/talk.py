"""Telling the reading from the talk around it and within it, such as a teacher's."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Sequence
from itertools import pairwise

from recipe.reading.attempts import SAID_IN_FULL, Attempt
from recipe.reading.tagging import Tag

Pitch = Callable[[float, float], float | None]  # the usual pitch between two times; None if too little is voiced

# Credits for being a part of the reading, in units of one phone that is well said in its turn.
_OUT_OF_TURN = -4.0  # for a word that a miscue leads to, which is how a decoder explains other speech
_OTHER_SPEECH = -5.0  # for each second
_OWN_VOICE = 0.5  # multiplies that within a reading, at the reader's pitch: they may be sounding a word out
_OTHER_VOICE = -15.0  # for each second
_TURN, _ABRUPT = 3.5, 4.0  # the cost of passing from one to the other, and the further cost without a pause
_PAUSE = 0.25  # seconds
_WRONG_WORD = 1.2  # seconds that a word may take
_NEAR, _FAR = 0.15, 0.45  # log ratios of pitch: of one voice, and of another


def in_turn(tags: Sequence[Tag]) -> list[bool]:
    """Whether each says the word that was due."""
    return [
        tag.kind == "correct" and bool(before.span) for before, tag in pairwise([Tag("correct", 0, range(1)), *tags])
    ]


def phrases(attempts: Sequence[Attempt]) -> list[range]:
    """The attempts between each two pauses."""
    edges = [at for at in range(len(attempts)) if not at or attempts[at].start - attempts[at - 1].end >= _PAUSE]
    return [range(*pair) for pair in pairwise([*edges, len(attempts)])]


def find_talk(tags: Sequence[Tag], attempts: Sequence[Attempt], pitch: Pitch | None = None) -> list[bool]:
    """Whether each attempt is talk, by the best path through two states: reading, which earns the credits, and talk."""
    credits = _credits(tags, attempts, _distances(tags, attempts, pitch) if pitch else [None] * len(attempts))
    reading, talk, switches = 0.0, 0.0, []
    for at, credit in enumerate(credits):
        gap = attempts[at].start - attempts[at - 1].end
        cost = _TURN + _ABRUPT * math.exp(-max(gap, 0) / _PAUSE) if at else 0.0
        switches.append((talk - cost > reading, reading - cost > talk))
        reading, talk = max(reading, talk - cost) + credit, max(talk, reading - cost)
    is_talk, marks = talk > reading, []
    for switched in reversed(switches):
        marks.append(is_talk)
        is_talk ^= switched[is_talk]
    return marks[::-1]


def _credits(tags: Sequence[Tag], attempts: Sequence[Attempt], distances: Sequence[float | None]) -> list[float]:
    credits = [0.0] * len(attempts)
    due = [tag.span[0] for tag, is_due in zip(tags, in_turn(tags), strict=True) if is_due]
    for number, (tag, is_due) in enumerate(zip(tags, in_turn(tags), strict=True)):
        for at in tag.span:
            attempt, distance = attempts[at], distances[at]
            is_own = distance is not None and distance < _NEAR and bool(due) and due[0] < at < due[-1]
            rate = _OTHER_SPEECH * (_OWN_VOICE if is_own else 1)
            if tag.kind in SAID_IN_FULL:
                size = len(attempt.phones) or len(attempt.text)
                is_first = at == tag.span[0]
                credits[at] = (size + is_due) * attempt.confidence + _OUT_OF_TURN * (is_first and not is_due)
                credits[at] += rate * max(attempt.seconds - _WRONG_WORD * is_due, 0) * (1 - attempt.confidence)
            elif tag.kind == "substitution":
                words = 1 + any(not other.span for other in tags[max(number - 1, 0) : number + 2])
                credits[at] = rate * max(attempt.seconds - _WRONG_WORD * words, 0.1 * attempt.seconds)
            else:
                credits[at] = rate * attempt.seconds
            if distance is not None and distance > _FAR and not (is_due and _is_alone(attempts, at)):
                credits[at] += _OTHER_VOICE * attempt.seconds
    return credits


def _is_alone(attempts: Sequence[Attempt], at: int) -> bool:
    """One word's pitch says little: a reader may creak or squeak."""
    return all(after.start - before.end >= _PAUSE for before, after in pairwise(attempts[max(at - 1, 0) : at + 2]))


def _distances(tags: Sequence[Tag], attempts: Sequence[Attempt], pitch: Pitch) -> list[float | None]:
    """How far the pitch of each attempt's phrase is from the reader's, who is the last to say most of the words."""
    pitches: list[float | None] = []
    for phrase in phrases(attempts):
        pitches += [pitch(attempts[phrase[0]].start, attempts[phrase[-1]].end)] * len(phrase)
    latest = {
        tag.index: tag.span[0] for tag in tags if tag.kind == "correct" and attempts[tag.span[0]].confidence > 0.5
    }
    own = [value for at in latest.values() if (value := pitches[at])]
    usual = statistics.median_low(own) if own else None
    return [abs(math.log(value / usual)) if value and usual else None for value in pitches]
