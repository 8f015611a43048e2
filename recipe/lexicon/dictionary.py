"""Pronouncing dictionaries: Kaldi's `lexicon.txt` and `lexiconp.txt`, CMU's and MFA's, or a table with a header."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path

from recipe.errors import Location, RecipeError
from recipe.files import StrPath, digest, file_digest
from recipe.locations import pocketsphinx_file
from recipe.text.columns import Layout, Table, read_columns
from recipe.text.encodings import read_text
from recipe.text.rows import Cells
from recipe.text.tables import Problems
from recipe.wordgraph import Pronunciation

Index = Mapping[str, list[tuple[int, str]]]  # folded word -> the number and the rest of each of its lines

_ALIKE = str.maketrans("’ʼİ", "''i", "\u200c\u200d")
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)(e-?\d+)?")
_WORDS, _WEIGHTS = ("word", "grapheme", "spelling"), ("probability", "prob")
_PHONES = ("phones", "pronunciation", "phonemes", "pron", "transcription", "arpabet")
_LAYOUT = Layout(
    {*_WORDS, *_WEIGHTS, *_PHONES},
    [_WORDS, _PHONES],
    "word,phones",
    lambda _: ["word", "phones"],
    ragged=True,
    comments=(";;;", "# ", "##"),
)


def fold(word: str) -> str:
    """The form in which words are compared: without case or invisible joiners, and with a straight apostrophe."""
    return word.lower() if word.isascii() else unicodedata.normalize("NFC", word).translate(_ALIKE).casefold()


class Lexicon:
    """Words and their pronunciations, from one or more files. A later file overrides an earlier one, word by word.

    The files are read on first use, and a line is parsed when its word is asked for.
    """

    is_closed = False  # whether it is a model's fixed vocabulary, from which no other word's sounds are guessed

    def __init__(self, paths: Sequence[Path], language: str | None = None) -> None:
        self.paths, self.stated_language = tuple(paths), language

    def extended(self, paths: Iterable[Path]) -> Lexicon:
        return type(self)([*self.paths, *paths], self.stated_language)

    @cached_property
    def language(self) -> str:
        """In which numerals are read: as stated, or as the first file's words show."""
        if self.stated_language or self.paths[:1] == english_lexicon().paths:
            return self.stated_language or "en"
        from recipe.lexicon.language import language_of

        return language_of(self._indexes[self.paths[0]], fold)

    @cached_property
    def key(self) -> str:
        """Changes when the content does."""
        return digest(*map(file_digest, self.paths), *filter(None, [self.stated_language]))

    def __contains__(self, word: str) -> bool:
        return self._lines(word) is not None

    def __iter__(self) -> Iterator[str]:
        """Every word once, folded."""
        return iter({word: None for path in self.paths for word in self._indexes[path]})

    def lookup(self, word: str) -> tuple[Pronunciation, ...]:
        """The word's pronunciations, whatever its case; none if it is unknown."""
        path, lines = self._lines(word) or (Path(), [])
        best: dict[tuple[str, ...], float] = {}
        for number, rest in lines:
            phones, probability = _parse(word, rest, Location(path, number))
            best[phones] = max(probability, best.get(phones, 0.0))
        return tuple(Pronunciation(*entry) for entry in best.items())

    def location(self, word: str) -> Location | None:
        """Where the word's first pronunciation is written."""
        found = self._lines(word)
        return Location(found[0], found[1][0][0]) if found else None

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_indexes"}  # a job reads them again

    def _lines(self, word: str) -> tuple[Path, list[tuple[int, str]]] | None:
        folded = fold(word)
        for path in reversed(self.paths):
            if lines := self._indexes[path].get(folded):
                return path, lines
        return None

    @cached_property
    def _indexes(self) -> dict[Path, Index]:
        return {path: self._index(path) for path in self.paths}

    def _index(self, path: Path) -> Index:
        return _index(path)


@cache
def english_lexicon() -> Lexicon:
    """CMU's dictionary as the pocketsphinx wheel has it: 39 phones, no stress."""
    return Lexicon([pocketsphinx_file("cmudict-en-us.dict")])


def lexicon_text(path: StrPath) -> str:
    """A lexicon of any form as plain lines of a word and its phones, for a model's folder."""
    table = _read(Path(path))
    if table.form == "kaldi":
        return read_text(path)  # with its comments, which may hold its licence
    return "".join(f"{word} {phones}\n" for _, (word, phones) in _entries(table))


def _read(path: Path) -> Table:
    problems = Problems()
    table = read_columns(path, _LAYOUT, problems)
    problems.check()
    return table


def _entries(table: Table) -> Iterable[Cells]:
    """Each line's word and the rest: perhaps a probability, and the phones."""
    if table.columns == ["word", "phones"]:
        return table.rows
    word, weight, phones = (
        next(filter(table.columns.__contains__, names), "") for names in (_WORDS, _WEIGHTS, _PHONES)
    )
    rows = ((number, dict(zip(table.columns, cells, strict=True))) for number, cells in table.rows)
    return [
        (number, [row[word], row[phones] and f"{row.get(weight, '').replace(',', '.')} {row[phones]}".strip()])
        for number, row in rows
    ]


def _index(path: Path) -> Index:
    index: dict[str, list[tuple[int, str]]] = {}
    for number, (word, phones) in _entries(_read(path)):
        if not phones or not word:
            message = f"'{word}' has no phones. Write them after the word." if word else "the row has no word. Add it."
            raise RecipeError(message, Location(path, number))
        word = _VARIANT.sub("", word) if word[-1] == ")" else word
        index.setdefault(fold(word), []).append((number, phones))
    if not index:
        raise RecipeError("the lexicon is empty. Write one word a line, followed by its phones.", Location(path))
    return index


def _parse(word: str, rest: str, location: Location) -> Pronunciation:
    """Of the numbers before the phones, the first is the probability; Kaldi's silence statistics follow it."""
    fields = rest.partition(" # ")[0].split()
    numbers: list[float] = []
    while len(fields) > 1 and _NUMBER.fullmatch(fields[0]) and ("." in fields[0] or fields[0] in ("0", "1")):
        numbers.append(float(fields.pop(0)))
    if numbers and not 0 < numbers[0] <= 1:
        raise RecipeError(f"the probability of '{word}' is {numbers[0]:g}. It must be above 0 and at most 1.", location)
    return Pronunciation(tuple(fields), *numbers[:1])
