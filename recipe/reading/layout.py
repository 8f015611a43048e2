"""The parts of a pasted passage that nobody need read aloud: headings, page numbers, word counts, list numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

PartKind = Literal["title", "page_number", "word_count", "numbering", "form_field"]

_LONGEST_TITLE = 10  # words
_NUMBER = r"[0-9]{1,4}"
_WHOLE_LINES: dict[PartKind, str] = {
    "page_number": rf"\W*(?:page|pg?\.?) *(?:{_NUMBER}|[ivx]+\b)(?: *(?:of|/) *{_NUMBER})?\W*|[-–—] *{_NUMBER} *[-–—]",
    "word_count": rf"\W*(?:(?:total:? )?{_NUMBER} words|(?:word count|total words|words)\W+{_NUMBER})\W*",
    "form_field": r"(?:\w[\w ]{0,20}:? ?_{3,}\s*)+",
}
_HEADING = re.compile(rf"#+ .*|(?i:chapter|lesson|unit|passage|part) (?:{_NUMBER}|[IVX]+|[A-Z][a-z]+)(?:[:.] [^.]*)?")
_BYLINE = re.compile(r"(?i:(?:(?:written|retold|illustrated|adapted) )?by):?(?: (?:[A-Z][\w.'’-]*|and|de|van)){1,6}")
_PROSE = re.compile(r"[^\W\d][.!?…]")
_LAST_NUMBER = re.compile(rf"(?<!\S)[(\[/|]?({_NUMBER})[)\]]?$")
_FIRST_NUMBER = re.compile(rf"[(\[]?({_NUMBER})[.):\]]?(?=\s+\S)")
_ITEM = re.compile(rf"(?<!\S)({_NUMBER})[.)](?=\s+[^\W\d]+(?:\s+{_NUMBER}[.)]|\s*$))", re.MULTILINE)


class Part(NamedTuple):
    kind: PartKind
    start: int  # its offsets in the text
    end: int


class _Line(NamedTuple):
    text: str
    start: int
    is_apart: bool  # whether an empty line follows

    def part(self, kind: PartKind, match: re.Match[str] | None = None) -> Part:
        first, last = match.span() if match else (0, len(self.text))
        return Part(kind, self.start + first, self.start + last)


def optional_parts(text: str) -> list[Part]:
    """In order. A text of one line has none, and some of every text is left to be read."""
    found = re.finditer(r"(\S(?:.*\S)?)(?=([^\S\n]*\n\s*\n)?)", text)
    lines = [_Line(match[1], match.start(), bool(match[2])) for match in found]
    is_prose = bool(_PROSE.search(text))
    parts, body = [], []
    for line in lines:
        kinds = [kind for kind, pattern in _WHOLE_LINES.items() if re.fullmatch(pattern, line.text, re.IGNORECASE)]
        if kinds or (is_prose and re.fullmatch(_NUMBER, line.text) and _stands_alone(line, lines)):
            parts.append(line.part(kinds[0] if kinds else "page_number"))
        else:
            body.append(line)
    titles = list(_titles(body))
    body = [line for line in body if line not in titles]
    if len(lines) < 2 or not body:
        return []
    parts += [line.part("title") for line in titles]
    title_words = sum(_count(line.text) for line in titles)
    numbers = _numbering(text, body) or _counts_before(body, title_words)
    return sorted([*parts, *numbers, *_counts_after(body, title_words, numbers)], key=lambda part: part.start)


def _count(text: str) -> int:
    return sum(any(map(str.isalnum, token)) for token in text.split())


def _stands_alone(line: _Line, lines: Sequence[_Line]) -> bool:
    """A number that merely wrapped to a line of its own is part of its sentence, and a column of them is a list."""
    at = lines.index(line)
    neighbours = [*lines[max(at - 1, 0) : at], *lines[at + 1 : at + 2]]
    is_after_break = at == 0 or lines[at - 1].is_apart or bool(re.search(r"[.!?]\W*\d*$", lines[at - 1].text))
    return is_after_break and not any(other.text.isdecimal() for other in neighbours)


def _titles(lines: Sequence[_Line]) -> Iterator[_Line]:
    """Marked headings anywhere; and at the top, a line that is set off from what follows, with its author's."""
    is_top, has_title = True, False
    for at, line in enumerate(lines[:-1]):
        is_short = _count(line.text) <= _LONGEST_TITLE
        is_heading = bool(_HEADING.fullmatch(line.text)) and (is_short or line.text[0] == "#")
        is_byline = is_top and at > 0 and bool(_BYLINE.fullmatch(line.text))
        is_title = is_top and not has_title and is_short and _is_title(line, lines[at + 1 :])
        is_top = is_top and (is_heading or is_byline or is_title)
        has_title |= is_title and not is_heading
        if is_heading or is_top:
            yield line


def _is_title(line: _Line, rest: Sequence[_Line]) -> bool:
    text, body = re.sub(r"\s+\d+$", "", line.text), " ".join(other.text for other in rest)
    if re.search(r"[.,;:…—-]\W*$| (and|the|of|to|a)$", text) or (text[0] in "\"“'‘" and text[-2:-1] in "!?"):
        return False
    if _BYLINE.fullmatch(rest[0].text):
        return True
    if not _PROSE.search(body):  # a list, whose name is set off while its words are not
        return line.is_apart and len(rest) > 2 and not any(other.is_apart for other in rest[:-1]) and _is_capital(text)
    if rest[0].text[0].islower() or _count(body) <= _count(text):
        return False
    if text[-1] in "!?":
        return line.is_apart and _count(text) > 1 and _is_capital(text) and not _is_capital(body)
    is_spaced = len(rest) > 1 and all(other.is_apart and other.text[-1].isalpha() for other in rest[:1])
    return (line.is_apart and not is_spaced) or (_is_capital(text) and not _is_capital(body))


def _is_capital(text: str) -> bool:
    """In capitals, or with one on each word but the small ones."""
    words = re.findall(r"[^\W\d][\w'’]*", text)
    small = r"a|an|and|as|at|but|by|for|from|in|into|is|of|on|or|the|to|with"
    return bool(words) and words[0][0].isupper() and all(w[0].isupper() or re.fullmatch(small, w) for w in words)


def _numbering(text: str, lines: Sequence[_Line]) -> list[Part]:
    """Of a list's items, even in columns; or of lines, even of every fifth."""
    items = list(_ITEM.finditer(text, lines[0].start))
    numbered = [(at, line, match) for at, line in enumerate(lines, 1) if (match := _FIRST_NUMBER.match(line.text))]
    if len(items) > max(len(numbered), 2) and sorted(int(item[1]) for item in items) == [*range(1, len(items) + 1)]:
        return [Part("numbering", *item.span()) for item in items]
    numbers = [int(match[1]) for _, _, match in numbered]
    is_marked = all(not match[0].isdecimal() for _, _, match in numbered)
    in_turn = all(second == first + 1 for first, second in pairwise(numbers)) and is_marked
    by_line = numbers == [at for at, _, _ in numbered] and (
        len(numbers) < len(lines) or all(re.match(r"\d+(\t| {2}| [A-Z])", line.text) for line in lines)
    )  # but "1 apple, 2 pears" is read
    return [line.part("numbering", match) for _, line, match in numbered if len(numbers) > 1 and (in_turn or by_line)]


def _counts_before(lines: Sequence[_Line], title_words: int) -> list[Part]:
    matches = [_FIRST_NUMBER.match(line.text) for line in lines]
    sizes = [_count(line.text) - bool(match) for line, match in zip(lines, matches, strict=True)]
    return _running(lines, matches, [0, *accumulate(sizes[:-1])], title_words)


def _counts_after(lines: Sequence[_Line], title_words: int, numbers: Sequence[Part]) -> list[Part]:
    matches, starts = [_LAST_NUMBER.search(line.text) for line in lines], {part.start for part in numbers}
    sizes = [_count(line.text) - bool(m) - (line.start in starts) for line, m in zip(lines, matches, strict=True)]
    return _running(lines, matches, list(accumulate(sizes)), title_words, sizes)


def _running(
    lines: Sequence[_Line],
    matches: Sequence[re.Match[str] | None],
    totals: Sequence[int],
    title_words: int,
    sizes: Sequence[int] = (),
) -> list[Part]:
    """The numbers that follow the count of words. Publishers count a little differently, and some start afresh."""
    parts, shift, is_set_off = [], 0, False
    for at, (line, match, total) in enumerate(zip(lines, matches, totals, strict=True)):
        if not match or _count(line.text) < 3 or (not total and int(match[1])):
            continue
        number, before = int(match[1]), line.text[: match.start()]
        is_clear = bool(re.search(r"(\t|  |[.!?]\W* )$", before)) or not match[0].isdecimal()
        slack = 1 + is_clear + total // 20
        expected = [total + shift, total + title_words, *sizes[at : at + is_clear]]
        if min(abs(number - count) for count in expected) <= slack:
            parts.append(line.part("word_count", match))
            shift, is_set_off = number - total, is_set_off or (is_clear and match.start() > 0)
    return parts if is_set_off or len(parts) > max(1, sum(map(bool, matches)) // 2) else []
