"""Lines of text as rows of cells: delimited, in Kaldi's form or in sclite's trn, and how to tell which."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from recipe.errors import Location, RecipeError
from recipe.files import StrPath
from recipe.text.tables import Problems

DELIMITERS = ",\t;|"
_TRN = re.compile(r"(.*)\(([^()\s]+)(?: +-?\d+)?\)")  # Sphinx adds a score

Cells = tuple[int, list[str]]  # the line on which a row starts, and its cells
Rows = Callable[[], Iterable[Cells]]  # each call goes through them anew


def guess_delimiter(sample: list[str]) -> str | None:
    """Of a table without a header. Kaldi's text has commas too, but after a word and before a space, not in its ids."""
    for mark in DELIMITERS.replace("\t", ""):
        filled = [line for line in sample if line.strip(mark + " ")]
        # An id with a space in it is believed if it ends in a digit, or if every one of several lines agrees.
        spaced = rf'[^\s{mark}]+ [^\s{mark}]*%s[{mark}](?:[^\W\d]|")'
        first_cell = re.compile(rf'"[^"]*" ?[{mark}]|[^\s{mark}]+ ?[{mark}]|' + spaced % r"\d")
        agreed = len(filled) > 1 and all(first_cell.match(line) or re.match(spaced % "", line) for line in filled)
        if agreed or 2 * sum(first_cell.match(line) is not None for line in filled) > len(filled):
            as_cells, as_words = ({re.split(at, line)[0] for line in filled} for at in (f"[{mark}]", r"\s"))
            has_variants = any(re.match(rf"[^\s{mark}]+[{mark}][^\s\d]", line) for line in filled)
            if len(as_cells) >= len(as_words) or has_variants:
                return mark
    tabbed = [line.split("\t") for line in sample]
    if 2 * sum(len(cells) > 1 for cells in tabbed) <= len(tabbed):
        return None
    # With one tab after a plain id, TSV and Kaldi's text are the same; so they are with a tab after every word.
    has_columns = all(len(cells) > 2 for cells in tabbed) and len(set(map(len, tabbed))) == 1
    spaced_ids = all(len(cells) > 1 for cells in tabbed) and any(" " in cells[0].strip() for cells in tabbed)
    is_quoted = any(re.fullmatch(r'"(?:[^"]|"")*"', cells[0]) for cells in tabbed)
    return "\t" if spaced_ids or is_quoted or (has_columns and any(" " in line for line in sample)) else None


def is_trn(sample: list[str]) -> bool:
    """Not for Kaldi's text whose lines end in a remark such as (laughs)."""
    lines = [line for line in sample if not line.startswith(";;")]
    ids = [found[2] for found in map(_TRN.fullmatch, lines) if found]
    if 2 * len(ids) <= len(lines) - (len(lines) == 2):
        return False
    numbered = [
        all(re.search(r"[\d_]", word) for word in words) for words in (ids, [line.split()[0] for line in lines])
    ]
    return numbered[0] or (not numbered[1] and len(ids) == len(lines) and len(set(ids)) > len(ids) / 2)


def trn_rows(lines: Iterable[str], path: StrPath, problems: Problems) -> list[Cells]:
    rows = []
    for number, line in enumerate(map(str.strip, lines), 1):
        if found := _TRN.fullmatch(line):
            rows += [] if line.startswith(";;") else [(number, [found[2], found[1].strip()])]
        elif line and not line.startswith(";;"):
            message = "this line lacks its id. In a trn file each line ends with one, as in: turn left (u1)"
            problems.add("lines without an id", message, Location(path, number))
    return rows


def kaldi_rows(lines: Iterable[str], start: int) -> Iterator[Cells]:
    for number, line in islice(enumerate(lines, 1), start, None):
        if cells := line.rstrip().split(None, 1):
            yield number, cells if len(cells) == 2 else [cells[0], ""]


def delimited_rows(lines: Iterable[str], start: int, delimiter: str, width: int, path: StrPath) -> Rows:
    """The rows from line index `start`. Scripts write TSV without quoting, so there a stray quote is just text."""

    def quoted() -> Iterator[Cells]:
        body = (line.rstrip(" ") + "\n" for line in islice(lines, start, None))
        reader, number = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True), start + 1
        try:
            for cells in reader:
                if reader.line_num > number - start and any(_holds_rows(cell, delimiter, width) for cell in cells):
                    raise csv.Error
                yield number, cells
                number = start + reader.line_num + 1
        except csv.Error:
            message = 'a quote in this row is not closed where its cell ends. Write a quote inside a cell as "".'
            raise RecipeError(message, Location(path, number)) from None

    try:
        for _ in quoted():
            pass
    except RecipeError:
        if delimiter != "\t":
            raise
        return lambda: ((number, line.split("\t")) for number, line in islice(enumerate(lines, 1), start, None))
    return quoted


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines is rather rows between two stray quotes. Prose has a space after its commas."""
    return any(line.count(delimiter) - line.count(delimiter + " ") >= width - 1 for line in cell.split("\n")[1:])
