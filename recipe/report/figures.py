"""The report's figures. Each is drawn only if the experiment has the data for it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

from recipe.report.cells import TUNED_ON_ITSELF, Row, grouped, heading
from recipe.report.charts import Bar, Dot, bar_chart, line_chart, step_chart

MOST_SPEAKERS = 15


class Figure(NamedTuple):
    caption: str
    svg: str


def results_figures(results: Sequence[Row], families: Mapping[str, str]) -> Iterator[Figure]:
    """The models side by side, for each system."""
    several = len({row["test_set"] for row in results}) > 1
    for rate in ("wer",) if _having(results, "wer") == list(results) else ("wer", "understood"):
        series: dict[str, dict[str, Bar]] = defaultdict(dict)
        for row in _having(results, rate):
            group = f"{row['test_set']} / " * several + row["system"] + " †" * (row["tuned_on"] == TUNED_ON_ITSELF)
            model = f"{row['model']} ({families[row['model']]})"
            series[model][group] = Bar(row[rate], row[f"{rate}_low"], row[f"{rate}_high"])
        if series:
            yield Figure("By system and model, with 95% intervals.", bar_chart(series, heading(rate)))


def speaker_figures(speakers: Sequence[Row]) -> Iterator[Figure]:
    for test_set, rows in grouped(speakers, itemgetter("test_set")).items():
        rate, sign = ("wer", -1) if _having(rows, "wer") else ("understood", 1)
        rows = _having(rows, rate)
        sums = {name: sum(row[rate] for row in own) for name, own in grouped(rows, itemgetter("speaker")).items()}
        shown = sorted(sums, key=lambda name: sign * sums[name])[:MOST_SPEAKERS]
        series = {}
        for name, own in grouped(rows, _pairing).items():
            values = {row["speaker"]: row[rate] for row in own}
            series[name] = {speaker: Bar(values[speaker]) for speaker in shown if speaker in values}
        which = f"the {len(shown)} hardest of {len(sums)} speakers" if len(sums) > len(shown) else "each speaker"
        if shown:
            yield Figure(f"{test_set}: {which}.", bar_chart(series, heading(rate)))


def beam_figures(grid: Sequence[Row]) -> Iterator[Figure]:
    """The other settings stay at the values that tuning chose."""
    for test_set, rows in grouped(_having(grid, "beam", "rtf"), itemgetter("test_set")).items():
        rate, series = "wer" if _having(rows, "wer") else "understood", {}
        for name, own in grouped(_having(rows, rate), _pairing).items():
            best = max(own, key=itemgetter("chosen_for"))
            settings = [key for key in list(best)[: list(best).index("wer")] if key != "beam"]  # they come first
            curve = sorted(
                (row for row in own if all(row[key] == best[key] for key in settings)), key=itemgetter("beam")
            )
            if len(curve) > 1:
                series[name] = [Dot(row["rtf"], row[rate], f"{row['beam']:g}") for row in curve]
        if series:
            caption = f"{test_set}: accuracy against time. Each point is labelled with its beam."
            yield Figure(caption, line_chart(series, heading("rtf"), heading(rate)))


def roc_figures(points: Sequence[Row]) -> Iterator[Figure]:
    for test_set, rows in grouped(_having(points, "detected", "hallucinated"), itemgetter("test_set")).items():
        series = {
            f"{name}: {setting}": [Dot(row["hallucinated"], row["detected"], f"{row['value']:g}") for row in own]
            for (name, setting), own in grouped(rows, lambda row: (_pairing(row), row["setting"])).items()
        }
        caption = f"{test_set}: miscues detected against miscues hallucinated, as the setting moves."
        yield Figure(caption, line_chart(series, heading("hallucination"), heading("detection")))


def rejection_figures(curve: Sequence[Row]) -> Iterator[Figure]:
    """With speech on one side of the grammar only, there is one kind of error, drawn against the threshold."""
    if both := _having(curve, "false_accepts", "false_rejects"):
        series = _lines(both, "false_accepts", "false_rejects", lambda row: _round_threshold(row["threshold"]))
        caption = "False rejects against false accepts, over all test sets. The labels are thresholds."
        yield Figure(caption, line_chart(series, heading("false_accepts"), heading("false_rejects")))
        return
    for rate, absent in (("false_rejects", "outside"), ("false_accepts", "inside")):
        if rows := _having(curve, rate):
            caption = f"No utterance is {absent} the grammar, so only {rate.replace('_', ' ')} can be counted."
            yield Figure(caption, line_chart(_lines(rows, "threshold", rate), "threshold", heading(rate)))


def graph_figures(steps: Sequence[Row]) -> Iterator[Figure]:
    """On the first test set of each model and system. The scale is logarithmic, since graphs differ by far."""
    series = {}
    for name, rows in grouped(steps, _pairing).items():
        own = [row for row in rows if row["test_set"] == rows[0]["test_set"]]
        series[name] = {row["step"]: row["arcs"] / max(1, row["graphs"]) for row in own}
    if series:
        yield Figure("Arcs after each step; the mean, where there are several graphs.", step_chart(series, "arcs"))


def _lines(
    rows: Sequence[Row], across: str, up: str, label: Callable[[Row], str] = lambda _: ""
) -> dict[str, list[Dot]]:
    return {name: [Dot(r[across], r[up], label(r)) for r in own] for name, own in grouped(rows, _pairing).items()}


def _round_threshold(threshold: float) -> str:
    return f"{threshold:g}" if threshold in (0.25, 0.5, 0.75) else ""


def _pairing(row: Row) -> str:
    return f"{row['model']} / {row['system']}"


def _having(rows: Iterable[Row], *names: str) -> list[Row]:
    return [row for row in rows if all(row.get(name) is not None for name in names)]
