"""The report's figures. Each is drawn only if the experiment has the data for it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

from recipe.report.cells import Row, Table, display, grouped, heading, headline
from recipe.report.charts import Dot, Line, colour, line_chart, step_chart

MOST_SPEAKERS = 15
_pairing, _test_set = itemgetter("model", "system"), itemgetter("test_set")


class Figure(NamedTuple):
    caption: str
    svg: str


class Bar(NamedTuple):
    """Stands in a table's cell. Lengths are shares of the longest."""

    colour: str
    value: float
    low: float
    high: float


Bars = dict[tuple[int, int], Bar]  # by row and column


class Figures:
    """A system has one colour in all of them, and a model one pattern of line."""

    def __init__(self, results: Sequence[Row]) -> None:
        self._results, self._models = results, list(grouped(results, itemgetter("model")))
        self._colours = {name: colour(at) for at, name in enumerate(grouped(results, itemgetter("system")))}

    def results(self, families: Mapping[str, str]) -> tuple[Table, Bars]:
        rows = self._results
        table = display(headline([{**row, "model": f"{row['model']} ({families[row['model']]})"} for row in rows]))
        bars: Bars = {}
        for rate in ("wer",) if _having(rows, "wer") == list(rows) else ("wer", "understood"):
            if _having(rows, rate):
                column = table.header.index(heading(rate))
                bars |= self._bars({(at, column): row for at, row in enumerate(rows) if _having([row], rate)}, rate)
        return table, bars

    def speakers(self, speakers: Sequence[Row]) -> Iterator[tuple[str, Table, Bars]]:
        """The hardest first, with a column for each model and system."""
        for test_set, rows in grouped(speakers, _test_set).items():
            rate, sign = ("wer", -1) if _having(rows, "wer") else ("understood", 1)
            groups, runs = (grouped(_having(rows, rate), key) for key in (itemgetter("speaker"), _pairing))
            shown = sorted(groups, key=lambda name: sign * sum(row[rate] for row in groups[name]))[:MOST_SPEAKERS]
            cells = {(y, 1 + [*runs].index(_pairing(row))): row for y, name in enumerate(shown) for row in groups[name]}
            lines = [[name, *"-" * len(runs)] for name in shown]
            for (y, x), row in cells.items():
                lines[y][x] = f"{row[rate]:.1f}"
            which = f"the {len(shown)} hardest of {len(groups)} speakers" if groups.keys() - shown else "each speaker"
            table = Table(["speaker", *map(" / ".join, runs)], lines, [False] + [True] * len(runs), [])
            if shown:
                yield f"{test_set}: {heading(rate)} of {which}", table, self._bars(cells, rate)

    def beams(self, grid: Sequence[Row]) -> Iterator[Figure]:
        """The other settings stay at the values that tuning chose."""
        for test_set, rows in grouped(_having(grid, "beam", "rtf"), _test_set).items():
            rate, curves = "wer" if _having(rows, "wer") else "understood", []
            for own in grouped(_having(rows, rate), _pairing).values():
                best = max(own, key=itemgetter("chosen_for"))
                settings = [key for key in list(best)[: list(best).index("wer")] if key != "beam"]  # they come first
                curve = [row for row in own if all(row[key] == best[key] for key in settings)]
                curves += sorted(curve, key=itemgetter("beam")) * (len(curve) > 1)
            if curves:
                caption = f"{test_set}: accuracy against time. The labels are beams."
                yield Figure(caption, line_chart(self._lines(curves, "rtf", rate, "beam"), "rtf", rate))

    def detection(self, points: Sequence[Row]) -> Iterator[Figure]:
        for test_set, rows in grouped(_having(points, "detected", "hallucinated"), _test_set).items():
            series = {}
            for line, own in grouped(rows, self._line).items():
                for at, (setting, curve) in enumerate(grouped(own, itemgetter("setting")).items()):
                    named = Line(f"{line.name}: {setting}", line.colour, line.pattern + at * len(self._models))
                    series[named] = self._lines(curve, "hallucinated", "detected", "value")[line]
            caption = f"{test_set}: miscues detected against miscues hallucinated, as the setting moves."
            yield Figure(caption, line_chart(series, "hallucination", "detection"))

    def rejection(self, curve: Sequence[Row]) -> Iterator[Figure]:
        """With speech on one side of the grammar only, there is one kind of error, drawn against the threshold."""
        if both := _having(curve, *(rates := ("false_accepts", "false_rejects"))):
            both = [{**r, "label": r["threshold"]} if r["threshold"] in (0.25, 0.5, 0.75) else r for r in both]
            caption = "False rejects against false accepts, over all test sets. The labels are thresholds."
            yield Figure(caption, line_chart(self._lines(both, *rates, "label"), *rates))
            return
        for rate, absent in (("false_rejects", "outside"), ("false_accepts", "inside")):
            if rows := _having(curve, rate):
                caption = f"No utterance is {absent} the grammar, so only {rate.replace('_', ' ')} can be counted."
                yield Figure(caption, line_chart(self._lines(rows, "threshold", rate), "threshold", rate))

    def reliability(self, bins: Sequence[Row]) -> Iterator[Figure]:
        if lines := self._lines(bins, "confidence", "right", "utterances"):
            caption = "The share of results that are right, by their confidence. The labels count them."
            ideal = {Line("a true probability", "#aab2bd", 0): [Dot(0, 0, ""), Dot(100, 100, "")]}
            yield Figure(caption, line_chart(ideal | lines, "confidence", "right"))

    def graphs(self, steps: Sequence[Row]) -> Iterator[Figure]:
        """On the first test set of each model and system. The scale is logarithmic, since graphs differ by far."""
        series = {}
        for line, rows in grouped(steps, self._line).items():
            own = [row for row in rows if row["test_set"] == rows[0]["test_set"]]
            series[line] = {row["step"]: row["arcs"] / max(1, row["graphs"]) for row in own}
        if series:
            yield Figure("Arcs after each step; the mean, where there are several graphs.", step_chart(series, "arcs"))

    def _bars(self, cells: Mapping[tuple[int, int], Row], rate: str) -> Bars:
        ends = {at: [row.get(rate + end) or 0 for end in ("", "_low", "_high")] for at, row in cells.items()}
        longest = max(map(max, ends.values())) or 1
        return {at: Bar(self._colours[cells[at]["system"]], *(end / longest for end in ends[at])) for at in cells}

    def _line(self, row: Row) -> Line:
        return Line(" / ".join(_pairing(row)), self._colours[row["system"]], self._models.index(row["model"]))

    def _lines(self, rows: Sequence[Row], across: str, up: str, label: str = "") -> dict[Line, list[Dot]]:
        return {
            line: [Dot(row[across], row[up], f"{row[label]:g}" if label in row else "") for row in own]
            for line, own in grouped(rows, self._line).items()
        }


def _having(rows: Iterable[Row], *names: str) -> list[Row]:
    return [row for row in rows if all(row.get(name) is not None for name in names)]
