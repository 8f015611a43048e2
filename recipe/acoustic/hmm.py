"""A model's HMMs in Kaldi's terms: topologies, the context tree, and the numbering of transitions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray


class HmmState(NamedTuple):
    forward_class: int  # the pdf-class of the transitions that leave; -1 in the last state, which emits nothing
    self_loop_class: int
    transitions: tuple[tuple[int, float], ...]  # target state, initial probability


Topology = tuple[HmmState, ...]


class Tree(Protocol):
    width: int
    central: int

    def pdf(self, context: tuple[int, ...], pdf_class: int) -> int:
        """The pdf of `width` phone ids, of which number `central` is the phone itself. 0 is the utterance's edge."""
        ...


class TransitionModel:
    """Kaldi numbers the transitions of each row of `states` in turn, from 1. Those numbers are transition-ids.

    The arrays below are indexed by transition-id; their element 0 stands for epsilon.
    """

    def __init__(
        self, topologies: Mapping[int, Topology], states: NDArray[np.int32], log_probs: NDArray[np.float32]
    ) -> None:
        self.topologies = topologies  # by phone id
        self.states = states  # rows of: phone, HMM state, forward pdf, self-loop pdf
        self.log_probs = log_probs

        shape = max(topologies) + 1, max(map(len, topologies.values()))
        counts, loops = np.zeros(shape, np.int32), np.full(shape, -1, np.int32)
        for phone, topology in topologies.items():
            for number, state in enumerate(topology):
                targets = [target for target, _ in state.transitions]
                counts[phone, number] = len(targets)
                loops[phone, number] = targets.index(number) if number in targets else -1
        count, loop = counts[states[:, 0], states[:, 1]], loops[states[:, 0], states[:, 1]]
        self.first_ids = (np.cumsum(count) - count + 1).astype(np.int32)  # by row
        row = np.repeat(np.arange(len(states)), count)

        def by_id(values: NDArray[np.int32]) -> NDArray[np.int32]:
            return np.concatenate([np.zeros(1, np.int32), values[row].astype(np.int32)])

        self.phone = by_id(states[:, 0])
        self.hmm_state = by_id(states[:, 1])
        self.self_loop = by_id(np.where(loop >= 0, self.first_ids + loop, 0))  # of the same state; 0 if it has none
        self.is_self_loop = self.self_loop == np.arange(len(self.phone))
        self.is_self_loop[0] = False
        self.index = np.arange(len(self.phone)) - by_id(self.first_ids)  # among its HMM state's transitions
        self.pdf = np.where(self.is_self_loop, by_id(states[:, 3]), by_id(states[:, 2]))

    @cached_property
    def rows(self) -> dict[tuple[int, ...], int]:
        """The number of each row of `states`."""
        return {tuple(state): number for number, state in enumerate(self.states.tolist())}

    def ends_phone(self, transition_id: int) -> bool:
        topology = self.topologies[int(self.phone[transition_id])]
        return topology[self.hmm_state[transition_id]].transitions[self.index[transition_id]][0] == len(topology) - 1


@dataclass(frozen=True)
class Hmm:
    tree: Tree
    transitions: TransitionModel
