"""Each thing that the search found, once it is verified; and the words that its fillers stand for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from recipe.reading.moves import Kind
from recipe.reading.prompt import Prompt, PromptWord
from recipe.reading.results import ReadPhone
from recipe.reading.tagging import Tag
from recipe.wordgraph import FILLER

SAID_IN_FULL: tuple[Kind, ...] = ("correct", "repetition", "jump_backward")
_LETTER = 0.07  # seconds that a filler must last for each letter, to stand for a further word


class Timed(Protocol):
    @property
    def text(self) -> str: ...
    @property
    def start(self) -> float: ...
    @property
    def end(self) -> float: ...


class Heard(Timed, Protocol):
    """A decoded word, as an engine gives it."""

    @property
    def confidence(self) -> float: ...
    @property
    def phones(self) -> Sequence[Timed]: ...


@dataclass(frozen=True, slots=True)
class Attempt:
    text: str  # its label
    start: float
    end: float
    confidence: float  # that it is this word, whatever the accent
    phones: tuple[ReadPhone, ...]
    source: int  # the index of the decoded word that it comes from

    @property
    def seconds(self) -> float:
        return self.end - self.start

    @property
    def score(self) -> float:
        return sum(phone.score for phone in self.phones) / len(self.phones) if self.phones else self.confidence


# The attempts of one decode, given the prompt words to be tried in the place of some of its fillers.
Verify = Callable[[Mapping[int, Sequence[PromptWord]]], Sequence[Attempt]]


def as_decoded(heard: Sequence[Heard]) -> Verify:
    """For words that come without evidence: each is taken at its own confidence."""
    attempts = []
    for at, word in enumerate(heard):
        phones = tuple(ReadPhone(p.text, p.start, p.end, word.confidence, p.text) for p in word.phones)
        attempts.append(Attempt(word.text, word.start, word.end, word.confidence, phones, at))
    return lambda _: attempts


def stand_ins(prompt: Prompt, tags: Sequence[Tag], attempts: Sequence[Attempt]) -> dict[int, list[PromptWord]]:
    """By a filler's source: the word that it replaces, and as many of those left out beside it as it has time for."""
    said = {tag.index for tag in tags if tag.span and tag.kind != "noise"}
    tried = {}
    for kind, index, span in tags:
        if kind == "substitution" and len(span) == 1 and (filler := attempts[span[0]]).text == FILLER:
            first, last = index, index + 1
            while True:
                if last < len(prompt.words) and last not in said and _fits(prompt.words[first : last + 1], filler):
                    last += 1
                elif first and first - 1 not in said and _fits(prompt.words[first - 1 : last], filler):
                    first -= 1
                else:
                    break
            said.update(range(first, last))
            tried[filler.source] = list(prompt.words[first:last])
    return tried


def _fits(words: Sequence[PromptWord], filler: Attempt) -> bool:
    return _LETTER * sum(len(label) + 1 for word in words for label in word.forms[0]) <= filler.seconds
