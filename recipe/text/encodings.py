"""Reading text files as people save them."""

from __future__ import annotations

import codecs
import logging
import os
import unicodedata
from collections.abc import Iterator
from contextlib import suppress

from recipe.errors import Location, RecipeError
from recipe.files import StrPath, read_bytes

log = logging.getLogger(__name__)

_BLOCK = 2**18  # bytes of a long file that are in memory at a time

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: StrPath) -> str:
    """A user's text file, with LF line ends and composed accents."""
    return decode_text(read_bytes(path), path)


def decode_text(data: bytes, path: StrPath, declared: str | None = None) -> str:
    """Decode by byte-order mark, else as declared, else as UTF-8, else (with a warning) as Windows-1252."""
    encoding = _marked_encoding(data) or declared
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise RecipeError(f"the encoding '{encoding}' is unknown. Save the file as UTF-8.", Location(path, 1)) from None
    except UnicodeError as error:
        where = Location(path, data.count(b"\n", 0, getattr(error, "start", 0)) + 1)
        text = data.decode("cp1252", errors="replace")
        if encoding or "\ufffd" in text or "\0" in text:
            raise RecipeError(f"is not {encoding or 'UTF-8'} text. Save it as UTF-8.", where) from None
        log.warning("%s: not UTF-8, so read as Windows-1252. If accents come out wrong, save it as UTF-8.", where)
    if "\0" in text:
        raise RecipeError("is a binary file, not text. Save it as plain text in UTF-8.", Location(path))
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    return unicodedata.normalize("NFC", text)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: in Latin script every second byte is zero.
    even, odd = data[0:400:2], data[1:400:2]
    if 0 not in even and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if 0 not in odd and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return None


class Lines:
    """The lines of `read_text`, to go through any number of times. A long file in UTF-8 is never held whole."""

    def __init__(self, path: StrPath, comments: tuple[str, ...] = ()) -> None:
        """Lines that start with one of `comments` come out blank."""
        self._path, self._comments = path, comments
        self.data = None if _is_long_utf8(path) else read_bytes(path)
        self._text: str | None = None

    def __iter__(self) -> Iterator[str]:
        for text in self._texts():
            lines = text.removesuffix("\n").split("\n")
            yield from ("" if line.startswith(self._comments) else line for line in lines) if self._comments else lines

    def _texts(self) -> Iterator[str]:
        if self.data is None:
            yield from (decode_text(block, self._path) for block in _blocks(self._path))
        else:
            self._text = self._text or decode_text(self.data, self._path)
            yield self._text


def _is_long_utf8(path: StrPath) -> bool:
    with suppress(OSError, UnicodeError):
        return os.path.getsize(path) > _BLOCK and all("\0" not in block.decode() for block in _blocks(path))
    return False


def _blocks(path: StrPath) -> Iterator[bytes]:
    """Each ends with a line."""
    with open(path, "rb") as stream:
        while block := stream.read(_BLOCK):
            yield block + stream.readline()


def read_lines(path: StrPath) -> Iterator[tuple[Location, str]]:
    """The lines of a user's file that are not blank, stripped, each with its place."""
    for number, line in enumerate(Lines(path), 1):
        if stripped := line.strip():
            yield Location(path, number), stripped
