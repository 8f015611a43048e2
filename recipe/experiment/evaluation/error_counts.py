"""Holding what was decoded against what is known of each utterance."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from recipe.corpus.utterance import SEMANTICS, Utterance
from recipe.engines.lattice import Lattice
from recipe.experiment.runs import Outcome
from recipe.scoring.alignment import Pair
from recipe.scoring.normalization import Normalization, Words, comparable_pair, comparable_words
from recipe.scoring.oracle import oracle_errors
from recipe.scoring.rates import compare_texts
from recipe.scoring.rejection import Verdict
from recipe.scoring.semantics import is_understood
from recipe.wordgraph import EPSILON, FILLER

TICKS = 10**9  # in a second. Times are counted in whole numbers, whose sum does not depend on the shards.

_compare = lru_cache(maxsize=4096)(compare_texts)  # most points of a grid give an utterance the same words


class Counted(NamedTuple):
    utterance: Utterance
    outcome: Outcome
    counts: dict[str, int]  # `cost` is what tuning minimises
    pairs: list[Pair]
    verdict: Verdict | None  # of a command
    reason: str  # why it is rejected, if it is


class Judge:
    """Counts the errors of one run, for one job. `threshold` is the least confidence that a grammar accepts."""

    def __init__(
        self,
        normalization: Normalization,
        language: str,
        in_grammar: Callable[[Utterance], bool] | None,
        threshold: float,
    ) -> None:
        self._rules, self._in_grammar, self._threshold = (normalization, language), in_grammar, threshold
        self._inside: dict[tuple[str, str | None, str | None], bool] = {}

    def count(self, utterance: Utterance, outcome: Outcome) -> Counted:
        """The cost is the word errors; without a transcript, one if the utterance is misunderstood."""
        failed, text, pairs = outcome.failure is not None, outcome.text, list[Pair]()
        counts = {"utterances": 1, "failed": int(failed), "unfinished": int(not failed and not outcome.complete)}
        counts |= {"cpu": round(outcome.seconds * TICKS), "audio": round(utterance.duration * TICKS), "cost": 0}
        if utterance.transcribed:
            pairs, errors = _compare(utterance.text, text, *self._rules)
            counts |= errors | {"wrong": int(errors["wrong"] or failed), "cost": errors["errors"]}
            others = (" ".join(label for label in labels if label != FILLER) for labels in outcome.alternatives)
            fewest = min(_compare(utterance.text, one, *self._rules).counts["errors"] for one in (text, *others))
            counts |= {"oracle_errors": fewest, "oracle_words": errors["words"], "listed": len(outcome.alternatives)}
        if not self._in_grammar:
            return Counted(utterance, outcome, counts, pairs, None, "")

        inside, accepted = self._is_inside(utterance), bool(text) and outcome.confidence >= self._threshold
        counts |= {"inside": int(inside), "rejected_inside": int(inside and not accepted)}
        counts |= {"outside": int(not inside), "accepted_outside": int(accepted and not inside)}
        right = inside and not counts.get("wrong")
        if SEMANTICS in utterance.extra:  # what a user acts on is the meaning, where that is known
            right = is_understood(json.loads(utterance.extra[SEMANTICS]), outcome.semantics) and not failed
            counts |= {"has_meaning": 1, "right_meaning": int(right)}
            counts["cost"] += not utterance.transcribed and not right
        verdict = Verdict(outcome.confidence if text else None, inside, right)
        return Counted(utterance, outcome, counts, pairs, verdict, "" if accepted or failed else outcome.doubt)

    def count_lattice(self, one: Counted, lattice: Lattice) -> None:
        """The oracle may take any of its paths."""
        if one.utterance.transcribed:
            labels = {label for _, _, label, _ in lattice.arcs} - {EPSILON, FILLER}
            words = {label: comparable_words(label, *self._rules) for label in labels}
            arcs = ((source, target, words.get(label, ())) for source, target, label, _ in lattice.arcs)
            said, _ = self.comparable(one.utterance, one.outcome)
            errors = oracle_errors(said, arcs, (state for state, _ in lattice.finals))
            one.counts.update(oracle_errors=min(errors, one.counts["oracle_errors"]), listed=1)

    def comparable(self, utterance: Utterance, outcome: Outcome) -> tuple[Words, Words]:
        """The reference and the hypothesis as they are counted."""
        return comparable_pair(utterance.text, outcome.text, *self._rules)

    def _is_inside(self, utterance: Utterance) -> bool:
        """An utterance with a meaning but no transcript is taken to be a sentence of the grammar; silence is none."""
        text = " ".join(comparable_words(utterance.text, "full", self._rules[1]))
        if not text or not self._in_grammar:
            return not utterance.transcribed
        if (key := (utterance.text, utterance.context, utterance.prompt)) not in self._inside:
            self._inside[key] = self._in_grammar(utterance) or self._in_grammar(replace(utterance, text=text))
        return self._inside[key]
