"""Running a feed-forward network: find the frames that each layer must give, then compute them all at once."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from recipe.acoustic.kaldi.nnet3.components import Function
from recipe.acoustic.kaldi.nnet3.descriptors import Descriptor, Term, Times
from recipe.acoustic.model import Matrix

_MOST_CONTEXT = 10_000  # frames


class Layer(NamedTuple):
    name: str
    inputs: Descriptor
    function: Function

    @property
    def terms(self) -> list[Term]:
        return [term for part in self.inputs for term in part]

    @property
    def sources(self) -> list[str]:
        return [term.node for term in self.terms]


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
        # How far its outputs look to either side.
        spans = [self._plan(1, 1, first).times["input"] - first for first in range(self.period)]
        self.context = int(np.abs(np.concatenate(spans)).max())
        if self.context > _MOST_CONTEXT:
            raise ValueError(f"it looks {self.context} frames away")
        trial = {name: np.ones((1, dim), np.float32) for name, dim in input_dims.items()}
        with np.errstate(all="ignore"):
            self.output_dim = self.run(trial["input"], np.zeros(1, np.int64), 1, 1, trial.get("ivector")).shape[1]

    def run(self, features: Matrix, starts: Times, count: int, stride: int, ivectors: Matrix | None) -> Matrix:
        """For each chunk, `count` outputs `stride` frames apart. A chunk has a first frame and one i-vector.

        The utterance's first and last frames stand in for those beyond its ends.
        """
        plan = self.plan(count, stride)
        values = {"input": features.take(starts[:, None] + plan.times["input"], 0, mode="clip")}
        if ivectors is not None and "ivector" in plan.times:
            values["ivector"] = np.repeat(ivectors[:, None], len(plan.times["ivector"]), 1)
        for layer, spent in zip(self._layers, self._spent, strict=True):
            x = _gather(layer.inputs, plan.rows[layer.name], values)
            y = layer.function(x.reshape(-1, x.shape[2]))
            values[layer.name] = y.reshape(*x.shape[:2], -1)
            for node in spent:
                del values[node]
        return y

    def _plan(self, count: int, stride: int, first: int = 0) -> Plan:
        wanted: dict[str, list[Times]] = defaultdict(list)
        wanted["output"].append(first + np.arange(count) * stride)
        times, asked = {}, {}
        for layer in reversed(self._layers):
            times[layer.name] = _union(wanted.pop(layer.name))
            asked[layer.name] = [(term.node, term.times(times[layer.name])) for term in layer.terms]
            for source, needed in asked[layer.name]:
                wanted[source].append(needed)
        times |= {name: _union(needs) for name, needs in wanted.items()}
        return Plan(times, {name: [_rows(times[source], at) for source, at in terms] for name, terms in asked.items()})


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


def _gather(inputs: Descriptor, rows: Sequence[slice | Times], values: Mapping[str, Matrix]) -> Matrix:
    """A descriptor's value, by chunk, time and dimension."""
    rows_of_term = iter(rows)

    def value(term: Term) -> Matrix:
        x = values[term.node][:, next(rows_of_term)]
        return x if term.scale == 1 else x * term.scale

    parts = [sum(others, first) for first, *others in (map(value, part) for part in inputs)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, 2)
