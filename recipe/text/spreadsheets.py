"""The cells of an Excel workbook, as text."""

from __future__ import annotations

import datetime
import io
import warnings
from collections.abc import Iterator
from typing import Any

from recipe.errors import Location, RecipeError
from recipe.files import StrPath

_MAX_UNPACKED = 2**30
_MAX_ROWS, _MAX_COLUMNS = 2**20, 256


def is_spreadsheet(data: bytes) -> bool:
    """By the first bytes: a zip file, or the compound file of older versions and of locked workbooks."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(data: bytes, path: StrPath) -> dict[str, list[tuple[int, list[str]]]]:
    """By name, the visible sheets that hold anything: the number and the cells of each row that does."""
    import zipfile

    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
            if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _MAX_UNPACKED:
                raise RecipeError("unpacks to over 1 GB. Save it as 'CSV UTF-8'.", Location(path))
            books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)]
            sheets = {
                shown.title: list(_rows(shown, typed, path))
                for shown, typed in zip(books[0].worksheets, books[1].worksheets, strict=True)
                if shown.sheet_state == "visible"
            }
    except (RecipeError, MemoryError):
        raise
    except Exception:  # a damaged workbook can fail anywhere in openpyxl, zipfile or the XML parser
        message = "is not an Excel workbook that can be read. Save it as .xlsx without a password, or as 'CSV UTF-8'."
        raise RecipeError(message, Location(path)) from None
    return {name: rows for name, rows in sheets.items() if rows}


def _rows(shown: Any, typed: Any, path: StrPath) -> Iterator[tuple[int, list[str]]]:
    for sheet in (shown, typed):
        sheet.reset_dimensions()  # some programs state a wrong size
    both = zip(*(sheet.iter_rows(max_row=_MAX_ROWS) for sheet in (shown, typed)), strict=False)
    for number, (values, formulas) in enumerate(both, 1):
        for value, formula in zip(values[:_MAX_COLUMNS], formulas, strict=False):
            if value.data_type == "e" or (formula.data_type == "f" and (value.value, value.data_type) == (None, "n")):
                message = f"the formula in {value.coordinate} has no value. Mend or recalculate it, and save again."
                raise RecipeError(message, Location(path, number))
        if values and any(cells := [_text(cell.value) for cell in values[:_MAX_COLUMNS]]):
            yield number, cells


def _text(value: object) -> str:
    import unicodedata

    if isinstance(value, float):
        return f"{value:.15g}"  # as Excel shows it: 7, not 7.0
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else unicodedata.normalize("NFC", str(value)).replace("_x000D_", "").strip()
