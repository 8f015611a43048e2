"""Making each circle of layers, such as an LSTM's, into one layer that goes through its frames in turn."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from graphlib import TopologicalSorter

import numpy as np

from recipe.acoustic.kaldi.nnet3.components import Affine
from recipe.acoustic.kaldi.nnet3.descriptors import Term, Times, Unsupported
from recipe.acoustic.kaldi.nnet3.layer import Layer
from recipe.acoustic.model import Matrix

_OTHER = "a recurrence that is not an LSTM's from past to future"


def without_circles(layers: dict[str, Layer], dims: Mapping[str, int]) -> dict[str, Layer]:
    """`dims` has the sizes of the nodes that state theirs."""
    layers = dict(layers)
    while reader := next((name for name in layers if any(term.is_optional for term in layers[name].terms)), None):
        names = [name for name in _upstream(reader, layers) if reader in _upstream(name, layers)]
        members = {name: layers.pop(name) for name in names}
        exits = {source for layer in layers.values() for source in layer.sources} & members.keys()
        delay = _delay(members, dims)
        if len(exits) != 1:
            raise Unsupported(_OTHER)
        for name, member in members.items():
            if halves := _split(member, members, dims):
                layers[halves[0].name], members[name] = halves
        circle = _Circle(members, name := exits.pop(), delay, dims)
        layers[name] = Layer(name, [[term._replace(scale=1)] for term in circle.outer], head=circle, delay=delay)
    return layers


class _Circle:
    def __init__(self, members: Mapping[str, Layer], exit: str, delay: int, dims: Mapping[str, int]) -> None:
        self._members = [members[name] for name in TopologicalSorter(_now(members)).static_order()]
        terms = [term for member in self._members for term in member.terms]
        self.outer = list(dict.fromkeys(term for term in terms if term.node not in members))
        self._dims = {term.node: dims[term.node] for term in terms if term.is_optional}
        self._exit, self._delay = exit, delay

    def __call__(self, parts: Sequence[Matrix], times: Times) -> Matrix:
        zeros = {name: np.zeros((len(parts[0]), dim), np.float32) for name, dim in self._dims.items()}
        outer, states, outputs = dict(zip(self.outer, parts, strict=True)), dict[int, dict[str, Matrix]](), []

        def value(row: int, past: Mapping[str, Matrix], now: Mapping[str, Matrix], term: Term) -> Matrix:
            return past[term.node] if term.is_optional else outer[term][:, row] if term in outer else now[term.node]

        for row, time in enumerate(times.tolist()):
            now = states[time] = {}
            of_term = partial(value, row, states.pop(time - self._delay, zeros), now)
            for member in self._members:
                now[member.name] = member.compute(of_term, times)
            outputs.append(now[self._exit])
        return np.stack(outputs, 1).reshape(len(parts[0]) * len(times), -1)


def _upstream(name: str, layers: Mapping[str, Layer]) -> list[str]:
    found, waiting = dict[str, None](), list(layers[name].sources)
    while waiting:
        if (source := waiting.pop()) in layers and source not in found:
            found[source] = None
            waiting += layers[source].sources
    return list(found)


def _now(members: Mapping[str, Layer]) -> dict[str, Iterable[str]]:
    """The members that each one reads in the same frame."""
    return {
        name: [term.node for term in member.terms if term.node in members and not term.is_optional]
        for name, member in members.items()
    }


def _delay(members: Mapping[str, Layer], dims: Mapping[str, int]) -> int:
    """Within a circle, a term is either of this frame, or optional and of one earlier frame, the same for all."""
    terms = [term for member in members.values() for term in member.terms if term.node in members or term.is_optional]
    past = {term.steps for term in terms if term.is_optional}
    is_plain = all(term.node in members and term.node in dims if term.is_optional else not term.steps for term in terms)
    match list(past):
        case [(("Offset", offset),)] if offset < 0 and is_plain:
            return -offset
    raise Unsupported(_OTHER)


def _split(member: Layer, members: Mapping[str, Layer], dims: Mapping[str, int]) -> tuple[Layer, Layer] | None:
    """Most of an LSTM's product is with its input, and can be made for all frames at once, before the circle."""
    *first, (last, *more) = member.inputs
    is_outer = first and not any(term.node in members for part in first for term in part)
    if not (is_outer and last.is_optional and not more):
        return None
    if len(member.functions) != 1 or not isinstance(affine := member.functions[0], Affine):
        return None
    weights, size = affine.by_input, dims[last.node]
    outer, own = Layer(f"{member.name} outer", first, (Affine(weights[:-size].T, affine.bias),)), weights[-size:].copy()
    return outer, Layer(member.name, [[Term(outer.name)], [last]], head=lambda parts, _: parts[0] + parts[1] @ own)
