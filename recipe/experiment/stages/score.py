"""Stage 5: tune and count the errors, in a job for each shard; add up the counts; write hypotheses and tables."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations, groupby
from pathlib import Path

import msgspec

from recipe.experiment.config.schema import Config
from recipe.experiment.evaluation.breakdowns import Columns, find_columns
from recipe.experiment.evaluation.confidence import calibration, reliability
from recipe.experiment.evaluation.error_counts import Judge
from recipe.experiment.evaluation.run_tables import Tables, run_tables
from recipe.experiment.evaluation.shard_scores import Changes, Plan, score_grids, score_shard
from recipe.experiment.evaluation.sums import add_to
from recipe.experiment.evaluation.tally import Tally
from recipe.experiment.evaluation.transcripts import Transcripts, csv_header
from recipe.experiment.evaluation.tuning import Choice, Folds, Grid, choose, make_folds
from recipe.experiment.outputs import produce
from recipe.experiment.runs import Run
from recipe.experiment.shards import PART
from recipe.experiment.workspace import SCORE, Workspace
from recipe.files import write_text
from recipe.report.cells import TUNED_ON_ITSELF
from recipe.report.tables import to_csv, to_latex, to_markdown
from recipe.scoring.bootstrap import Bootstrap, changes
from recipe.scoring.rates import RATES, Row
from recipe.scoring.rejection import Verdicts, rejection_curve

RESULT_COLUMNS = (
    "test_set", "model", "system", "utterances", "words", "sub", "del", "ins", "wer", "ser", "ler",
    "wer_low", "wer_high", "ser_low", "ser_high", "oracle_wer", "understood", "understood_low", "understood_high",
    "false_accepts", "false_rejects", "detection", "hallucination", "failed", "unfinished", "tuned_on", "settings",
    "normalization",
)  # fmt: skip


def score_stage(space: Workspace, runs: Sequence[Run]) -> None:
    """`runs` are by test set, model and system, in the file's order."""
    config, scoring = space.config, space.config.scoring
    bootstrap = Bootstrap(scoring.bootstrap, scoring.replications, scoring.seed)
    by_set = {name: list(own) for name, own in groupby(runs, lambda run: run.test_set)}
    folds = {name: make_folds(own, config.tuning, scoring.seed) for name, own in by_set.items()}
    grids = {run: grid for name, own in by_set.items() for run, grid in _grids(space, own, folds[name]).items()}
    choices = {run: choose(run, grids, folds[run.test_set], config.tuning) for run in runs}

    tables: Tables = defaultdict(list)
    comparisons: list[Row] = []
    verdicts: dict[tuple[str, str], Verdicts] = {}
    for test_set, own in by_set.items():
        columns = find_columns(own[0].data)
        plans = {run: _plan(config, run, choices[run], columns) for run in own}
        tallies, paired = _count(space, plans, folds[test_set])
        for run, tally in zip(own, tallies, strict=True):
            names = {"test_set": test_set, "model": run.model, "system": run.system}
            made = run_tables(run, tally, grids.get(run, {}), choices[run], columns.grouping, bootstrap, config)
            for name, rows in made.items():
                tables[name] += [names | row for row in rows]
            if run.in_grammar:  # one set may hold the commands, and another the speech that must be refused
                verdicts.setdefault((run.model, run.system), Counter()).update(tally.verdicts)
        comparisons += _comparisons(own, tallies, paired, choices, bootstrap)
    tables["results"] = [{name: row.get(name) for name in RESULT_COLUMNS} for row in tables["results"]]
    settings = dict.fromkeys(["test_set", "model", "system", *(name for run in runs for name in run.points[0])])
    tables["grid"] = [settings | row for row in tables["grid"]]  # every run's settings come before the figures
    tables["comparisons"] = comparisons
    for (model, system), pooled in verdicts.items():
        names = {"model": model, "system": system}
        tables["rejection"] += [names | row for row in rejection_curve(pooled)]
        tables["reliability"] += [names | row for row in reliability(pooled)]
        tables["calibration"] += [names | row for row in [calibration(pooled, scoring.false_accepts)] if row]
    produce(space.folder / "tables", "tables", _write_tables, {name: rows for name, rows in tables.items() if rows})
    write_text(space.folder / "results.csv", to_csv(tables["results"]))


def _judge(config: Config, run: Run) -> Callable[[], Judge]:
    threshold = config.systems[run.system].settings.threshold if run.in_grammar else 0.0
    return partial(Judge, config.scoring.normalization, run.language, run.in_grammar, threshold)


def _plan(config: Config, run: Run, choice: Choice, columns: Columns) -> Plan:
    return Plan(
        _judge(config, run),
        run.points,
        choice,
        groups=columns.grouping + ["speaker"] * (config.scoring.bootstrap == "speaker"),
        header=csv_header(bool(run.in_grammar), columns.has_meanings),
        is_prompted=config.systems[run.system].kind.is_prompted,
        lexicon=run.lexicon,
        is_rated=bool(config.test_sets[run.test_set].human_scores),
    )


def _grids(space: Workspace, runs: Sequence[Run], folds: Folds) -> dict[Run, Grid]:
    """Of those runs of one test set that have more than one point."""
    data, grids = runs[0].data, {run: Grid() for run in runs if len(run.points) > 1}
    judges = {run: _judge(space.config, run) for run in grids}
    jobs = [
        partial(score_grids, shard, folds.of(at), [(judges[run], len(run.points), run.searches[at]) for run in grids])
        for at, shard in enumerate(data.shards if grids else ())
    ]
    for parts in space.gather(SCORE, f"{runs[0].test_set}@grid", jobs, is_light=len(data) <= PART):
        add_to(grids, dict(zip(grids, parts, strict=True)))
    return grids


def _count(space: Workspace, plans: Mapping[Run, Plan], folds: Folds) -> tuple[list[Tally], Changes]:
    """The counts of one test set's runs at the chosen points. Their files under `decode/` are written too."""
    runs = list(plans)
    data, pairs = runs[0].data, _pairs(runs)
    jobs = [
        partial(score_shard, shard, folds.of(at), [(plans[run], run.searches[at]) for run in runs], pairs)
        for at, shard in enumerate(data.shards)
    ]
    tallies, files, paired = [Tally() for _ in runs], [Transcripts(plan.header) for plan in plans.values()], Changes()
    for scored in space.gather(SCORE, runs[0].test_set, jobs, is_light=len(data) <= PART):
        add_to(paired, scored.changes)
        for tally, transcripts, part, entries in zip(tallies, files, scored.tallies, scored.entries, strict=True):
            tally.add(part)
            transcripts.add(entries)
    for run, transcripts in zip(runs, files, strict=True):
        transcripts.write(run.folder(space.folder / "decode"))
    return tallies, paired


def _pairs(runs: Sequence[Run]) -> list[tuple[int, int]]:
    """Each two runs of one test set that differ in the model or in the system, but not in both."""
    pairs = combinations(enumerate(runs), 2)
    return [(a, b) for (a, one), (b, other) in pairs if one.model == other.model or one.system == other.system]


def _comparisons(
    runs: Sequence[Run], tallies: Sequence[Tally], paired: Changes, choices: Mapping[Run, Choice], bootstrap: Bootstrap
) -> Iterator[Row]:
    for a, b in _pairs(runs):
        one, other = runs[a], runs[b]
        names = {"first": f"{one.model} / {one.system}", "second": f"{other.model} / {other.system}"}
        mark = TUNED_ON_ITSELF if TUNED_ON_ITSELF in (choices[one].tuned_on, choices[other].tuned_on) else ""
        samples = changes(tallies[a].speakers(), tallies[b].speakers()) if bootstrap.unit == "speaker" else paired[a, b]
        for rate, sample in samples.items():
            if all(tallies[at].totals[RATES[rate][1]] for at in (a, b)):
                test = bootstrap.paired(sample, rate)
                yield {"test_set": one.test_set, **names, "rate": rate, **test, "tuned_on": mark}


def _write_tables(folder: Path, tables: Tables) -> None:
    (folder / "tables.json").write_bytes(msgspec.json.encode(tables))
    for row in tables.get("calibration", []):
        (folder / f"calibration.{row['model']}.{row['system']}.json").write_bytes(msgspec.json.encode(row) + b"\n")
    for name, rows in tables.items():
        if name != "worst":  # alignments, which only the page can show
            for suffix, form in (("csv", to_csv), ("md", to_markdown), ("tex", to_latex)):
                (folder / f"{name}.{suffix}").write_text(form(rows), encoding="utf-8")
