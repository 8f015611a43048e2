"""Error counts for each utterance, and the rates of any group of utterances.

Every rate is a ratio of two columns that add up, so totals, breakdowns and bootstrap samples all use one definition.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from recipe.scoring.alignment import Pair, align, align_as_sclite, letter_errors
from recipe.scoring.normalization import Normalization, comparable_pair

Row = dict[str, Any]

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
_SUMMED = {*_SHOWN_COUNTS, *(column for ratio in RATES.values() for column in ratio)}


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


def count_table(rows: Iterable[Row]) -> pd.DataFrame:
    """One row for each utterance. A count that a row does not give is zero."""
    table = pd.DataFrame(rows).assign(utterances=1)
    for column in sorted(_SUMMED & set(table) | {"words", "sub", "del", "ins", *RATES["wer"], *RATES["ser"]}):
        table[column] = table[column].fillna(0).astype(int) if column in table else 0
    return table


def totals(table: pd.DataFrame) -> Row:
    """The counts and rates of all the utterances. A rate with nothing to divide by is NaN."""
    return _with_rates({column: int(table[column].sum()) for column in _SUMMED & set(table)})


def breakdown(table: pd.DataFrame, groups: Sequence[str | None], name: str) -> list[Row]:
    """The totals of each group, under the column `name`. `groups` runs parallel to the table; None is no group."""
    sums = table[list(_SUMMED & set(table))].groupby(pd.Series(groups, index=table.index, dtype=object)).sum()
    return [{name: group} | _with_rates(counts) for group, counts in sums.to_dict("index").items()]


def confusions(alignments: Iterable[Sequence[Pair]]) -> list[Row]:
    """Each distinct error, commonest first."""
    errors = Counter(pair for pairs in alignments for pair in pairs if pair.reference != pair.hypothesis)
    ranked = sorted(errors.items(), key=lambda item: (-item[1], item[0]))
    return [{"kind": pair.kind, **pair._asdict(), "count": count} for pair, count in ranked]


def percent(part: float, whole: float) -> float:
    return round(100 * part / whole, 2) if whole else math.nan


def _with_rates(sums: dict[str, int]) -> Row:
    rates = {name: percent(sums.get(part, 0), sums[whole]) for name, (part, whole) in RATES.items() if whole in sums}
    return {column: sums[column] for column in _SHOWN_COUNTS if column in sums} | rates
