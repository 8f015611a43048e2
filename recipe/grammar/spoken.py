"""How the words of tokens are said: numerals, acronyms and punctuation in English, and the aliases of a lexicon."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

from recipe.files import read_bytes
from recipe.grammar.tree import Rule
from recipe.lexicon.dictionary import fold
from recipe.locations import pocketsphinx_file
from recipe.wordgraph import Pronunciation

Reading = tuple[str, ...]

# What is left to the lexicon: letters with joints between them, and marks such as <unk>, [noise] and ON_.
_PLAIN = re.compile(r"[^\W\d_½¼¾]+(?:[-_'’][^\W\d_½¼¾]+)*_?|<\w+>|\[\w+\]")
_ACRONYM = re.compile(r"[A-Z]{2,5}")
_TITLES = ("MR", "MRS", "MS", "DR", "ST", "HMM", "MM", "SH", "SHH")


@dataclass
class Lexemes:
    """What a grammar's own lexicons say, by folded word. An empty reading stands for the word itself."""

    readings: dict[str, list[Reading]] = field(default_factory=dict)
    pronunciations: dict[str, list[Pronunciation]] = field(default_factory=dict)


class Speller:
    def __init__(self, spoken_forms: bool, listed: Mapping[str, list[Reading]]) -> None:
        """`listed` has the readings of the words in the grammar's own lexicons."""
        self._spoken_forms, self._listed = spoken_forms, listed

    def __call__(self, word: str, rule: Rule, language: str | None) -> list[Reading]:
        if self._listed and (readings := self._listed.get(fold(word))):
            return [reading or (word,) for reading in readings]
        if word.isalpha() and not word.isupper():
            return [(word,)]
        english = language is None or language.lower().partition("-")[0] == "en"
        return _readings(word) if self._spoken_forms and english and rule.document.mode == "voice" else [(word,)]


def _readings(word: str) -> list[Reading]:
    if _ACRONYM.fullmatch(word) and word not in _TITLES:
        letters = tuple(word)
        if not set(word) & set("AEIOUY"):
            return [letters]
        # Many grammars are all in capitals, so only what is no word may be initials.
        return [(word,)] if word.lower().encode() in _short_words() else [letters, (word,)]
    if _PLAIN.fullmatch(word):
        return [(word,)]
    if _PLAIN.fullmatch(bare := word.strip(',;:!?¿¡"“”()')):
        return _readings(bare)
    from recipe.text.spoken_forms import spoken_forms

    if word == "*":
        return [("star",)]
    capitals = {run.lower(): _readings(run)[0] for run in _ACRONYM.findall(word)}  # as in VHF2
    forms = [tuple(each for part in form for each in capitals.get(part, [part])) for form in spoken_forms(word)]
    return forms or [() if all(unicodedata.category(mark)[0] == "P" for mark in word) else (word,)]


@cache
def _short_words() -> frozenset[bytes]:
    """Ten times quicker than indexing the dictionary."""
    return frozenset(re.findall(rb"\n([a-z]{2,5}) ", read_bytes(pocketsphinx_file("cmudict-en-us.dict"))))
