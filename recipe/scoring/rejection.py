"""False accepts and false rejects as the confidence threshold moves."""

from __future__ import annotations

import numpy as np
import pandas as pd

from recipe.scoring.rates import Row, percent

THRESHOLDS = [step / 20 for step in range(21)]


def rejection_curve(table: pd.DataFrame) -> list[Row]:
    """`table` says of each utterance if it is `inside` the grammar, and has its `confidence`: NaN without a result."""
    inside, confidence = table["inside"].to_numpy(bool), table["confidence"].to_numpy(float)
    sizes = {"inside": int(inside.sum()), "outside": int((~inside).sum())}
    rows = []
    for threshold in THRESHOLDS:
        accepted = confidence >= threshold
        false_accepts = percent(int(np.sum(accepted & ~inside)), sizes["outside"])
        false_rejects = percent(int(np.sum(inside & ~accepted)), sizes["inside"])
        rows.append({"threshold": threshold, **sizes, "false_accepts": false_accepts, "false_rejects": false_rejects})
    return rows
