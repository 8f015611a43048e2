"""The one reader for users' tables: CSV, TSV, xlsx, Kaldi's text and sclite's trn, told apart by their content."""

from __future__ import annotations

import csv
import logging
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import NamedTuple

from recipe.errors import Location, RecipeError
from recipe.files import StrPath
from recipe.text.encodings import Lines
from recipe.text.rows import DELIMITERS, Cells, Rows, delimited_rows, guess_delimiter, is_trn, kaldi_rows, trn_rows
from recipe.text.spreadsheets import is_spreadsheet, read_sheets
from recipe.text.tables import Problems

log = logging.getLogger(__name__)

_TITLE_LINES = 20  # how far down the header is looked for
_SAMPLE = 200  # lines by which a table without a header is judged
_QUOTED = re.compile(r'"[^"]*"')


@dataclass(frozen=True)
class Layout:
    """What a kind of table holds."""

    columns: Collection[str]
    required: Sequence[Sequence[str]]  # a header has one name out of each of these
    example: str  # a header, for messages
    # The columns of a table without a header, given its first rows; none if they cannot be told.
    unnamed: Callable[[list[list[str]]], Sequence[str]]
    near_misses: Mapping[str, str] = field(default_factory=dict)  # a column -> a pattern for what people call it too
    prose: Collection[str] = ()  # the columns in which a delimiter is likely to be part of the text
    trn: bool = False
    ragged: bool = False  # whether, without a header, all cells after the first belong together
    comments: tuple[str, ...] = ()  # how their lines start


class Table(NamedTuple):
    columns: list[str]  # in lower case
    rows: Iterable[Cells]  # with a cell for each column
    form: str  # "columns", "kaldi" or "trn"


class _Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]


def read_columns(path: StrPath, layout: Layout, problems: Problems) -> Table:
    """A row that cannot be read is left out and added to `problems`, as is a doubt about one that can."""
    lines = Lines(path, layout.comments)
    header: _Header | None
    rows: Rows
    if lines.data and is_spreadsheet(lines.data):
        header, sheet = _sheet(read_sheets(lines.data, path), layout, path)
        rows = sheet.copy
    else:
        if header := _find_header(_first_rows(lines), layout, path):
            if header.delimiter == " ":
                return Table(header.names, kaldi_rows(lines, header.line), "kaldi")
            rows = delimited_rows(lines, header.line, header.delimiter, len(header.names), path)
            _find_rows_above(_first_rows(lines), header, path, problems)
        else:
            sample = list(islice(filter(None, map(str.strip, lines)), _SAMPLE))
            delimiter = guess_delimiter(sample)
            if layout.trn and is_trn(sample):
                listed = trn_rows(lines, path, problems)
                return Table(_unnamed(listed, [], layout, path), listed, "trn")
            if not delimiter or (layout.ragged and delimiter == "\t"):
                return Table(
                    _unnamed(kaldi_rows(lines, 0), islice(_first_rows(lines), len(DELIMITERS)), layout, path),
                    kaldi_rows(lines, 0),
                    "kaldi",
                )
            rows = delimited_rows(lines, int(next(iter(lines)).startswith("sep=")), delimiter, 2, path)
            header = _Header(0, delimiter, _unnamed(rows(), _first_rows(lines), layout, path))
        _find_stray_delimiters(lines, rows(), header, layout, path, problems)
    if layout.ragged and not header.line:
        rows = [(number, [*cells[:1], " ".join(cells[1:])]) for number, cells in rows()].copy
    for _ in _fitted(rows(), header, path, problems):  # so that the problems are known before any row is used
        pass
    table = Table(list(filter(None, header.names)), _fitted(rows(), header, path, Problems()), "columns")
    for name in table.columns if header.line else ():
        if meant := _meant(name, table.columns, layout):
            message = f"the column '{name}' is not read as '{meant}'. If it is meant to be, rename it."
            problems.doubt("doubtful columns", message, Location(path, header.line))
    return table


def _sheet(sheets: Mapping[str, list[Cells]], layout: Layout, path: StrPath) -> tuple[_Header, list[Cells]]:
    """The first sheet that has the header, else the first."""
    tops = {
        name: [_Header(line, "", _names(cells)) for line, cells in rows[:_TITLE_LINES]] for name, rows in sheets.items()
    }
    headers = {name: _find_header(top, layout, path) for name, top in tops.items()}
    chosen = next(filter(headers.get, headers), next(iter(headers), ""))
    if others := [name for name in sheets if name != chosen]:
        log.warning("%s: only the sheet '%s' is read, and not %s.", path, chosen, ", ".join(map(repr, others)))
    rows = sheets.get(chosen, [])
    header = headers.get(chosen) or _Header(0, "", _unnamed(rows, tops.get(chosen, []), layout, path))
    return header, [
        (line, cells + [""] * (len(header.names) - len(cells))) for line, cells in rows if line > header.line
    ]


def _first_rows(lines: Lines) -> Iterator[_Header]:
    """Each way to read each of the first lines as a header."""
    for number, line in islice(
        ((n, line) for n, line in enumerate(lines, 1) if line.strip(DELIMITERS + " ")), _TITLE_LINES
    ):
        for delimiter in DELIMITERS:
            cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
            yield _Header(number, delimiter, _names(cells))
        if len(words := line.split()) == 2:
            yield _Header(number, " ", _names(words))


def _names(cells: list[str]) -> list[str]:
    names = [" ".join(cell.split()).casefold() for cell in cells]
    while names and not names[-1]:
        names.pop()
    return names


def _find_header(candidates: Iterable[_Header], layout: Layout, path: StrPath) -> _Header | None:
    first = None
    for header in candidates:
        first = first or header.line
        # Two words and a space may as well be an entry, so they are a header only at the top, and before it.
        if header.delimiter == " " and (header.line != first or header.names[0] not in layout.required[0]):
            continue
        if all(any(name in header.names for name in names) for names in layout.required):
            if twice := [name for name in header.names if name and header.names.count(name) > 1]:
                raise RecipeError(f"two columns are called '{twice[0]}'. Rename one.", Location(path, header.line))
            return header
    return None


def _meant(name: str, present: Collection[str], layout: Layout) -> str | None:
    """The absent column that a name probably stands for."""
    import difflib

    absent = [column for column in layout.columns if column not in present]
    if not name or name in layout.columns or len(name) > 40:
        return None
    bare = re.sub(r"[\W_]+", "", name)
    called = (column for column in absent if re.fullmatch(f"{column}|{layout.near_misses.get(column, column)}", bare))
    return next(called, None) or next(iter(difflib.get_close_matches(bare, absent, 1, 0.8)), None)


def _unnamed(rows: Iterable[Cells], candidates: Iterable[_Header], layout: Layout, path: StrPath) -> list[str]:
    """The columns of a table without a header, unless it has one that misses a name."""

    def likeness(header: _Header) -> int:
        if header.delimiter == " " or len(header.names) < 2:
            return 0
        known = [name in layout.columns or _meant(name, header.names, layout) is not None for name in header.names]
        return sum(known)

    nearest = max(candidates, key=likeness, default=_Header(1, "", []))
    sample = [cells for _, cells in islice(rows, _SAMPLE) if any(cells)]
    if likeness(nearest) < 2 and (names := layout.unnamed(sample)):
        return list(names)
    if not likeness(nearest):
        raise RecipeError(f"there is no header. Start with a line such as: {layout.example}", Location(path, 1))
    missing = [names for names in layout.required if not set(names) & set(nearest.names)]
    meant = {name: _meant(name, nearest.names, layout) for name in nearest.names}
    renamings = [f"'{name}' to '{new}'" for name, new in meant.items() if any(new in names for names in missing)]
    remedy = f"Rename {' and '.join(renamings)}." if renamings else f"Start with a line such as: {layout.example}"
    lacking = " or ".join(f"'{names[0]}'" for names in missing)
    message = f"the columns are {', '.join(nearest.names)}; none is {lacking}. {remedy}"
    raise RecipeError(message, Location(path, nearest.line))


def _find_rows_above(top: Iterable[_Header], header: _Header, path: StrPath, problems: Problems) -> None:
    for line, delimiter, cells in top:
        if line < header.line and delimiter == header.delimiter and sum(map(bool, cells)) >= max(len(header.names), 2):
            message = "this line is above the header, so it is taken for a title. If it is a row, move it down."
            problems.doubt("rows above the header", message, Location(path, line))


def _find_stray_delimiters(
    lines: Lines, rows: Iterable[Cells], header: _Header, layout: Layout, path: StrPath, problems: Problems
) -> None:
    """A comma in unquoted prose moves the rest into the next column, where it starts with a space."""
    mark, numbered = header.delimiter, enumerate(lines, 1)

    def line(wanted: int) -> str:
        return next(text for number, text in numbered if number == wanted)

    if mark == "\t" or (header.line and f"{mark} " in line(header.line).rstrip()):
        return
    for number, cells in rows:
        raw = _QUOTED.sub('""', line(number)).split(mark)
        for name, following, cell in zip(header.names, header.names[1:], raw[1:], strict=False):
            if name in layout.prose and re.match(r' +[^\s"]', cell) and len(cells) <= len(header.names):
                message = f"'{cell.strip()}' is read as the {following}. If it belongs to the {name}, put quotes round"
                problems.doubt("doubtful rows", f"{message} the cell that holds {mark!r}.", Location(path, number))


def _fitted(rows: Iterable[Cells], header: _Header, path: StrPath, problems: Problems) -> Iterator[Cells]:
    names = header.names
    for number, written in rows:
        cells = [cell.strip() for cell in written]
        if not any(cells) or (header.line and _names(cells) == names):
            continue
        if len(cells) == len(names) and all(names):
            yield number, cells
            continue
        count = (
            f"the row has {len(cells)} cell{'s' * (len(cells) > 1)} for the columns {', '.join(filter(None, names))}."
        )
        if any(cell for name, cell in zip_longest(names, cells) if not name):
            remedy = f"Put quotes round a cell that holds {header.delimiter!r}." if header.delimiter else ""
            naming = "" if header.line and remedy else " Name each column in a header."
            problems.add("uneven rows", f"{count} {remedy}{naming}".replace("  ", " "), Location(path, number))
            continue
        if len(cells) < len(names):
            lacking = ", ".join(filter(None, names[len(cells) :]))
            problems.doubt("short rows", f"{count} Taken as empty: {lacking}.", Location(path, number))
        yield number, [cell or "" for name, cell in zip_longest(names, cells) if name]
