"""The one normalisation of references and hypotheses: what cannot be heard is no error."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import Literal

import regex

from recipe.scoring.alignment import align, align_as_sclite, sclite_cost
from recipe.text.languages import is_english, lower
from recipe.text.scripts import split_unspaced
from recipe.text.spoken_forms import spoken_forms, whole_numbers

Normalization = Literal["full", "case", "none"]
Words = tuple[str, ...]
Readings = Sequence[Words]  # the ways to say one token, the usual one first

DESCRIPTIONS: dict[Normalization, str] = {
    "full": "case, punctuation, quotes, hyphens and marks such as [noise] are ignored; numerals count as spoken",
    "case": "only case is ignored, and words are aligned as sclite aligns them",
    "none": "words count as written, and are aligned as sclite aligns them",
}

_PUNCTUATION = ".,;:!?\"“”„«»‹›…()'‚¿¡*"
_APOSTROPHES = str.maketrans("’‘ʼ`´‐‑", "'''''--", "\xad\u200b\u200c\u200d\u200e\u200f\u0640")
# That of other scripts, which parts words even where no space follows it.
_OTHER_PUNCTUATION = regex.compile(r"[\p{P}--[\x00-\xff\p{Block=General_Punctuation}׳״％٪]]", regex.VERSION1)
_MARK = re.compile(r"(?<!\w)(?:\[[^\[\]]*\]|<[^<>]*>|\{[^{}/]*\}|\+\+\S+?\+\+|!sil\b)(?!\w)")
_GAP = regex.compile(r"\s+|[—―…]|\.\.\.|--+|(?<!\d)–|–(?!\d)|(?<=[^\W\d])-(?=\w)")
_AFTER_NUMBER = re.compile(r"(?<=\d)-(?=[^\W\d])")  # elsewhere, an ordinal may be written so
_NUMERAL = re.compile(r"[-−+$£€#]?\.?[\d½¼¾]")
_ALTERNATIVES = re.compile(r"\{([^{}/]*/[^{}]*)\}")  # sclite's: { going to / gonna / @ }


def comparable_words(text: str, normalization: Normalization = "full", language: str = "en") -> Words:
    """A text's words, each in its usual reading."""
    return _usual(_tokens(text, normalization, language))


def comparable_pair(
    reference: str, hypothesis: str, normalization: Normalization = "full", language: str = "en"
) -> tuple[Words, Words]:
    """Where a token has several readings, as 1990 has, it gets the one that fits the other side best."""
    said, heard = _tokens(reference, normalization, language), _tokens(hypothesis, normalization, language)
    words = _fitted(said, _usual(heard), normalization)
    return words, _fitted(heard, words, normalization)


def _usual(tokens: Sequence[Readings]) -> Words:
    return tuple(word for readings in tokens for word in readings[0])


def _fitted(tokens: list[Readings], other: Words, normalization: Normalization) -> Words:
    """Change one token's reading at a time, for as long as that saves errors."""

    def cost(choice: list[Words]) -> int:
        words = tuple(chain.from_iterable(choice))
        if normalization == "full":
            return sum(pair.reference != pair.hypothesis for pair in align(words, other))
        return sclite_cost(align_as_sclite(words, other))

    chosen, known = [readings[0] for readings in tokens], set(other)
    useful = [
        (at, reading)
        for at, readings in enumerate(tokens)
        for reading in readings
        if len(readings) > 1 and (len(reading) < len(readings[0]) or reading is readings[0] or known & set(reading))
    ]
    least, improved = (cost(chosen), True) if useful else (0, False)
    while improved and least:
        improved = False
        for at, reading in useful:
            if reading != chosen[at] and (errors := cost(trial := [*chosen[:at], reading, *chosen[at + 1 :]])) < least:
                chosen, least, improved = trial, errors, True
    return tuple(chain.from_iterable(chosen))


def _tokens(text: str, normalization: Normalization, language: str) -> list[Readings]:
    tokens: list[Readings] = []
    for number, part in enumerate(_ALTERNATIVES.split(text)):
        if number % 2:
            choices = (re.sub(r"(?<!\S)@(?!\S)", "", choice) for choice in part.split("/"))
            tokens.append([comparable_words(choice, normalization, language) for choice in choices])
        elif normalization == "full":
            tokens += (_readings(token, language) for token in _split(part, language))
        else:
            tokens += ([(word,)] for word in (part.lower() if normalization == "case" else part).split())
    return tokens


def _split(text: str, language: str) -> list[str]:
    plain = _MARK.sub(" ", lower(text, language).casefold().translate(_APOSTROPHES))
    if not plain.isascii():
        plain = _OTHER_PUNCTUATION.sub(" ", unicodedata.normalize("NFC", plain))
    plain = _AFTER_NUMBER.sub(" ", plain) if is_english(language) else whole_numbers(plain, language)
    return [piece for token in _GAP.split(plain) for piece in split_unspaced(token)]


@lru_cache(maxsize=2**16)
def _readings(token: str, language: str) -> Readings:
    """A word that breaks off, as 'beau-' does, keeps its hyphen: it is not the whole word."""
    bare = token.strip(_PUNCTUATION)
    if not bare.strip("-/"):
        return [()]
    bare = f".{bare}" if re.match(r"\.\d", token) else bare
    written = f"{bare}." if not is_english(language) and re.search(r"\d\.$", token) else bare  # perhaps an ordinal
    forms = [] if bare.endswith("-") or len(bare) > 40 else spoken_forms(written, language)
    spoken = [tuple(piece for word in form for piece in split_unspaced(word.casefold())) for form in forms]
    return spoken if spoken and _NUMERAL.match(bare) else list(dict.fromkeys([(bare,), *spoken]))
