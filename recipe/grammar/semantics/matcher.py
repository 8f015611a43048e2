"""Parsing a sentence, exactly, for any context-free grammar.

This is Earley's algorithm run depth first, so that the first parse it finds is the preferred one: the heavier
alternative, then the one written first; as many repeats as possible. Before all that, GARBAGE takes as few words
as it can.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from recipe.errors import RecipeError
from recipe.grammar.network import END, Network, Step
from recipe.grammar.tree import Ref, Rule, Tag, Token
from recipe.lexicon.dictionary import fold
from recipe.wordgraph import FILLER

_MAX_ITEMS = 2_000_000
_INDEXED = 16  # a state with more steps than this has them looked up by word


@dataclass(slots=True)
class Parse:
    """One use of a rule."""

    rule: Rule
    label: str
    items: list[Token | Tag | Parse] = field(default_factory=list)

    def events(self) -> Iterator[Token | Tag | Parse | None]:
        """This parse and all in it from left to right, with None where a rule ends."""
        stack: list[Token | Tag | Parse | None] = [self]
        while stack:
            yield (item := stack.pop())
            if isinstance(item, Parse):
                stack += [None, *reversed(item.items)]

    def text(self) -> str:
        return " ".join(item.text for item in self.events() if isinstance(item, Token))

    def __str__(self) -> str:
        """The notation of the W3C test suite, as in `$main["turn",$side["left",{!{L}!}]]`."""
        parts, first = [], True
        for item in self.events():
            if item is not None and not first:
                parts.append(",")
            if isinstance(item, Parse):
                parts.append(f"${item.label}[")
            else:
                parts.append(
                    "]" if item is None else f'"{item.text}"' if isinstance(item, Token) else f"{{!{{{item.text}}}!}}"
                )
            first = isinstance(item, Parse)
        return "".join(parts)


class _Trail(NamedTuple):
    """What a rule has passed so far, as a list linked backwards."""

    before: _Trail | None
    step: Step
    inside: _Trail | None  # the trail of the rule that the step calls
    garbage: int  # words


@dataclass(slots=True, eq=False)
class _Call:
    """A rule started at one position, which is parsed once for all who call it there."""

    callers: list[tuple[_Call, Step, _Trail | None]] = field(default_factory=list)
    ends: dict[int, _Trail | None] = field(default_factory=dict)


# A step that is about to be taken, or one that has been (None); then a state, a call, a position and a trail.
_Item = tuple[Step | None, int, _Call, int, _Trail | None]


class _LeastGarbageFirst:
    """A stack in which what has given more words to GARBAGE waits for all that has given fewer."""

    def __init__(self) -> None:
        self._heap: list[tuple[int, int, _Item]] = []
        self._order = count(0, -1)

    def append(self, item: _Item) -> None:
        step, trail = item[0], item[4]
        garbage = (trail.garbage if trail else 0) + (step is not None and step.word == FILLER)
        heappush(self._heap, (garbage, next(self._order), item))

    def pop(self) -> _Item:
        return heappop(self._heap)[2]

    def __bool__(self) -> bool:
        return bool(self._heap)


def _extended(before: _Trail | None, step: Step, inside: _Trail | None) -> _Trail:
    garbage = (before.garbage if before else 0) + (inside.garbage if inside else step.word == FILLER)
    return _Trail(before, step, inside, garbage)


class Matcher:
    def __init__(self, network: Network, contrary: bool = False) -> None:
        """A contrary matcher has the opposite preferences, which shows where a sentence has a second parse."""
        self.network, self._contrary = network, contrary
        self._indexes: dict[int, dict[str | None, list[int]]] = {}

    def parse(self, rules: Sequence[Rule], words: Sequence[str]) -> Parse | None:
        """GARBAGE takes real words only if there is no parse in which it takes just FILLER."""
        folded = [fold(word) for word in words]
        for wildcard in (False, True) if FILLER in self.network.spellings else (False,):
            for rule in rules:
                if trail := self._search(rule, folded, wildcard):
                    return self._tree(rule, trail)
        return None

    def _search(self, rule: Rule, words: list[str], wildcard: bool) -> _Trail | None:
        top = _Call()
        calls: dict[tuple[int, int], _Call] = {}
        seen: set[tuple[int, _Call, int]] = set()
        stack: list[_Item] | _LeastGarbageFirst = _LeastGarbageFirst() if wildcard else []
        stack.append((None, self.network.entry(rule), top, 0, None))
        work = 0
        while stack:
            if (work := work + 1) > _MAX_ITEMS:
                raise _too_long(rule, len(words))
            step, state, call, position, trail = stack.pop()
            if step and step.call:
                if (callee := calls.get((step.call, position))) is None:
                    callee = calls[step.call, position] = _Call()
                    stack.append((None, step.call, callee, position, None))
                callee.callers.append((call, step, trail))
                for end, inside in reversed(callee.ends.items()):
                    stack.append((None, step.target, call, end, _extended(trail, step, inside)))
                continue
            if step:
                state, position, trail = step.target, position + (step.word is not None), _extended(trail, step, None)
            if (state, call, position) in seen:
                continue
            seen.add((state, call, position))
            if state != END:
                word = words[position] if position < len(words) else None
                for each in self._steps(state, word, wildcard)[:: 1 if self._contrary else -1]:
                    stack.append((each, state, call, position, trail))
            elif call is top and position == len(words):
                return trail
            else:
                call.ends[position] = trail
                for caller, each, before in reversed(call.callers):
                    stack.append((None, each.target, caller, position, _extended(before, each, trail)))
        return None

    def _steps(self, state: int, word: str | None, wildcard: bool) -> list[Step]:
        steps = self.network.steps[state]
        labels = {None, word, FILLER if wildcard and word else None}
        if len(steps) <= _INDEXED:
            return [step for step in steps if step.word in labels]
        if state not in self._indexes:
            index = defaultdict(list)
            for number, step in enumerate(steps):
                index[step.word].append(number)
            self._indexes[state] = index
        return [steps[n] for n in sorted(n for label in labels for n in self._indexes[state].get(label, ()))]

    def _tree(self, rule: Rule, last: _Trail) -> Parse:
        top = Parse(rule, rule.name)
        parses = [top]
        stack: list[tuple[_Trail | None, Parse]] = [(last, top)]
        work = 0
        while stack:  # from right to left
            trail, parse = stack.pop()
            if trail is None:
                continue
            if (work := work + 1) > _MAX_ITEMS:  # rules that match no word can double at each level
                raise _too_long(rule, 0)
            stack.append((trail.before, parse))
            note = trail.step.note
            if trail.step.call:
                if isinstance(note, Ref) and not (callee := self.network.owners[trail.step.call]).hidden:
                    parse.items.append(parse := Parse(callee, note.label))
                    parses.append(parse)
                stack.append((trail.inside, parse))
            elif isinstance(note, Token | Tag) and note.text != FILLER:
                parse.items.append(note)
        for parse in parses:
            parse.items.reverse()
        return top


def _too_long(rule: Rule, length: int) -> RecipeError:
    remedy = f"Shorten the sentence of {length:,} words, or simplify the rule." if length else "Simplify the rule."
    return RecipeError(
        f"parsing with rule '{rule.name}' takes over the limit of {_MAX_ITEMS:,} steps. {remedy}", rule.location
    )
