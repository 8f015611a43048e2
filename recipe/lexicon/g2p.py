"""Guessing the pronunciation of a word that the lexicon lacks."""

from __future__ import annotations

import logging
import math
import re
import unicodedata
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from recipe.files import cached
from recipe.lexicon.dictionary import Lexicon, english_lexicon, fold
from recipe.wordgraph import Pronunciation

if TYPE_CHECKING:
    from recipe.lexicon.g2p_model import JointModel

log = logging.getLogger(__name__)

_FORMAT = 2  # of the cached model
_FEWEST_WORDS = 1000  # below this, too many guesses are wrong to be of use
_LONGEST_WORD = 60
_MOST_GUESSES = 3
_LEAST_PROBABILITY = 0.2  # of a further guess, relative to the best
_LATIN = str.maketrans({"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "th", "þ": "th", "ı": "i"})


def guess(word: str, lexicon: Lexicon) -> tuple[Pronunciation, ...]:
    """Up to three pronunciations in the lexicon's phones, best first.

    There are none if the word holds a digit or a letter that the lexicon's words never do.
    """
    parts = [part for part in re.split(r"[-_.\s]+", fold(word)) if part]
    if not parts or len(word) > _LONGEST_WORD:
        return ()
    options = [(lexicon.lookup(part) or _guess_part(part, lexicon))[:_MOST_GUESSES] for part in parts]
    if len(parts) > _MOST_GUESSES:
        options = [option[:1] for option in options]
    joined = [
        Pronunciation(sum((part.phones for part in choice), ()), math.prod(part.probability for part in choice))
        for choice in product(*options)
    ]
    return tuple(sorted(joined, key=lambda guessed: -guessed.probability)[:_MOST_GUESSES])


@lru_cache(maxsize=4096)
def _guess_part(word: str, lexicon: Lexicon) -> tuple[Pronunciation, ...]:
    model = _model(lexicon)
    if model is None:
        return _borrow_english(word, lexicon)
    word = "".join(letter if letter in model.letters else _unaccented(letter) for letter in word)
    if not word.strip("'") or not set(word) <= model.letters.keys():
        return ()
    if known := lexicon.lookup(word):
        return known
    guesses = [guessed for guessed in model.pronounce(word) if guessed.probability >= _LEAST_PROBABILITY]
    if re.fullmatch("[b-df-hj-np-tv-xz]+", word) and all(letter in lexicon for letter in word):
        spelled = sum((lexicon.lookup(letter)[0].phones for letter in word), ())  # no vowel: probably initials
        return Pronunciation(spelled), *(guessed for guessed in guesses if guessed.phones != spelled)
    return tuple(guesses)


def _unaccented(letter: str) -> str:
    decomposed = unicodedata.normalize("NFKD", letter.translate(_LATIN))
    return "".join(part for part in decomposed if not unicodedata.combining(part) and part != "'")


def _borrow_english(word: str, lexicon: Lexicon) -> tuple[Pronunciation, ...]:
    """A lexicon too small to learn from may still be written in CMU's phones, as a task's own often is."""
    own = {phone.upper(): phone for known in lexicon for entry in lexicon.lookup(known) for phone in entry.phones}
    return tuple(
        Pronunciation(tuple(own[phone] for phone in entry.phones), entry.probability)
        for entry in guess(word, english_lexicon())
        if own.keys() >= set(entry.phones)
    )


@lru_cache(maxsize=8)
def _model(lexicon: Lexicon) -> JointModel | None:
    """The model of the lexicon's largest file, so that editing a few additions does not train it again."""
    from recipe.lexicon.g2p_model import JointModel, train

    if len(lexicon.paths) > 1:
        lexicon = Lexicon([max(lexicon.paths, key=lambda path: path.stat().st_size)])

    def make(folder: Path) -> None:
        words = [word for word in lexicon if len(word) <= _LONGEST_WORD and _is_spelling(word)]
        entries = [
            (word, entry.phones)
            for word in words
            for entry in lexicon.lookup(word)
            if len(entry.phones) <= 2 * len(word)
        ]
        if len(entries) >= _FEWEST_WORDS:
            log.info("Learning to pronounce new words from %s. This is done once.", lexicon.paths[0])
            train(entries, folder)

    folder = cached(f"g2p-{_FORMAT}-{lexicon.key}", make)
    return JointModel(folder) if (folder / "graphones.json").exists() else None


def _is_spelling(word: str) -> bool:
    """False for `<unk>`, `[noise]`, `a.m.` and their like."""
    return word.replace("'", "").isalpha() or all(unicodedata.category(letter)[0] in "LM" for letter in word)
