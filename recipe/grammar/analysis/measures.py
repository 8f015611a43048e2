"""How many sentences G has, and how hard it is to guess their words."""

from __future__ import annotations

import math
import random
from collections import defaultdict

from recipe.grammar.compile.distribution import Distribution
from recipe.grammar.digraph import Rows, TooDense, post_order, solve

_MAX_SUBSET_ARCS = 1_000_000
_SAMPLES = 1000
_SOURCE = -1


def count_sentences(g: Distribution) -> float | None:
    """An integer or infinity. None if G is so ambiguous that its distinct sentences take too long to count."""
    order = post_order([0], lambda state: [arc.target for arc in g.leaving(state)])
    rank = {state: number for number, state in enumerate(order)}
    if any(rank[arc.target] >= rank[arc.source] for arc in g.graph.arcs):
        return math.inf
    # Branch symbols let several paths have one sentence, so the paths are counted between sets of states.
    subsets = [frozenset(g.closure({0: 1.0}))]
    numbers = {subsets[0]: 0}
    successors: list[list[int]] = []
    room = len(g.graph.arcs) + _MAX_SUBSET_ARCS
    for subset in subsets:
        targets: dict[str, dict[int, float]] = defaultdict(dict)
        for state in subset:
            if (room := room - len(g.spoken[state])) < 0:
                return None
            for word, arc in g.spoken[state].items():
                targets[word][arc.target] = 1.0
        following = [frozenset(g.closure(states)) for states in targets.values()]
        for each in following:
            if numbers.setdefault(each, len(subsets)) == len(subsets):
                subsets.append(each)
        successors.append([numbers[each] for each in following])
    totals: dict[int, int] = {}
    for number in post_order([0], successors.__getitem__):
        ends = any(state in g.graph.finals for state in subsets[number])
        totals[number] = ends + sum(totals[other] for other in successors[number])
    return totals[0]


def perplexity(g: Distribution) -> float:
    """exp(the entropy of a sentence / its mean number of words). Exact, or from samples if G has branch symbols."""
    try:
        entropy, length = _sampled(g) if g.graph.disambiguation_symbols() else _expected(g)
    except (TooDense, ArithmeticError):
        entropy, length = _sampled(g)
    return math.exp(min(entropy / length, 700)) if length else 1.0


def _expected(g: Distribution) -> tuple[float, float]:
    arriving: Rows = defaultdict(lambda: defaultdict(float))
    arriving[0][_SOURCE] = 1.0
    for arc in g.graph.arcs:
        arriving[arc.target][arc.source] += math.exp(-arc.cost)
    visits = solve(dict(arriving), {_SOURCE: 1.0})
    taken = [(visits[arc.source] * math.exp(-arc.cost), arc.cost) for arc in g.graph.arcs]
    ended = [(visits[state] * math.exp(-cost), cost) for state, cost in g.graph.finals.items()]
    return sum(times * cost for times, cost in taken + ended), sum(times for times, _ in taken)


def _sampled(g: Distribution) -> tuple[float, float]:
    generator = random.Random(0)
    sentences = [[[(arc.label,)] for arc in g.sample(generator)] for _ in range(_SAMPLES)]
    return -sum(math.log(g.probability(each) or math.ulp(0)) for each in sentences), sum(map(len, sentences))
