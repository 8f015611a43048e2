"""Cepstral mean and variance normalisation: over a speaker, or online over the frames so far."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from recipe.acoustic.kaldi.formats.options import Options, read_options
from recipe.acoustic.kaldi.formats.stream import Array, read_matrix
from recipe.acoustic.model import Matrix
from recipe.errors import Location, RecipeError

_DEFAULTS: Options = {"norm-means": True, "norm-vars": False, "skip-dims": ""}
_ONLINE_DEFAULTS = _DEFAULTS | {"cmn-window": 600, "speaker-frames": 600, "global-frames": 200}


def read_cmvn_options(path: Path | None, online: bool, folders: Sequence[Path] = ()) -> Options:
    options = read_options(path, _ONLINE_DEFAULTS if online else _DEFAULTS, folders=folders)
    if options["norm-vars"] and not options["norm-means"]:
        problem = "--norm-vars needs --norm-means"
    elif not re.fullmatch(r"(\d+(:\d+)*)?", options["skip-dims"]):
        problem = "--skip-dims must be like 13:14:15"
    elif online and not 0 <= options["global-frames"] <= options["cmn-window"] > 0:
        problem = "--cmn-window must be positive, and at least --global-frames"
    else:
        return options
    raise RecipeError(f"{problem}. Use the options that the model was trained with.", Location(path or ""))


class Normalizer(NamedTuple):
    """For all frames alike, or with a row for each."""

    mean: Array
    scale: Array

    def __call__(self, features: Matrix) -> Matrix:
        return (features - self.mean) * self.scale


class Cmvn:
    """As `apply-cmvn`."""

    def __init__(self, options: Options) -> None:
        self._options = options

    def estimate(self, features: Sequence[Matrix]) -> Normalizer:
        if not self._options["norm-means"]:
            return Normalizer(np.zeros(1, np.float32), np.ones(1, np.float32))
        sums = np.sum([_powers(matrix).sum(0) for matrix in features], 0)
        return self._normalizer(sums / max(1, sum(map(len, features))))

    def _normalizer(self, moments: Array) -> Normalizer:
        mean, square = np.split(moments, 2, -1)
        kept = np.isin(np.arange(mean.shape[-1]), [int(dim) for dim in self._options["skip-dims"].split(":") if dim])
        scale = np.maximum(square - mean**2, 1e-20) ** -0.5
        return Normalizer(
            np.where(self._options["norm-means"] & ~kept, mean, 0).astype(np.float32),
            np.where(self._options["norm-vars"] & ~kept, scale, 1).astype(np.float32),
        )


class OnlineCmvn(Cmvn):
    """As `apply-cmvn-online` without speakers: the training set's statistics stand in for frames yet to come."""

    def __init__(self, options: Options, global_stats: Path, dim: int) -> None:
        super().__init__(options)
        stats = read_matrix(global_stats)
        if stats.shape != (2, dim + 1) or stats[0, -1] <= 0:
            message = f"does not hold statistics of the model's {dim} features. Take all files from one training run."
            raise RecipeError(message, Location(global_stats))
        self._global_moments = stats[:, :-1].ravel() / stats[0, -1]
        self.window: int = options["cmn-window"]

    def estimate(self, features: Sequence[Matrix]) -> Normalizer:
        """That of the last frame."""
        recent = np.concatenate(features)[-self.window :]
        return self._smoothed(_powers(recent).sum(0), np.array(len(recent)))

    def slide(self, features: Matrix) -> Matrix:
        """Normalise each frame by the window that ends with it."""
        blocks, step = [features[:0]], 8 * self.window
        for start in range(0, len(features), step):
            first = max(0, start - self.window)
            frames = features[first : start + step]
            sums = _powers(frames).cumsum(0)
            sums[self.window :] -= sums[: -self.window].copy()
            counts = np.minimum(np.arange(1, len(frames) + 1), self.window)[:, None]
            blocks.append(self._smoothed(sums, counts)(frames)[start - first :])
        return np.concatenate(blocks)

    def _smoothed(self, sums: Array, counts: Array) -> Normalizer:
        borrowed = np.minimum(self.window - counts, self._options["global-frames"])
        return self._normalizer((sums + borrowed * self._global_moments) / np.maximum(counts + borrowed, 1))


def _powers(features: Matrix) -> Array:
    values = features.astype(np.float64)
    return np.hstack([values, values**2])
