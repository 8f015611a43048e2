"""Guessing the pronunciation of a word that the lexicon lacks."""

from __future__ import annotations

import logging
import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from recipe.files import cached
from recipe.lexicon.dictionary import Lexicon, english_lexicon, fold
from recipe.text.languages import is_english
from recipe.text.scripts import known_parts, split_unspaced
from recipe.wordgraph import Pronunciation

if TYPE_CHECKING:
    from recipe.lexicon.g2p_align import Entry
    from recipe.lexicon.g2p_model import JointModel

log = logging.getLogger(__name__)

_FORMAT = 3  # of the cached model
_ENOUGH_WORDS = 1000  # fewer serve only if the spelling is regular
_FEWEST_WORDS, _MOST_ERRORS = 100, 0.1  # of such a lexicon: the share of wrong phones in words that are held out
_LONGEST_WORD = 60
_MOST_GUESSES = 3
_LEAST_PROBABILITY = 0.2  # of a further guess, relative to the best
_LATIN = str.maketrans({"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "th", "þ": "th", "ı": "i"})


def guess(word: str, lexicon: Lexicon) -> tuple[Pronunciation, ...]:
    """Up to three pronunciations in the lexicon's phones, best first.

    There are none if the word holds a digit or a letter that the lexicon's words never do.
    """
    split = split_unspaced if is_english(lexicon.language) else known_parts
    parts = [part for piece in re.split(r"[-_.\s]+", fold(word)) if piece for part in split(piece, lexicon)]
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
    if lexicon.is_closed:
        return ()
    model = _model(lexicon)
    if model is None:
        return _borrow_english(word, lexicon) if is_english(lexicon.language) else ()
    word = "".join(letter if letter in model.letters else _unaccented(letter) for letter in _letters(word))
    if not word.strip("'") or not set(word) <= model.letters.keys():
        return ()
    if known := lexicon.lookup(word):
        return known
    guesses = [guessed for guessed in model.pronounce(word) if guessed.probability >= _LEAST_PROBABILITY]
    if re.fullmatch("[b-df-hj-np-tv-xz]+", word) and all(letter in lexicon for letter in word):
        spelled = sum((lexicon.lookup(letter)[0].phones for letter in word), ())  # no vowel: probably initials
        return Pronunciation(spelled), *(guessed for guessed in guesses if guessed.phones != spelled)
    return tuple(guesses)


def _letters(word: str) -> str:
    """A Korean syllable is two or three letters."""
    return re.sub("[가-힣]+", lambda syllables: unicodedata.normalize("NFD", syllables[0]), word)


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

    if len(lexicon.paths) > 1 or lexicon.stated_language:
        lexicon = Lexicon([max(lexicon.paths, key=lambda path: path.stat().st_size)])

    def make(folder: Path) -> None:
        words = [word for word in lexicon if len(word) <= _LONGEST_WORD and _is_spelling(word)]
        entries = [
            (_letters(word), entry.phones)
            for word in words
            for entry in lexicon.lookup(word)
            if len(entry.phones) <= 2 * len(_letters(word))
        ]
        if len(entries) >= _ENOUGH_WORDS or (len(entries) >= _FEWEST_WORDS and _is_regular(entries)):
            log.info("Learning to pronounce new words from %s. This is done once.", lexicon.paths[0])
            train(entries, folder)

    folder = cached(f"g2p-{_FORMAT}-{lexicon.key}", make)
    return JointModel(folder) if (folder / "graphones.json").exists() else None


def _is_regular(entries: Sequence[Entry]) -> bool:
    """Whether each tenth word can be guessed from the others."""
    from tempfile import TemporaryDirectory

    from rapidfuzz.distance import Levenshtein

    from recipe.lexicon.g2p_model import JointModel, train

    held = dict(entries[::10])
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        train([entry for entry in entries if entry[0] not in held], Path(folder))
        model, errors = JointModel(Path(folder)), 0
        for word, phones in held.items():
            guessed = model.pronounce(word) if set(word) <= model.letters.keys() else []
            errors += Levenshtein.distance(phones, guessed[0].phones if guessed else ())
    return errors <= _MOST_ERRORS * sum(map(len, held.values()))


def _is_spelling(word: str) -> bool:
    """False for `<unk>`, `[noise]`, `a.m.` and their like."""
    letters = word.replace("'", "")
    return letters.isalpha() or (bool(letters) and all(unicodedata.category(letter)[0] in "LM" for letter in letters))
