"""The weights by which evidence becomes probabilities. `local/fit_verifier.py` makes them, for each family of model."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from recipe.files import write_text
from recipe.locations import bundled

Weights = NDArray[np.float32]


@dataclass(frozen=True)
class Verifier:
    """Each layer and each vector ends with its bias."""

    # How often each phone of a word that was really said is heard as each other, and then as none.
    phones: list[str]
    confusions: Weights
    # From a phone's features to a hidden layer, from that layer's mean and maximum over a word to another, to log odds.
    phone_layer: Weights
    word_layer: Weights
    output: Weights
    # Logistic regressions, tuned on development data:
    word: Weights  # of those odds, and of `verification.setting`
    speech: Weights
    unexplained: Weights
    rival: Weights  # of the margin to the best sentence of another meaning; it has no bias, as a tie is even
    # The least fit of a candidate for a spotted phrase; then the offset of its confidence in log odds.
    spotting: Weights


@cache
def load_verifier(name: str) -> Verifier:
    stored = json.loads(_path(name).read_text())
    return Verifier(stored.pop("phones"), **{key: np.array(value, np.float32) for key, value in stored.items()})


def save_verifier(verifier: Verifier, name: str) -> None:
    fields = {key: json.dumps(np.asarray(value).tolist()) for key, value in vars(verifier).items()}
    text = "{\n" + ",\n".join(f'"{key}": {value}' for key, value in fields.items()) + "\n}\n"
    write_text(_path(name), re.sub(r"\d+\.\d+(e-?\d+)?", lambda number: f"{float(number[0]):.4g}", text))


def _path(name: str) -> Path:
    return bundled(f"data/models/verifiers/{name}.json")
