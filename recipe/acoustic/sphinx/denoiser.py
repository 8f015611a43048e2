"""A small time-delay network that takes noise out of log mel energies, and says which frames are speech.

It sees energies only relative to the recording's own levels, so gain does not matter to it.
`local/train_denoiser.py` makes its weights.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.model import Matrix

# The frames that each layer reads of the one below. All but the first add their input to their output.
OFFSETS = ((-2, -1, 0, 1, 2), (-2, 0, 2), (-5, 0, 5), (-11, 0, 11))
CONTEXT = sum(offsets[-1] for offsets in OFFSETS)
_DEEPEST = 14.0  # nats of a band's range; below that lies only digital silence
_SCALE = 0.3
_BLOCK = 512  # frames


class Levels(NamedTuple):
    """What the network knows of a whole recording."""

    floor: Matrix  # by band
    summary: Matrix

    @classmethod
    def of(cls, bands: Matrix) -> Levels:
        ordered = np.sort(bands, axis=0)
        low, middle, high = (ordered[int(share * len(bands))] for share in (0.15, 0.5, 0.96))
        low = np.maximum(low, high - _DEEPEST)
        return cls(low, np.concatenate([high - low, np.maximum(middle - low, 0), low - low.mean()]) * _SCALE)

    def inputs(self, bands: Matrix) -> Matrix:
        return np.maximum(bands - self.floor, -4) * _SCALE


def splice(frames: Matrix, offsets: tuple[int, ...]) -> Matrix:
    """Time is the first axis. The result lacks the frames at both ends whose neighbours are missing."""
    reach, count = offsets[-1], len(frames)
    return np.concatenate([frames[reach + offset : count - reach + offset] for offset in offsets], axis=-1)


def forward(
    weights: Mapping[str, Matrix], inputs: Matrix, summary: Matrix, trace: list[Matrix] | None = None
) -> Matrix:
    """The log gain of each band, and then the log odds of speech. `trace` receives what training needs."""
    hidden = inputs
    for number, offsets in enumerate(OFFSETS):
        spliced = splice(hidden, offsets)
        active = product(spliced, weights[f"weight{number}"])
        active += weights[f"bias{number}"] + summary @ weights[f"summary{number}"]
        np.maximum(active, 0, out=active)
        hidden = active + hidden[offsets[-1] : -offsets[-1]] if number else active
        if trace is not None:
            trace += [spliced, active]
    if trace is not None:
        trace.append(hidden)
    return product(hidden, weights["weight"]) + weights["bias"]


def product(frames: Matrix, weight: Matrix) -> Matrix:
    """As one matrix product, whatever the leading axes."""
    return (frames.reshape(-1, len(weight)) @ weight).reshape(*frames.shape[:-1], -1)


def denoise(weights: Mapping[str, Matrix], bands: Matrix, levels: Levels) -> tuple[Matrix, NDArray[np.float32]]:
    """The cleaned energies, and each frame's log odds of speech."""
    inputs = levels.inputs(bands).take(np.arange(-CONTEXT, len(bands) + CONTEXT), axis=0, mode="clip")
    blocks = (inputs[start : start + _BLOCK + 2 * CONTEXT] for start in range(0, len(bands), _BLOCK))
    outputs = np.concatenate([forward(weights, block, levels.summary) for block in blocks])
    return bands + outputs[:, :-1], outputs[:, -1]
