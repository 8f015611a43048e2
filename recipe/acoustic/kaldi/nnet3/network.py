"""Running a network: find the frames that each layer must give, then compute them all at once."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from recipe.acoustic.kaldi.nnet3.descriptors import Term, Times, Unsupported
from recipe.acoustic.kaldi.nnet3.layer import Layer
from recipe.acoustic.model import Matrix

_MOST_CONTEXT = 10_000  # frames


class Plan(NamedTuple):
    times: dict[str, Times]  # at which each node is computed, counted from the chunk's first output
    rows: dict[str, list[slice | Times]]  # for each term of each layer, the rows of its source


class Network:
    def __init__(self, layers: Sequence[Layer], input_dims: Mapping[str, int]) -> None:
        """`layers` has each one after its sources, and the output last."""
        self._layers = layers
        last_reader = {source: layer.name for layer in layers for source in layer.sources}
        self._spent = [[node for node, reader in last_reader.items() if reader == layer.name] for layer in layers]
        self.plan = lru_cache(maxsize=256)(self._plan)
        # The network does the same again every so many frames.
        self.period = math.lcm(*(n for la in layers for term in la.terms for step, n in term.steps if step == "Round"))
        if self.period > _MOST_CONTEXT:
            raise ValueError(f"it repeats only every {self.period} frames")
        self.is_recurrent = any(layer.delay for layer in layers)
        if self.is_recurrent and self.period > 1:
            raise Unsupported("a recurrence together with the descriptor Round")
        # How far its outputs must look to either side.
        spans = [self._plan(1, 1, None, first).times["input"] - first for first in range(self.period)]
        self.context = int(np.abs(np.concatenate(spans)).max())
        self._earliest = _earliest(layers, min(0, int(spans[0][0]))) if self.is_recurrent else {}
        if self.context > _MOST_CONTEXT:
            raise ValueError(f"it looks {self.context} frames away")
        trial = {name: np.ones((1, dim), np.float32) for name, dim in input_dims.items()}
        with np.errstate(all="ignore"):
            self.output_dim = self.run(trial["input"], np.zeros(1, np.int64), 1, 1, trial.get("ivector")).shape[1]

    def run(
        self, features: Matrix, starts: Times, count: int, stride: int, ivectors: Matrix | None, run_up: int = 0
    ) -> Matrix:
        """For each chunk, `count` outputs `stride` frames apart. A chunk has a first frame and one i-vector.

        The utterance's first and last frames stand in for those beyond its ends. A recurrence starts from zero,
        as early as it can with `run_up` more frames than the network must have.
        """
        plan = self.plan(count, stride, run_up)
        values = {"input": features.take(starts[:, None] + plan.times["input"], 0, mode="clip")}
        if ivectors is not None and "ivector" in plan.times:
            shape = len(starts), len(plan.times["ivector"]), ivectors.shape[1]
            values["ivector"] = np.broadcast_to(ivectors[:, None], shape)
        for layer, spent in zip(self._layers, self._spent, strict=True):
            y = layer.compute(partial(_value, values, iter(plan.rows[layer.name])), plan.times[layer.name])
            values[layer.name] = y.reshape(len(starts), len(plan.times[layer.name]), -1)
            for node in spent:
                del values[node]
        return y

    def _plan(self, count: int, stride: int, run_up: int | None = 0, first: int = 0) -> Plan:
        """Without a `run_up`, no recurrence is followed."""
        wanted: dict[str, list[Times]] = defaultdict(list)
        wanted["output"].append(first + np.arange(count) * stride)
        times, asked = {}, {}
        for layer in reversed(self._layers):
            times[layer.name] = _union(wanted.pop(layer.name))
            if layer.delay and run_up is not None:
                times[layer.name] = _with_past(times[layer.name], layer.delay, self._earliest[layer.name] - run_up)
            asked[layer.name] = [(term.node, term.times(times[layer.name])) for term in layer.terms]
            for source, needed in asked[layer.name]:
                wanted[source].append(needed)
        times |= {name: _union(needs) for name, needs in wanted.items()}
        return Plan(times, {name: [_rows(times[source], at) for source, at in terms] for name, terms in asked.items()})


def _earliest(layers: Sequence[Layer], first_input: int) -> dict[str, float]:
    """The first time at which each layer can be computed."""
    earliest = {"input": first_input, "ivector": -math.inf}
    for layer in layers:
        moving = (term for term in layer.terms if all(name == "Offset" for name, _ in term.steps))
        starts = (earliest[term.node] - sum(offset for _, offset in term.steps) for term in moving)
        earliest[layer.name] = max(starts, default=-math.inf)
        if layer.delay and earliest[layer.name] == -math.inf:
            raise ValueError("a recurrence has no beginning")
    return earliest


def _with_past(times: Times, delay: int, earliest: float) -> Times:
    lasts = {time % delay: time for time in times.tolist()}
    return np.unique(np.concatenate([times, *(np.arange(last, int(earliest) - 1, -delay) for last in lasts.values())]))


def _union(needs: Sequence[Times]) -> Times:
    first = needs[0]
    return first if len(needs) == 1 and (first[1:] > first[:-1]).all() else np.unique(np.concatenate(needs))


def _rows(available: Times, needed: Times) -> slice | Times:
    """As a slice where that is possible, since a slice copies nothing."""
    if available is needed:
        return slice(None)
    rows = available.searchsorted(needed)
    step = rows[1] - rows[0] if len(rows) > 1 else 1
    return slice(rows[0], rows[-1] + 1, step) if step and (rows[1:] - rows[:-1] == step).all() else rows


def _value(values: Mapping[str, Matrix], rows: Iterator[slice | Times], term: Term) -> Matrix:
    return values[term.node][:, next(rows)]
