"""A layer: what it reads, and what it does with that."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recipe.acoustic.kaldi.nnet3.descriptors import Descriptor, Term, Times
from recipe.acoustic.model import Matrix

Function = Callable[[Matrix], Matrix]  # a row is a frame
# From the parts of a descriptor, each by chunk, time and dimension, to a row for each chunk and time.
Head = Callable[[Sequence[Matrix], Times], Matrix]


@dataclass(frozen=True)
class InPlace:
    """A function that can overwrite its input. That is far quicker than filling new memory."""

    change: Callable[[Matrix], object]

    def __call__(self, x: Matrix) -> Matrix:
        self.change(y := x.copy())
        return y


def side_by_side(parts: Sequence[Matrix], _: Times) -> Matrix:
    x = parts[0] if len(parts) == 1 else np.concatenate(parts, -1)
    return x.reshape(-1, x.shape[-1])


class Layer(NamedTuple):
    name: str
    inputs: Descriptor
    functions: tuple[Function, ...] = ()
    head: Head = side_by_side
    delay: int = 0  # a recurrent layer reads its own values of so many frames before

    @property
    def terms(self) -> list[Term]:
        return [term for part in self.inputs for term in part]

    @property
    def sources(self) -> list[str]:
        return [term.node for term in self.terms]

    def compute(self, value: Callable[[Term], Matrix], times: Times) -> Matrix:
        """`value` is asked for each term in turn, and gives it unscaled."""
        parts = [_summed(part, value) for part in self.inputs]
        x = self.head(parts, times)
        for function in self.functions:
            if isinstance(function, InPlace) and not any(np.may_share_memory(x, part) for part in parts):
                function.change(x)
            else:
                x = function(x)
        return x


def _summed(terms: Sequence[Term], value: Callable[[Term], Matrix]) -> Matrix:
    first, *others = (value(term) if term.scale == 1 else value(term) * term.scale for term in terms)
    for number, other in enumerate(others):
        first = np.add(first, other, out=first if number or terms[0].scale != 1 else None)
    return first
