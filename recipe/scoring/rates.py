"""Error counts for each utterance, and the rates of any group of utterances.

Every rate is a ratio of two counts that add up, so totals, breakdowns and bootstrap samples all use one definition.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from recipe.scoring.alignment import Pair, align, align_as_sclite, letter_errors
from recipe.scoring.normalization import Normalization, comparable_pair

Row = dict[str, Any]
Counts = Mapping[str, int]  # of an utterance or of many; one that is absent is zero

# Each rate, in percent: its numerator and its denominator.
RATES = {
    "wer": ("errors", "words"),
    "ser": ("wrong", "transcribed"),
    "ler": ("letter_errors", "letters"),
    "oracle_wer": ("oracle_errors", "oracle_words"),
    "understood": ("right_meaning", "has_meaning"),
    "false_accepts": ("accepted_outside", "outside"),
    "false_rejects": ("rejected_inside", "inside"),
}
_SHOWN_COUNTS = ("utterances", "words", "sub", "del", "ins", "missing", "failed", "unfinished")


class Comparison(NamedTuple):
    pairs: list[Pair]
    counts: dict[str, int]


def compare_texts(
    reference: str, hypothesis: str, normalization: Normalization = "full", language: str = "en"
) -> Comparison:
    """Every count of word errors comes from here."""
    return compare(*comparable_pair(reference, hypothesis, normalization, language), as_sclite=normalization != "full")


def compare(reference: Sequence[str], hypothesis: Sequence[str], as_sclite: bool = False) -> Comparison:
    pairs = (align_as_sclite if as_sclite else align)(reference, hypothesis)
    kinds = Counter(pair.kind for pair in pairs)
    errors, letters = len(pairs) - kinds["correct"], " ".join(reference)
    counts = {"transcribed": 1, "words": len(reference)} | {kind: kinds[kind] for kind in ("sub", "del", "ins")}
    counts |= {"errors": errors, "wrong": int(errors > 0), "letters": len(letters)}
    return Comparison(pairs, counts | {"letter_errors": letter_errors(letters, " ".join(hypothesis))})


def summed(parts: Iterable[Counts]) -> Counter[str]:
    total: Counter[str] = Counter()
    for counts in parts:
        total.update(counts)
    return total


def figures(counts: Counts) -> Row:
    """The counts that are shown, and the rates. A rate with nothing to divide by is NaN."""
    sums = {**dict.fromkeys(("words", "sub", "del", "ins", "transcribed"), 0), **counts}
    rates = {name: percent(sums.get(part, 0), sums[whole]) for name, (part, whole) in RATES.items() if whole in sums}
    return {name: sums[name] for name in _SHOWN_COUNTS if name in sums} | rates


def brief(counts: Counts) -> Row:
    """The figures of one utterance or group."""
    row = figures(counts)
    return {name: row.get(name) for name in ("words", "sub", "del", "ins", "wer", "ser", "ler", "understood")}


def confusions(errors: Counter[Pair]) -> list[Row]:
    """Commonest first."""
    ranked = sorted(errors.items(), key=lambda item: (-item[1], item[0]))
    return [{"kind": pair.kind, **pair._asdict(), "count": count} for pair, count in ranked]


def percent(part: float, whole: float) -> float:
    return round(100 * part / whole, 2) if whole else math.nan
