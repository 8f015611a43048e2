"""What a search finds, on either engine."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.model import Ids, Matrix


class Candidate(NamedTuple):
    labels: tuple[str, ...]
    cost: float  # the graph's, plus the acoustic one times the acoustic scale


@dataclass(frozen=True)
class BestPath:
    """A path through HCLG from its start to a final state."""

    labels: tuple[str, ...]  # output labels, fillers included
    transitions: Ids  # the transition-id of each frame
    cost: float
    margins: NDArray[np.float32]  # each frame's log-likelihood on the path, less the background's
    sounds: Matrix  # as `PhoneModels.sounds` gives them
    alternatives: tuple[Candidate, ...] = ()  # with `nbest` above 1: the distinct best label sequences, in order
    rivals: tuple[Candidate, ...] = ()  # with `rivals`: the nearest other sequences, each with its cost less the best
