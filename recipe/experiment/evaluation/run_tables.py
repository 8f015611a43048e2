"""The figures of one run: at each point of its grid, and at the points that tuning chose."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from recipe.experiment.config.schema import Config
from recipe.experiment.evaluation.breakdowns import OWN_COLUMNS
from recipe.experiment.evaluation.error_counts import TICKS
from recipe.experiment.evaluation.reading_tables import reading_tables
from recipe.experiment.evaluation.tally import Tally
from recipe.experiment.evaluation.tuning import Choice, Grid
from recipe.experiment.runs import Run, describe
from recipe.scoring.bootstrap import Bootstrap, samples
from recipe.scoring.rates import Counts, Row, brief, confusions, figures, summed

_GRID_RATES = ("wer", "ser", "understood", "false_accepts", "false_rejects")
_MARKED = ("results", "reading", "reading_kinds", "reading_human")  # with what they were tuned on, as breakdowns are

Tables = dict[str, list[Row]]


def run_tables(
    run: Run, tally: Tally, grid: Grid, choice: Choice, columns: Sequence[str], bootstrap: Bootstrap, config: Config
) -> Tables:
    """This run's rows of each table. `columns` are those that it is broken down by."""
    reading: Tables = {}
    if config.systems[run.system].kind.is_prompted:
        ratings = config.test_sets[run.test_set].human_scores
        reading = reading_tables(tally.reading, run.points, choice.commonest, bootstrap, ratings)
    result = figures(tally.totals)
    result |= bootstrap.intervals(samples(tally.speakers()) if bootstrap.unit == "speaker" else tally.samples)
    if not tally.totals["listed"]:
        result["oracle_wer"] = None
    for row in reading.get("reading", [])[:1]:  # the first is of all readers
        result |= {"detection": row["detected"], "hallucination": row["hallucinated"]}
    settings = " | ".join(describe(run.points[point]) for point, _ in choice.uses.most_common())
    tables = {
        "results": [result | {"settings": settings, "normalization": config.scoring.normalization}],
        "grid": list(_grid(run, grid, choice)),
        "confusions": confusions(tally.confusions),
        "speed": [_speed(tally.totals)],
        "graphs": [
            {"graphs": run.graph_count, "step": name, "states": states, "arcs": arcs, "seconds": round(time, 3)}
            for name, states, arcs, time, _ in run.graph_steps[choice.commonest]
        ],
        "failures": [{"id": id, "failure": cause} for _, id, cause in sorted(tally.failures)],
        "worst": [row for _, row in tally.worst],
        **{"by_" + re.sub(r"\W", "_", name)[:50]: _breakdown(tally, name) for name in columns},
        **reading,
    }
    for name, rows in tables.items():
        for row in rows if name in _MARKED or name.startswith("by_") else ():
            row["tuned_on"] = choice.tuned_on
    return tables


def _grid(run: Run, grid: Grid, choice: Choice) -> Iterator[Row]:
    for number, (point, steps) in enumerate(zip(run.points, run.graph_steps, strict=True) if grid else ()):
        counts = summed(counts for (at, _), counts in grid.items() if at == number)
        total, size = figures(counts), {"states": steps[-1].states, "arcs": steps[-1].arcs} if steps else {}
        rates = {name: total.get(name) for name in _GRID_RATES}
        yield {**point, **rates, "rtf": _speed(counts)["rtf"], **size, "chosen_for": choice.uses[number]}


def _breakdown(tally: Tally, column: str) -> list[Row]:
    heading, groups = column if column in OWN_COLUMNS else "value", sorted(tally.groups[column].items())
    return [{heading: value, "utterances": counts["utterances"]} | brief(counts) for value, counts in groups]


def _speed(counts: Counts) -> Row:
    audio, cpu = counts["audio"] / TICKS, counts["cpu"] / TICKS
    factor = round(cpu / audio, 5) if audio else None
    return {"audio_seconds": round(audio, 2), "cpu_seconds": round(cpu, 2), "rtf": factor}
