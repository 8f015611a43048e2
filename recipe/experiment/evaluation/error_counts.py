"""Holding what was decoded against what is known of each utterance."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache, partial

import pandas as pd

from recipe.corpus.utterance import SEMANTICS, Utterance
from recipe.experiment.runs import Outcome, Run
from recipe.scoring.normalization import Normalization, comparable_words
from recipe.scoring.rates import Row, compare_texts, count_table
from recipe.scoring.semantics import is_understood
from recipe.wordgraph import FILLER

_compare = lru_cache(maxsize=50_000)(compare_texts)  # most points of a grid give an utterance the same words


class Judge:
    """Counts the errors of one run. `threshold` is the least confidence that its grammar, if any, accepts."""

    def __init__(self, run: Run, threshold: float | None, normalization: Normalization = "full") -> None:
        self._utterances = {utterance.id: utterance for utterance in run.utterances}
        self._threshold, self.normalization = threshold, normalization
        self._compare = partial(_compare, normalization=normalization, language=run.language)
        self._inside = dict(_inside_grammar(run))

    def table(self, outcomes: Iterable[Outcome]) -> pd.DataFrame:
        """The counts of each utterance, in the run's order, with its `hypothesis` and aligned `pairs`."""
        rows = {outcome.id: self._row(self._utterances[outcome.id], outcome) for outcome in outcomes}
        return count_table([rows[id] for id in self._utterances])

    def _row(self, utterance: Utterance, outcome: Outcome) -> Row:
        failed, text = outcome.failure is not None, outcome.text
        row: Row = {"id": utterance.id, "speaker": utterance.speaker, "hypothesis": text, "pairs": []}
        row |= {"failed": failed, "unfinished": not failed and not outcome.complete, "failure": outcome.failure or ""}
        row |= {"seconds": outcome.seconds, "confidence": outcome.confidence if text else math.nan}
        if utterance.transcribed:
            row["pairs"], counts = self._compare(utterance.text, text)
            row |= counts | {"wrong": counts["wrong"] or failed}
            others = (" ".join(label for label in labels if label != FILLER) for labels in outcome.alternatives)
            fewest = min(self._compare(utterance.text, one).counts["errors"] for one in (text, *others))
            row |= {"oracle_errors": fewest, "oracle_words": counts["words"], "listed": len(outcome.alternatives)}
        if self._threshold is not None:
            inside, accepted = self._inside[utterance.id], row["confidence"] >= self._threshold
            row |= {"inside": inside, "rejected_inside": inside and not accepted}
            row |= {"outside": not inside, "accepted_outside": accepted and not inside}
            if SEMANTICS in utterance.extra:
                right = is_understood(json.loads(utterance.extra[SEMANTICS]), outcome.semantics) and not failed
                row |= {"has_meaning": 1, "right_meaning": right, "meaning": json.dumps(outcome.semantics)}
            # What a user acts on is the meaning, where that is known.
            is_right = row["right_meaning"] if "right_meaning" in row else inside and not row["wrong"]
            row |= {"right": bool(is_right), "reason": "" if accepted or failed else outcome.doubt}
        return row


def cost(table: pd.DataFrame) -> pd.Series:
    """What tuning minimises: word errors, and for an utterance without a transcript, one if it is misunderstood."""
    if "has_meaning" not in table:
        return table["errors"]
    return table["errors"] + (1 - table["transcribed"]) * (table["has_meaning"] - table["right_meaning"])


def _inside_grammar(run: Run) -> Iterator[tuple[str, bool]]:
    """An utterance with a meaning but no transcript is taken to be a sentence of the grammar; silence is none."""
    known: dict[tuple[str, str | None], bool] = {}
    for utterance in run.utterances if run.in_grammar else ():
        text = " ".join(comparable_words(utterance.text, language=run.language))
        if text and run.in_grammar and (text, utterance.context) not in known:
            known[text, utterance.context] = run.in_grammar(utterance) or run.in_grammar(replace(utterance, text=text))
        yield utterance.id, known[text, utterance.context] if text else not utterance.transcribed
