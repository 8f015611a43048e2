"""Finding a model's phones, its silences and its lexicon."""

from __future__ import annotations

import re
from pathlib import Path

from recipe.acoustic.kaldi.folder.layout import Layout
from recipe.acoustic.kaldi.folder.metadata import MfaMeta
from recipe.errors import Location, RecipeError
from recipe.files import cached, digest, file_digest
from recipe.fst import read_symbols
from recipe.lexicon.dictionary import Lexicon, english_lexicon
from recipe.lexicon.phones import PhoneSet
from recipe.lexicon.vocabulary import Vocabulary
from recipe.text.encodings import read_lines, read_text

LEXICONS = ("lexiconp.txt", "lexicon.txt", "*.dict", "/lexicon.txt")
_TABLES = ("phones.txt", "graph*/phones.txt", "/graph/phones.txt", "/data/lang/phones.txt", "/data/lang*/phones.txt")


class ModelLang:
    def __init__(self, layout: Layout, numbers: frozenset[int], mfa: MfaMeta | None, recovered: Path | None) -> None:
        """`numbers` are the phones of final.mdl. An egs tree may have lang folders for other phones too.

        `recovered` has what was read back from a look-ahead graph.
        """
        self._layout, self._recovered = layout, recovered
        paths = ([recovered / "phones.txt"] if recovered else []) + layout.glob(*_TABLES)
        tables = {path.parent: _real_phones(path) for path in paths}
        fitting = [table for table in tables.values() if set(table.values()) - {0} == numbers]
        symbols = fitting[0] if fitting else mfa.numbered_phones(len(numbers)) if mfa and not tables else None
        if not symbols:
            problem = (
                f"no phones.txt here has the {len(numbers)} phones of final.mdl" if tables else "has no phones.txt"
            )
            raise RecipeError(f"{problem}. Copy it from the model's lang or graph folder.", Location(layout.home))
        self._folders = [folder / "phones" for folder, table in tables.items() if table == symbols]
        silence = self._find("optional_silence.txt")
        try:
            name = read_text(silence).strip() if silence else mfa.optional_silence_phone if mfa else None
            self.phones = PhoneSet(symbols, name)
        except RecipeError as error:
            raise RecipeError(str(error), None if error.location else Location(silence or layout.home)) from None

    def silence_phones(self) -> list[int]:
        phones = self.phones
        if path := self._find("silence.csl"):
            if not re.fullmatch(r"\d+(:\d+)*", text := read_text(path).strip()):
                raise RecipeError("expected phone numbers joined by colons, such as 1:2:3.", Location(path, 1))
            return [int(number) for number in text.split(":")]
        return [number for number in phones.names if number and phones.base(number) in (phones.silence, phones.noise)]

    def lexicon(self, named: str | None) -> Lexicon | None:
        """`named` is what `model.json` says."""
        if named == "en-us":
            return english_lexicon()
        if named:
            return Lexicon([self._layout.home / named])
        path = self._layout.find(*LEXICONS, *_dictionaries("dict"))
        path = path or self._from_align_lexicon() or self._layout.find(*_dictionaries("dict*"))
        if self._recovered and not path:
            return Vocabulary([self._recovered / "lexicon.txt"], read_text(self._recovered / "language"))
        return Lexicon([path]) if path else None

    def _from_align_lexicon(self) -> Path | None:
        """A graph folder keeps its pronunciations as: word, word, phones with their positions."""
        if not (path := self._find("align_lexicon.txt") or self._find("align_lexicon.int")):
            return None
        tables = [path.parent.parent / "words.txt"] if path.suffix == ".int" else []

        def convert(folder: Path) -> None:
            words = {str(number): word for table in tables for word, number in read_symbols(table).items()}
            names = self.phones.names
            bases = {str(number) if tables else name: self.phones.base(number) for number, name in names.items()}
            lines = []
            for location, line in read_lines(path):
                word, *fields = line.split()
                if len(fields) < 2 or not bases.keys() >= set(fields[1:]) or (tables and word not in words):
                    remedy = f"Copy the model's dictionary to {self._layout.home / 'lexicon.txt'}."
                    raise RecipeError(f"does not fit phones.txt and words.txt. {remedy}", location)
                if (word := words.get(word, word)) != "<eps>":
                    lines.append(" ".join([word, *(bases[phone] for phone in fields[1:])]) + "\n")
            (folder / "lexicon.txt").write_text("".join(lines), encoding="utf-8")

        key = digest(self.phones.symbols, *map(file_digest, [path, *tables]))
        return cached(f"lexicon-{key}", convert) / "lexicon.txt"

    def _find(self, name: str) -> Path | None:
        return next((folder / name for folder in self._folders if (folder / name).is_file()), None)


def _dictionaries(folder: str) -> list[str]:
    return [f"/data/{place}{folder}/{name}" for place in ("local/", "") for name in ("lexiconp.txt", "lexicon.txt")]


def _real_phones(path: Path) -> dict[str, int]:
    return {name: number for name, number in read_symbols(path).items() if not name.startswith("#")}
