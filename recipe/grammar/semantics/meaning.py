"""The meaning of a parse: SISR 1.0, or JSGF's list of tags."""

from __future__ import annotations

from typing import Any

from recipe.grammar.semantics.matcher import Parse
from recipe.grammar.semantics.tags import dialect, literal
from recipe.grammar.tree import Tag


def meaning(parse: Parse) -> Any:
    if dialect(parse.rule.document) == "list":
        return [tag.text.strip() for tag in parse.events() if isinstance(tag, Tag)]
    while not (tags := [item for item in parse.items if isinstance(item, Tag)]):
        # SISR 5: without a tag, a rule has the value of its last reference, or else its text.
        inner = [item for item in parse.items if isinstance(item, Parse)]
        if not inner:
            return parse.text()
        parse = inner[-1]
    if dialect(parse.rule.document) in ("list", "literal"):
        return literal(tags[-1], parse.rule.document)
    from recipe.grammar.semantics.scripts import evaluate

    return evaluate(parse)
