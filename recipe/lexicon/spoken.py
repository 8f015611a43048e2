"""Written text as the words of a lexicon: in its language, and parted as it parts them."""

from __future__ import annotations

from recipe.lexicon.dictionary import Lexicon
from recipe.text.languages import is_english
from recipe.text.scripts import known_parts, number_parts, split_unspaced
from recipe.text.spoken_forms import Form, spoken_forms, whole_numbers


def language_for(lexicon: Lexicon | None) -> str:
    return "en" if lexicon is None else lexicon.language


def forms_for(token: str, lexicon: Lexicon | None) -> list[Form]:
    """Outside English, only the readings that the lexicon has whole, if it has any."""
    forms = spoken_forms(token, language := language_for(lexicon))
    if lexicon is None or is_english(language):
        return [tuple(part for word in form for part in split_unspaced(word, lexicon or ())) for form in forms]
    for split in (known_parts, number_parts) if any(map(str.isdecimal, token)) else (known_parts,):
        forms = [tuple(part for word in form for part in split(word, lexicon)) for form in forms]
    return [form for form in forms if all(word in lexicon for word in form)] or forms


def tokens_for(text: str, lexicon: Lexicon | None) -> list[str]:
    return whole_numbers(text, language_for(lexicon)).split()


def words_for(text: str, lexicon: Lexicon | None) -> list[str]:
    """Running text in its commonest reading."""
    return [word for token in tokens_for(text, lexicon) for form in forms_for(token, lexicon)[:1] for word in form]
