"""The XML form of SRGS 1.0."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from recipe.errors import Location, RecipeError, did_you_mean
from recipe.grammar import tree
from recipe.grammar.formats import srgs
from recipe.grammar.formats.source import Sources
from recipe.grammar.formats.xmlreader import XML_NAMESPACE, Element, Text, read_xml
from recipe.grammar.tree import Choice, Document, Language, Node, Ref, Rule, Tag

_LANG = f"{XML_NAMESPACE} lang"
_BASE = f"{XML_NAMESPACE} base"
_ATTRIBUTES = {
    "grammar": {"version", "mode", "root", "tag-format"},
    "rule": {"id", "scope"},
    "item": {"repeat", "repeat-prob", "weight"},
    "ruleref": {"uri", "special", "type"},
    "lexicon": {"uri", "type"},
    "meta": {"name", "http-equiv", "content"},
}
_HEADER = ("lexicon", "meta", "metadata", "tag")
_EXPANSIONS = ("item", "one-of", "ruleref", "token", "tag")
_LATE_DECLARATION = re.compile(r"\s+<\?xml\s[^>]*>")
_TOKEN = re.compile(r'"([^"]*)"|([^\s"]+)|"')


def parse_xml(path: Path, text: str, sources: Sources) -> Document:
    return parse_pieces([(path, text)], sources.strict)


def parse_pieces(pieces: Sequence[tuple[Path, str]], strict: bool) -> Document:
    """Read one file, or fragments that make a grammar when they are joined."""
    (path, text), *others = pieces
    document = Document(path, "xml", strict)
    if late := _LATE_DECLARATION.match(text):
        document.deviation("nothing may come before the XML declaration.", Location(path, 1))
        text = re.sub(".", " ", late[0]) + text[late.end() :]
    top = read_xml([(path, text), *others])
    if top.name != "grammar":
        raise RecipeError(f"the top element is <{top.name}>, but that of an SRGS grammar is <grammar>.", top.location)
    return _Parser(document, top.namespace).grammar(top)


class _Parser:
    def __init__(self, document: Document, namespace: str) -> None:
        self.document = document
        self.namespace = namespace
        self.rule_name = ""

    def grammar(self, top: Element) -> Document:
        document, attributes, where = self.document, top.attributes, top.location
        self.check_attributes(top)
        if top.namespace != srgs.NAMESPACE:
            document.deviation(f'the grammar is not in the SRGS namespace. Add xmlns="{srgs.NAMESPACE}"', where)
        if attributes.get("version") != "1.0":
            document.deviation('the grammar does not declare version 1.0. Add version="1.0"', where)
        srgs.set_mode(attributes.get("mode", "voice"), document, where)
        if attributes.get(_LANG):
            document.language = srgs.language(attributes[_LANG], document, where)
        srgs.require_language(document, where)
        document.root = Ref(attributes["root"], where) if "root" in attributes else None
        document.base, document.tag_format = attributes.get(_BASE), attributes.get("tag-format")
        for element in self.content(top, (*_HEADER, "rule")):
            if isinstance(element, Text):
                raise RecipeError("text stands outside any rule. Move it into a <rule>.", element.location)
            if element.name == "rule":
                self.rule(element)
            else:
                self.declaration(element)
        return document

    def declaration(self, element: Element) -> None:
        document, attributes = self.document, element.attributes
        if document.rules:
            document.deviation(f"<{element.name}> must come before the first rule.", element.location)
        if element.name == "tag":
            document.tags.append(Tag(self.text(element), element.location))
        elif element.name == "lexicon":
            document.lexicons.append((self.required(element, "uri"), element.location))
        elif element.name == "meta":
            if "content" not in attributes or ("name" in attributes) == ("http-equiv" in attributes):
                document.deviation("<meta> needs 'content' and one of 'name' and 'http-equiv'.", element.location)
            elif "name" in attributes:
                document.meta.append((attributes["name"], attributes["content"]))

    def rule(self, element: Element) -> None:
        self.rule_name = name = self.required(element, "id")
        where = element.location
        srgs.check_rule_name(name, self.document, where)
        scope = element.attributes.get("scope", "private")
        if scope not in ("public", "private"):
            raise RecipeError(f"the scope '{scope}' is unknown. Choose from: public, private.", where)
        content = list(self.content(element, (*_EXPANSIONS, "example")))
        examples = [part for part in content if isinstance(part, Element) and part.name == "example"]
        if len(content) == len(examples):
            raise RecipeError(f"rule '{name}' is empty. For a rule that matches no words, put <item/> in it.", where)
        rule = Rule(name, self.series(content, 0), where, self.document, scope == "public")
        rule.examples = [(self.text(example), example.location) for example in examples]
        self.document.add(rule)

    def series(self, content: list[Element | Text], depth: int) -> Node:
        items: list[Node] = []
        for part in content:
            if isinstance(part, Text):
                items += self.tokens(part)
            elif part.name != "example":
                if "weight" in part.attributes:
                    self.document.warn("a weight has no effect outside <one-of>.", part.location)
                items.append(self.expansion(part, depth + 1))
        return tree.series(items)

    def expansion(self, element: Element, depth: int) -> Node:
        attributes, where = element.attributes, element.location
        if depth > tree.MAX_NESTING:
            raise tree.too_deep(self.rule_name, where)
        node: Node
        if element.name == "item":
            node = self.series(list(self.content(element, _EXPANSIONS)), depth)
            if "repeat" in attributes:
                chance = attributes.get("repeat-prob")
                node = srgs.repeat(node, attributes["repeat"], chance, self.rule_name, self.document, where)
            elif "repeat-prob" in attributes:
                self.document.warn("'repeat-prob' has no effect without 'repeat'.", where)
        elif element.name == "one-of":
            node = self.choice(element, depth)
        elif element.name == "ruleref":
            node = self.reference(element)
        elif element.name == "token":
            node = srgs.token(self.text(element), self.document, where)
        else:
            node = Tag(self.text(element), where)
        code = attributes.get(_LANG)
        return Language(node, srgs.language(code, self.document, where)) if code else node

    def choice(self, element: Element, depth: int) -> Node:
        items, weights = [], []
        for part in self.content(element, _EXPANSIONS):
            if isinstance(part, Text) or part.name == "tag":
                raise RecipeError("<one-of> holds only <item> elements. Put this inside one.", part.location)
            if part.name != "item":
                self.document.deviation(f"<{part.name}> in <one-of> must be inside an <item>.", part.location)
            weight = part.attributes.get("weight")
            weights.append(1.0 if weight is None else srgs.number(weight, "weight", self.document, part.location))
            items.append(self.expansion(part, depth + 1))
        if not items:
            self.document.deviation("<one-of> has no <item>, so it matches nothing.", element.location)
        return Choice(tuple(items), tuple(weights))

    def reference(self, element: Element) -> Node:
        attributes, where = element.attributes, element.location
        if ("uri" in attributes) == ("special" in attributes) or list(self.content(element, ())):
            raise RecipeError("<ruleref> must be empty and have exactly one of 'uri' and 'special'.", where)
        if "uri" in attributes:
            return srgs.reference(attributes["uri"], attributes.get("type"), where)
        if (name := attributes["special"]) not in tree.SPECIAL_NAMES:
            raise RecipeError(f"there is no special rule '{name}'.{did_you_mean(name, tree.SPECIAL_NAMES)}", where)
        return tree.special(name, where)

    def tokens(self, part: Text) -> Iterator[Node]:
        text, (path, line, column) = part
        line, line_start, seen = line or 1, -(column or 1), 0
        for found in _TOKEN.finditer(text):
            start = found.start()
            if breaks := text.count("\n", seen, start):
                line, line_start = line + breaks, text.rfind("\n", seen, start)
            seen = start
            where = Location(path, line, start - line_start)
            if found.lastindex is None:
                raise RecipeError("the double quote is not closed. Add the second one.", where)
            yield srgs.token(found[found.lastindex], self.document, where)

    def content(self, element: Element, allowed: tuple[str, ...], depth: int = 0) -> Iterator[Element | Text]:
        """What the element holds. Where words may stand, those in a vendor's element are kept."""
        for part in element.content:
            if isinstance(part, Element):
                if part.namespace != self.namespace:
                    yield from self.vendors(part, allowed if depth or element.name in ("rule", "item") else (), depth)
                    continue
                if part.name not in allowed:
                    hint = did_you_mean(part.name, allowed)
                    raise RecipeError(f"<{part.name}> is not allowed in <{element.name}>.{hint}", part.location)
                self.check_attributes(part)
            yield part

    def vendors(self, element: Element, allowed: tuple[str, ...], depth: int) -> Iterator[Element | Text]:
        if depth > tree.MAX_NESTING:
            raise tree.too_deep(self.rule_name, element.location)
        if allowed and element.content:
            message = f"<{element.name}> is not SRGS, and what it holds must be said as written. Replace it."
            self.document.deviation(message, element.location)
            yield from self.content(element, allowed, depth + 1)
        else:
            self.document.warn(f"<{element.name}> is not SRGS; it and its content are ignored.", element.location)

    def check_attributes(self, element: Element) -> None:
        for name in element.attributes:
            namespace, _, local = name.rpartition(" ")
            if not namespace and name not in (known := _ATTRIBUTES.get(element.name, set())):
                hint = did_you_mean(name, sorted(known))
                self.document.deviation(f"SRGS has no attribute '{name}' on <{element.name}>.{hint}", element.location)
            elif namespace and not namespace.startswith("http://www.w3.org/"):
                self.document.warn(f"the vendor's attribute '{local}' is ignored.", element.location)

    def text(self, element: Element) -> str:
        if inner := element.elements():
            raise RecipeError(f"<{element.name}> holds only text. Move <{inner[0].name}> out.", inner[0].location)
        return element.text()

    def required(self, element: Element, name: str) -> str:
        if not element.attributes.get(name):
            raise RecipeError(f"<{element.name}> needs the attribute '{name}'. Add it.", element.location)
        return element.attributes[name]
