"""Interaction contexts: which rules are active for one utterance."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from recipe.errors import Location, RecipeError, did_you_mean
from recipe.grammar.ruleset import RuleSet
from recipe.grammar.tree import Document, Rule

_GLOBAL = re.compile(r"global(_.*)?", re.IGNORECASE)


class Active(NamedTuple):
    ruleset: RuleSet
    rules: tuple[Rule, ...]

    def required(self) -> Active:
        if not self.rules:
            message = "has no root rule and no public rule. Declare one, or choose one (--rule, option `rule`)."
            raise RecipeError(message, Location(self.ruleset.documents[0].path, 1))
        return self


@dataclass(frozen=True)
class Contexts:
    path: Path
    main: RuleSet | None  # none if the file is the first part of a grammar, which each context's fragment ends
    lists: Mapping[str, Sequence[str]]  # contexts that are rules of the main grammar
    files: Mapping[str, tuple[RuleSet, Document]]  # contexts that are files of their own
    global_rules: Sequence[str] | None

    def names(self) -> tuple[str, ...]:
        """Those declared; else, in a grammar with global rules, its other public rules but the root."""
        if self.lists or self.files or not self.main:
            return (*self.lists, *self.files)
        shared = self._global(self.main)
        top = self.main.documents[0]
        others = {*shared, *(self.main.active(top) if top.root else ())}
        return tuple(rule.name for rule in self._public(self.main) if rule not in others) if shared else ()

    def rulesets(self) -> list[RuleSet]:
        return [*([self.main] if self.main else []), *(ruleset for ruleset, _ in self.files.values())]

    def changed(self, change: Callable[[RuleSet], RuleSet]) -> Contexts:
        files = {name: (change(ruleset), document) for name, (ruleset, document) in self.files.items()}
        return replace(self, main=self.main and change(self.main), files=files)

    def select(self, rule: str | None, context: str | None) -> Active:
        """A named rule is active alone. A context's own rules are active together with the global ones."""
        if context and context in self.files:
            ruleset, document = self.files[context]
            rules = ruleset.active(document)
            if self.main:
                rules += self._global(ruleset) or (ruleset.active(ruleset.documents[0]) * (self.global_rules is None))
            elif self.global_rules:  # else the fragment's root refers to the global rules that it wants
                rules += self._global(ruleset)
        elif self.main and context is None:
            ruleset, rules = self.main, self.main.active(self.main.documents[0])
        elif self.main and context in (known := [*self.lists, *(each.name for each in self._public(self.main))]):
            ruleset = self.main
            rules = [*map(ruleset.rule, self.lists.get(context or "", [context or ""])), *self._global(ruleset)]
        else:
            needed = "the grammar needs a context (--context, or that of each utterance in a test set)"
            problem = needed if context is None else f"there is no context '{context}'"
            choices = self.names() or (known if self.main else ())
            raise RecipeError(f"{problem}.{did_you_mean(context or '', choices)}", Location(self.path))
        return Active(ruleset, (self._chosen(ruleset, rule),) if rule else tuple(dict.fromkeys(rules)))

    @staticmethod
    def _chosen(ruleset: RuleSet, name: str) -> Rule:
        rule = ruleset.rule(name)
        if rule.document.strict and not rule.public and rule not in ruleset.active(rule.document):
            raise RecipeError(f"rule '{rule.name}' is private, so it cannot be active. Make it public.", rule.location)
        return rule

    def _global(self, ruleset: RuleSet) -> list[Rule]:
        if self.global_rules is not None:
            return [ruleset.rule(name) for name in self.global_rules]
        return [rule for rule in self._public(ruleset) if _GLOBAL.fullmatch(rule.name)]

    @staticmethod
    def _public(ruleset: RuleSet) -> list[Rule]:
        return [ruleset.rules[rule.key] for rule in ruleset.documents[0].rules.values() if rule.public]
