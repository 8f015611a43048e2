"""Finding the mistakes in a grammar that loads."""

from __future__ import annotations

import json
import random
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from recipe.errors import Location, RecipeError
from recipe.grammar.analysis.homophones import HomophoneSearch, Phones
from recipe.grammar.analysis.measures import count_sentences, perplexity
from recipe.grammar.compile.distribution import Distribution
from recipe.grammar.contexts import Active
from recipe.grammar.grammar import Grammar
from recipe.grammar.semantics.matcher import Matcher, Parse
from recipe.grammar.semantics.meaning import meaning
from recipe.grammar.semantics.scripts import check_syntax
from recipe.grammar.semantics.tags import all_tags, dialect
from recipe.grammar.tree import Rule
from recipe.lexicon.dictionary import Lexicon
from recipe.wordgraph import FILLER

_SAMPLES = 200
_PAIRS_TRIED = 500
_SHOWN = 10  # of one kind of finding that could come in thousands


@dataclass
class Findings:
    context: str | None
    rules: int
    words: int = 0
    states: int = 0
    arcs: int = 0
    sentences: float | None = None  # an integer or infinity; none if unknown
    perplexity: float = 1.0
    examples: int = 0
    unknown_words: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # examples that do not match, and scripts that fail


def check(grammar: Grammar, lexicon: Lexicon, context: str | None = None) -> Iterator[Findings]:
    """For one context, or for the grammar and each of its contexts. Raises RecipeError if a G cannot be built."""
    contexts = [context] if context else [*[None] * grammar.has_default(), *grammar.contexts]
    actives = {each: grammar.active(context=each).required() for each in contexts}
    used = {rule.location for active in actives.values() for rule in active.ruleset.reachable(active.rules)}
    reported: set[Location] = set()
    for name, active in actives.items():
        checker = _Checker(grammar, active, name)
        for rule in active.ruleset.rules.values():
            if rule.location not in reported and not rule.document.builtin:
                reported.add(rule.location)
                checker.examples(rule)
                if rule.location not in used and rule.document is active.ruleset.documents[0] and not rule.hidden:
                    checker.warn(rule.location, f"rule '{rule.name}' is unreachable from the active rules.")
        checker.scripts()
        if active.ruleset.documents[0].mode == "voice":
            checker.sounds(lexicon)
        yield checker.findings


class _Checker:
    def __init__(self, grammar: Grammar, active: Active, context: str | None) -> None:
        self.grammar, self.active, self.context = grammar, active, context
        self.g: Distribution = grammar.distribution(context=context)
        graph = self.g.graph
        self.words = [word for word in graph.words() if word != FILLER]
        self.findings = Findings(
            context,
            rules=sum(not rule.hidden for rule in active.ruleset.rules.values()),
            words=len(self.words),
            states=len({0, *(arc.target for arc in graph.arcs)}),
            arcs=len(graph.arcs),
            sentences=count_sentences(self.g),
            perplexity=perplexity(self.g),
        )
        self.tagged = [document for document in active.ruleset.documents if all_tags(document)]

    def warn(self, where: Location, message: str) -> None:
        self.findings.warnings.append(f"{where}: {message}")

    def examples(self, rule: Rule) -> None:
        for text, where in rule.examples:
            self.findings.examples += 1
            filled = re.sub(r"<([^<>\s]+)>", self.sample_of, text).replace('"', " ")
            bare = re.sub(r"[.,;:!?]+(?=\s|$)", "", filled)
            if not any(self.active.ruleset.parse([rule], each) for each in (filled, bare)):
                self.findings.failures.append(f"{where}: the example '{text.strip()}' does not match '{rule.name}'.")

    def sample_of(self, reference: re.Match[str]) -> str:
        """JSGF's examples may refer to rules."""
        try:
            return self.grammar.sample(1, 0, reference[1].rpartition(".")[2], self.context)[0]
        except RecipeError:
            return reference[0]

    def scripts(self) -> None:
        """Run the tags on random sentences, each parsed with the usual preferences and with the opposite ones."""
        if not self.tagged:
            return
        ruleset, rules = self.active
        contrary, generator = Matcher(ruleset.network, contrary=True), random.Random(0)
        sentences = {tuple(arc.label for arc in self.g.sample(generator)) for _ in range(_SAMPLES)}
        shown = 0
        try:
            scripted = [document for document in self.tagged if dialect(document) in ("script", "nuance")]
            check_syntax([tag for document in scripted for tag in all_tags(document)])
            for words in sorted(sentences, key=lambda words: (len(words), words)):
                first, last = ruleset.matcher.parse(rules, words), contrary.parse(rules[::-1], words)
                if first and last and (wins := _shown(first)) != (loses := _shown(last)) and shown < _SHOWN:
                    shown += 1
                    self.warn(first.rule.location, f"'{first.text()}' is ambiguous: {wins} wins over {loses}.")
        except RecipeError as error:
            self.findings.failures.append(str(error))

    def sounds(self, lexicon: Lexicon) -> None:
        graph = self.g.graph

        def pronounce(word: str) -> list[Phones]:
            return [each.phones for each in graph.pronunciations.get(word) or lexicon.lookup(word)]

        self.findings.unknown_words = [word for word in self.words if not pronounce(word)]
        for word in self.findings.unknown_words:
            self.warn(graph.origins[word], f"'{word}' is not in the lexicon.")
        search = HomophoneSearch(self.g, pronounce)
        differing = (pair for pair in islice(search.pairs(), _PAIRS_TRIED) if self.differ(*pair))
        for first, second in islice(differing, _SHOWN):
            word = next((word for word in second if word not in first), second[-1])
            both = f"'{' '.join(first)}' and '{' '.join(second)}'"
            self.warn(graph.origins[word], f"{both} sound alike but mean different things.")
        if not search.is_complete():
            self.warn(Location(self.grammar.path), "is too large for all sentences to be compared by sound.")

    def differ(self, *sentences: tuple[str, ...]) -> bool:
        """Without tags, the words are the meaning."""
        first, second = (self.active.ruleset.matcher.parse(self.active.rules, words) for words in sentences)
        if not first or not second or self.findings.failures:
            return True
        try:
            return _shown(first) != _shown(second) if self.tagged else first.text() != second.text()
        except RecipeError as error:
            self.findings.failures.append(str(error))
            return False


def _shown(parse: Parse) -> str:
    return json.dumps(meaning(parse), ensure_ascii=False, sort_keys=True)
