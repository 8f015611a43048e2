"""A grammar's files as one, with one set of rule names and one kind of tag, ready to be written."""

from __future__ import annotations

import logging
import re
from decimal import Decimal

from recipe.grammar.contexts import Active
from recipe.grammar.semantics.tags import all_tags, dialect, literal, tag_text
from recipe.grammar.tree import SPECIAL_NAMES, Choice, Dialect, Document, Language, Node, Ref, Rule, Tag

log = logging.getLogger(__name__)


class Flat:
    def __init__(self, active: Active, keep_builtins: bool) -> None:
        self.main = main = active.ruleset.documents[0]
        self.active = active.rules
        self.names: dict[str, str] = {}  # by key
        self._all, self._taken = active.ruleset.rules, set(SPECIAL_NAMES)
        self._keep_builtins = keep_builtins and not main.builtin
        own = [rule for rule in self._all.values() if rule.document is main]
        self.rules = [rule for rule in active.ruleset.reachable([*own, *active.rules]) if not self._is_kept(rule)]
        self.documents = list(dict.fromkeys(rule.document for rule in self.rules))
        tagged = [document for document in self.documents if all_tags(document)]
        self._scripted = [document for document in tagged if dialect(document) in ("script", "nuance")]
        self.dialect: Dialect | None = dialect(self._scripted[0]) if self._scripted else "literal" if tagged else None
        for rule in self.rules:
            name = self.names[rule.key] = self.fresh_name(rule.name)
            if name != rule.name and rule.document in self._scripted:
                log.warning("%s: rule '%s' becomes '%s'. Check the tags that name it.", rule.location, rule.name, name)

    def fresh_name(self, wanted: str) -> str:
        name = base = re.sub(r"\W|^(?=\d)", "_", wanted)
        number = len(self._taken) if f"{base}_2" in self._taken else 1
        while name in self._taken:
            name = f"{base}_{(number := number + 1)}"
        self._taken.add(name)
        return name

    def root(self) -> str | None:
        return self.names[self.active[0].key] if len(self.active) == 1 else None

    def is_public(self, rule: Rule) -> bool:
        """Without a root, the public rules are the active ones."""
        return rule.public and rule.document is self.main if self.root() else rule in self.active

    def body(self, rule: Rule) -> Node:
        code = rule.document.language
        return Language(rule.body, code) if code and code != self.language() else rule.body

    def language(self) -> str:
        return self.main.language or "en-US"

    def builtin_uri(self, ref: Ref) -> str | None:
        rule = self._all[ref.target]
        return str(rule.document.path) if self._is_kept(rule) else None

    def tag_format(self) -> str | None:
        if self._scripted:
            return self._scripted[0].tag_format or (
                "swi-semantics/1.0" if self.dialect == "nuance" else "semantics/1.0"
            )
        return "semantics/1.0-literals" if self.dialect else None

    def tag(self, tag: Tag, document: Document) -> str:
        if document in self._scripted or dialect(document) == self.dialect:
            return tag.text
        return tag_text(literal(tag, document), self.dialect or "literal")

    def global_tags(self) -> list[str]:
        return [tag.text for document in self._scripted for tag in document.tags]

    def meta(self) -> list[tuple[str, str]]:
        return [(name, content) for name, content in self.main.meta if name != "base"]

    def lexicons(self) -> list[str]:
        return list(dict.fromkeys(uri for document in self.documents for uri, _ in document.lexicons))

    def _is_kept(self, rule: Rule) -> bool:
        return self._keep_builtins and rule.document.builtin


def decimal(number: float) -> str:
    """Exact, and without the exponent that SRGS forbids."""
    return format(Decimal(repr(number)).normalize(), "f")


def weights(choice: Choice) -> list[str | None]:
    plain = all(weight == 1 for weight in choice.weights)
    return [None if plain else decimal(weight) for weight in choice.weights]


def counts(low: int, high: int | None) -> str:
    return str(low) if low == high else f"{low}-{'' if high is None else high}"
