"""A class at a glance: one row for each recording, and the words that most readers missed."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from recipe.api.classroom import Assessed
from recipe.reading.results import Reading, ReadWord
from recipe.report.markup import sounds
from recipe.report.tables import to_csv
from recipe.scoring.rates import Row

COLUMNS = (
    "verdict", "wcpm", "accuracy", "score", "seconds", "words", "read", "misread", "skipped", "not_reached",
    "repetitions", "false_starts", "added", "pauses", "talk_seconds", "missed", "optional", "prompt", "audio", "error",
)  # fmt: skip
_MOST_MISSED = 15
_OPENING = 8  # words that name a prompt


class Missed(NamedTuple):
    word: str
    readers: int  # who missed it at least once
    reached: int  # who got as far as it
    skipped: int  # of the readers, those who only left it out
    expected: str
    heard: list[str]  # the commonest misreadings


def class_row(one: Assessed) -> Row:
    row: Row = {"name": one.entry.name, "audio": str(one.entry.audio).encode(errors="replace").decode()}
    if one.prompt:
        words = [word.text for word in one.prompt.words]
        opening = " ".join(words[:_OPENING]) + " …" * (len(words) > _OPENING)
        row["prompt"] = opening if isinstance(one.entry.prompt, str) else one.prompt.name
    if not one.reading:
        return row | {"verdict": "error", "error": (one.error or "").encode(errors="replace").decode()}
    return row | {"verdict": one.reading.verdict, "words": len(one.reading.words)} | _figures(one.reading)


def class_csv(assessed: Sequence[Assessed]) -> str:
    """With the byte order mark by which a spreadsheet knows UTF-8. The manifest's own columns follow the name."""
    own = [{_free(name): cell for name, cell in one.entry.columns.items()} for one in assessed]
    names = ["name", *dict.fromkeys(name for row in own for name in row), *COLUMNS]
    return "\ufeff" + to_csv([row | class_row(one) for row, one in zip(own, assessed, strict=True)], names)


def most_missed(readings: Sequence[Reading]) -> list[Missed]:
    attempts: dict[str, list[list[ReadWord]]] = defaultdict(list)  # by word and reader
    for reading in readings:
        own = defaultdict(list)
        for word in reading.words:
            if word.status != "not_reached":
                own[_bare(word).casefold()].append(word)
        for key, words in own.items():
            attempts[key].append(words)
    rows = []
    for readers in attempts.values():
        missed = [{word.status for word in words} - {"read"} for words in readers]
        said = [word for words in readers for word in words if word.phones]
        heard = Counter(sounds(word)[1] for word in said if word.status == "misread")
        expected = sounds(said[0])[0] if said else ""
        commonest = [text for text, _ in heard.most_common() if text and text != expected][:2]
        counts = sum(map(bool, missed)), len(readers), missed.count({"skipped"})
        rows.append(Missed(_bare(readers[0][0]), *counts, expected, commonest))
    return sorted((row for row in rows if row.readers), key=lambda row: (-row.readers, row.reached))[:_MOST_MISSED]


def _figures(reading: Reading) -> Row:
    """None for what is no reading, so that a class's mean does not take it for a zero."""
    if reading.verdict != "reading":
        return {}
    statuses = Counter(word.status for word in reading.words)
    kinds = Counter(event.kind for event in reading.events if (event.start, event.end) not in reading.talk)
    scores = [word.score for word in reading.words if word.start is not None]
    return {
        "wcpm": reading.wcpm,
        "accuracy": reading.accuracy,
        "score": round(sum(scores) / len(scores), 3) if scores else None,
        "seconds": reading.seconds,
        **{status: statuses[status] for status in ("read", "misread", "skipped", "not_reached")},
        "repetitions": kinds["repetition"] + kinds["jump_backward"],
        "false_starts": kinds["truncation"],
        "added": kinds["noise"],
        "pauses": len(reading.pauses),
        "talk_seconds": round(sum(end - start for start, end in reading.talk), 1),
        "missed": " ".join(_bare(word) for word in reading.words if word.status in ("misread", "skipped")),
        "optional": " | ".join(part.text for part in reading.optional),
    }


def _bare(word: ReadWord) -> str:
    return re.sub(r"^[^\w$£€]+|[^\w%]+$", "", word.text) or word.text


def _free(column: str) -> str:
    return f"manifest_{column}" if column in ("name", *COLUMNS) else column
