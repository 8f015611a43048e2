"""Aligning a few phones with a stretch of frames that is already scored, without a graph."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from recipe.acoustic.model import Matrix
from recipe.acoustic.phone_models import PhoneModels

_LEFT_OUT = -8.0  # the score of a phone that gets no frame


def align_stretch(models: PhoneModels, sounds: Matrix, numbers: Sequence[int]) -> tuple[float, list[int]]:
    """The best path's score, and the frame at which each phone starts and the last ends."""
    first, later = (table[:, numbers].T.ravel() for table in (models.first, models.later))
    depth, count = len(models.first), len(first)
    # The cost of going from the end of one stage to the start of another. Row 0 is the start, and column -1 the end.
    steps = np.where(np.eye(count + 1), 0.0, -np.inf)
    is_optional = models.is_optional[:, numbers].T.ravel()
    for place in range(1, count + 1):
        if is_optional[place - 1]:
            steps[:, place] = np.maximum(steps[:, place], steps[:, place - 1])
        if place % depth == 0:
            steps[:, place] = np.maximum(steps[:, place], steps[:, place - depth] + _LEFT_OUT)
    scores, origins, stages = np.r_[0, np.full(count, -np.inf)], [], np.arange(count)
    for frame in sounds:
        entering = scores[:, None] + steps[:, :-1]
        entered, stayed = entering.max(0) + frame[first], scores[1:] + frame[later]
        origins.append(np.where(stayed >= entered, stages + 1, entering.argmax(0)))
        scores = np.r_[-np.inf, np.maximum(entered, stayed)]
    scores += steps[:, -1]
    if not np.isfinite(scores.max()):  # too few frames for even one phone
        return -np.inf, [0, *[len(sounds)] * len(numbers)]
    place, phones = int(scores.argmax()), []
    for origin in reversed(origins):
        phones.append((place - 1) // depth)
        place = origin[place - 1]
    return float(scores.max()), np.searchsorted(phones[::-1], np.arange(len(numbers) + 1)).tolist()
