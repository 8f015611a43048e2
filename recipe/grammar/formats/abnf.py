"""The ABNF form of SRGS 1.0."""

from __future__ import annotations

import re
from pathlib import Path

from recipe.errors import Location, RecipeError, did_you_mean
from recipe.grammar import tree
from recipe.grammar.formats import srgs
from recipe.grammar.formats.bnf import BnfParser
from recipe.grammar.formats.source import Sources
from recipe.grammar.tree import Choice, Document, Language, Node, Ref, Tag

WORD = re.compile(r"""[^\s;=|*+?<>()\[\]{}/"$!~]+""")

_HEADER = re.compile(r"#ABNF\b[^;\n]*;?", re.IGNORECASE)
_EXACT_HEADER = re.compile(r"#ABNF 1\.0( [A-Za-z][\w.:-]*)?;\n")
_KEYWORD = re.compile(r"[A-Za-z][A-Za-z-]*")
_SCOPE = re.compile(r"(public|private)\b")
_RULE = re.compile(rf"\$({WORD.pattern})")
_URI = re.compile(r"<([^<>\n]*)>(?:\s*~\s*<([^<>\n]*)>)?")
_EXTERNAL = re.compile(rf"\${_URI.pattern}")
_QUOTED = re.compile(r'"([^"]*)"')
_STRING = re.compile(r""""[^"]*"|'[^']*'""")
_TAG = re.compile(r"\{!\{(.*?)\}!\}|\{(?!!\{)([^}]*)\}", re.DOTALL)
_REPEAT = re.compile(r"<([^<>/]*)(?:/([^<>/]*)/\s*)?>")
_SINGLE = ("language", "mode", "root", "tag-format", "base")
_DECLARATIONS = (*_SINGLE, "lexicon", "meta", "http-equiv")


def parse_abnf(path: Path, text: str, sources: Sources) -> Document:
    return _Parser(text, Document(path, "abnf", sources.strict)).grammar()


class _Parser(BnfParser):
    EMPTY_GROUPS = True

    def grammar(self) -> Document:
        document, start = self.document, self.here()
        if not _EXACT_HEADER.match(self.text):
            document.deviation("the first line must be '#ABNF 1.0;' or, with an encoding, '#ABNF 1.0 UTF-8;'.", start)
        self.take(_HEADER)
        declared: set[str] = set()
        while self.peek():
            examples, where = self.examples(), self.here()
            if (scope := self.take(_SCOPE)) or self.peek() == "$":
                name = self.need(_RULE, "a rule name such as $name")[1]
                srgs.check_rule_name(name, document, where)
                self.define(name, scope is not None and scope[1] == "public", examples, where)
            else:
                self.declaration(declared)
        srgs.require_language(document, start)
        return document

    def declaration(self, declared: set[str]) -> None:
        document, where = self.document, self.here()
        keyword = "tag" if self.peek() == "{" else self.need(_KEYWORD, "a declaration or a rule")[0]
        if keyword in _SINGLE and keyword in declared:
            raise RecipeError(f"'{keyword}' is declared twice. Remove one.", where)
        declared.add(keyword)
        if keyword == "tag":
            document.tags.append(self.tag())
        elif keyword == "language":
            document.language = self.language()
        elif keyword == "mode":
            srgs.set_mode(self.need(WORD, "'voice' or 'dtmf'")[0], document, where)
        elif keyword == "root":
            document.root = Ref(self.need(_RULE, "a rule name such as $main")[1], where)
        elif keyword == "tag-format":
            document.tag_format = self.need(_URI, "a format such as <semantics/1.0>")[1]
        elif keyword == "base":
            document.base = self.need(_URI, "a URI in angle brackets")[1]
        elif keyword == "lexicon":
            document.lexicons.append((self.need(_URI, "a URI in angle brackets")[1], where))
        elif keyword in ("meta", "http-equiv"):
            name = self.need(_STRING, "a quoted name")[0][1:-1]
            self.expect("is", "after the name")
            content = self.need(_STRING, "a quoted value")[0][1:-1]
            if keyword == "meta":
                document.meta.append((name, content))
        else:
            raise RecipeError(f"'{keyword}' is not a declaration.{did_you_mean(keyword, _DECLARATIONS)}", where)
        if document.rules:
            document.deviation(f"the '{keyword}' declaration must come before the first rule.", where)
        self.expect(";", f"after the '{keyword}' declaration")

    def atom(self) -> Node:
        where = self.here()
        if found := self.take(WORD):
            return srgs.token(found[0], self.document, where)
        if found := self.take(_QUOTED):
            return srgs.token(found[1], self.document, where)
        if found := self.take(_RULE):
            return tree.special(found[1], where) if found[1] in tree.SPECIAL_NAMES else Ref(found[1], where)
        if found := self.take(_EXTERNAL):
            return srgs.reference(found[1], found[2], where)
        if self.peek() == "{":
            return self.tag()
        if (mark := self.peek()) in "*+?":
            counts = {"*": "<0->", "+": "<1->", "?": "<0-1>"}[mark]
            raise RecipeError(f"'{mark}' is reserved. Write {counts} for a repeat, or \"{mark}\" for a token.", where)
        raise self.unexpected("a word, a rule or a group")

    def tag(self) -> Tag:
        where = self.here()
        found = self.need(_TAG, "a tag")
        return Tag(found[2] if found[1] is None else found[1], where)

    def language(self) -> str:
        where = self.here()
        return srgs.language(self.need(WORD, "a language such as en-US")[0], self.document, where)

    def operators(self, node: Node) -> Node:
        while (mark := self.peek()) in ("<", "!"):
            if mark == "!":
                self.skip("!")
                node = Language(node, self.language())
            else:
                where = self.here()
                found = self.need(_REPEAT, "a repeat such as <0-1> or <2- /0.5/>")
                node = srgs.repeat(node, found[1], found[2], self.rule_name, self.document, where)
        return node

    def choice(self, items: list[Node], weights: list[float | None], location: Location) -> Choice:
        return Choice(tuple(items), tuple(1.0 if weight is None else weight for weight in weights))
