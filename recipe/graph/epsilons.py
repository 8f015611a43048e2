"""Removing input epsilons where that cannot make a graph larger, as Kaldi's `fstrmepslocal` does."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from recipe.fst import FstArrays


def remove_local_epsilons(fst: FstArrays) -> FstArrays:
    """Changes `fst`. States that lose their arcs keep their numbers, until `connect` drops them."""
    while _contract(fst, fst.arcs["target"], fst.sources) | _contract(fst, fst.sources, fst.arcs["target"]):
        pass
    return fst


def _contract(fst: FstArrays, near: NDArray[np.int32], far: NDArray[np.int32]) -> bool:
    """Drop the states whose only arc on one side is an epsilon; the arcs on their other side take it over.

    `near` and `far` are the two ends of the arcs: targets and sources for a state that one arc enters, and the
    reverse for a state that one arc leaves. Final states stay.
    """
    arcs, count = fst.arcs, len(fst.finals)
    chosen = np.flatnonzero(arcs["ilabel"] == 0)
    state = near[chosen]
    allowed = (np.bincount(near, minlength=count)[state] == 1) & (state != fst.start) & np.isinf(fst.finals[state])
    allowed &= (arcs["olabel"][chosen] == 0) | ~_marks(count, far[arcs["olabel"] > 0])[state]  # one word an arc
    chosen = chosen[allowed & ~_marks(count, state[allowed])[far[chosen]]]  # one link of a chain at a time
    if not len(chosen):
        return False
    epsilon_at = np.full(count, -1)
    epsilon_at[near[chosen]] = chosen
    heirs = np.flatnonzero(epsilon_at[far] >= 0)
    epsilons = epsilon_at[far[heirs]]
    arcs["cost"][heirs] += arcs["cost"][epsilons]
    arcs["olabel"][heirs] += arcs["olabel"][epsilons]
    far[heirs] = far[epsilons]
    kept = np.flatnonzero(~_marks(len(arcs), chosen))
    fst.sources, fst.arcs = fst.sources[kept], arcs.take(kept)
    return True


def _marks(size: int, indexes: NDArray[np.integer]) -> NDArray[np.bool_]:
    marks = np.zeros(size, bool)
    marks[indexes] = True
    return marks
