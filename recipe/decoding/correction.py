"""Fitting the confidence to a user's own model or room: a straight line in log odds (Platt, 1999)."""

from __future__ import annotations

from typing import Annotated, Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from recipe.decoding.verification import sigmoid
from recipe.errors import Location, RecipeError
from recipe.files import StrPath
from recipe.text.encodings import read_text

_PRIOR = 1.0  # pulls towards no correction, so that a few recordings, or all of one kind, change little
_FLOOR = 5e-5  # confidences have four decimals


class Correction(msgspec.Struct, frozen=True):
    slope: Annotated[float, msgspec.Meta(gt=0)] = 1.0
    offset: float = 0.0

    def __call__(self, confidence: float) -> float:
        return round(float(sigmoid(self.slope * _odds(confidence) + self.offset)), 4) if confidence else 0.0

    @classmethod
    def fit(cls, confidences: ArrayLike, is_right: ArrayLike, counts: ArrayLike = 1) -> Correction:
        """`counts` says how many results each stands for."""
        inputs, start = np.column_stack([odds := _odds(confidences), np.ones(len(odds))]), np.array([1.0, 0.0])
        counted = inputs.T * np.asarray(counts)
        bound = np.linalg.inv(counted @ inputs / 4 + _PRIOR * np.eye(2))  # of the curvature: no step overshoots
        weights = start.copy()
        for _ in range(2000):
            weights -= bound @ (counted @ (sigmoid(inputs @ weights) - is_right) + _PRIOR * (weights - start))
        return cls(round(max(float(weights[0]), 0.05), 4), round(float(weights[1]), 4))

    @classmethod
    def read(cls, path: StrPath) -> Correction:
        try:
            stored = msgspec.json.decode(read_text(path), type=dict[str, Any])
            return msgspec.convert({name: stored[name] for name in cls.__struct_fields__}, cls)
        except (msgspec.MsgspecError, KeyError):
            message = "is no calibration. Give a file from the folder 'calibration' of an experiment."
            raise RecipeError(message, Location(path)) from None


def _odds(confidences: ArrayLike) -> Any:
    clipped = np.clip(confidences, _FLOOR, 1 - _FLOOR)
    return np.log(clipped / (1 - clipped))
