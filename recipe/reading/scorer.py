"""From the evidence on each phone to what human raters would say. `local/fit_scorer.py` makes the weights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.locations import bundled

Floats = NDArray[np.float32]
Rows = NDArray[np.intp]

# Each phone by how it is made: a vowel's height, backness, rounding and glide; a consonant's manner, place and voice.
_MAKING = {
    "IY": "v0000", "IH": "v1000", "EY": "v1001", "EH": "v2000", "AE": "v3000", "AH": "v2100", "ER": "v2110",
    "AA": "v3200", "AO": "v2210", "OW": "v1211", "UH": "v1210", "UW": "v0210", "AY": "v3101", "AW": "v3111",
    "OY": "v2111", "P": "c0000", "B": "c0010", "T": "c0200", "D": "c0210", "K": "c0400", "G": "c0410", "CH": "c1301",
    "JH": "c1311", "F": "c1000", "V": "c1010", "TH": "c1100", "DH": "c1110", "S": "c1201", "Z": "c1211", "SH": "c2301",
    "ZH": "c2311", "HH": "c2400", "M": "c3010", "N": "c3210", "NG": "c3410", "L": "c4210", "R": "c4310", "W": "c4010",
    "Y": "c4311",
}  # fmt: skip
PHONES = tuple(_MAKING)
_NONE = -60.0


class Sounded(NamedTuple):
    """A row for each phone of the words that were tried. A gain is by how much an edit fits better, in nats."""

    names: Sequence[str]  # of the columns; silence is the last
    numbers: Rows  # of each phone among them
    sizes: Rows  # the phones in each word
    substituted: Floats  # the gain of each other phone, and in the last column that of none
    before: Floats  # the gain of each phone added before it; only for the first of a word
    after: Floats
    measures: Floats  # of its frames, and of what borders on it; the first is its fit and the second its log length


class Inputs(NamedTuple):
    features: Floats
    identities: Floats  # which phone it is and which was heard, among `PHONES`; zero for any other
    sizes: Rows


def inputs(sounded: Sounded, around: int = 40) -> Inputs:
    """So many phones `around` a word, on either side, show how well the reader speaks and how clear the sound is."""
    rows, sizes, numbers = np.arange(len(sounded.numbers)), sounded.sizes, sounded.numbers
    plain = [name.rstrip("012").upper() for name in sounded.names[:-1]]
    known = np.array([[name == phone for phone in PHONES] for name in plain], np.float32)
    others = sounded.substituted.copy()
    others[rows, numbers] = _NONE
    shares = _softmax(sounded.substituted / 2)
    heard, own = shares[:, :-1] @ known, known[numbers]
    distances = np.where(own.any(1, keepdims=True), own @ _distances() @ known.T, 0.5)
    far = np.where(distances >= 0.5, others[:, :-1], _NONE).max(1)
    is_vowel = np.array([_MAKING[phone][0] == "v" for phone in PHONES], np.float32)
    gains = np.column_stack([others[:, :-1].max(1), far, others[:, -1], sounded.before.max(1), sounded.after.max(1)])
    doubt = np.logaddexp.reduce(np.column_stack([sounded.substituted, gains[:, 3:]]), 1)
    core = [np.log1p(doubt), 1 - shares[rows, numbers], (shares[:, :-1] * distances).sum(1), *sounded.measures.T[:2]]
    starts = np.repeat(np.cumsum(sizes) - sizes, sizes)
    ends = starts + np.repeat(sizes, sizes)
    sums = np.vstack([np.zeros(len(core)), np.column_stack(core).cumsum(0)])
    first, last = np.maximum(starts - around, 0), np.minimum(ends + around, len(rows))
    count = (last - ends + starts - first)[:, None]
    usual = (sums[last] - sums[ends] + sums[starts] - sums[first]) / (count + 2)
    added = [_softmax(gain) @ known @ is_vowel * (gain.max(1) > 0) for gain in (sounded.before, sounded.after)]
    place = [rows == starts, rows == ends - 1, np.log(ends - starts), numbers == np.roll(numbers, 1)]
    place += [numbers == np.roll(numbers, -1), own @ is_vowel, heard @ is_vowel, shares[:, -1], 2 / (count[:, 0] + 2)]
    columns = [np.arcsinh(gains / 2), *core[:3], sounded.measures, usual, *added, *place]
    return Inputs(np.column_stack(columns).astype(np.float32), np.hstack([own, heard - own]), sizes)


class Scorer:
    """A few small networks, whose answers are averaged. Each array has one layer of each, and ends with its bias."""

    def __init__(self, layers: Mapping[str, Floats]) -> None:
        self._layers = layers

    def __call__(self, given: Inputs) -> tuple[Floats, Floats]:
        """Each phone's score, and for each word the confidence that it is the right one."""
        sizes = given.sizes
        starts = np.cumsum(sizes) - sizes
        phones = np.maximum(self._through("phone", np.hstack([given.features, given.identities])), 0)
        pooled = np.add.reduceat(phones, starts, 1) / sizes[:, None], np.maximum.reduceat(phones, starts, 1)
        words = np.maximum(self._through("word", np.concatenate(pooled, 2)), 0)
        both = np.maximum(self._through("both", np.concatenate([phones, words.repeat(sizes, 1)], 2)), 0)
        scores, odds = self._through("score", both)[..., 0], self._through("right", words)[..., 0]
        return _sigmoid(scores).mean(0), _sigmoid(odds.mean(0))

    def _through(self, name: str, values: Floats) -> Floats:
        return values @ self._layers[name][:, :-1] + self._layers[name][:, -1:]


@cache
def load_scorer(family: str) -> Scorer:
    with np.load(bundled("data/models") / f"scorers/{family}.npz") as stored:
        return Scorer({name: stored[name].astype(np.float32) for name in stored.files})


@cache
def _distances() -> Floats:
    """From 0 for a phone and itself to 1 for a vowel and a consonant."""
    marks = np.array([[4 * (making[0] == "v"), *map(int, making[1:])] for making in _MAKING.values()])
    return np.minimum(np.abs(marks[:, None] - marks).clip(max=[4, 2, 2, 1, 1]).sum(2) / 4, 1).astype(np.float32)


def _softmax(values: NDArray[np.floating]) -> Floats:
    shares = np.exp(values - values.max(1, keepdims=True))
    return shares / shares.sum(1, keepdims=True)


def _sigmoid(odds: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(odds / 2), np.float32)
