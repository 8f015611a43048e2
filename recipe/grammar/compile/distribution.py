"""G as a probability distribution over sentences."""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate

from recipe.errors import Location, RecipeError
from recipe.grammar.digraph import post_order
from recipe.lexicon.dictionary import fold
from recipe.wordgraph import FILLER, Arc, WordGraph, is_disambiguation

_MAX_SAMPLE_WORDS = 100_000


class Distribution:
    def __init__(self, graph: WordGraph) -> None:
        self.graph = graph
        self.spoken: dict[int, dict[str, Arc]] = defaultdict(dict)  # by folded word
        self.branches: dict[int, list[Arc]] = defaultdict(list)
        self._odds: dict[int, tuple[list[Arc | None], list[float]]] = {}
        for arc in graph.arcs:
            if is_disambiguation(arc.label):
                self.branches[arc.source].append(arc)
            else:
                self.spoken[arc.source][fold(arc.label)] = arc

    def probability(self, sentence: Iterable[Iterable[Sequence[str]]]) -> float:
        """The total probability of a sentence, each of whose words is given as the ways to say it."""
        weights = self.closure({0: 1.0})
        for readings in sentence:
            after: dict[int, float] = defaultdict(float)
            for reading in readings:
                current = weights
                for word in reading:
                    current = self.closure(self._advance(current, fold(word)))
                for state, weight in current.items():
                    after[state] += weight
            weights = after
        return sum(
            (weight * math.exp(-self.graph.finals.get(state, math.inf)) for state, weight in weights.items()), 0.0
        )

    def sample(self, generator: random.Random) -> list[Arc]:
        """The spoken arcs of a random path."""
        path: list[Arc] = []
        state = 0
        while len(path) < _MAX_SAMPLE_WORDS:
            choices, cumulative = self._choices(state)
            if (arc := generator.choices(choices, cum_weights=cumulative)[0]) is None:
                return path
            if not is_disambiguation(arc.label):
                path.append(arc)
            state = arc.target
        raise RecipeError(
            f"a sampled sentence passed the limit of {_MAX_SAMPLE_WORDS:,} words. Lower the repeat probabilities.",
            Location(self.graph.name),
        )

    def leaving(self, state: int) -> list[Arc]:
        return [*self.spoken[state].values(), *self.branches[state]]

    def _choices(self, state: int) -> tuple[list[Arc | None], list[float]]:
        if state not in self._odds:
            arcs = self.leaving(state)
            costs = [self.graph.finals.get(state, math.inf), *(arc.cost for arc in arcs)]
            self._odds[state] = [None, *arcs], list(accumulate(math.exp(-cost) for cost in costs))
        return self._odds[state]

    def _advance(self, weights: dict[int, float], word: str) -> dict[int, float]:
        after: dict[int, float] = defaultdict(float)
        for state, weight in weights.items():
            for label in dict.fromkeys((word, FILLER)):
                if arc := self.spoken[state].get(label):
                    after[arc.target] += weight * math.exp(-arc.cost)
        return after

    def closure(self, weights: dict[int, float]) -> dict[int, float]:
        """Add the states that branch symbols lead to. Those never form a cycle."""
        total: dict[int, float] = defaultdict(float)
        for state in reversed([*post_order(weights, lambda state: [arc.target for arc in self.branches[state]])]):
            total[state] += weights.get(state, 0.0)
            for arc in self.branches[state]:
                total[arc.target] += total[state] * math.exp(-arc.cost)
        return total
