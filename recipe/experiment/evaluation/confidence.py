"""How far the confidence can be trusted, and its fit to the experiment's own recordings."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import accumulate, groupby

from recipe.decoding.correction import Correction
from recipe.scoring.rates import Row, percent
from recipe.scoring.rejection import Verdicts

_BINS = 10


def reliability(verdicts: Verdicts) -> Iterator[Row]:
    for _, group in groupby(_results(verdicts), lambda result: min(result[0] * _BINS // 1, _BINS - 1)):
        results = list(group)
        size = sum(count for _, _, count in results)
        mean = math.fsum(confidence * count for confidence, _, count in results) / size
        right = percent(sum(count for _, is_right, count in results if is_right), size)
        yield {"confidence": round(100 * mean, 2), "utterances": size, "right": right}


def calibration(verdicts: Verdicts, allowed: float) -> Row | None:
    """The correction, and the lowest threshold on its scale that accepts at most `allowed` percent of wrong results.

    None unless some results are right and some wrong.
    """
    results = _results(verdicts)
    if len({is_right for _, is_right, _ in results}) < 2:
        return None
    correction = Correction.fit(*zip(*results, strict=True))
    right, wrong = (
        [(correction(confidence), count) for confidence, is_right, count in reversed(results) if is_right == side]
        for side in (True, False)
    )
    rights, wrongs = (sum(count for _, count in side) for side in (right, wrong))
    passed = zip(wrong, accumulate(count for _, count in wrong), strict=True)
    highest = next((confidence for (confidence, _), count in passed if count > int(wrongs * allowed / 100)), 0.0)
    threshold = min(round(highest + 1e-4, 4), 1.0)
    return {
        "slope": correction.slope,
        "offset": correction.offset,
        "threshold": threshold,
        "wrong": wrongs,
        "wrong_accepted": percent(sum(count for confidence, count in wrong if confidence >= threshold), wrongs),
        "right_rejected": percent(sum(count for confidence, count in right if confidence < threshold), rights),
    }


def _results(verdicts: Verdicts) -> list[tuple[float, bool, int]]:
    """Of the utterances that have one, the least confident first: whether it is right, and how many are like it."""
    return sorted((one.confidence, one.right, count) for one, count in verdicts.items() if one.confidence is not None)
