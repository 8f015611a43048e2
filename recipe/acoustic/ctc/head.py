"""The head's forward pass. `training/ctc/network.py` has the same network in PyTorch."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.model import Matrix


def run_head(weights: Mapping[str, Matrix], states: Matrix) -> tuple[Matrix, NDArray[np.float32]]:
    """For each step, the log posteriors of the blank and of each phone, and the log odds of speech."""

    def affine(name: str, values: Matrix) -> Matrix:
        return values @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    hidden, block = affine("first", (states - weights["mean"]) / weights["deviation"]), 0
    while f"blocks.{block}.weight" in weights:
        padded = np.pad(_activated(hidden), ((1, 1), (0, 0)))
        hidden += affine(f"blocks.{block}", np.hstack([padded[:-2], padded[1:-1], padded[2:]]))
        block += 1
    outputs = affine("last", _activated(hidden))
    logits = outputs[:, :-1] - outputs[:, :-1].max(1, keepdims=True)
    return logits - np.log(np.exp(logits).sum(1, keepdims=True)), outputs[:, -1]


def _activated(hidden: Matrix) -> Matrix:
    return np.maximum(hidden - hidden.mean(1, keepdims=True), 0) / np.sqrt(hidden.var(1, keepdims=True) + 1e-5)
