"""Writing the ABNF form of SRGS, and JSGF."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod

from recipe.errors import RecipeError
from recipe.grammar.formats.flatten import Flat, counts, decimal, weights
from recipe.grammar.tree import NULL, Choice, Garbage, Language, Node, Ref, Repeat, Rule, Series, Tag, Token

_BARE = re.compile(r"[\w.:'-]+")
_WIDTH = 100
_CHOICE, _SERIES, _SUFFIXED, _ATOM = range(4)  # how tightly a piece of text binds

Piece = tuple[str, int]


def write_abnf(flat: Flat) -> str:
    lines = ["#ABNF 1.0 UTF-8", f"language {flat.language()}", f"mode {flat.main.mode}"]
    lines += [f"root ${root}"] if (root := flat.root()) else []
    lines += [f"tag-format <{declared}>"] if (declared := flat.tag_format()) else []
    lines += [f"lexicon <{uri}>" for uri in flat.lexicons()]
    lines += [f"meta {_string(name)} is {_string(content)}" for name, content in flat.meta()]
    lines += map(_abnf_tag, flat.global_tags())
    return "".join(f"{line};\n" for line in lines) + _Abnf(flat).rules()


def write_jsgf(flat: Flat) -> str:
    name = flat.main.name or re.sub(r"\W|^(?=\d)", "_", flat.main.path.stem)
    locale = f" {flat.main.language}" if flat.main.language else ""
    return f"#JSGF V1.0 UTF-8{locale};\ngrammar {name};\n" + _Jsgf(flat).rules()


class _Writer(ABC):
    def __init__(self, flat: Flat) -> None:
        self.flat = flat
        self.lines: list[str] = []
        self.rule = flat.rules[0]

    @abstractmethod
    def reference(self, name: str) -> str: ...

    @abstractmethod
    def is_public(self, rule: Rule) -> bool: ...

    @abstractmethod
    def other(self, node: Token | Tag | Repeat | Language) -> Piece: ...

    def rules(self) -> str:
        for rule in self.flat.rules:
            self.rule, first = rule, len(self.lines)
            body = self.piece(self.flat.body(rule), top=True)[0]
            examples = "".join(
                f" * @example {' '.join(text.replace('*/', '* /').split())}\n" for text, _ in rule.examples
            )
            head = f"/**\n{examples} */\n" * bool(examples) + "public " * self.is_public(rule)
            self.lines.insert(first, f"\n{head}{self.reference(self.flat.names[rule.key])} = {body};\n")
        return "".join(self.lines)

    def piece(self, node: Node, top: bool = False) -> Piece:
        if isinstance(node, Ref):
            uri = self.flat.builtin_uri(node)
            return self.reference(f"<{uri}>" if uri else self.flat.names[node.target]), _ATOM
        if isinstance(node, Garbage):
            return self.reference("GARBAGE"), _ATOM
        if isinstance(node, Series):
            return (
                self.series([self.piece(item) for item in node.items])
                if node.items
                else (self.reference("NULL"), _ATOM)
            )
        if not isinstance(node, Choice):
            return self.other(node)
        if not any(node.weights):
            return self.reference("VOID"), _ATOM
        items = [_bound(self.piece(item), _SERIES) for item in node.items]
        items = [f"/{weight}/ {item}" if weight else item for item, weight in zip(items, weights(node), strict=True)]
        return ("\n  | " if top and sum(map(len, items)) > _WIDTH else " | ").join(items), _CHOICE

    def series(self, pieces: list[Piece]) -> Piece:
        return " ".join(_bound(piece, _SERIES) for piece in pieces), _SERIES


class _Abnf(_Writer):
    def reference(self, name: str) -> str:
        return f"${name}"

    def is_public(self, rule: Rule) -> bool:
        return self.flat.is_public(rule)

    def other(self, node: Token | Tag | Repeat | Language) -> Piece:
        if isinstance(node, Token):
            if '"' in node.text:
                raise RecipeError("ABNF cannot hold a token with a double quote in it. Remove that.", node.location)
            return node.text if _BARE.fullmatch(node.text) else f'"{node.text}"', _ATOM
        if isinstance(node, Tag):
            return _abnf_tag(self.flat.tag(node, self.rule.document)), _ATOM
        inner = self.piece(node.item)
        if isinstance(node, Language):
            return f"({inner[0]})!{node.code}", _SUFFIXED
        if (node.low, node.high, node.probability) == (0, 1, None):
            return f"[{inner[0]}]", _ATOM
        chance = "" if node.probability is None else f" /{decimal(node.probability)}/"
        return f"{_bound(inner, _ATOM)}<{counts(node.low, node.high)}{chance}>", _SUFFIXED


class _Jsgf(_Writer):
    """JSGF has no root, so only the active rules are public. Counts and probabilities become rules and weights."""

    def reference(self, name: str) -> str:
        return f"<{name}>"

    def is_public(self, rule: Rule) -> bool:
        return rule in self.flat.active

    def series(self, pieces: list[Piece]) -> Piece:
        texts = [_bound(pieces[0], _SERIES)]
        for piece in pieces[1:]:
            attached = piece[0].startswith("<NULL> {") and piece[1] == _SERIES and texts[-1][-1] not in "*+"
            texts.append(piece[0].removeprefix("<NULL> ") if attached else _bound(piece, _SERIES))
        return " ".join(texts), _SERIES

    def other(self, node: Token | Tag | Repeat | Language) -> Piece:
        if isinstance(node, Token):
            return node.text if _BARE.fullmatch(node.text) else '"' + re.sub(
                r'(["\\])', r"\\\1", node.text
            ) + '"', _ATOM
        if isinstance(node, Tag):
            return "<NULL> {" + re.sub(r"([}\\])", r"\\\1", node.text) + "}", _SERIES
        inner = self.piece(node.item)
        return inner if isinstance(node, Language) else self.repeat(node, inner)

    def repeat(self, node: Repeat, inner: Piece) -> Piece:
        low, high = node.low, node.high
        if high == 1 and low == 0 and node.another(0) == 0.5:
            return f"[{inner[0]}]", _ATOM
        item = _bound(inner, _ATOM)
        if high is None and low <= 1 and node.another(low) == 0.5:
            return item + "*+"[low], _SUFFIXED
        if len(item) > 20 and high != 1:
            item = self.define(self.fresh(), inner[0])
        rest = ""
        if high is None:
            rest = self.fresh()
            self.define(rest, self.either(f"{item} {rest}", node.another(low)))
        for count in reversed(range(low, high or 0)):
            rest = self.define(self.fresh(), self.either(f"{item} {rest}".rstrip(), node.another(count)))
        return (text, _SERIES) if (text := " ".join([*[item] * low, rest]).strip()) else self.piece(NULL)

    def either(self, more: str, probability: float) -> str:
        return f"/{decimal(probability)}/ {more} | /{decimal(1 - probability)}/ <NULL>"

    def fresh(self) -> str:
        return self.reference(self.flat.fresh_name(f"{self.rule.name}_repeat"))

    def define(self, reference: str, body: str) -> str:
        self.lines.append(f"{reference} = {body};\n")
        return reference


def _bound(piece: Piece, tightness: int) -> str:
    return piece[0] if piece[1] >= tightness else f"({piece[0]})"


def _abnf_tag(text: str) -> str:
    if "}" not in text and not text.startswith("!{"):
        return f"{{{text}}}"
    return "{!{" + re.sub(r"\}!(?=\}|$)", "} !", text) + "}!}"


def _string(text: str) -> str:
    return f'"{text}"' if '"' not in text else "'" + text.replace("'", "’") + "'"
