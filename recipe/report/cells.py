"""Rows of figures as people read them: on the terminal, in the page, in Markdown and in LaTeX."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

Row = Mapping[str, Any]

TUNED_ON_ITSELF = "itself"  # the value of `tuned_on` that marks a row
_MARK = "†"
_MARK_NOTE = f"{_MARK} Tuned on the set that it reports, so the figures are optimistic."
_UNDEFINED = "-"
_HEADINGS = {
    "wer": "WER %", "ser": "SER %", "ler": "LER %", "oracle_wer": "oracle WER %", "rtf": "real-time factor",
    "understood": "understood %", "false_accepts": "false accepts %", "false_rejects": "false rejects %",
    "detection": "detection %", "hallucination": "hallucination %", "second_better": "second better %",
    "wer_with_noise": "WER with noise", "cpu_seconds": "CPU seconds", "lm_weight": "LM weight",
    "wrong_accepted": "wrong accepted %", "right_rejected": "right rejected %", "right": "right %",
}  # fmt: skip
_MARKED = ("wer", "ser", "understood", "detection", "detected", "difference")
_DETAILS = (
    "words", "sub", "del", "ins", "ler", "ser_low", "ser_high", "understood_low", "understood_high", "settings",
)  # fmt: skip


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]  # for each column
    notes: list[str]


def is_blank(value: Any) -> bool:
    return value is None or value == "" or (isinstance(value, float) and math.isnan(value))


def heading(name: str) -> str:
    return _HEADINGS.get(name, name.replace("_", " "))


def columns(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def headline(results: Sequence[Row]) -> list[Row]:
    """The results in few columns. Mishaps show if there are any, and rejection if some speech had to be refused."""
    hidden = {*_DETAILS, *(name for name in ("failed", "unfinished") if not any(row.get(name) for row in results))}
    if all(is_blank(row.get("false_accepts")) for row in results):
        hidden.add("false_rejects")
    return [{name: value for name, value in row.items() if name not in hidden} for row in results]


def display(rows: Sequence[Row]) -> Table:
    """A rate shares its cell with its interval. A column with nothing in it is left out."""
    names = [
        name
        for name in columns(rows)
        if not name.endswith(("_low", "_high")) and any(not is_blank(row.get(name)) for row in rows)
    ]
    header = list(map(heading, names))
    numeric = [not any(isinstance(row.get(name), str) and row[name] for row in rows) for name in names]
    notes = [_MARK_NOTE] if any(row.get("tuned_on") == TUNED_ON_ITSELF for row in rows) else []
    if any(not is_blank(row.get(f"{name}_low")) for row in rows for name in names):
        notes.insert(0, "In brackets: the 95% bootstrap interval.")
    return Table(header, [[_cell(row, name) for name in names] for row in rows], numeric, notes)


def _cell(row: Row, name: str) -> str:
    value = row.get(name)
    if is_blank(value):
        return "" if value == "" else _UNDEFINED
    if not isinstance(value, float):
        return "".join(letter if letter.isprintable() else " " for letter in str(value))
    if name.endswith("correlation"):
        text, digits = f"{value:.3f}", 2
    else:  # rates come rounded; a setting may be tiny
        text, digits = f"{value:.2f}" if round(value, 2) == value else f"{value:.4g}", 1
    if name in _MARKED and row.get("tuned_on") == TUNED_ON_ITSELF:
        text += _MARK
    if not is_blank(low := row.get(f"{name}_low")):
        text += f" [{low:.{digits}f}, {row[f'{name}_high']:.{digits}f}]"
    return text
