"""How far the confidence can be trusted, and its fit to the experiment's own recordings."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from recipe.decoding.correction import Correction
from recipe.scoring.rates import Row, percent

_BINS = 10


def reliability(table: pd.DataFrame) -> Iterator[Row]:
    """`table` has each utterance's `confidence`, NaN without a result, and says whether that is `right`."""
    judged = table.dropna(subset="confidence")
    for _, rows in judged.groupby(np.minimum(judged["confidence"] * _BINS // 1, _BINS - 1)):
        right = percent(int(rows["right"].sum()), len(rows))
        yield {"confidence": round(100 * float(rows["confidence"].mean()), 2), "utterances": len(rows), "right": right}


def calibration(table: pd.DataFrame, allowed: float) -> Row | None:
    """The correction, and the lowest threshold on its scale that accepts at most `allowed` percent of wrong results.

    None unless some results are right and some wrong.
    """
    judged = table.dropna(subset="confidence")
    if (is_right := judged["right"].to_numpy(bool)).all() or not is_right.any():
        return None
    correction = Correction.fit(judged["confidence"], is_right)
    confidence = np.array(list(map(correction, judged["confidence"])))
    wrong = np.sort(confidence[~is_right])[::-1]
    threshold = min(round(float(np.r_[wrong, 0][int(len(wrong) * allowed / 100)]) + 1e-4, 4), 1.0)
    return {
        "slope": correction.slope,
        "offset": correction.offset,
        "threshold": threshold,
        "wrong": len(wrong),
        "wrong_accepted": percent(int((wrong >= threshold).sum()), len(wrong)),
        "right_rejected": percent(int((confidence[is_right] < threshold).sum()), int(is_right.sum())),
    }
