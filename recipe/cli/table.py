"""Tables of results on the terminal. A run with nothing to do prints one too, so nothing heavy is imported."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from recipe.report.cells import Row, display, headline
from recipe.report.tables import read_csv


def print_results(folder: Path) -> None:
    """The experiment's `results.csv`."""
    print_table(headline(read_csv(folder / "results.csv")))


def print_table(rows: Sequence[Row]) -> None:
    table = display(rows)
    lines = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for cells in [table.header, ["-" * width for width in widths], *table.rows]:
        padded = zip(cells, widths, table.numeric, strict=True)
        print("  ".join(cell.rjust(width) if right else cell.ljust(width) for cell, width, right in padded).rstrip())
    for note in table.notes:
        print(note)
