"""Bar and line charts as SVG. Text stays text, which is quick to draw and leaves any script to the browser's fonts."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

# The palette of Okabe and Ito, which readers with any colour vision can tell apart.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999999", "#000000")
_STYLE: Any = {
    "svg.fonttype": "none", "svg.hashsalt": "report", "text.parse_math": False, "text.usetex": False, "font.size": 9,
    "font.family": "sans-serif", "font.sans-serif": ["DejaVu Sans"], "axes.spines.top": False,
    "axes.spines.right": False, "axes.axisbelow": True, "grid.color": "#e4e4e4", "legend.frameon": False,
}  # fmt: skip
_LABEL_LETTERS = 36
# In inches. Margins are worked out from the labels' lengths, since matplotlib's own layout draws everything twice.
_LETTER, _PLOT_WIDTH, _BELOW, _LEGEND_LINE, _BAR = 0.075, 3.9, 0.5, 0.2, 0.2


class Bar(NamedTuple):
    value: float
    low: float | None = None
    high: float | None = None


class Dot(NamedTuple):
    x: float
    y: float
    label: str = ""


def bar_chart(series: Mapping[str, Mapping[str, Bar]], axis: str) -> str:
    """Horizontal bars. Each series has a colour, and may have a bar in each group."""
    groups = list(dict.fromkeys(group for bars in series.values() for group in bars))
    labels, thickness = list(map(_label, groups)), 0.8 / len(series)
    height = max(0.8, len(groups) * len(series) * _BAR / 0.8)
    svg = io.StringIO()
    with _axes(svg, list(series), 0.2 + _LETTER * max(map(len, labels)), height) as (axes, handles):
        for number, bars in enumerate(series.values()):
            places = [groups.index(group) - 0.4 + (number + 0.5) * thickness for group in bars]
            values = [bar.value for bar in bars.values()]
            handles.append(axes.barh(places, values, 0.9 * thickness, **_look(number, "hatch", ("", "//", ".."))))
            for place, (value, low, high) in zip(places, bars.values(), strict=True):
                if low is not None and high is not None and low < high:
                    axes.plot([low, high], [place, place], color="#222222", marker="|", linewidth=1)
                _note(axes, f"{value:.1f}", max(value, high or 0), place, 0)
        longest = max(max(bar.value, bar.high or 0) for bars in series.values() for bar in bars.values())
        axes.set(xlabel=axis, xlim=(0, 1.15 * longest or 1), ylim=(len(groups) - 0.5, -0.5))
        axes.set_yticks(range(len(groups)), labels)
        axes.locator_params(axis="x", nbins=5)
        axes.grid(axis="x")
    return _element(svg)


def line_chart(series: Mapping[str, Sequence[Dot]], across: str, up: str) -> str:
    svg = io.StringIO()
    with _axes(svg, list(series), 0.7, 2.4) as (axes, handles):
        for number, dots in enumerate(series.values()):
            handles += axes.plot([dot.x for dot in dots], [dot.y for dot in dots], **_line(number))
            for (x, y), label in {(dot.x, dot.y): dot.label for dot in dots if dot.label}.items():
                _note(axes, label, x, y, 6)
        axes.set(xlabel=across, ylabel=up)
        axes.locator_params(nbins=5)
        axes.margins(0.08)
        axes.grid()
    return _element(svg)


def step_chart(series: Mapping[str, Mapping[str, float]], up: str) -> str:
    """Sizes at named steps, on a logarithmic scale."""
    steps = list(dict.fromkeys(step for sizes in sorted(series.values(), key=len, reverse=True) for step in sizes))
    svg = io.StringIO()
    with _axes(svg, list(series), 0.9, 2.4) as (axes, handles):
        for number, sizes in enumerate(series.values()):
            powers = [math.log10(max(1, size)) for size in sizes.values()]
            handles += axes.plot(list(map(steps.index, sizes)), powers, **_line(number))
        low, high = axes.get_ylim()
        ticks = range(max(0, math.floor(low)), math.ceil(high) + 1)
        axes.set_yticks(ticks, [f"{10**power:,}" for power in ticks])
        axes.set_xticks(range(len(steps)), steps)
        axes.set_ylabel(up)
        axes.grid()
    return _element(svg)


@contextmanager
def _axes(svg: io.StringIO, names: Sequence[str], left: float, height: float) -> Iterator[tuple[Axes, list[Any]]]:
    """Yield the axes and a list for one artist of each series; then add the legend and write to `svg`."""
    labels = list(map(_label, names))
    across = max(1, int(_PLOT_WIDTH // (0.6 + _LETTER * max(map(len, labels)))))
    size = left + _PLOT_WIDTH + 0.3, _BELOW + height + 0.15 + _LEGEND_LINE * math.ceil(len(labels) / across)
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure(figsize=size)
        axes = figure.add_axes((left / size[0], _BELOW / size[1], _PLOT_WIDTH / size[0], height / size[1]))
        handles: list[Any] = []
        yield axes, handles
        axes.legend(handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=across, borderaxespad=0)
        FigureCanvasSVG(figure).print_svg(svg, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))


def _look(number: int, second: str, choices: Sequence[str]) -> dict[str, Any]:
    """When the colours run out, a second property tells the series apart."""
    turn, colour = divmod(number, len(_COLOURS))
    return {"color": _COLOURS[colour], second: choices[turn % len(choices)]}


def _line(number: int) -> dict[str, Any]:
    return _look(number, "linestyle", ("-", "--", ":")) | {"marker": "o", "markersize": 3}


def _note(axes: Axes, text: str, x: float, y: float, rise: int) -> None:
    axes.annotate(text, (x, y), xytext=(4, rise), textcoords="offset points", va="center", fontsize=8)


def _label(text: str) -> str:
    text = "".join(filter(str.isprintable, text))
    return text if len(text) <= _LABEL_LETTERS else f"{text[: _LABEL_LETTERS - 13]}…{text[-12:]}"


def _element(svg: io.StringIO) -> str:
    text = svg.getvalue()
    return text[text.index("<svg") :].replace("'DejaVu Sans'", "system-ui")
