"""The linked rules of a grammar's files, and which of them are active."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from recipe.errors import Location, RecipeError, did_you_mean
from recipe.grammar.digraph import reachable
from recipe.grammar.memory import without_collection
from recipe.grammar.network import Network
from recipe.grammar.semantics.matcher import Matcher, Parse
from recipe.grammar.semantics.tags import dialect, tag_text
from recipe.grammar.spoken import Lexemes, Speller
from recipe.grammar.tree import DTMF_NAMES, Choice, Document, Node, Ref, Rule, Series, Tag, Token, walk


@dataclass(frozen=True, eq=False)
class RuleSet:
    documents: Sequence[Document]  # the first is the one that the user named
    rules: Mapping[str, Rule]  # by key
    lexemes: Lexemes
    spoken_forms: bool
    language: str = "en"  # of the files that name none

    @cached_property
    def network(self) -> Network:
        with without_collection():
            return Network(self.rules, Speller(self.spoken_forms, self.lexemes.readings, self.language))

    @cached_property
    def matcher(self) -> Matcher:
        return Matcher(self.network)

    def find(self, name: str) -> Rule | None:
        """A rule of the first file that has one by this name, which may be written $name, #name or <name>."""
        bare = name.strip("$#<>")
        found = (doc.rules.get(name) or doc.rules.get(bare) for doc in self.documents if not doc.builtin)
        return next((self.rules[rule.key] for rule in found if rule), None)

    def rule(self, name: str) -> Rule:
        if rule := self.find(name):
            return rule
        names = [rule.name for rule in self.rules.values() if not rule.hidden and not rule.document.builtin]
        raise RecipeError(f"there is no rule '{name}'.{did_you_mean(name, names)}", Location(self.documents[0].path))

    def active(self, document: Document) -> list[Rule]:
        return [self.rules[rule.key] for rule in document.active_rules()]

    def reachable(self, starts: Iterable[Rule]) -> list[Rule]:
        return reachable(starts, lambda rule: [self.rules[n.target] for n in walk(rule.body) if isinstance(n, Ref)])

    def words(self, text: str) -> list[str]:
        """Keys may be typed without spaces between them."""
        if self.documents[0].mode == "dtmf":
            return list("".join(DTMF_NAMES.get(word, word) for word in text.lower().split()))
        return text.split()

    def parse(self, rules: Sequence[Rule], text: str) -> Parse | None:
        return self.matcher.parse(rules, self.words(text))

    def with_words(self, name: str, words: Iterable[str] | Mapping[str, str]) -> RuleSet:
        if not (rule := self.find(name)):
            return self
        items: list[Node] = []
        for phrase in words:
            if not isinstance(phrase, str) or not phrase.strip():
                raise RecipeError(f"{phrase!r} in the list for rule '{name}' is not a word or phrase. Remove it.")
            item: Node = Token(" ".join(phrase.split()), rule.location)
            if isinstance(words, Mapping):
                item = Series((item, Tag(tag_text(str(words[phrase]), dialect(rule.document)), rule.location)))
            items.append(item)
        rule = replace(rule, body=Choice(tuple(items), (1.0,) * len(items)), examples=[])
        return replace(self, rules={**self.rules, rule.key: rule})
