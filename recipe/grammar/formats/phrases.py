"""Lists of phrases: one a line, PocketSphinx's keyphrase file, and Vosk's list in JSON."""

from __future__ import annotations

import json
import logging
import re
import unicodedata
from pathlib import Path

from recipe.errors import Location, RecipeError
from recipe.files import StrPath
from recipe.grammar.formats.source import Sources
from recipe.grammar.tree import Choice, Document, Garbage, Node, Ref, Repeat, Rule, Token, series
from recipe.text.encodings import read_text

log = logging.getLogger(__name__)

UNKNOWN = "[unk]"
Phrase = tuple[str, Location]

_THRESHOLD = re.compile(r"/ *(\d+\.?\d*|\.\d+)([eE][-+]?\d+)? */$")
_PUNCTUATION = '.,!?"“”„«»…¿¡'
_WITHIN_WORDS = "'’-‐‑–.&%+°$€£_/,:"
_LONGEST, _VOCABULARY = 30, 8  # words
_JSON = re.compile(r'\s*\[\s*["\]]')
_OTHER_FILES = re.compile(
    r"\.(j?gram|grxml|xml|abnf|srgs|jsgf|fsg|att|fst|syms|pls|ini|dict?|lex|arpa|lm|scp|trn|stm|ctm|tsv|ya?ml|toml|conf"
    r"|jsonl?|md|rst|log|py|sh|js|html?|srt|vtt|textgrid|wav)"
)
# What most lines of another kind of file look like. No list of phrases does.
_OTHER_LINES = {
    "transcripts with their ids": r"(?=\S*[^\W\d])\S*(?:\d\d|[_-]\S*\d)\S*(?: .*)?|(?:(?i:u|utt|id|s)\d|\d{4,}) .*",
    "a lexicon": r"\S+(?: [\d.]+)?(?: (?:[AEIOU][AEHORWXY][012]?|[CDHSTZ]H|JH|NG|[BDFGKLMNPRSTVWYZ]))+",
    "arcs in AT&T form": r"\d+ \d+ \S+(?: \S+)?(?: [-\d.e]+)?",
}


def read_phrases(path: StrPath) -> list[str]:
    """The phrases to spot, each once."""
    phrases = _listed(Path(path), read_text(path))
    for text, where in phrases:
        if UNKNOWN in text.split():
            raise RecipeError(f"'{text}' cannot be spotted. Remove {UNKNOWN} from it.", where)
    return [text for text, _ in phrases]


def parse_phrases(path: Path, text: str, sources: Sources) -> Document:
    """One rule, `phrases`, in which each is as likely as any other. Within a phrase, [unk] is any speech."""
    document, start, phrases = Document(path, "phrases", sources.strict), Location(path, 1), _listed(path, text)
    items: list[list[Node]] = [
        [Garbage(where) if word == UNKNOWN else Token(word, where) for word in phrase.split()]
        for phrase, where in phrases
    ]
    body: Node = Choice(tuple(map(series, items)), (1.0,) * len(items))
    # Vosk lets words come in any order, and its own example uses that to give a vocabulary as one long entry.
    if _JSON.match(text) and len(items) == 1 and _VOCABULARY <= len(items[0]) == len(set(phrases[0][0].split())):
        document.warn("the one long entry is read as Vosk reads it: as words that come in any order.", start)
        body = Repeat(Choice(tuple(items[0]), (1.0,) * len(items[0])), 1, None)
    document.add(Rule("phrases", body, start, document, public=True))
    document.root = Ref("phrases", start)
    return document


def _listed(path: Path, text: str) -> list[Phrase]:
    """A lone [unk] asks that other speech be refused, as it always is here, so it is no phrase."""
    phrases: dict[str, Location] = {}
    for written, where in _json_entries(path, text) if _JSON.match(text) else _lines(path, text):
        words = list(filter(None, (word if word == UNKNOWN else _bare(word) for word in written.split())))
        if odd := next((word for word in words if word != UNKNOWN and not _is_word(word)), None):
            raise _no_list(f"'{odd[:40]}' is not a word", where)
        if words:
            phrases.setdefault(" ".join(words), where)
        elif written.strip():
            raise _no_list(f"'{written[:40]}' holds no word", where)
    if phrases.pop(UNKNOWN, None) and not phrases:
        raise RecipeError(f"lists only {UNKNOWN}. Add the phrases.", Location(path, 1))
    if not phrases:
        raise RecipeError("is empty. Write a grammar, or one phrase a line.", Location(path, 1))
    return list(phrases.items())


def _json_entries(path: Path, text: str) -> list[Phrase]:
    try:
        entries = json.loads(text)
    except (ValueError, RecursionError) as error:
        where = Location(path, getattr(error, "lineno", 1), getattr(error, "colno", None))
        message = f"""is not valid JSON ({getattr(error, "msg", "too deep")}). Write: ["turn left", "stop", "[unk]"]"""
        raise RecipeError(message, where) from None
    if not all(isinstance(entry, str) for entry in entries):
        raise RecipeError("is a list in JSON, but not of phrases alone. Put each in quotes.", Location(path, 1))
    located, line, at = [], 1, 0
    for entry, found in zip(entries, re.finditer(r'"(?:[^"\\]|\\.)*"', text), strict=True):
        line, at = line + text.count("\n", at, found.start()), found.start()
        located.append((unicodedata.normalize("NFC", entry), Location(path, line)))
    return located


def _lines(path: Path, text: str) -> list[Phrase]:
    """Nearly any text is a list of lines, so whatever suggests another kind of file is an error."""
    numbered = ((" ".join(line.split()), Location(path, number)) for number, line in enumerate(text.split("\n"), 1))
    lines = [(line, where) for line, where in numbered if line.strip(",;") and not line.startswith("#")]
    if lines and _OTHER_FILES.fullmatch(path.suffix.lower()):
        raise _no_list(f"a {path.suffix} file is not read as one", Location(path, 1))
    if found := re.search(
        r"(?mi)^\W*(ABNF|JSGF)\b|^(FSG_|NUM_STATES|(START|FINAL)_STATE)|^#!|^0[ \t]+\d+[ \t]+[^\d\s]", text
    ):
        raise _no_list(
            "this line belongs to another kind of file", Location(path, text.count("\n", 0, found.end()) + 1)
        )
    if tuned := [where for line, where in lines if _THRESHOLD.search(line)]:
        log.warning("%s: PocketSphinx's thresholds are on a scale of its own, and are not used.", tuned[0])
    lines = [(_THRESHOLD.sub("", line).strip() or line, where) for line, where in lines]
    for line, where in lines:
        if len(line.split()) > _LONGEST or re.search(r"[^\W\d]{4}[.!?][\"”]? +\S+ \S", line):
            raise _no_list("this line is running text", where)
    for kind, pattern in _OTHER_LINES.items():
        alike = [(line, where) for line, where in lines if len(line) < 1000 and re.fullmatch(pattern, line)]
        if 2 * len(alike) > len(lines) and (kind != "transcripts with their ids" or _all_differ(alike, 0)):
            raise _no_list(f"it looks like {kind}", alike[0][1])
    if len(lines) > 2 and all(re.fullmatch(r"\S+ \d+", line) for line, _ in lines) and _is_numbering(lines):
        raise _no_list("it looks like a table of symbols", lines[0][1])
    return lines


def _all_differ(lines: list[Phrase], field: int) -> bool:
    return len({line.split()[field] for line, _ in lines}) == len(lines)


def _is_numbering(lines: list[Phrase]) -> bool:
    return _all_differ(lines, 0) and [line.split()[1] for line, _ in lines] in (
        [str(first + number) for number in range(len(lines))] for first in (0, 1)
    )


def _bare(word: str) -> str:
    """Without the punctuation round it. An abbreviation such as a.m. keeps its last stop."""
    bare = word.strip(_PUNCTUATION)
    if re.fullmatch(r"(?:[^\W\d]\.)+[^\W\d]", bare) and f"{bare}." in word:
        return f"{bare}."
    return f".{bare}" if bare[:1].isdecimal() and word.startswith(".") else "" if bare in ("-", "–", "—") else bare


def _is_word(word: str) -> bool:
    """Not the syntax of a grammar, a table, a path or a setting."""
    if re.search(r"(?<!\d)[,:/]|[,:/](?!\d)|\$(?!\d)|\.[^\W\d]\w\w|^_|^--", word) or len(word) > 100:
        return False
    return all(letter in _WITHIN_WORDS or unicodedata.category(letter)[0] in "LMN" for letter in word)


def _no_list(cause: str, where: Location) -> RecipeError:
    return RecipeError(
        f"is not a grammar, nor a list of phrases: {cause}. A grammar starts with '<grammar', '#ABNF 1.0;', "
        "'#JSGF V1.0;', 'FSG_BEGIN', '[Intent]' or an arc in AT&T form; a list has the words of one phrase a line.",
        where,
    )
