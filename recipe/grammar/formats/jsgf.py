"""The JSpeech Grammar Format 1.0."""

from __future__ import annotations

import re
from pathlib import Path

from recipe.errors import Location, RecipeError
from recipe.grammar import tree
from recipe.grammar.formats import srgs
from recipe.grammar.formats.bnf import BnfParser
from recipe.grammar.formats.source import Sources
from recipe.grammar.tree import Choice, Document, Node, Ref, Repeat, Series, Tag

WORD = re.compile(r"""[^\s;=|*+<>()\[\]{}/"]+""")

_HEADER = re.compile(r"#JSGF\b([^;\n]*);", re.IGNORECASE)
_GRAMMAR = re.compile(r"grammar\b")
_IMPORT = re.compile(r"import\b")
_PUBLIC = re.compile(r"public\b")
_RULE = re.compile(r"<([^<>\s]+)>")
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*+)"', re.DOTALL)
_TAG = re.compile(r"\{((?:[^}\\]|\\.)*+)\}", re.DOTALL)


def parse_jsgf(path: Path, text: str, sources: Sources) -> Document:
    return _Parser(text, Document(path, "jsgf", sources.strict)).grammar()


class _Parser(BnfParser):
    EMPTY_GROUPS = False

    def grammar(self) -> Document:
        document = self.document
        self.header()
        if self.take(_GRAMMAR):
            document.name = self.need(WORD, "the grammar's name")[0]
            self.expect(";", "after the grammar's name")
        else:
            document.deviation("the grammar has no name. Add a line such as 'grammar commands;'.", self.here())
        while self.peek():
            examples, where = self.examples(), self.here()
            if self.take(_IMPORT):
                if document.rules:
                    document.deviation("an import must come before the first rule.", where)
                document.imports.append((self.need(_RULE, "<grammar.rule> or <grammar.*>")[1], where))
                self.expect(";", "after the import")
            else:
                public = self.take(_PUBLIC) is not None
                name = self.need(_RULE, "a rule such as 'public <name> = ...;'")[1]
                if "." in name:
                    document.deviation(f"the rule name '{name}' holds a dot, which marks a grammar's name.", where)
                self.define(name, public, examples, where)
        return document

    def header(self) -> None:
        where, at_start = self.here(), self.position == 0
        header = self.take(_HEADER)
        fields = header[1].split() if header else []
        if not (at_start and 1 <= len(fields) <= 3 and fields[0] in ("V1.0", "v1.0")):
            self.document.deviation(
                "the first line must be '#JSGF V1.0;', with an optional encoding and locale.", where
            )
        if len(fields) > 2:
            self.document.language = fields[2].replace("_", "-")

    def atom(self) -> Node:
        where = self.here()
        if found := self.take(WORD):
            return srgs.token(found[0], self.document, where)
        if found := self.take(_RULE):
            return tree.special(found[1], where) if found[1] in ("NULL", "VOID") else Ref(found[1], where)
        if found := self.take(_QUOTED):
            return srgs.token(re.sub(r'\\(["\\])', r"\1", found[1]), self.document, where)
        if self.peek() == "{":
            self.document.deviation("a tag must follow what it is attached to. Put <NULL> before it.", where)
            return self.tag()
        raise self.unexpected("a word, a rule or a group")

    def tag(self) -> Tag:
        where = self.here()
        return Tag(re.sub(r"\\([{}\\])", r"\1", self.need(_TAG, "a tag")[1]), where)

    def operators(self, node: Node) -> Node:
        items = [node]
        before = ""
        while (mark := self.peek()) in ("*", "+", "{"):
            if before and before + mark != "{{":
                message = f"'{mark}' cannot follow another operator or tag. Put what comes before it in parentheses."
                self.document.deviation(message, self.here())
            before = mark
            if mark == "{":
                items.append(self.tag())
            else:
                self.skip(mark)
                items = [Repeat(tree.series(items), int(mark == "+"), None)]
        return tree.series(items)

    def choice(self, items: list[Node], weights: list[float | None], location: Location) -> Choice:
        if None in weights and weights.count(None) < len(weights):
            self.document.deviation("either every alternative has a weight or none has. Add /1/ to the rest.", location)
        if all(weight == 0 for weight in weights):
            raise RecipeError("every weight is zero. Make at least one positive.", location)
        # In JSGF, unlike SRGS, what has weight zero cannot be spoken.
        items = [
            Series((tree.VOID, item)) if weight == 0 else item for item, weight in zip(items, weights, strict=True)
        ]
        return Choice(tuple(items), tuple(1.0 if weight is None else weight for weight in weights))
