"""The figures of one run: at each point of its grid, and at the points that tuning chose."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from msgspec import structs

from recipe.corpus.utterance import SEMANTICS
from recipe.experiment.config.schema import Config, Point
from recipe.experiment.evaluation.error_counts import Judge, cost
from recipe.experiment.evaluation.tuning import Choice, Costs
from recipe.experiment.runs import Outcome, Run
from recipe.scoring.bootstrap import Bootstrap
from recipe.scoring.rates import Row, breakdown, confusions, totals

WORST = 5  # utterances of each run that the report shows
_GRID_RATES = ("wer", "ser", "understood", "false_accepts", "false_rejects")
_OWN_COLUMNS = ("speaker", "prompt", "context")
_FIGURES = ("words", "sub", "del", "ins", "wer", "ser", "ler", "understood")

Tables = dict[str, list[Row]]


class GridScores:
    """Only one point is in memory at a time."""

    def __init__(self, run: Run, config: Config) -> None:
        system = config.systems[run.system]
        self.run, self.prompted = run, system.kind.is_prompted
        self.human_scores = data.human_scores if (data := config.test_sets.get(run.test_set)) else None
        self.judge = Judge(run, system.settings.threshold if run.in_grammar else None, config.scoring.normalization)
        self.costs: Costs = np.zeros((len(run.points), len(run.utterances)), np.int32)
        self.rows: list[Row] = []
        for number, point in enumerate(run.points if len(run.points) > 1 else ()):
            counts, steps = self.judge.table(run.outcomes(number)), run.graph_steps[number]
            self.costs[number], total = cost(counts), totals(counts)
            row = {**point, **{name: total.get(name) for name in _GRID_RATES}, "rtf": _speed(run, counts)["rtf"]}
            self.rows.append(row | ({"states": steps[-1].states, "arcs": steps[-1].arcs} if steps else {}))


class TunedScores:
    def __init__(self, grid: GridScores, choice: Choice) -> None:
        self._grid, self._run, self._choice = grid, grid.run, choice
        self._mark = {"tuned_on": choice.tuned_on}

    def outcomes(self) -> Iterator[Outcome]:
        chosen = dict(zip((u.id for u in self._run.utterances), self._choice.points.tolist(), strict=True))
        for point in sorted(set(chosen.values())):
            yield from (outcome for outcome in self._run.outcomes(point) if chosen[outcome.id] == point)

    @cached_property
    def counts(self) -> pd.DataFrame:
        return self._grid.judge.table(self.outcomes())

    def tables(self, bootstrap: Bootstrap) -> Tables:
        """This run's rows of each table."""
        counts, reading = self.counts, self._reading(bootstrap)
        uses = Counter(self._choice.points.tolist())
        result = totals(counts) | bootstrap.intervals(counts)
        if "listed" not in counts or not counts["listed"].any():
            result["oracle_wer"] = None
        for row in reading.get("reading", [])[:1]:  # the first is of all readers
            result |= {"detection": row["detected"], "hallucination": row["hallucinated"]}
        settings = " | ".join(_describe(self._run.points[point]) for point, _ in uses.most_common())
        return {
            "results": [result | self._mark | {"settings": settings, "normalization": self._grid.judge.normalization}],
            "grid": [row | {"chosen_for": uses[point]} for point, row in enumerate(self._grid.rows)],
            "confusions": confusions(counts["pairs"]),
            "speed": [_speed(self._run, counts)],
            "graphs": self._graphs(),
            "failures": counts.loc[counts["failed"] > 0, ["id", "failure"]].to_dict("records"),
            "worst": self._worst(),
            **dict(self._breakdowns()),
            **reading,
        }

    def utterances(self) -> list[Row]:
        rates = {row["id"]: row for row in breakdown(self.counts, self.counts["id"].tolist(), "id")}
        details = self.counts.filter(["hypothesis", "confidence", "meaning", "failure", "reason"]).to_dict("records")
        return [
            {"id": one.id, "speaker": one.speaker, **_figures(rates[one.id]), "reference": one.text, **detail}
            for one, detail in zip(self._run.utterances, details, strict=True)
        ]

    def _breakdowns(self) -> Iterator[tuple[str, list[Row]]]:
        """A column that puts all utterances together, or each apart, would only repeat another table."""
        utterances = self._run.utterances
        extra = {name for utterance in utterances for name in utterance.extra} - {SEMANTICS, *_OWN_COLUMNS}
        for name in (*_OWN_COLUMNS, *sorted(extra)):
            own = name in _OWN_COLUMNS
            groups = [getattr(utterance, name) if own else utterance.extra.get(name) for utterance in utterances]
            if len(set(groups)) > 1 and len(set(groups) - {None}) < len(groups) - groups.count(None):
                rows = [
                    {name if own else "value": row["group"], "utterances": row["utterances"]}
                    | _figures(row)
                    | self._mark
                    for row in breakdown(self.counts, groups, "group")
                ]
                yield "by_" + re.sub(r"\W", "_", name)[:50], rows

    def _graphs(self) -> list[Row]:
        return [
            {"graphs": self._run.graph_count, "step": name, "states": states, "arcs": arcs, "seconds": round(time, 3)}
            for name, states, arcs, time, _ in self._run.graph_steps[self._choice.commonest]
        ]

    def _worst(self) -> list[Row]:
        """Failures have their own table."""
        errors = cost(self.counts)[self.counts["failed"] == 0]
        details = self.counts.filter(["id", "pairs", "hypothesis", "meaning"])
        return [
            details.loc[at].to_dict() | {"errors": count, "expected": self._run.utterances[at].extra.get(SEMANTICS)}
            for at, count in errors[errors > 0].nlargest(WORST).to_dict().items()
        ]

    def _reading(self, bootstrap: Bootstrap) -> Tables:
        if not self._grid.prompted:
            return {}
        from recipe.experiment.evaluation.reading_tables import reading_tables

        outcomes = {  # without the phones, which take most of the memory
            outcome.id: structs.replace(outcome, words=tuple(replace(word, phones=()) for word in outcome.words))
            for outcome in self.outcomes()
        }
        grid, point = self._grid, self._choice.commonest
        tables = reading_tables(self._run, outcomes, point, bootstrap, grid.judge.normalization, grid.human_scores)
        marked = tables.keys() & {"reading", "reading_kinds", "reading_human"}
        return tables | {name: [row | self._mark for row in tables[name]] for name in marked}


def _speed(run: Run, counts: pd.DataFrame) -> Row:
    audio, cpu = sum(utterance.duration for utterance in run.utterances), float(counts["seconds"].sum())
    factor = round(cpu / audio, 5) if audio else None
    return {"audio_seconds": round(audio, 2), "cpu_seconds": round(cpu, 2), "rtf": factor}


def _figures(row: Row) -> Row:
    return {name: row.get(name) for name in _FIGURES}


def _describe(point: Point) -> str:
    return " ".join(f"{name}={value:g}" for name, value in point.items())
