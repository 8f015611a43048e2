"""A text to be read aloud: its words as written, and the ways in which each may be said."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from recipe.errors import Location, RecipeError
from recipe.files import StrPath
from recipe.lexicon.dictionary import Lexicon, fold
from recipe.text.encodings import read_text
from recipe.text.spoken_forms import Form, spoken_forms

MAX_WORDS = 2500  # more than anyone reads in the longest recording that is accepted

# Words are parted by spaces, and by dashes and other marks that people type without one.
_GAPS = re.compile(
    r"""(?: \s | \u200b | — | ― | -- | \.\.\. | … | (?<=[^\W\d]) [–/] (?=[^\W\d]) )+
        | (?<=[^\W\d][,;:!?]) (?=[^\W\d]) | (?<=[a-z]{2}\.) (?=[A-Z][a-z])""",
    re.VERBOSE,
)
_BROKEN_WORD = re.compile(r"(?<=[^\W\d])[-\xad][ \t]*\n[ \t]*(?=[a-z])")  # as text copied from a page has
_MARKUP = re.compile(r"^#+(?= )|\x1b\[[\d;]*m", re.MULTILINE)  # Markdown's headings, and a terminal's colours
_EDGES = re.compile(r"^\W+|\W+$")
_SENTENCE_END = re.compile(r"[.!?…]\W*$|\n\s*\n")
_DOCUMENTS = {"{\\rtf": "rich text", "%pdf": "a PDF", "<!doctype html": "a web page", "<html": "a web page"}


@dataclass(frozen=True, slots=True)
class PromptWord:
    text: str  # as written, with its punctuation
    offset: int  # of its first character in the prompt's text
    forms: tuple[Form, ...]  # the commonest first


@dataclass(frozen=True)
class Prompt:
    text: str
    words: tuple[PromptWord, ...]
    name: str = "the prompt"

    def spoken(self) -> list[str]:
        """The commonest reading."""
        return [label for word in self.words for label in word.forms[0]]

    @cached_property
    def sentence_starts(self) -> list[int]:
        """The index of each sentence's first word."""
        starts = [0]
        for index, (before, word) in enumerate(pairwise(self.words), 1):
            is_title = before.text.istitle() and _bare(before.text) != before.forms[0][0] and before.text[-1] == "."
            if _SENTENCE_END.search(self.text[before.offset : word.offset]) and not is_title:
                starts.append(index)
        return starts

    def origins(self) -> dict[str, Location]:
        """Where each spoken word is first called for."""
        origins: dict[str, Location] = {}
        line, offset = 1, 0
        for word in self.words:
            line, offset = line + self.text.count("\n", offset, word.offset), word.offset
            for label in (label for form in word.forms for label in form):
                origins.setdefault(label, Location(self.name, line))
        return origins


def parse_prompt(text: str, lexicon: Lexicon | None = None, name: str = "the prompt") -> Prompt:
    """The lexicon decides on tokens that it has whole, such as 'R2D2'. `name` is what errors call the text."""
    if not isinstance(text, str):
        raise RecipeError(f"the prompt is a {type(text).__name__}. Give the text that was to be read, as a string.")
    text = unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    text = _MARKUP.sub("", _BROKEN_WORD.sub("-\xad", text)).strip(" ")
    has_lower_case = not text.isupper()
    words: list[PromptWord] = []
    start = 0
    for gap in _GAPS.finditer(text + " "):
        token = text[start : gap.start()]
        if forms := _forms(token, lexicon, has_lower_case):
            words.append(PromptWord(token, start, forms))
        if len(words) > MAX_WORDS:
            raise RecipeError(f"has over {MAX_WORDS:,} words, which is the limit. Split it up.", Location(name))
        start = gap.end()
    if not words:
        raise RecipeError("has no words. Give the text that was to be read.", Location(name))
    return Prompt(text, tuple(words), name)


def read_prompt(path: StrPath, lexicon: Lexicon | None = None) -> Prompt:
    text = read_text(path)
    for start, kind in _DOCUMENTS.items():
        if text.lstrip()[:20].lower().startswith(start):
            raise RecipeError(f"is {kind}. Save it as plain text.", Location(path))
    return parse_prompt(text, lexicon, str(path))


def _bare(token: str) -> str:
    return _EDGES.sub("", fold(token))


def _forms(token: str, lexicon: Lexicon | None, capitals_stand_out: bool) -> tuple[Form, ...]:
    if "-\xad" in token and (lexicon is None or _bare(token.replace("-\xad", "")) in lexicon):
        token = token.replace("-\xad", "")
    forms, bare = spoken_forms(token), _bare(token)
    if not forms:
        return ()
    if lexicon is not None and bare in lexicon and not bare.isdecimal():
        is_code = any(letter.isdecimal() for letter in bare)
        if is_code or not any(all(label in lexicon for label in form) for form in forms):
            return ((bare,),)
    if capitals_stand_out and token.isupper() and 2 <= len(bare) <= 5 and bare.isascii() and bare.isalpha():
        forms.append(tuple(bare))
    return tuple(dict.fromkeys(forms))
