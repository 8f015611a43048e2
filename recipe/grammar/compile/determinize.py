"""Weighted subset construction that always ends, in time proportional to its input.

Plain determinization need not end, as for `(/9/ a | /1/ b)* c | (/1/ a | /9/ b)* d`, and removing epsilons can
square the size. Both come from copying one state's arcs into ever more subsets. So each state has an allowance
of copies. Once that is spent, a subset reaches the state by a branch symbol instead, which keeps every
sentence's probability as it was.
"""

from __future__ import annotations

import math
from heapq import heapify, heappop, heappush

from recipe.grammar.compile.expand import FINAL, Automaton
from recipe.grammar.digraph import post_order
from recipe.wordgraph import branch_symbol

_COPIES = 24  # of one state
_COPIED_ARCS = 4096  # of one state, beyond its first copy
_GROWTH, _SLACK = 3, 100_000  # all copies together: at most _GROWTH times the input's arcs, plus _SLACK

State = tuple[float, list[tuple[str, int, float]]]  # the probability of ending; the arcs as label, target, p


def determinize(automaton: Automaton) -> list[State]:
    """State 0 of the result is the start."""
    words, epsilons = automaton.words, automaton.epsilons
    rank = {state: -n for n, state in enumerate(post_order(epsilons, lambda state: epsilons.get(state, ())))}
    sizes = [len(arcs) + len(epsilons.get(state, ())) for state, arcs in enumerate(words)]
    copies = [0] * len(words)
    room = _GROWTH * sum(sizes) + _SLACK
    subsets: list[dict[int, float]] = []
    numbers: dict[object, int] = {}

    def number(subset: dict[int, float], total: float) -> int:
        key: object
        if len(subset) == 1:
            (key,) = subset
        else:
            key = frozenset([(state, round(_log(weight / total), 10)) for state, weight in subset.items()])
        if key not in numbers:
            numbers[key] = len(subsets)
            subsets.append({state: weight / total for state, weight in subset.items()})
        return numbers[key]

    number({automaton.start: 1.0}, 1.0)
    result: list[State] = []
    for weights in subsets:
        alone = next(iter(weights)) if len(weights) == 1 else None
        heap = [(rank.get(state, 1), state) for state in weights]
        heapify(heap)
        following: dict[str, dict[int, float]] = {}
        branches = 0
        while heap:  # in topological order, so that a state's weight is complete when its turn comes
            state = heappop(heap)[1]
            weight = weights[state]
            if state != alone and state != FINAL:
                if (made := copies[state]) and (made >= _COPIES or made * sizes[state] > _COPIED_ARCS or room < 0):
                    following[branch_symbol(branches := branches + 1)] = {state: weight}
                    continue
                copies[state] += 1
                room -= sizes[state]
            for word, target, probability in words[state]:
                if (subset := following.get(word)) is None:
                    following[word] = {target: weight * probability}
                else:
                    subset[target] = subset.get(target, 0.0) + weight * probability
            if state in epsilons:
                for target, probability in epsilons[state].items():
                    if target not in weights:
                        heappush(heap, (rank[target], target))
                    weights[target] = weights.get(target, 0.0) + weight * probability
        arcs = []
        for label, subset in following.items():
            if total := sum(subset.values()):  # zero only by underflow
                arcs.append((label, number(subset, total), total))
        result.append((weights.get(FINAL, 0.0), arcs))
        weights.clear()
    return result


def merge_equivalent(states: list[State]) -> list[State]:
    """Merge states that have the same future. That is minimal unless equal cycles remain. State 0 stays the start."""
    merged = list(range(len(states)))
    first: dict[object, int] = {}
    for state in post_order([0], lambda state: [target for _, target, _ in states[state][1]]):
        final, arcs = states[state]
        future = frozenset([(label, merged[target], round(math.log(p), 10)) for label, target, p in arcs])
        merged[state] = first.setdefault((round(_log(final), 10), future), state)
    order = [merged[0]]
    numbers = {merged[0]: 0}
    result: list[State] = []
    for state in order:
        final, arcs = states[state]
        for _, target, _ in arcs:
            if merged[target] not in numbers:
                numbers[merged[target]] = len(order)
                order.append(merged[target])
        result.append((final, [(label, numbers[merged[target]], p) for label, target, p in arcs]))
    return result


def _log(probability: float) -> float:
    return math.log(probability) if probability else -math.inf
