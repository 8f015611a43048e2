"""Each phone apart from its context, so that any phone can be tried in the place of any other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.hmm import TransitionModel
from recipe.lexicon.phones import PhoneSet

_WORST = -25.0  # of a frame's scaled score, below the best; one frame should not decide everything


class Stage(NamedTuple):
    """A state of a phone's HMM. It scores as the best of its pdfs does."""

    first: tuple[int, ...]  # the pdfs of its first frame
    later: tuple[int, ...]
    is_optional: bool = False


class PhoneModels:
    """The tables have a row for each stage, and a column for each of `names`. Silence is the last."""

    def __init__(self, stages: Mapping[str, Sequence[Stage]], scale: float) -> None:
        self.names, self._scale = tuple(stages), np.float32(scale)
        depth = max(map(len, stages.values()))
        padded = [[*each, *[each[-1]._replace(is_optional=True)] * (depth - len(each))] for each in stages.values()]
        groups = list(dict.fromkeys(pdfs for each in padded for stage in each for pdfs in stage[:2]))
        self.first = np.array([[groups.index(stage.first) for stage in each] for each in padded]).T
        self.later = np.array([[groups.index(stage.later) for stage in each] for each in padded]).T
        self.is_optional = np.array([[stage.is_optional for stage in each] for each in padded]).T
        self._members = np.concatenate(groups)
        self._starts = np.cumsum([0, *map(len, groups[:-1])])
        self.pdfs = np.unique(self._members).astype(np.int32)

    @classmethod
    def of(cls, model: TransitionModel, phones: PhoneSet, scale: float) -> PhoneModels:
        """A stage takes the pdfs that it has in any context. The spoken-noise phone is left out."""
        numbers, of_row = np.unique(model.states[:, 0], return_inverse=True)
        row_bases, stages = np.array(list(map(phones.base, numbers.tolist())))[of_row], {}
        for base in sorted(set(row_bases.tolist()) - {phones.silence, phones.noise}):
            rows = model.states[row_bases == base]
            topology = model.topologies[int(rows[0, 0])][:-1]
            stages[base] = [
                Stage(
                    _distinct(rows[rows[:, 1] == number, 2]),
                    _distinct(rows[rows[:, 1] == number, 3]),
                    any(target > number for state in topology[:number] for target, _ in state.transitions),
                )
                for number in range(len(topology))
            ]
        silence = _distinct(model.states[row_bases == phones.silence, 2:])
        return cls(stages | {phones.silence: [Stage(silence, silence)]}, scale)

    def sounds(self, likelihoods: NDArray[np.float32], pdfs: NDArray[np.int32] | None = None) -> NDArray[np.float32]:
        """The scaled scores that the tables point to, less each frame's best. `pdfs` are the columns, if not all."""
        pooled = likelihoods[:, self._members if pdfs is None else np.searchsorted(pdfs, self._members)]
        if len(self._members) > len(self._starts):
            pooled = np.maximum.reduceat(pooled, self._starts, 1)
        return np.maximum((pooled - pooled.max(1, keepdims=True)) * self._scale, _WORST)


def _distinct(pdfs: NDArray[np.int32]) -> tuple[int, ...]:
    return tuple(np.unique(pdfs).tolist())
