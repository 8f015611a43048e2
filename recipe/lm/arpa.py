"""Reading the ARPA format."""

from __future__ import annotations

import gzip
import math
import re
import zlib
from collections import Counter
from sys import intern

from recipe.errors import Location, RecipeError
from recipe.files import StrPath, read_bytes
from recipe.lm.model import END, START, NgramModel
from recipe.text.encodings import decode_text
from recipe.wordgraph import EPSILON, FILLER, is_disambiguation

_COUNT = re.compile(r"ngram\s+(\d+)\s*=\s*(\d+)")
_SECTION = re.compile(r"\\(\d+)-grams:")
_MARKS = {mark: mark for mark in (START, END, FILLER)}
_NEVER = -99.0  # the format's log of zero


def read_arpa(path: StrPath) -> NgramModel:
    """Whatever comes before `\\data\\` is a comment."""
    model = NgramModel({}, {})
    promised: dict[int, int] = {}
    found: Counter[int] = Counter()
    order: int | None = None
    for number, line in enumerate(map(str.strip, _text(path).split("\n")), 1):
        if order is None or not line:
            order = 0 if line == "\\data\\" else order
        elif line == "\\end\\":
            break
        elif section := _SECTION.fullmatch(line):
            order = int(section[1])
        elif order:
            _add(model, line, order, Location(path, number))
            found[order] += 1
        elif count := _COUNT.fullmatch(line):
            promised[int(count[1])] = int(count[2])
        else:
            raise RecipeError(f"expected a count such as 'ngram 1=20', found '{line[:60]}'.", Location(path, number))
    if order is None:
        raise RecipeError("has no line '\\data\\', so it is no ARPA file. For sentences, use 'text:'.", Location(path))
    for length, expected in promised.items():
        if found[length] < expected:
            message = (
                f"announces {expected} {length}-grams but has {found[length]}. It may be cut short; copy it again."
            )
            raise RecipeError(message, Location(path))
    return model


def _text(path: StrPath) -> str:
    data = read_bytes(path)
    try:
        return decode_text(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data, path)
    except (OSError, EOFError, zlib.error):
        raise RecipeError("is a damaged gzip file. Copy it again.", Location(path)) from None


def _add(model: NgramModel, line: str, order: int, location: Location) -> None:
    fields = line.split()
    try:
        logs = [float(field) for field in (fields[0], *fields[order + 1 :])]
    except ValueError:
        logs = []
    if len(fields) <= order or len(logs) not in (1, 2) or any(math.isnan(log) or log > -_NEVER for log in logs):
        message = f"expected a log probability, {order} word(s) and perhaps a back-off weight, found '{line[:60]}'."
        raise RecipeError(message, location)
    ngram = tuple(_MARKS.get(word.lower()) or intern(word) for word in fields[1 : order + 1])
    if order == 1 and (ngram[0] == EPSILON or is_disambiguation(ngram[0])):
        raise RecipeError(f"'{ngram[0]}' is a symbol of Kaldi's, not a word. Remove it.", location)
    if START in ngram[1:] or END in ngram[:-1]:  # some toolkits count across sentences
        return
    model.probabilities[ngram] = 10 ** logs[0] if logs[0] > _NEVER else 0.0
    if len(logs) == 2:
        model.backoffs[ngram] = 10 ** logs[1] if logs[1] > _NEVER else 0.0
