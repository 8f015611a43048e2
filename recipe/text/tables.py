"""Kaldi's two-column files: an id, then the rest of the line."""

from __future__ import annotations

import logging
from collections.abc import Mapping

from recipe.disk_table import DiskTable
from recipe.errors import Location, RecipeError, raise_all
from recipe.files import StrPath, write_text
from recipe.text.encodings import read_lines

log = logging.getLogger(__name__)

_SHOWN = 20  # problems of one kind; a wrong folder would otherwise give one for each of thousands of lines

Entry = tuple[str, int]  # what follows an id, and the number of its line


class Problems:
    """The faults found so far in a user's files, to be reported together."""

    def __init__(self) -> None:
        self._faults: dict[str, list[RecipeError]] = {}
        self._doubts: dict[str, list[RecipeError]] = {}

    def add(self, kind: str, message: str, location: Location | None = None) -> None:
        """`kind` names faults like this one in the plural, to count those that are not shown."""
        self._faults.setdefault(kind, []).append(RecipeError(message, location))

    def doubt(self, kind: str, message: str, location: Location | None = None) -> None:
        """As `add`, for what can be read but may not be what was meant."""
        self._doubts.setdefault(kind, []).append(RecipeError(message, location))

    def check(self) -> None:
        """Warn of the doubts, and raise the faults."""
        for line in _lines(self._doubts):
            log.warning("%s", line)
        self._doubts.clear()
        raise_all(_lines(self._faults))


def _lines(by_kind: Mapping[str, list[RecipeError]]) -> list[str]:
    lines: list[str] = []
    for kind, errors in by_kind.items():
        lines += map(str, errors[:_SHOWN])
        if len(errors) > _SHOWN:
            lines[-1] += f"\n  ... and {len(errors) - _SHOWN} more {kind}"
    return lines


def read_entries(path: StrPath, problems: Problems) -> DiskTable[Entry]:
    """A line that is repeated exactly counts once."""
    entries = DiskTable[Entry]()
    for location, line in read_lines(path):
        key, *rest = line.split(None, 1)
        value, first = entries.setdefault(key, ("".join(rest), location.line or 0))
        if value != "".join(rest):
            problems.add("repeated ids", f"the id '{key}' is on line {first} too. Give each its own id.", location)
    return entries


def read_table(path: StrPath) -> dict[str, str]:
    """A file such as `text`, `hyp.txt` or `utt2spk`."""
    problems = Problems()
    entries = read_entries(path, problems)
    problems.check()
    return {key: value for key, (value, _) in entries.items()}


def write_table(path: StrPath, table: Mapping[str, object]) -> None:
    """Write in the order of `LC_ALL=C sort`, which Kaldi requires."""
    write_text(path, "".join(f"{key} {table[key]}".rstrip() + "\n" for key in sorted(table)))
