"""Tables as CSV, Markdown and LaTeX. In each, what users wrote stays text: no formula, markup or command."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from recipe.report.cells import Row, columns, display, is_blank

_FORMULA = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet runs a cell that starts with one of these
_TEXT_COLUMNS = ("test_set", "model", "system", "tuned_on", "settings")
_MARKDOWN_SPECIAL = re.compile(r"[\\`*_<>\[\]|&~$]")
_LATEX = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "†": r"\dag{}", "[": "{[}", "]": "{]}", "*": "{*}"}
)


def to_csv(rows: Sequence[Row], names: Sequence[str] | None = None) -> str:
    names = names or columns(rows)
    return csv_line(names) + "".join(csv_line(map(row.get, names)) for row in rows)


def csv_line(cells: Iterable[Any]) -> str:
    """An undefined figure is an empty cell."""
    csv.writer(text := io.StringIO(), lineterminator="\n").writerow(map(_csv_cell, cells))
    return text.getvalue()


def read_csv(path: Path) -> list[Row]:
    """Read `results.csv` back, with its figures as numbers."""
    with path.open(encoding="utf-8", newline="") as lines:
        return [{name: _parse(name, cell) for name, cell in row.items()} for row in csv.DictReader(lines)]


def to_markdown(rows: Sequence[Row]) -> str:
    table = display(rows)

    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(_MARKDOWN_SPECIAL.sub(r"\\\g<0>", cell) for cell in cells) + " |\n"

    rule = line(["---:" if numeric else "---" for numeric in table.numeric])
    return line(table.header) + rule + "".join(map(line, table.rows)) + "".join(f"\n{note}\n" for note in table.notes)


def to_latex(rows: Sequence[Row]) -> str:
    """A `tabular` that needs no package."""
    table = display(rows)

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cell.translate(_LATEX) for cell in cells) + r" \\"

    layout = "".join("r" if numeric else "l" for numeric in table.numeric)
    notes = [
        rf"\multicolumn{{{len(layout)}}}{{l}}{{\footnotesize {note.translate(_LATEX)}}} \\" for note in table.notes
    ]
    body = [r"\hline", line(table.header), r"\hline", *map(line, table.rows), r"\hline", *notes]
    return "\n".join([rf"\begin{{tabular}}{{{layout}}}", *body, r"\end{tabular}", ""])


def _csv_cell(value: Any) -> Any:
    if is_blank(value):
        return ""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA) else value


def _parse(name: str, cell: str) -> Any:
    if name in _TEXT_COLUMNS:
        return cell[1:] if cell[:1] == "'" and cell[1:].startswith(_FORMULA) else cell
    with suppress(ValueError):
        return int(cell) if cell.isdecimal() else float(cell)
    return None
