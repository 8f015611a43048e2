"""Reading a CSV or TSV manifest as a spreadsheet or a person saves it."""

from __future__ import annotations

import csv
import io
import logging
from collections.abc import Iterator
from pathlib import Path

from recipe.corpus.fields import check_semantics, find_audio, select
from recipe.corpus.utterance import SEMANTICS, Utterance
from recipe.errors import Location, RecipeError
from recipe.text.encodings import read_text
from recipe.text.tables import Problems

log = logging.getLogger(__name__)

_REQUIRED = ("audio", "text")
_KNOWN = ("id", *_REQUIRED, "speaker", "prompt", "context", "start", "end", "channel")
_DELIMITERS = ",\t;|"
_TITLE_LINES = 20  # how far down the header is looked for

Row = tuple[int, list[str]]  # the line on which it starts, and its cells


def read_manifest(path: Path, problems: Problems) -> list[Utterance]:
    """The utterances, without their durations. Paths are relative to the manifest."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise RecipeError("is a spreadsheet. Save it as 'CSV UTF-8'.", Location(path))
    lines = read_text(path).split("\n")
    start, delimiter, header = _find_header(lines, path)
    folders = [str(path.absolute().parent), str(Path.cwd())]
    utterances: list[Utterance] = []
    seen: dict[str, int] = {}
    for number, cells in _rows(lines, start + 1, delimiter, path):
        where = Location(path, number)
        cells = [" ".join(cell.split()) if name != "audio" else cell.strip() for name, cell in _pairs(header, cells)]
        if not any(cells) or [_column(cell) for cell in cells] == header:
            continue
        if any(cell for name, cell in _pairs(header, cells) if not name) or len(cells) <= header.index("audio"):
            message = f"the row has {len(cells)} cells for the columns {', '.join(filter(None, header))}."
            problems.add("uneven rows", f"{message} Put quotes round a cell that holds {delimiter!r}.", where)
            continue
        row = dict.fromkeys(_KNOWN, "") | {name: cell for name, cell in _pairs(header, cells) if name}
        name = _utterance_id(row, "id" in header, where, problems)
        if name and seen.setdefault(name, number) != number:
            problems.add("repeated ids", f"the id '{name}' is on line {seen[name]} too. Give each its own id.", where)
        whole = find_audio(row["audio"], folders, where, problems)
        audio = select(whole, row["start"], row["end"], row["channel"], where, problems)
        extra = {column: cell for column, cell in row.items() if cell and column not in _KNOWN}
        check_semantics(extra.get(SEMANTICS, ""), where, problems)
        prompt, context = row["prompt"] or None, row["context"] or None
        utterances.append(Utterance(name, row["speaker"] or name, row["text"], audio, 0.0, prompt, context, extra))
    return utterances


def _pairs(header: list[str], cells: list[str]) -> Iterator[tuple[str, str]]:
    """Each cell with the name of its column, which is empty beyond the header."""
    return zip(header + [""] * (len(cells) - len(header)), cells, strict=False)


def _column(cell: str) -> str:
    return " ".join(cell.split()).casefold()


def _find_header(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    """The index of the first line that names the required columns, its delimiter, and its columns."""
    nearest: tuple[int, int, list[str]] = (0, 0, [])
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
            header = [_column(cell) for cell in cells]
            if "audio" in header and ("text" in header or SEMANTICS in header):
                if twice := [name for name in header if name and header.count(name) > 1]:
                    raise RecipeError(f"two columns are called '{twice[0]}'. Rename one.", Location(path, index + 1))
                return index, delimiter, header
            if (known := sum(name in _KNOWN for name in header)) > nearest[0]:
                nearest = known, index, header
    _, index, header = nearest
    missing = " or ".join(f"'{name}'" for name in _REQUIRED if name not in header)
    found = f"the columns are {', '.join(header)}; none is {missing}" if header else "there is no header"
    raise RecipeError(f"{found}. A manifest starts with: id,audio,text", Location(path, index + 1))


def _rows(lines: list[str], start: int, delimiter: str, path: Path) -> list[Row]:
    """The rows from line index `start`. Scripts write TSV without quoting, so there a stray quote is just text."""
    body = io.StringIO("\n".join(line.rstrip(" ") for line in lines[start:]))
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
    width = lines[start - 1].rstrip(delimiter + " ").count(delimiter)
    rows: list[Row] = []
    number = start + 1
    try:
        for cells in reader:
            if any("\n" in cell and _holds_rows(cell, delimiter, width) for cell in cells):
                raise csv.Error
            rows.append((number, cells))
            number = start + reader.line_num + 1
    except csv.Error:
        if delimiter == "\t":
            return [(number, line.split("\t")) for number, line in enumerate(lines[start:], start + 1)]
        message = 'a quote in this row is not closed where its cell ends. Write a quote inside a cell as "".'
        raise RecipeError(message, Location(path, number)) from None
    return rows


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines is rather rows between two stray quotes. Prose has a space after its commas."""
    return any(line.count(delimiter) - line.count(delimiter + " ") >= width for line in cell.split("\n")[1:])


def _utterance_id(row: dict[str, str], has_column: bool, where: Location, problems: Problems) -> str:
    written = row["id"] if has_column else Path(row["audio"].replace("\\", "/")).stem
    name = "_".join(written.split())
    if has_column and not name:
        problems.add("rows without an id", "the row has no id. Give each row its own.", where)
    elif has_column and name != written:
        log.warning("%s: Kaldi's files allow no space in an id, so '%s' is reported as '%s'.", where, written, name)
    return name
