"""Telling a lexicon's language by the number words that it has."""

from __future__ import annotations

from collections.abc import Callable, Collection

from recipe.text.numerals import number_words_known

UNKNOWN = "und"  # numerals are left as written
_LARGE = 5000  # words; such a lexicon has all its own number words, and some of other languages
_LEAST_SHARE, _LEAST_SHARE_IF_LARGE = 0.25, 0.8


def language_of(words: Collection[str], fold: Callable[[str], str]) -> str:
    """`words` are folded. Many lexicons hold English's number words beside their own, so English loses a tie."""
    shares = number_words_known(lambda word: fold(word) in words)
    if "の" not in words:  # Chinese writes numbers with the same signs, but by other rules
        del shares["ja"]
    best = max(shares, key=lambda code: (shares[code], not code.startswith("en")))
    if shares[best] >= (_LEAST_SHARE_IF_LARGE if len(words) > _LARGE else _LEAST_SHARE):
        return best
    return "en" if sum(word.isascii() for word in words) > 0.95 * len(words) else UNKNOWN
