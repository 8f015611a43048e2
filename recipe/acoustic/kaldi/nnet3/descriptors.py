"""Descriptors: the expressions that say where a node's input comes from."""

from __future__ import annotations

import re
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.int64]


class Unsupported(Exception):
    """Names a part of a network that only Kaldi runs."""


class Term(NamedTuple):
    """A node's value at another time, scaled."""

    node: str
    scale: float = 1.0
    steps: tuple[tuple[str, int], ...] = ()  # what becomes of the time, outermost first
    is_optional: bool = False  # zero where the input does not reach far enough to compute it

    def times(self, times: Times) -> Times:
        for name, value in self.steps:
            if name == "Offset":
                times = times + value
            else:
                times = times - times % value if name == "Round" else np.full_like(times, value)
        return times


# Every descriptor is an Append of Sums of terms.
Descriptor = list[list[Term]]


def parse_descriptor(text: str) -> Descriptor:
    return _parse(deque(re.findall(r"[(),]|[^\s(),]+", text)))


def retimed(descriptor: Descriptor, name: str, value: int) -> Descriptor:
    return [[term._replace(steps=((name, value), *term.steps)) for term in part] for part in descriptor]


def _parse(tokens: deque[str]) -> Descriptor:
    name = tokens.popleft()
    if not tokens or tokens[0] != "(":
        return [[Term(name)]]
    arguments = []
    while tokens.popleft() != ")":
        arguments.append(_parse(tokens))
    words = [argument[0][0].node for argument in arguments]  # a number reads as the name of a node
    match name, words[1:]:
        case "Append", _:
            return [part for argument in arguments for part in argument]
        case "Sum", _:
            return [[term for part in parts for term in part] for parts in zip(*arguments, strict=True)]
        case "Scale", [_]:
            return [[term._replace(scale=term.scale * float(words[0])) for term in part] for part in arguments[1]]
        case ("Offset", [value] | [value, "0"]) | ("Round", [value]) | ("ReplaceIndex", ["t", value]):
            if abs(int(value)) > 10_000 or (name == "Round" and int(value) < 1):
                raise ValueError(f"it has {name}(…, {value})")
            return retimed(arguments[0], name, int(value))
        case "ReplaceIndex", ["x", "0"]:
            return arguments[0]
        case "IfDefined", [] if all(len(part) == 1 for part in arguments[0]):
            return [[term._replace(is_optional=True)] for (term,) in arguments[0]]
    raise Unsupported(f"the descriptor {name}")
