"""The rules as a recursive transition network, which both matching and compiling work from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from recipe.errors import Location, RecipeError
from recipe.grammar.tree import Choice, Garbage, Language, Node, Ref, Repeat, Rule, Series, Tag, Token, walk
from recipe.lexicon.dictionary import fold
from recipe.wordgraph import FILLER

END = 0  # the state in which every rule ends
_MAX_ROUNDS = 200_000  # of all repeats together

Readings = Callable[[str, Rule, str | None], list[tuple[str, ...]]]


class Step(NamedTuple):
    target: int
    probability: float  # zero: can be matched as text, but is not in G
    word: str | None = None  # folded
    call: int | None = None  # the entry state of a rule
    note: Token | Tag | Ref | None = None  # what a parse shows for this step


class Network:
    """The steps out of each state are in the order in which a match tries them."""

    def __init__(self, rules: Mapping[str, Rule], readings: Readings) -> None:
        self.steps: list[list[Step]] = [[]]
        self.owners: dict[int, Rule] = {}  # by entry state; a repeated item has an entry of its own
        self.spellings: dict[str, tuple[str, Location]] = {}  # folded word -> as and where it is first written
        self.readings: dict[str, list[tuple[str, ...]]] = {}  # by folded word, where it is not said as written
        self._rules = rules
        self._readings = readings
        self._entries: dict[str, int] = {}
        self._pending: list[tuple[int, Node, str | None]] = []
        self._rounds = 0
        for key in rules:
            self._entries[key] = self._state()
        for key, rule in rules.items():
            self._rule = rule
            self._define(self._entries[key], rule.body, rule.document.language)
            while self._pending:
                self._add(*self._pending.pop(), END, 1.0)

    def entry(self, rule: Rule) -> int:
        return self._entries[rule.key]

    def _state(self) -> int:
        self.steps.append([])
        return len(self.steps) - 1

    def _define(self, entry: int, body: Node, language: str | None) -> int:
        self.owners[entry] = self._rule
        self._pending.append((entry, body, language))
        return entry

    def _add(self, source: int, node: Node, language: str | None, target: int, probability: float) -> None:
        """Add paths for `node` from `source` to `target`. No step leads back into `source`."""
        leaving = self.steps[source]
        if isinstance(node, Token):
            self._token(source, node, language, target, probability)
        elif isinstance(node, Series) and node.items:
            for item in node.items[:-1]:
                self._add(source, item, language, source := self._state(), probability)
                probability = 1.0
            self._add(source, node.items[-1], language, target, probability)
        elif isinstance(node, Series | Tag):
            leaving.append(Step(target, probability, note=node if isinstance(node, Tag) else None))
        elif isinstance(node, Ref):
            leaving.append(Step(target, probability, None, self._entries[node.target], node))
        elif isinstance(node, Language):
            self._add(source, node.item, node.code, target, probability)
        elif isinstance(node, Choice):
            source, total = self._own(source, probability), sum(node.weights) or 1.0
            for item, weight in sorted(zip(node.items, node.weights, strict=True), key=lambda pair: -pair[1]):
                self._add(source, item, language, target, weight / total)
        elif isinstance(node, Garbage):
            leaving.append(Step(loop := self._state(), probability))
            self.steps[loop] += [Step(target, 0.5), Step(loop, 0.5, FILLER)]
            self.spellings.setdefault(FILLER, (FILLER, node.location))
        else:
            self._repeat(self._own(source, probability), node, language, target)

    def _own(self, source: int, probability: float) -> int:
        """A state for one decision alone, so that what a dead branch leaves goes to its own siblings."""
        if probability == 1 and not self.steps[source]:
            return source
        self.steps[source].append(Step(state := self._state(), probability))
        return state

    def _token(self, source: int, token: Token, language: str | None, target: int, probability: float) -> None:
        words = token.text.split(" ")
        note: Token | None = token
        for index, written in enumerate(words, 1):
            after = target if index == len(words) else self._state()
            readings = self._readings(written, self._rule, language)
            for reading in readings:
                state, share, mark = source, probability / len(readings), note
                for count, word in enumerate(reading, 1):
                    folded = fold(word)
                    if folded not in self.spellings:
                        self.spellings[folded] = word, token.location
                    following = after if count == len(reading) else self._state()
                    self.steps[state].append(Step(following, share, folded, None, mark))
                    state, share, mark = following, 1.0, None
                if not reading:
                    self.steps[state].append(Step(after, share, note=mark))
            if readings != [(written,)]:
                self.readings.setdefault(fold(written), readings)
            if (written,) not in readings:
                self.steps[source].append(Step(after, 0.0, fold(written), None, note))
            source, probability, note = after, 1.0, None

    def _repeat(self, state: int, node: Repeat, language: str | None, target: int) -> None:
        low, high = node.low, node.high
        if high != 0 and not any(isinstance(each, Token | Ref | Garbage) for each in walk(node.item)):
            low, high = min(low, 1), 1  # SRGS 2.5: any number of repetitions of a tag is that tag once
        if high == 1:
            self._add(state, node.item, language, target, 1.0 if low else node.another(0))
            if not low:
                self.steps[state].append(Step(target, 1 - node.another(0)))
            return
        rounds = low if high is None else high
        self._rounds += rounds
        if self._rounds > _MAX_ROUNDS:
            raise RecipeError(
                f"with rule '{self._rule.name}', the repeat counts add up to more than the limit of {_MAX_ROUNDS:,}. "
                "Lower them, or leave the upper counts out.",
                self._rule.location,
            )
        item = self._define(self._state(), node.item, language)
        for count in range(rounds):
            more = 1.0 if count < low else node.another(count)
            self.steps[state].append(Step(after := self._state(), more, None, item))
            if count >= low:
                self.steps[state].append(Step(target, 1 - more))
            state = after
        if high is None:
            if not rounds:
                self.steps[state].append(Step(state := self._state(), 1.0))
            self.steps[state].append(Step(state, node.another(low), None, item))
        self.steps[state].append(Step(target, 1.0 if high is not None else 1 - node.another(low)))
