"""All that the tables need of a run, in a form that adds up over shards."""

from __future__ import annotations

import heapq
import json
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from recipe.corpus.utterance import SEMANTICS
from recipe.experiment.evaluation.breakdowns import cells
from recipe.experiment.evaluation.error_counts import Counted
from recipe.experiment.evaluation.reading_tables import ReadingTally
from recipe.experiment.evaluation.sums import add_to
from recipe.scoring.alignment import Pair
from recipe.scoring.bootstrap import Sample, samples
from recipe.scoring.rates import Counts, Row
from recipe.scoring.rejection import Verdicts

WORST = 5  # utterances of each run that the report shows


class Ranked(NamedTuple):
    rank: tuple[int, str, str]  # the most errors first, then by speaker and id
    row: Row


@dataclass
class Tally:
    totals: Counter[str] = field(default_factory=Counter)
    groups: dict[str, dict[str, Counter[str]]] = field(default_factory=dict)  # by column and value
    samples: dict[str, Sample] = field(default_factory=dict)  # of the utterances, by rate
    confusions: Counter[Pair] = field(default_factory=Counter)
    verdicts: Verdicts = field(default_factory=Counter)
    failures: list[tuple[str, str, str]] = field(default_factory=list)  # speaker, id and cause
    worst: list[Ranked] = field(default_factory=list)
    reading: ReadingTally = field(default_factory=ReadingTally)

    def count(self, utterances: Sequence[Counted], columns: Collection[str]) -> None:
        add_to(self.samples, samples([one.counts for one in utterances]))
        for one in utterances:
            utterance, counts = one.utterance, one.counts
            self.totals.update(counts)
            for name, value in cells(utterance).items():
                if name in columns:
                    self.groups.setdefault(name, {}).setdefault(value, Counter()).update(counts)
            self.confusions.update(pair for pair in one.pairs if pair.reference != pair.hypothesis)
            if one.verdict:
                self.verdicts[one.verdict] += 1
            if one.outcome.failure is not None:
                self.failures.append((utterance.speaker, utterance.id, one.outcome.failure))
            elif counts["cost"]:
                self.worst.append(Ranked((-counts["cost"], utterance.speaker, utterance.id), _details(one)))
        self._trim()

    def add(self, other: Tally) -> None:
        add_to(self, other)
        self._trim()

    def speakers(self) -> list[Counts]:
        return [counts for _, counts in sorted(self.groups["speaker"].items())]

    def _trim(self) -> None:
        self.worst = heapq.nsmallest(WORST, self.worst)
        self.reading.trim()


def _details(one: Counted) -> Row:
    row = {"id": one.utterance.id, "pairs": one.pairs, "hypothesis": one.outcome.text}
    meaning = {"meaning": json.dumps(one.outcome.semantics)} if "has_meaning" in one.counts else {}
    return row | meaning | {"errors": one.counts["cost"], "expected": one.utterance.extra.get(SEMANTICS)}
