"""A loaded grammar, as programs use it."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from recipe.errors import Location, RecipeError
from recipe.files import digest
from recipe.grammar.contexts import Active, Contexts
from recipe.grammar.options import GrammarOptions
from recipe.grammar.semantics.matcher import Parse
from recipe.grammar.semantics.meaning import meaning
from recipe.lexicon.dictionary import fold
from recipe.text.languages import is_english
from recipe.wordgraph import FILLER, WordGraph

if TYPE_CHECKING:
    from recipe.grammar.compile.distribution import Distribution


class Match:
    """How a sentence fits a grammar."""

    def __init__(self, tree: Parse) -> None:
        self._tree = tree
        self.rule = tree.rule.name
        self.text = tree.text()  # the tokens as the grammar writes them, without what GARBAGE took

    @property
    def parse(self) -> str:
        """In the notation of the W3C test suite."""
        return str(self._tree)

    @cached_property
    def semantics(self) -> Any:
        """Data that JSON can hold. Raises RecipeError if a script fails."""
        return meaning(self._tree)

    def __repr__(self) -> str:
        return f"Match({self.parse})"


class Grammar:
    """Made by `load_grammar`, and never changed. Each method works on the active rules, or on `rule` or `context`."""

    def __init__(self, contexts: Contexts, options: GrammarOptions, key: str, files: Sequence[Path] = ()) -> None:
        self.path = contexts.path
        self.files = tuple(files)  # all that were read
        self.options = options
        self.key = key  # changes with any source file or option
        self.contexts = contexts.names()
        self._contexts = contexts
        self._graphs: dict[Active, WordGraph] = {}
        self._distributions: dict[Active, Distribution] = {}

    def match(self, text: str, rule: str | None = None, context: str | None = None) -> Match | None:
        """Exact for any grammar. Case does not matter, and a token may be given as written or as spoken."""
        active = self.active(rule, context)
        tree = active.ruleset.parse(active.rules, text)
        return Match(tree) if tree else None

    def interpret(self, labels: Sequence[str], context: str | None = None) -> Match | None:
        """The match for a path through G. There is none only if G is approximate."""
        return self.match(" ".join(labels), context=context)

    def probability(self, text: str, rule: str | None = None, context: str | None = None) -> float:
        """Under G, summed over the ways to say the text; 0.0 if it is not in the language."""
        active = self.active(rule, context)
        readings = active.ruleset.network.readings
        sentence = [readings.get(fold(word)) or [(word,)] for word in active.ruleset.words(text)]
        return self.distribution(rule, context).probability(sentence)

    def sample(
        self,
        count: int = 1,
        seed: int | None = None,
        rule: str | None = None,
        context: str | None = None,
        spoken: bool = False,
    ) -> list[str]:
        """Random sentences of G. Tokens are as written, unless `spoken` asks for G's own words."""
        import random

        generator, active = random.Random(seed), self.active(rule, context)
        distribution = self.distribution(rule, context)
        sentences = []
        for _ in range(count):
            words = [arc.label for arc in distribution.sample(generator)]
            respelled = active.ruleset.network.readings and not spoken
            tree = active.ruleset.matcher.parse(active.rules, words) if respelled else None
            sentences.append(tree.text() if tree else " ".join(word for word in words if word != FILLER))
        return sentences

    def graph(self, rule: str | None = None, context: str | None = None) -> WordGraph:
        """G, for recognition: deterministic and stochastic."""
        active = self.active(rule, context)
        if active.ruleset.documents[0].mode == "dtmf":
            message = "is a DTMF grammar, for keys and not for speech. Use it with `grammar match`."
            raise RecipeError(message, Location(self.path))
        return self._graph(active)

    def with_words(self, rule: str, words: Iterable[str] | Mapping[str, str]) -> Grammar:
        """This grammar with a rule replaced by a list of phrases. A mapping also gives each phrase its meaning."""
        if isinstance(words, str):
            raise RecipeError(f"the words for rule '{rule}' are one string. Pass a list of phrases.")
        listed = dict(words) if isinstance(words, Mapping) else list(words)
        rulesets = self._contexts.rulesets()
        if not any(ruleset.find(rule) for ruleset in rulesets):
            rulesets[0].rule(rule)  # raises
        contexts = self._contexts.changed(lambda ruleset: ruleset.with_words(rule, listed))
        return Grammar(contexts, self.options, digest(self.key, rule, listed), self.files)

    def in_language(self, language: str) -> Grammar:
        """This grammar as a model of that language reads it. A language that the grammar names still holds."""
        if all(is_english(language) and is_english(ruleset.language) for ruleset in self._contexts.rulesets()):
            return self
        contexts = self._contexts.changed(lambda ruleset: dataclasses.replace(ruleset, language=language))
        return Grammar(contexts, self.options, digest(self.key, language), self.files)

    def active(self, rule: str | None = None, context: str | None = None) -> Active:
        """The rule tree, for the tools of this package."""
        return self._contexts.select(rule or (None if context else self.options.rule), context)

    def has_default(self) -> bool:
        """False if the file is a fragment, which is a grammar only together with a context."""
        return self._contexts.main is not None

    def distribution(self, rule: str | None = None, context: str | None = None) -> Distribution:
        from recipe.grammar.compile.distribution import Distribution

        active = self.active(rule, context)
        if active not in self._distributions:
            self._distributions[active] = Distribution(self._graph(active))
        return self._distributions[active]

    def _graph(self, active: Active) -> WordGraph:
        from recipe.grammar.compile.compiler import compile_graph

        if active not in self._graphs:
            graph = compile_graph(active.ruleset.network, active.required().rules, self.options)
            if listed := active.ruleset.lexemes.pronunciations:
                known = {word: listed[fold(word)] for word in graph.origins if fold(word) in listed}
                graph = dataclasses.replace(graph, pronunciations=known)
            self._graphs[active] = graph
        return self._graphs[active]

    def __repr__(self) -> str:
        return f"Grammar({str(self.path)!r})"
