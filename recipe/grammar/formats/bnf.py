"""What ABNF and JSGF have in common: a scanner, and the precedence of alternatives, sequences and groups."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from bisect import bisect_right
from typing import ClassVar

from recipe.errors import Location, RecipeError
from recipe.grammar import tree
from recipe.grammar.formats import srgs
from recipe.grammar.tree import Choice, Document, Node, Repeat, Rule

_BLANK = re.compile(r"(?:\s+|//[^\n]*|/\*.*?\*/)*+", re.DOTALL)
_DOC_COMMENT = re.compile(r"/\*\*(.*?)\*/", re.DOTALL)
_EXAMPLE = re.compile(r"@example\b([^@]*)")
_WEIGHT = re.compile(r"/([^/\n]*)/")
_UNCLOSED = {"/*": "comment", '"': "double quote", "{": "tag"}


class BnfParser(ABC):
    EMPTY_GROUPS: ClassVar[bool]

    def __init__(self, text: str, document: Document) -> None:
        self.text = text
        self.document = document
        self.line_starts = [0, *(found.end() for found in re.finditer("\n", text))]
        self.position = 0  # always at something other than white space or a comment
        self.blank_start = 0  # where the white space and comments before `position` begin
        self.rule_name = ""
        self.advance(0)

    @abstractmethod
    def atom(self) -> Node:
        """A token, a reference or a tag."""

    @abstractmethod
    def operators(self, node: Node) -> Node:
        """The node with the operators that follow it."""

    @abstractmethod
    def choice(self, items: list[Node], weights: list[float | None], location: Location) -> Choice: ...

    def define(self, name: str, public: bool, examples: list[tuple[str, Location]], location: Location) -> None:
        """Read a rule from its equals sign on."""
        self.rule_name = name
        self.expect("=", f"after the name of rule '{name}'")
        body = self.alternatives(0)
        self.expect(";", f"at the end of rule '{name}'")
        self.document.add(Rule(name, body, location, self.document, public, examples))

    def alternatives(self, depth: int) -> Node:
        start = self.here()
        if depth > tree.MAX_NESTING:
            raise tree.too_deep(self.rule_name, start)
        items: list[Node] = []
        weights: list[float | None] = []
        while not items or self.skip("|"):
            where = self.position
            weight = self.take(_WEIGHT)
            weights.append(srgs.number(weight[1], "weight", self.document, self.here(where)) if weight else None)
            items.append(self.series(depth))
        return items[0] if weights == [None] else self.choice(items, weights, start)

    def series(self, depth: int) -> Node:
        items: list[Node] = []
        while (mark := self.peek()) not in "|)];=":
            if mark == "/" and _WEIGHT.match(self.text, self.position):
                raise RecipeError("a weight belongs at the start of an alternative. Move or remove it.", self.here())
            items.append(self.operators(self.group(mark, depth) if mark in "([" else self.atom()))
        if not items:
            raise self.unexpected(f"a word, a rule or a group in rule '{self.rule_name}'")
        return tree.series(items)

    def group(self, opener: str, depth: int) -> Node:
        closer, line = ")" if opener == "(" else "]", self.here().line
        self.skip(opener)
        node = tree.NULL if self.EMPTY_GROUPS and self.peek() == closer else self.alternatives(depth + 1)
        self.expect(closer, f"to close the '{opener}' of line {line}")
        return node if opener == "(" else Repeat(node, 0, 1)

    def examples(self) -> list[tuple[str, Location]]:
        """The `@example` paragraphs of the documentation comment that was just passed."""
        return [
            (" ".join(re.sub(r"(?m)^[ \t]*\*+", "", example[1]).split()), self.here(example.start()))
            for comment in _DOC_COMMENT.finditer(self.text, self.blank_start, self.position)
            for example in _EXAMPLE.finditer(self.text, *comment.span(1))
        ]

    def advance(self, position: int) -> None:
        blank = _BLANK.match(self.text, position)
        self.blank_start, self.position = position, blank.end() if blank else position

    def peek(self) -> str:
        return self.text[self.position : self.position + 1]

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.position):
            self.advance(found.end())
        return found

    def need(self, pattern: re.Pattern[str], what: str) -> re.Match[str]:
        if found := self.take(pattern):
            return found
        raise self.unexpected(what)

    def skip(self, mark: str) -> bool:
        if found := self.text.startswith(mark, self.position):
            self.advance(self.position + len(mark))
        return found

    def expect(self, mark: str, why: str) -> None:
        if not self.skip(mark):
            raise self.unexpected(f"'{mark}' {why}")

    def here(self, position: int | None = None) -> Location:
        position = self.position if position is None else position
        line = bisect_right(self.line_starts, position)
        return Location(self.document.path, line, position - self.line_starts[line - 1] + 1)

    def unexpected(self, what: str) -> RecipeError:
        rest = self.text[self.position : self.position + 30]
        found = f"'{rest.split()[0]}'" if rest else "the end of the file"
        hint = " Is a ';' missing before this rule?" if rest.startswith("=") else ""
        for opener, name in _UNCLOSED.items():
            if rest.startswith(opener):
                hint = f" Is this {name} closed?"
        return RecipeError(f"expected {what}, but found {found}.{hint}", self.here())
