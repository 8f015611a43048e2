"""The columns of a test set by which its figures are broken down."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from recipe.corpus.utterance import SEMANTICS, Utterance
from recipe.disk_table import DiskTable

OWN_COLUMNS = ("speaker", "prompt", "context")


class Columns(NamedTuple):
    grouping: list[str]
    has_meanings: bool


def cells(utterance: Utterance) -> dict[str, str]:
    every = {**utterance.extra, SEMANTICS: None, **{name: getattr(utterance, name) for name in OWN_COLUMNS}}
    return {name: value for name, value in every.items() if value is not None}


def find_columns(utterances: Iterable[Utterance]) -> Columns:
    """A column that puts all utterances together, or each apart, would only repeat another table."""
    seen, firsts, alike, repeated = DiskTable[str](), dict[str, str](), Counter[str](), set[str]()
    size, has_meanings = 0, False
    for utterance in utterances:
        size, has_meanings = size + 1, has_meanings or SEMANTICS in utterance.extra
        for name, value in cells(utterance).items():
            alike[name] += firsts.setdefault(name, value) == value
            if name not in repeated and seen.setdefault(f"{name}\0{value}", utterance.id) != utterance.id:
                repeated.add(name)
    names = dict.fromkeys([*OWN_COLUMNS, *sorted(repeated)])
    return Columns([name for name in names if name in repeated and alike[name] < size], has_meanings)
