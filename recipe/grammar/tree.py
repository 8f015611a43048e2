"""The rule tree that every format is read into."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from recipe.errors import Location, RecipeError

log = logging.getLogger(__name__)

DTMF_NAMES = {"star": "*", "pound": "#"}

# Of tags. list: JSGF's plain strings. nuance: scripts in which each variable that is assigned becomes a slot.
Dialect = Literal["list", "literal", "script", "nuance"]

MAX_NESTING = 200
MAX_REPEAT = 10_000


@dataclass(slots=True, eq=False)
class Token:
    text: str  # one word, or several with single spaces between them
    location: Location


@dataclass(slots=True, eq=False)
class Tag:
    text: str
    location: Location


@dataclass(slots=True, eq=False)
class Ref:
    name: str | None  # None: the root of the grammar at `uri`
    location: Location
    uri: str | None = None
    media_type: str | None = None
    target: str = ""  # the key of the rule, once linked
    label: str = ""  # what a parse calls it, once linked


@dataclass(slots=True, eq=False)
class Series:
    items: tuple[Node, ...]  # none: NULL


@dataclass(slots=True, eq=False)
class Choice:
    items: tuple[Node, ...]  # none: VOID
    weights: tuple[float, ...]


@dataclass(slots=True, eq=False)
class Repeat:
    item: Node
    low: int
    high: int | None
    probability: float | None = None

    def another(self, count: int) -> float:
        """The probability of going on after `count` >= `low` rounds. By default all counts are equally likely."""
        if self.probability is not None:
            return self.probability
        return 0.5 if self.high is None else 1 - 1 / (self.high - count + 1)


@dataclass(slots=True, eq=False)
class Garbage:
    """Any speech, or none."""

    location: Location


@dataclass(slots=True, eq=False)
class Language:
    """An item with a language attachment."""

    item: Node
    code: str


Node = Token | Tag | Ref | Series | Choice | Repeat | Language | Garbage

NULL = Series(())
VOID = Choice((), ())
SPECIAL_NAMES = ("NULL", "VOID", "GARBAGE")


@dataclass(slots=True, eq=False)
class Rule:
    name: str
    body: Node
    location: Location
    document: Document = field(repr=False)
    public: bool = False
    examples: list[tuple[str, Location]] = field(default_factory=list)
    hidden: bool = False  # a state of an automaton, which a parse does not show
    key: str = ""  # unique among all the files of a grammar, once linked


@dataclass(eq=False)
class Document:
    """One grammar file."""

    path: Path
    format: str  # its name in the table of formats
    strict: bool = False
    builtin: bool = False
    name: str | None = None  # JSGF's `grammar` declaration
    root: Ref | None = None
    mode: str = "voice"
    language: str | None = None
    base: str | None = None
    tag_format: str | None = None
    dialect: Dialect | None = None  # found when it is first needed
    tags: list[Tag] = field(default_factory=list)  # those outside any rule
    meta: list[tuple[str, str]] = field(default_factory=list)
    lexicons: list[tuple[str, Location]] = field(default_factory=list)
    imports: list[tuple[str, Location]] = field(default_factory=list)
    rules: dict[str, Rule] = field(default_factory=dict)
    _warned: set[str] = field(default_factory=set)

    def add(self, rule: Rule) -> None:
        if rule.name in SPECIAL_NAMES and (self.format != "jsgf" or rule.name != "GARBAGE"):
            raise RecipeError(f"'{rule.name}' is a special rule and cannot be defined. Rename it.", rule.location)
        if first := self.rules.get(rule.name):
            raise RecipeError(f"rule '{rule.name}' is already defined at {first.location}. Rename one.", rule.location)
        level = [rule.body]
        for _ in range(MAX_NESTING):
            if not (level := [child for node in level for child in children(node)]):
                break
        else:
            raise too_deep(rule.name, rule.location)
        self.rules[rule.name] = rule

    def deviation(self, message: str, location: Location) -> None:
        """Report what the specification forbids but has one obvious meaning: an error only in strict mode."""
        if self.strict:
            raise RecipeError(message, location)
        self.warn(message, location)

    def warn(self, message: str, location: Location) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log.warning("%s: %s", location, message)

    def active_rules(self) -> list[Rule]:
        """The root rule, or every public rule where there is no root."""
        if self.root and self.root.name:
            return [self.rules[self.root.name]]
        return [rule for rule in self.rules.values() if rule.public]


def too_deep(name: str, location: Location) -> RecipeError:
    return RecipeError(
        f"rule '{name}' is nested deeper than the limit of {MAX_NESTING} levels. Split it into several rules.", location
    )


def series(items: list[Node]) -> Node:
    return items[0] if len(items) == 1 else Series(tuple(items))


def special(name: str, location: Location) -> Node:
    return NULL if name == "NULL" else VOID if name == "VOID" else Garbage(location)


def children(node: Node) -> tuple[Node, ...]:
    if isinstance(node, Token):
        return ()
    if isinstance(node, (Series, Choice)):
        return node.items
    return (node.item,) if isinstance(node, (Repeat, Language)) else ()


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, in written order."""
    stack = [node]
    while stack:
        node = stack.pop()
        yield node
        stack += children(node)[::-1]
