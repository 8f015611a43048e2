"""How the words of tokens are said: numerals, punctuation, English acronyms, and the aliases of a lexicon."""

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
from recipe.text.languages import is_english, lower
from recipe.wordgraph import Pronunciation

Reading = tuple[str, ...]

# What is left to the lexicon: letters with joints between them, and marks such as <unk>, [noise] and ON_.
_PLAIN = re.compile(r"[^\W\d_½¼¾]+(?:[-_'’·\u200c\u200d][^\W\d_½¼¾]+)*_?|<\w+>|\[\w+\]")
_ACRONYM = re.compile(r"[A-Z]{2,5}")
_PUNCTUATION = ',;:!?¿¡"“”()'
_TITLES = ("MR", "MRS", "MS", "DR", "ST", "HMM", "MM", "SH", "SHH")


@dataclass
class Lexemes:
    """What a grammar's own lexicons say, by folded word. An empty reading stands for the word itself."""

    readings: dict[str, list[Reading]] = field(default_factory=dict)
    pronunciations: dict[str, list[Pronunciation]] = field(default_factory=dict)


class Speller:
    def __init__(self, spoken_forms: bool, listed: Mapping[str, list[Reading]], language: str = "en") -> None:
        """`listed` has the readings of the words in the grammar's own lexicons. `language` is the default one."""
        self._spoken_forms, self._listed, self._language = spoken_forms, listed, language

    def __call__(self, word: str, rule: Rule, language: str | None) -> list[Reading]:
        if self._listed and (readings := self._listed.get(fold(word))):
            return [reading or (word,) for reading in readings]
        if word.isalpha() and word.islower():
            return [(word,)]
        if not self._spoken_forms or rule.document.mode != "voice":
            return [(word,)]
        language = language or ("en" if rule.document.builtin else self._language)
        if not is_english(language):
            return _other_readings(word, language)
        return [(word,)] if word.isalpha() and not word.isupper() else _readings(word)


def _other_readings(word: str, language: str) -> list[Reading]:
    if _is_plain(bare := word.strip(_PUNCTUATION)) or _is_plain(bare.removesuffix("'")):
        small = lower(bare, language)
        return [(bare if fold(small) == fold(bare) else small,)]
    from recipe.text.spoken_forms import spoken_forms

    return spoken_forms(word, language) or [() if _is_punctuation(word) and word != "*" else (word,)]


def _is_plain(word: str) -> bool:
    """A mark, such as an Indic vowel sign, belongs to its letter."""
    return bool(_PLAIN.fullmatch("".join(letter for letter in word if unicodedata.category(letter)[0] != "M")))


def _is_punctuation(word: str) -> bool:
    return all(unicodedata.category(mark)[0] == "P" for mark in word)


def _readings(word: str) -> list[Reading]:
    if _ACRONYM.fullmatch(word) and word not in _TITLES:
        letters = tuple(word)
        if not set(word) & set("AEIOUY"):
            return [letters]
        # Many grammars are all in capitals, so only what is no word may be initials.
        return [(word,)] if word.lower().encode() in _short_words() else [letters, (word,)]
    if _is_plain(word):
        return [(word,)]
    if _is_plain(bare := word.strip(_PUNCTUATION)):
        return _readings(bare)
    from recipe.text.spoken_forms import spoken_forms

    if word == "*":
        return [("star",)]
    capitals = {run.lower(): _readings(run)[0] for run in _ACRONYM.findall(word)}  # as in VHF2
    forms = [tuple(each for part in form for each in capitals.get(part, [part])) for form in spoken_forms(word)]
    return forms or [() if _is_punctuation(word) else (word,)]


@cache
def _short_words() -> frozenset[bytes]:
    """Ten times quicker than indexing the dictionary."""
    return frozenset(re.findall(rb"\n([a-z]{2,5}) ", read_bytes(pocketsphinx_file("cmudict-en-us.dict"))))
