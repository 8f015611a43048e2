"""Giving each frame its neighbours: deltas, or splicing and a projection."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from recipe.acoustic.kaldi.formats.options import Options, read_options
from recipe.acoustic.kaldi.formats.stream import Array, read_matrix
from recipe.acoustic.model import Matrix
from recipe.errors import Location, RecipeError

DELTA_DEFAULTS: Options = {"delta-order": 2, "delta-window": 2}
SPLICE_DEFAULTS: Options = {"left-context": 4, "right-context": 4}


@dataclass(frozen=True)
class Deltas:
    """As `add-deltas`."""

    options: Options

    @property
    def context(self) -> int:
        return self.options["delta-order"] * self.options["delta-window"]

    def output_dim(self, dim: int) -> int | None:
        return dim * (self.options["delta-order"] + 1)

    def __call__(self, features: Matrix) -> Matrix:
        import kaldi_native_fbank as knf

        return knf.compute_deltas(knf.DeltaOptions(self.options["delta-order"], self.options["delta-window"]), features)


@dataclass(frozen=True)
class Projection:
    """As `splice-feats | transform-feats`."""

    options: Options
    path: Path  # of the matrix

    @property
    def context(self) -> int:
        return max(self.options.values())

    def output_dim(self, dim: int) -> int | None:
        """None if the matrix was not made for features of this size."""
        rows, columns = self._matrix.shape
        return rows if columns - dim * (sum(self.options.values()) + 1) in (0, 1) else None

    def __call__(self, features: Matrix) -> Matrix:
        offsets = np.arange(-self.options["left-context"], self.options["right-context"] + 1)
        spliced = features.take(np.arange(len(features))[:, None] + offsets, 0, mode="clip")
        return transform(spliced.reshape(len(features), len(offsets) * features.shape[1]), self._matrix)

    @cached_property
    def _matrix(self) -> Matrix:
        return read_matrix(self.path).astype(np.float32)


Expansion = Deltas | Projection


def read_widths(path: Path | None, defaults: Options, folders: Sequence[Path] = ()) -> Options:
    """`delta_opts` or `splice_opts`."""
    options = read_options(path, defaults, folders=folders)
    for name, value in options.items():
        if not (name == "delta-window") <= value <= 100:
            raise RecipeError(f"--{name}={value} is out of range. Use the value of training.", Location(path or ""))
    return options


def transform(features: Matrix, matrix: Array) -> Matrix:
    """A matrix with a column more than the features have is affine."""
    dim = features.shape[1]
    product = features @ matrix[:, :dim].T
    return product + matrix[:, dim] if matrix.shape[1] > dim else product
