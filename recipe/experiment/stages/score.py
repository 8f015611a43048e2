"""Stage 5: tune, count the errors, and write the hypotheses and the tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import msgspec
import pandas as pd

from recipe.experiment.evaluation.confidence import calibration, reliability
from recipe.experiment.evaluation.run_tables import GridScores, Tables, TunedScores
from recipe.experiment.evaluation.transcripts import write_transcripts
from recipe.experiment.evaluation.tuning import choose
from recipe.experiment.outputs import produce
from recipe.experiment.runs import Results, Run
from recipe.files import write_text
from recipe.report.cells import TUNED_ON_ITSELF
from recipe.report.tables import to_csv, to_latex, to_markdown
from recipe.scoring.bootstrap import Bootstrap
from recipe.scoring.rates import RATES, Row
from recipe.scoring.rejection import rejection_curve

RESULT_COLUMNS = (
    "test_set", "model", "system", "utterances", "words", "sub", "del", "ins", "wer", "ser", "ler",
    "wer_low", "wer_high", "ser_low", "ser_high", "oracle_wer", "understood", "understood_low", "understood_high",
    "false_accepts", "false_rejects", "detection", "hallucination", "failed", "unfinished", "tuned_on", "settings",
    "normalization",
)  # fmt: skip
_KEPT_COLUMNS = ["speaker", "confidence", "inside", "right", *RATES["wer"], *RATES["understood"]]  # to compare runs


class Counted(NamedTuple):
    run: Run
    table: pd.DataFrame
    tuned_on: str


def score_stage(results: Results) -> None:
    scoring = results.config.scoring
    bootstrap = Bootstrap(scoring.bootstrap, scoring.replications, scoring.seed)
    grids = [GridScores(run, results.config) for run in results.runs]
    tables: Tables = defaultdict(list)
    counts: list[Counted] = []
    for run, grid in zip(results.runs, grids, strict=True):
        peers = [
            (peer.run, peer.costs) for peer in grids if (peer.run.model, peer.run.system) == (run.model, run.system)
        ]
        choice = choose(run, peers, results.config.tuning, scoring.seed)
        tuned = TunedScores(grid, choice)
        folder = results.folder / "decode" / run.test_set / run.model / run.system
        write_transcripts(folder, run.utterances, tuned.outcomes(), scoring.normalization, run.language)
        write_text(folder / "utterances.csv", to_csv(tuned.utterances()))
        names = {"test_set": run.test_set, "model": run.model, "system": run.system}
        for name, rows in tuned.tables(bootstrap).items():
            tables[name] += [names | row for row in rows]
        counts.append(Counted(run, tuned.counts.filter(_KEPT_COLUMNS), choice.tuned_on))
    tables["results"] = [{name: row.get(name) for name in RESULT_COLUMNS} for row in tables["results"]]
    settings = dict.fromkeys(["test_set", "model", "system", *(name for run in results.runs for name in run.points[0])])
    tables["grid"] = [settings | row for row in tables["grid"]]  # every run's settings come before the figures
    tables["comparisons"] = list(_comparisons(counts, bootstrap))
    for names, table in _commands(counts):
        tables["rejection"] += [names | row for row in rejection_curve(table)]
        tables["reliability"] += [names | row for row in reliability(table)]
        tables["calibration"] += [names | row for row in [calibration(table, scoring.false_accepts)] if row]
    produce(results.folder / "tables", "tables", _write_tables, {name: rows for name, rows in tables.items() if rows})
    write_text(results.folder / "results.csv", to_csv(tables["results"]))


def _comparisons(counts: list[Counted], bootstrap: Bootstrap) -> Iterator[Row]:
    """Each two runs on one test set that differ in the model or in the system, but not in both."""
    for first, second in combinations(counts, 2):
        one, other = first.run, second.run
        if one.test_set == other.test_set and (one.model == other.model or one.system == other.system):
            names = {"first": f"{one.model} / {one.system}", "second": f"{other.model} / {other.system}"}
            mark = TUNED_ON_ITSELF if TUNED_ON_ITSELF in (first.tuned_on, second.tuned_on) else ""
            for rate in ("wer", "understood"):
                if all(_sum(side.table, RATES[rate][1]) for side in (first, second)):
                    test = bootstrap.paired(first.table, second.table, rate)
                    yield {"test_set": one.test_set, **names, "rate": rate, **test, "tuned_on": mark}


def _sum(table: pd.DataFrame, column: str) -> int:
    return int(table[column].sum()) if column in table else 0


def _commands(counts: list[Counted]) -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
    """All test sets count together, as one may hold the commands and another the speech that must be refused."""
    pooled = defaultdict(list)
    for run, table, _ in counts:
        if "inside" in table:
            pooled[run.model, run.system].append(table)
    for (model, system), parts in pooled.items():
        yield {"model": model, "system": system}, pd.concat(parts, ignore_index=True)


def _write_tables(folder: Path, tables: Tables) -> None:
    (folder / "tables.json").write_bytes(msgspec.json.encode(tables))
    for row in tables.get("calibration", []):
        (folder / f"calibration.{row['model']}.{row['system']}.json").write_bytes(msgspec.json.encode(row) + b"\n")
    for name, rows in tables.items():
        if name != "worst":  # alignments, which only the page can show
            for suffix, form in (("csv", to_csv), ("md", to_markdown), ("tex", to_latex)):
                (folder / f"{name}.{suffix}").write_text(form(rows), encoding="utf-8")
