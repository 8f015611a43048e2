"""What else could have been said: each phone of a path against its substitutes, its absence and an insertion.

Each edit is aligned anew, within the phone's frames and the nearer frames of its two neighbours.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.model import Matrix
from recipe.acoustic.phone_models import PhoneModels

ANY = -1  # in place of a phone's number: a filler

_REACH, _LONGEST = 0.08, 0.24  # seconds of a neighbour, and of the phone: of a longer one, its two ends
_BATCH = 128  # phones
_NEVER = np.float32(-1e4)
_LIMIT = 60.0


class Edits(NamedTuple):
    """By how much each edit fits better than the path does, in scaled log-likelihood. A row is a phone of the path."""

    substituted: Matrix  # a column for each of `PhoneModels.names`; 0 for the phone itself
    deleted: Matrix
    inserted: Matrix  # after the phone; a column for each name


def weigh_edits(
    models: PhoneModels, sounds: Matrix, numbers: NDArray[np.intp], edges: NDArray[np.intp], frame_seconds: float
) -> Edits:
    """Phone n is `models.names[numbers[n]]`, and has the frames from `edges[n]` to `edges[n + 1]`."""
    reach, longest = (max(2, round(seconds / frame_seconds)) for seconds in (_REACH, _LONGEST))
    lengths, known = np.diff(edges), numbers != ANY
    spare = np.minimum(lengths, reach + 1) * known
    before, after = np.r_[0, np.maximum(spare[:-1] - 1, 0)], np.r_[np.minimum(spare[1:], reach), 0]
    own = np.minimum(lengths, longest)
    neighbours = np.pad(numbers, 1, constant_values=ANY)
    parts = []
    for first in range(0, len(numbers), _BATCH):
        at = np.arange(first, min(first + _BATCH, len(numbers)))
        sizes = (before + own + after)[at]
        steps = np.arange(sizes.max())[:, None] - before[at]  # by time and phone
        frames = edges[at] + steps + (lengths - own)[at] * (steps >= own[at] // 2)
        window = sounds.take(frames, 0, mode="clip")
        left, right = (_stretched(models, window, neighbours[at + side]) for side in (0, 2))
        right = right[sizes, np.arange(len(at))] - right
        right[np.arange(len(right))[:, None] > sizes] = _NEVER
        parts.append(_weigh(models, window, numbers[at], left, right))
    return Edits(*(np.concatenate(part).clip(-_LIMIT, _LIMIT) for part in zip(*parts, strict=True)))


def _weigh(models: PhoneModels, window: Matrix, numbers: NDArray[np.intp], left: Matrix, right: Matrix) -> Edits:
    """`left` and `right` are the scores of the frames before and after each time, if the neighbours take them."""
    rows = np.arange(len(numbers))
    by_sound = np.ascontiguousarray(window.transpose(0, 2, 1))
    first = by_sound[:, models.first]  # by time, stage, name and phone
    later = first if np.array_equal(models.first, models.later) else by_sound[:, models.later]
    ends = _through(left, first, later, models.is_optional)
    substituted = (ends + right[:, None]).max(0).T
    inserted = (_through(ends[:, numbers, rows], first, later, models.is_optional) + right[:, None]).max(0).T
    kept = substituted[rows, numbers]
    return Edits(substituted - kept[:, None], (left + right).max(0) - kept, inserted - kept[:, None])


def _through(starts: Matrix, first: Matrix, later: Matrix, is_optional: NDArray[np.bool_]) -> Matrix:
    """Viterbi through every phone model, from the score of starting at each time to that of ending at each."""
    times, stages, *shape = first.shape
    skips = [(stage, np.where(marks, 0, _NEVER)[:, None]) for stage, marks in enumerate(is_optional, 1) if marks.any()]
    ends, entering = np.full((times + 1, *shape), _NEVER), np.full((stages + 1, *shape), _NEVER)
    inside = entering[1:].copy()
    for time in range(times):
        entering[0] = starts[time]
        if later is first:
            np.maximum(inside, entering[:-1], out=inside)
            inside += first[time]
        else:
            np.maximum(inside + later[time], entering[:-1] + first[time], out=inside)
        entering[1:] = inside
        for stage, cost in skips:
            np.maximum(entering[stage], entering[stage - 1] + cost, out=entering[stage])
        ends[time + 1] = entering[-1]
    return ends


def _stretched(models: PhoneModels, window: Matrix, numbers: NDArray[np.intp]) -> Matrix:
    """The score of the frames up to each time, if a neighbour takes them with whichever of its stages fits best."""
    columns = np.concatenate([models.first, models.later])[:, numbers]  # silence, for a filler or an end
    best = window[:, np.arange(len(numbers)), columns].max(1)
    return np.concatenate([np.zeros_like(best[:1]), best.cumsum(0)])
