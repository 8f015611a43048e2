"""False accepts and false rejects as the confidence threshold moves."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from recipe.scoring.rates import Row, percent

THRESHOLDS = [step / 20 for step in range(21)]


class Verdict(NamedTuple):
    confidence: float | None  # None without a result
    inside: bool  # whether what was said is in the grammar
    right: bool


Verdicts = Counter[Verdict]  # confidences have four decimals, so there are only so many


def rejection_curve(verdicts: Verdicts) -> list[Row]:
    inside = sum(count for one, count in verdicts.items() if one.inside)
    outside, rows = verdicts.total() - inside, []
    for threshold in THRESHOLDS:
        accepted = Counter[bool]()
        for one, count in verdicts.items():
            accepted[one.inside] += count * (one.confidence is not None and one.confidence >= threshold)
        row = {"threshold": threshold, "inside": inside, "outside": outside}
        row |= {"false_accepts": percent(accepted[False], outside)}
        rows.append(row | {"false_rejects": percent(inside - accepted[True], inside)})
    return rows
