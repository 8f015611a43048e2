"""What a word is in any script: its letters with their marks, and where it ends if no spaces are written."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable
from itertools import pairwise
from typing import Protocol

import regex

# Python's own \w leaves out the marks, which in Indic scripts and Thai are most of the vowels.
LETTER = r"(?:\p{L}\p{M}*)"
_UNSPACED = r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}ー](?<=\p{L})"
_HAS_UNSPACED = regex.compile(_UNSPACED)
_RUN = regex.compile(rf"(?P<unspaced>(?:{_UNSPACED}\p{{M}}*)+)|(?:(?!{_UNSPACED})[\w'’]|(?<=\d)[.,:](?=\d))+")
_ELISION = regex.compile(rf"({LETTER}+')({LETTER}.*)")
_LONGEST_WORD = 20  # letters, in a script without spaces
_WHOLE = "ำຳ"  # Thai's and Lao's vowel AM, which dictionaries never write in two parts


class Known(Protocol):
    def __contains__(self, word: str, /) -> bool: ...


def plain_letters(token: str, keep: Known = ()) -> str:
    """One kind of apostrophe and of digit, no ligatures, no footnote marks, and nothing invisible."""
    letters = []
    for letter in unicodedata.normalize("NFC", token):
        if letter in "’‘ʼ`´":
            letters.append("'")
        elif letter.isdecimal():
            letters.append(str(int(letter)))
        elif (letter.isalpha() and letter not in _WHOLE) or letter in "℃℉％":
            letters.append(unicodedata.normalize("NFKC", letter))
        elif unicodedata.category(letter) != "Cf" and (letter in keep or not letter.isdigit()):
            letters.append(letter)
    return "".join(letters)


def split_unspaced(token: str, known: Known = ()) -> list[str]:
    """The words of Chinese, Japanese, Thai and their like, with their punctuation. Joined, they give the token.

    They are the fewest `known` words that cover it; a letter that is in none stands alone.
    """
    if token.isascii() or not _HAS_UNSPACED.search(token):
        return [token]
    starts: list[int] = []
    for run in _RUN.finditer(token):
        starts += [run.start() + at for at in (_word_starts(run[0], known.__contains__) if run["unspaced"] else [0])]
    for number, start in enumerate(starts):
        while start and unicodedata.category(token[start - 1]) in ("Ps", "Pi", "Sc"):
            starts[number] = start = start - 1
    return [token[start:end] for start, end in pairwise([0, *starts[1:], len(token)])]


def known_parts(word: str, known: Known) -> list[str]:
    """A word that is not known whole, in the parts that a lexicon may list: l' and eau, or 打开 and 灯."""
    if word in known:
        return [word]
    if (elided := _ELISION.fullmatch(word)) and elided[1] in known:
        return [elided[1], *known_parts(elided[2], known)]
    return split_unspaced(word, known)


def number_parts(word: str, known: Known) -> list[str]:
    """A number that is written as one word, such as 'zweihundertdrei', in the known words that make it up, if any."""

    def is_word(part: str) -> bool:
        return part in known and not (len(part) == 1 and part.islower())  # the name of a letter is no part

    if word in known or not word.isalpha():
        return [word]
    parts = [word[start:end] for start, end in pairwise([*_word_starts(word, is_word), len(word)])]
    return parts if all(map(is_word, parts)) else [word]


def _word_starts(run: str, is_word: Callable[[str], bool]) -> list[int]:
    """Of equal splits, the one with the longer words at its end, which is more often right in Chinese."""
    edges = [*(letter.start() for letter in regex.finditer(LETTER, run)), len(run)]
    best = [(0, 0, 0)]  # up to each edge: the letters in no word, the words, and the edge before
    for end in range(1, len(edges)):
        choices = [(best[end - 1][0] + 1, best[end - 1][1] + 1, end - 1)]
        for start in range(max(end - _LONGEST_WORD, 0), end):
            if is_word(run[edges[start] : edges[end]]):
                choices.append((best[start][0], best[start][1] + 1, start))
        best.append(min(choices))
    starts, at = [], len(edges) - 1
    while at:
        starts.append(edges[at := best[at][2]])
    return starts[::-1]
