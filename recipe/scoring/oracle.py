"""The fewest word errors of any path through a lattice."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np


def oracle_errors(
    reference: Sequence[str], arcs: Iterable[tuple[int, int, Sequence[str]]], finals: Iterable[int]
) -> int:
    """`arcs` are in topological order from state 0. Each has a source, a target, and any number of words."""
    said, deletions = np.array(reference, object), np.arange(len(reference) + 1)
    costs = {0: deletions}  # at each state, against each beginning of the reference
    for source, target, words in arcs:
        row = costs[source]
        for word in words:
            row = np.minimum(row + 1, np.r_[row[0] + 1, row[:-1] + (said != word)])
            row = np.minimum.accumulate(row - deletions) + deletions
        costs[target] = np.minimum(costs.get(target, row), row)
    return min(int(costs[state][-1]) for state in finals)
