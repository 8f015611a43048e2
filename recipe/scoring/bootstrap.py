"""Intervals and paired tests by the bootstrap of Bisani and Ney (2004), as in Kaldi's `compute-wer-bootci`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from recipe.scoring.rates import RATES, Counts, Row, percent

_Z_95 = 1.96
_MOST = {"wer": math.inf, "ser": 100.0, "understood": 100.0}
_BLOCK = 1_000_000  # numbers drawn at a time, which bounds the memory


# Units with equal counts are interchangeable, so a sample says how many there are of each kind: of each numerator and
# denominator. Its size and the work then grow with the number of kinds, not of utterances, and samples add up.
Sample = Counter[tuple[int, int]]


def samples(units: Sequence[Counts]) -> dict[str, Sample]:
    """For each headline rate."""
    return {rate: Counter(_ratio(counts, rate) for counts in units) for rate in _MOST}


def changes(first: Sequence[Counts], second: Sequence[Counts]) -> dict[str, Sample]:
    """For each rate that is compared: the second system's counts less the first's, of the same units in one order."""

    def change(one: Counts, other: Counts, rate: str) -> tuple[int, int]:
        part, whole = _ratio(one, rate)
        return _ratio(other, rate)[0] - part, whole

    pairs = list(zip(first, second, strict=True))
    return {rate: Counter(change(*pair, rate) for pair in pairs) for rate in ("wer", "understood")}


@dataclass(frozen=True)
class Bootstrap:
    unit: Literal["utterance", "speaker"] = "utterance"  # what samples are to be made of
    replications: int = 10_000
    seed: int = 0

    def intervals(self, by_rate: Mapping[str, Sample]) -> Row:
        """The 95% interval of each rate, as `wer_low`, `wer_high` and so on. Without meanings, none is `understood`."""
        row: Row = {}
        for rate, sample in by_rate.items():
            if rate != "understood" or any(whole for _, whole in sample):
                low, high = np.clip(_interval(self._resample(sample)), 0.0, _MOST[rate]).tolist()
                row |= {f"{rate}_low": low, f"{rate}_high": high}
        return row

    def paired(self, change: Sample, rate: str) -> Row:
        """`second_better` is Kaldi's probability of improvement. `p` is two-sided, for no difference."""
        ratios = self._resample(change)
        low, high = _interval(ratios)
        part, whole = (sum(kind[side] * count for kind, count in change.items()) for side in (0, 1))
        row = {"difference": percent(part, whole), "low": low, "high": high}
        if not len(ratios):
            return row | {"second_better": math.nan, "p": math.nan}
        better = ratios > 0 if rate == "understood" else ratios < 0
        tail = (1 + min(int((ratios <= 0).sum()), int((ratios >= 0).sum()))) / (1 + len(ratios))
        return row | {"second_better": round(100 * float(better.mean()), 2), "p": float(f"{min(1.0, 2 * tail):.2g}")}

    def _resample(self, sample: Sample) -> NDArray[np.float64]:
        """The ratio in each replication. One unit alone tells nothing about the spread, so it gives none."""
        if (units := sample.total()) < 2:
            return np.empty(0)
        kinds, sizes = map(np.array, zip(*sorted(sample.items()), strict=True))
        random, step = np.random.default_rng(self.seed), max(1, _BLOCK // len(kinds))
        blocks = (min(step, self.replications - done) for done in range(0, self.replications, step))
        sums = np.concatenate([random.multinomial(units, sizes / units, size) @ kinds for size in blocks])
        parts, wholes = sums[sums[:, 1] > 0].T
        return 100 * parts / wholes


def _ratio(counts: Counts, rate: str) -> tuple[int, int]:
    part, whole = RATES[rate]
    return counts.get(part, 0), counts.get(whole, 0)


def _interval(samples: NDArray[np.float64]) -> tuple[float, float]:
    if not len(samples):
        return math.nan, math.nan
    mean, reach = float(samples.mean()), _Z_95 * float(samples.std())
    return round(mean - reach, 2), round(mean + reach, 2)
