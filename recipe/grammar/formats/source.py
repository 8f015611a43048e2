"""Reading a grammar's files: only from allowed folders, up to a size, and in whatever format they turn out to be."""

from __future__ import annotations

import hashlib
import importlib
import logging
import os
import re
from collections.abc import Iterable
from pathlib import Path

from recipe.errors import Location, RecipeError
from recipe.grammar.tree import Document
from recipe.text.encodings import decode_text

log = logging.getLogger(__name__)

MAX_BYTES = 64 * 2**20  # for all the files of a grammar together

_DECLARED_ENCODING = re.compile(
    rb"""\s*(?:<\?xml[^>]*?encoding\s*=\s*["']|#(?:ABNF|JSGF)[ \t]+[Vv]?[\d.]+[ \t]+)([A-Za-z][\w.:-]*)"""
)
_COMMENTS = r"(?:\s+|//[^\n]*|/\*.*?\*/)*+"
# How a format's text starts, and its reader in this folder: function(path, text, sources). The first that fits is used.
_FORMATS = (
    (_COMMENTS + r"(?i:#ABNF)", "abnf.parse_abnf"),
    (_COMMENTS + r"(?:(?i:#JSGF)|(?:grammar\s(?=.*;)|import\s*<|public\s*<|<[^<>\s]+>\s*=))", "jsgf.parse_jsgf"),
    (r"\s*<", "srgs_xml.parse_xml"),
    (r"(?:\s+|#[^\n]*)*+FSG_BEGIN", "automata.parse_fsg"),
    (r"(?=\s*\d+\s)(?:[^\n]*+\n)*?[ \t]*+\d+[ \t]+\d+[ \t]+\S|\s*0(?:[ \t]+[-.\d]+)?\s*$", "automata.parse_att"),
    (_COMMENTS + r"(?:(?:language|mode|root|tag-format|public|private)\s(?=.*[;=])|\$(?!\d))", "abnf.parse_abnf"),
    (r'(?:\s+|[#;][^\n]*)*+\[(?!unk\])[^\]\["\n]+\][ \t]*\n', "rhasspy.parse_rhasspy"),
    ("", "phrases.parse_phrases"),  # which refuses what looks like anything else
)


class Sources:
    """The files that one grammar has read."""

    def __init__(self, folders: Iterable[Path], strict: bool) -> None:
        self.folders = [Path(os.path.realpath(folder)) for folder in folders]
        self.strict = strict
        self.digests: list[str] = []
        self._texts: dict[Path, str] = {}
        self._room = MAX_BYTES

    @property
    def files(self) -> list[Path]:
        return list(self._texts)

    def allows(self, path: Path) -> bool:
        real = Path(os.path.realpath(path))
        return any(real.is_relative_to(folder) for folder in self.folders)

    def check(self, path: Path, referrer: Location) -> None:
        """Make sure that a grammar may refer to this path, and that a file is there."""
        if not self.allows(path):
            raise RecipeError(
                f"'{path}' is outside the grammar's folder. If you trust the grammar, "
                "allow that folder with --allow or the option `allow`.",
                referrer,
            )
        if not os.path.isfile(path):
            raise RecipeError(f"the file '{path}' does not exist. Check the reference.", referrer)

    def text(self, path: Path) -> str:
        if path not in self._texts:
            try:
                with path.open("rb") as stream:
                    data = stream.read(self._room + 1)
            except OSError as error:
                raise RecipeError(f"cannot be read: {error.strerror}. Check the path.", Location(path)) from None
            self._room -= len(data)
            if self._room < 0:
                raise RecipeError(f"the grammar's files exceed the limit of {MAX_BYTES >> 20} MB.", Location(path))
            self.digests.append(hashlib.sha1(data).hexdigest())
            self._texts[path] = decode(data, path, self.strict)
        return self._texts[path]

    def parse(self, path: Path) -> Document:
        """Only the parser that is needed is imported, since `recognize` must start quickly."""
        text = self.text(path)
        module, function = next(reader for start, reader in _FORMATS if re.match(start, text, re.DOTALL)).split(".")
        return getattr(importlib.import_module(f"{__package__}.{module}"), function)(path, text, self)


def decode(data: bytes, path: Path, strict: bool) -> str:
    """Editors save a file in a new encoding without changing the one that it declares, so that is only a hint."""
    found = _DECLARED_ENCODING.match(data[:300])
    declared = found[1].decode() if found else None
    if declared and re.match(r"(?i)utf-?(16|32)|ucs|unicode", declared):
        declared = None  # the declaration could be read as ASCII
    elif declared and not strict and re.fullmatch(r"(?i)utf-?8|(us-)?ascii", declared):
        declared = None
    elif declared and not strict and re.match(r"(?i)iso.?8859|latin|windows|cp125", declared) and _is_utf8(data):
        log.warning("%s: declares %s, but is read as the UTF-8 that it holds.", Location(path, 1), declared)
        declared = None
    text = decode_text(data, path, declared)
    if re.search("[\ud800-\udfff]", text):
        raise RecipeError(f"is not {declared} text. Save it as UTF-8.", Location(path))
    return text


def _is_utf8(data: bytes) -> bool:
    return not data.isascii() and data.decode(errors="ignore").encode() == data
