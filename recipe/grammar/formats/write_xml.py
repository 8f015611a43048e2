"""Writing the XML form of SRGS."""

from __future__ import annotations

from html import escape

from recipe.grammar.formats.flatten import Flat, counts, decimal, weights
from recipe.grammar.formats.srgs import NAMESPACE
from recipe.grammar.tree import Choice, Document, Garbage, Language, Node, Ref, Repeat, Series, Tag, Token

_SHORT = 100  # characters of content that stay on their element's line


def write_xml(flat: Flat) -> str:
    lines = [_element("lexicon", {"uri": uri}) for uri in flat.lexicons()]
    lines += [_element("meta", {"name": name, "content": content}) for name, content in flat.meta()]
    lines += [_text("tag", text) for text in flat.global_tags()]
    for rule in flat.rules:
        content = [_text("example", text) for text, _ in rule.examples] + _parts(flat.body(rule), flat, rule.document)
        attributes = {"id": flat.names[rule.key], "scope": "public" if flat.is_public(rule) else None}
        lines.append(_element("rule", attributes, content, 1))
    header = {"xmlns": NAMESPACE, "version": "1.0", "xml:lang": flat.language(), "mode": flat.main.mode}
    top = _element("grammar", {**header, "root": flat.root(), "tag-format": flat.tag_format()}, lines, 0)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{top}\n'


def _parts(node: Node, flat: Flat, document: Document, depth: int = 2) -> list[str]:
    if isinstance(node, Token):
        return [_text("token", node.text) if " " in node.text or '"' in node.text else escape(node.text, False)]
    if isinstance(node, Tag):
        return [_text("tag", flat.tag(node, document))]
    if isinstance(node, Ref):
        return [_element("ruleref", {"uri": flat.builtin_uri(node) or f"#{flat.names[node.target]}"})]
    if isinstance(node, Garbage) or (isinstance(node, Series | Choice) and not node.items):
        name = "GARBAGE" if isinstance(node, Garbage) else "NULL" if isinstance(node, Series) else "VOID"
        return [_element("ruleref", {"special": name})]
    if isinstance(node, Series):
        return [part for item in node.items for part in _parts(item, flat, document, depth)]
    if isinstance(node, Choice):
        items = [
            _element("item", {"weight": weight}, _parts(item, flat, document, depth + 2), depth + 1)
            for item, weight in zip(node.items, weights(node), strict=True)
        ]
        return [_element("one-of", {}, items, depth)]
    return [_element("item", _attributes(node), _parts(node.item, flat, document, depth + 1), depth)]


def _attributes(node: Repeat | Language) -> dict[str, str | None]:
    if isinstance(node, Language):
        return {"xml:lang": node.code}
    chance = None if node.probability is None else decimal(node.probability)
    return {"repeat": counts(node.low, node.high), "repeat-prob": chance}


def _text(name: str, text: str) -> str:
    return f"<{name}>{escape(text, False)}</{name}>"


def _element(name: str, attributes: dict[str, str | None], content: list[str] | None = None, depth: int = 0) -> str:
    start = "".join([name, *(f' {key}="{escape(value)}"' for key, value in attributes.items() if value is not None)])
    if content is None:
        return f"<{start}/>"
    if name in ("item", "rule") and sum(map(len, content)) <= _SHORT and not any("\n" in part for part in content):
        return f"<{start}>{' '.join(content)}</{name}>"
    indent = "\n" + "  " * depth
    return f"<{start}>{''.join(f'{indent}  {part}' for part in content)}{indent}</{name}>"
