"""What the tags of a grammar file are written in."""

from __future__ import annotations

import re

from recipe.grammar.tree import Choice, Dialect, Document, Series, Tag, Token, walk

_SCRIPT = re.compile(r"\b(?:out|rules|meta)\s*(?:[.\[]|\+?=)|\$[\w$.]{0,99}\s*\+?=|\bvar\s+\w+\s*[=;]")
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|x([0-9A-Fa-f]{2})|(.))", re.DOTALL)
_ESCAPED = {"n": "\n", "r": "\r", "t": "\t", "b": "\b", "f": "\f", "v": "\v", "0": "\0", "\n": ""}


def all_tags(document: Document) -> list[Tag]:
    inner = (node for rule in document.rules.values() for node in walk(rule.body) if isinstance(node, Tag))
    return [*document.tags, *inner]


def dialect(document: Document) -> Dialect:
    """By the declared tag format or, where that is missing or unknown, by the look of the tags."""
    if document.dialect is None:
        document.dialect = _dialect(document)
    return document.dialect


def _dialect(document: Document) -> Dialect:
    declared = (document.tag_format or "").strip().lower()
    if document.format == "jsgf":
        return "list"
    if "literal" in declared:
        return "literal"
    if declared.startswith("swi-semantics"):
        return "nuance"
    if declared.startswith(("semantics/", "semantics-ms/", "lumenvox/")):
        return "script"
    texts = [tag.text for tag in all_tags(document)]
    if any(re.search(r"\bSWI_\w+\s*=", text) for text in texts):
        return "nuance"
    return "script" if any(map(_SCRIPT.search, texts)) else "literal"


def literal(tag: Tag, document: Document) -> str:
    """The string that a tag stands for. SISR's literals may hold ECMAScript's escapes."""
    if document.format == "jsgf" or "\\" not in tag.text:
        return tag.text.strip()
    text = _ESCAPE.sub(lambda m: _ESCAPED.get(m[3], m[3]) if m[3] else chr(int(m[1] or m[2], 16)), tag.text.strip())
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def tag_text(value: str, style: Dialect) -> str:
    """A tag that gives its rule this value."""
    import json

    quoted = json.dumps(value, ensure_ascii=False).replace("}", r"\x7d")
    if style in ("script", "nuance"):
        return f"out={quoted};"
    return value if style == "list" else quoted[1:-1]


def warn_of_twins(document: Document) -> None:
    """Warn of alternatives with the same words and other tags. `grammar check` finds less obvious cases."""
    for rule in document.rules.values():
        for choice in (node for node in walk(rule.body) if isinstance(node, Choice)):
            first: dict[str, list[str]] = {}
            for item in choice.items:
                parts = item.items if isinstance(item, Series) else (item,)
                tokens = [part for part in parts if isinstance(part, Token)]
                tags = [part.text.strip() for part in parts if isinstance(part, Tag)]
                if tokens and len(tokens) + len(tags) == len(parts):
                    text = " ".join([token.text for token in tokens])
                    if first.setdefault(text.lower(), tags) != tags:
                        message = f"'{text}' is ambiguous: rule '{rule.name}' has it with different tags."
                        document.warn(f"{message} The heavier alternative wins, then the first.", tokens[0].location)
