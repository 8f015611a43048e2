"""A text to be read aloud: its words as written, and the ways in which each may be said."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

import regex

from recipe.errors import Location, RecipeError
from recipe.files import StrPath
from recipe.lexicon.dictionary import Lexicon, fold
from recipe.lexicon.spoken import forms_for, language_for
from recipe.reading.layout import PartKind, optional_parts
from recipe.text.encodings import read_text
from recipe.text.forms_in_context import forms_in_context
from recipe.text.languages import is_english
from recipe.text.scripts import split_unspaced
from recipe.text.spoken_forms import Form, whole_numbers

MAX_WORDS = 2500  # more than anyone reads in the longest recording that is accepted

# Words are parted by spaces, and by dashes and other marks that people type without one.
_GAPS = regex.compile(
    r"""(?: \s | \u200b | — | ― | -- | \.\.\. | … | (?<=[^\W\d]) [–/] (?=[^\W\d]) (?!(?<=m/)[hs]\b) )+
        | (?<=[^\W\d][,;:!?،؛؟।]) (?=[^\W\d]) | (?<=\p{Ll}{2}\.) (?=\p{Lu}\p{Ll})""",
    regex.VERBOSE,
)
_BROKEN_WORD = regex.compile(r"(?<=[^\W\d])[-\xad][ \t]*\n[ \t]*(?=\p{Ll})")  # as in text copied from a page
_COLOURS = re.compile(r"\x1b\[[\d;]*m")  # a terminal's
_HEADING_MARK = re.compile(r"^#+(?= )", re.MULTILINE)  # Markdown's
_EDGES = regex.compile(r"^\W+|\W+$")
_SENTENCE_END = regex.compile(r"[\p{Sentence_Terminal}…]\W*$|\n\s*\n")
_SAYABLE = ("title", "page_number", "numbering")
_DOCUMENTS = {"{\\rtf": "rich text", "%pdf": "a PDF", "<!doctype html": "a web page", "<html": "a web page"}


@dataclass(frozen=True, slots=True)
class PromptWord:
    text: str  # as written, with its punctuation
    offset: int  # of its first character in the prompt's text
    forms: tuple[Form, ...]  # the commonest first


@dataclass(frozen=True, slots=True)
class Aside:
    """A part of the text, such as its title, that may be read or left out."""

    kind: PartKind
    text: str
    offset: int
    before: int  # the index of the word that follows it
    labels: tuple[str, ...]  # what may be said of it


@dataclass(frozen=True)
class Prompt:
    text: str
    words: tuple[PromptWord, ...]  # those that count
    name: str = "the prompt"
    asides: tuple[Aside, ...] = ()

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

    @cached_property
    def is_list(self) -> bool:
        """Whether most words stand apart: on lines of their own, in columns, or between commas."""
        gaps = (self.text[before.offset : word.offset] for before, word in pairwise(self.words))
        return 4 * sum(bool(re.search(r"[\n\t,;]|  ", gap)) for gap in gaps) > 3 * (len(self.words) - 1)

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
    text = _COLOURS.sub("", _BROKEN_WORD.sub("-\xad", text)).strip(" ")
    parts = optional_parts(text)
    text = _HEADING_MARK.sub(lambda mark: " " * len(mark[0]), text)
    has_lower_case = not text.isupper()
    words: list[PromptWord] = []
    asides, start = [], 0
    for part in [*parts, None]:
        words += islice(_words(text, start, part.start if part else len(text), lexicon, has_lower_case), MAX_WORDS + 1)
        if len(words) > MAX_WORDS:
            raise RecipeError(f"has over {MAX_WORDS:,} words, which is the limit. Split it up.", Location(name))
        if part:
            said = _words(text, part.start, part.end, lexicon, has_lower_case) if part.kind in _SAYABLE else ()
            labels = dict.fromkeys(label for word in said for form in word.forms for label in form)
            known = tuple(label for label in labels if lexicon is None or label in lexicon)
            written, start = text[part.start : part.end].lstrip(), part.end
            asides.append(Aside(part.kind, written, part.end - len(written), len(words), known))
    if not words:
        raise RecipeError("has no words. Give the text that was to be read.", Location(name))
    return Prompt(text, tuple(words), name, tuple(asides))


def read_prompt(path: StrPath, lexicon: Lexicon | None = None) -> Prompt:
    text = read_text(path)
    for start, kind in _DOCUMENTS.items():
        if text.lstrip()[:20].lower().startswith(start):
            raise RecipeError(f"is {kind}. Save it as plain text.", Location(path))
    return parse_prompt(text, lexicon, str(path))


def _bare(token: str) -> str:
    return _EDGES.sub("", fold(token))


def _words(text: str, start: int, end: int, lexicon: Lexicon | None, capitals_stand_out: bool) -> Iterator[PromptWord]:
    language = language_for(lexicon)
    stretch = whole_numbers(text[start:end], language)
    edges = [0, *(edge for gap in _GAPS.finditer(stretch) for edge in gap.span()), len(stretch)]
    tokens, offsets = [""], []
    for offset, last in zip(edges[::2], edges[1::2], strict=True):
        for token in split_unspaced(stretch[offset:last], lexicon or ()):
            tokens.append(token)
            offsets.append(start + offset)
            offset += len(token)
    for before, token, after, offset in zip(tokens, tokens[1:], [*tokens[2:], ""], offsets, strict=False):
        forms = _forms(token, lexicon, capitals_stand_out)
        if more := forms and is_english(language) and forms_in_context(before, token, after):
            forms = tuple(dict.fromkeys([*forms, *more] if _bare(token) == "i" else [*more, *forms]))
            forms = tuple(f for f in forms if lexicon is None or all(label in lexicon for label in f)) or forms
        if forms:
            yield PromptWord(text[offset : offset + len(token)], offset, forms)


def _forms(token: str, lexicon: Lexicon | None, capitals_stand_out: bool) -> tuple[Form, ...]:
    if "-\xad" in token and (lexicon is None or _bare(token.replace("-\xad", "")) in lexicon):
        token = token.replace("-\xad", "")
    forms, bare = forms_for(token, lexicon), _bare(token)
    if not forms:
        return ()
    if lexicon is not None and bare in lexicon and not bare.isdecimal():
        is_code = any(letter.isdecimal() for letter in bare)
        if is_code or not any(all(label in lexicon for label in form) for form in forms):
            return ((bare,),)
    if capitals_stand_out and token.isupper() and 2 <= len(bare) <= 5 and bare.isascii() and bare.isalpha():
        is_sayable = lexicon is None or is_english(lexicon.language) or all(letter in lexicon for letter in bare)
        forms += [tuple(bare)] * is_sayable
    return tuple(dict.fromkeys(forms))
