"""Intervals and paired tests by the bootstrap of Bisani and Ney (2004), as in Kaldi's `compute-wer-bootci`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from recipe.scoring.rates import RATES, Row

_Z_95 = 1.96
_BLOCK = 1_000_000  # numbers drawn at a time, which bounds the memory


@dataclass(frozen=True)
class Bootstrap:
    unit: Literal["utterance", "speaker"] = "utterance"  # what is drawn
    replications: int = 10_000
    seed: int = 0

    def intervals(self, table: pd.DataFrame) -> Row:
        """The 95% interval of each headline rate that the table has, as `wer_low`, `wer_high` and so on."""
        row: Row = {}
        for rate, most in (("wer", math.inf), ("ser", 100.0), ("understood", 100.0)):
            part, whole = RATES[rate]
            if whole in table:
                low, high = np.clip(_interval(self._resample(table, table[part], table[whole])), 0.0, most).tolist()
                row |= {f"{rate}_low": low, f"{rate}_high": high}
        return row

    def paired(self, first: pd.DataFrame, second: pd.DataFrame, rate: str) -> Row:
        """The second system's rate less the first's, on the same utterances in the same order.

        `second_better` is Kaldi's probability of improvement. `p` is two-sided, for no difference.
        """
        part, whole = RATES[rate]
        change = second[part] - first[part]
        samples = self._resample(first, change, first[whole])
        low, high = _interval(samples)
        row = {"difference": round(float(100 * change.sum() / first[whole].sum()), 2), "low": low, "high": high}
        if not len(samples):
            return row | {"second_better": math.nan, "p": math.nan}
        better = samples > 0 if rate == "understood" else samples < 0
        tail = (1 + min(int((samples <= 0).sum()), int((samples >= 0).sum()))) / (1 + len(samples))
        return row | {"second_better": round(100 * float(better.mean()), 2), "p": float(f"{min(1.0, 2 * tail):.2g}")}

    def _resample(self, table: pd.DataFrame, part: pd.Series, whole: pd.Series) -> NDArray[np.float64]:
        """The ratio in each replication. One unit alone tells nothing about the spread, so it gives none."""
        units = pd.DataFrame({"part": part, "whole": whole})
        if self.unit == "speaker":
            units = units.groupby(table["speaker"]).sum()
        if len(units) < 2:
            return np.empty(0)
        # Units with equal counts are interchangeable, so draw how many of each kind: the work then grows with the
        # number of kinds, not of utterances.
        kinds, sizes = np.unique(units.to_numpy(np.int64), axis=0, return_counts=True)
        random, step = np.random.default_rng(self.seed), max(1, _BLOCK // len(kinds))
        blocks = (min(step, self.replications - done) for done in range(0, self.replications, step))
        sums = np.concatenate([random.multinomial(len(units), sizes / len(units), size) @ kinds for size in blocks])
        parts, wholes = sums[sums[:, 1] > 0].T
        return 100 * parts / wholes


def _interval(samples: NDArray[np.float64]) -> tuple[float, float]:
    if not len(samples):
        return math.nan, math.nan
    mean, reach = float(samples.mean()), _Z_95 * float(samples.std())
    return round(mean - reach, 2), round(mean + reach, 2)
