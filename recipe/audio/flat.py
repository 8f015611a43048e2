"""Digital silence, as a muted channel or an editor leaves it. No model has heard the like, so it is taken out."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from recipe.audio.samples import Samples

_AT_AN_END, _INSIDE = 0.05, 0.3  # seconds: a shorter stretch stays, and so does that much of one inside
_SHORTEST = 0.1
_ROUNDING = 3e-6  # of the peak: what resampling leaves in a stretch of zeros


class Cuts(NamedTuple):
    places: list[float]  # in what is left, in seconds
    removed: list[float]  # in all, before the first and after each

    def start(self, time: float) -> float:
        return time + self.removed[bisect_right(self.places, time)]

    def end(self, time: float) -> float:
        return time + self.removed[bisect_left(self.places, time)]


NO_CUTS = Cuts([], [0.0])


def without_flats(samples: Samples, rate: int) -> tuple[Samples, Cuts]:
    """Without the stretches in which no sample differs from the last, unless next to nothing would be left."""
    is_flat = np.abs(np.diff(samples)) <= _ROUNDING * np.abs(samples).max(initial=0)
    edges = np.flatnonzero(np.diff(np.r_[False, is_flat, False])).reshape(-1, 2) + np.array([0, 1])
    parts, cuts, position, half = [], Cuts([], [0.0]), 0, round(_INSIDE * rate / 2)
    for start, end in edges[np.diff(edges)[:, 0] >= _AT_AN_END * rate].tolist():
        if start and end < len(samples):
            start, end = start + half, end - half
        if start < end:
            parts.append(samples[position:start])
            cuts.places.append(round(start / rate - cuts.removed[-1], 6))
            cuts.removed.append(cuts.removed[-1] + (end - start) / rate)
            position = end
    if not parts or len(samples) / rate - cuts.removed[-1] < _SHORTEST:
        return samples, NO_CUTS
    return np.concatenate([*parts, samples[position:]]), cuts
