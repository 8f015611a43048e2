"""Line charts as SVG. Text stays text, which is quick to draw and leaves any script to the browser's fonts."""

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
from matplotlib.colors import hsv_to_rgb, to_hex
from matplotlib.figure import Figure

from recipe.report.cells import heading

# The palette of Okabe and Ito, which readers with any colour vision can tell apart.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999999", "#000000")
_DASHES, _MARKERS = ("-", "--", ":", "-."), "os^Dv"
_STYLE: Any = {
    "svg.fonttype": "none", "svg.hashsalt": "report", "text.parse_math": False, "text.usetex": False, "font.size": 9,
    "font.family": "sans-serif", "font.sans-serif": ["DejaVu Sans"], "axes.spines.top": False, "axes.grid": True,
    "axes.spines.right": False, "axes.axisbelow": True, "grid.color": "#e4e4e4", "legend.frameon": False,
    "lines.markersize": 3.5, "legend.handlelength": 3,
}  # fmt: skip
_LABEL_LETTERS = 36
# In inches; a chart is as wide as a phone. Margins are fixed, since matplotlib's own layout draws everything twice.
_WIDTH, _LEFT, _RIGHT, _HEIGHT, _BELOW, _LETTER, _LEGEND_LINE = 3.8, 0.65, 0.25, 2.1, 0.5, 0.075, 0.2


class Line(NamedTuple):
    name: str
    colour: str
    pattern: int  # tells the lines of one colour apart


class Dot(NamedTuple):
    x: float
    y: float
    label: str = ""


def colour(number: int) -> str:
    """Past the palette, hues a golden angle apart."""
    return _COLOURS[number] if number < len(_COLOURS) else to_hex(tuple(hsv_to_rgb((number * 0.382 % 1, 0.8, 0.6))))


def line_chart(series: Mapping[Line, Sequence[Dot]], across: str, up: str) -> str:
    with _axes(svg := io.StringIO(), series) as axes:
        axes.set(xlabel=heading(across), ylabel=heading(up))
        axes.locator_params(nbins=4)
        axes.margins(0.08)
        axes.autoscale_view()
        taken: list[Any] = []
        for x, y, label in (dot for dots in series.values() for dot in dots if dot.label):
            if all(math.dist(axes.transLimits.transform((x, y)), other) > 0.08 for other in taken):  # or they overlap
                taken.append(axes.transLimits.transform((x, y)))
                axes.annotate(label, (x, y), xytext=(4, 3), textcoords="offset points")
    return _element(svg)


def step_chart(series: Mapping[Line, Mapping[str, float]], up: str) -> str:
    """Sizes at named steps, on a logarithmic scale."""
    steps = list(dict.fromkeys(step for sizes in sorted(series.values(), key=len, reverse=True) for step in sizes))
    dots = {line: [Dot(steps.index(at), math.log10(max(1, own[at]))) for at in own] for line, own in series.items()}
    with _axes(svg := io.StringIO(), dots) as axes:
        low, high = axes.get_ylim()
        ticks = range(max(0, math.floor(low)), math.ceil(high) + 1)
        axes.set_yticks(ticks, [f"{10 ** (power % 3)}{['', 'k', 'M', 'G'][power // 3]}" for power in ticks])
        axes.set_xticks(range(len(steps)), steps)
        axes.set_ylabel(up)
    return _element(svg)


@contextmanager
def _axes(svg: io.StringIO, series: Mapping[Line, Sequence[Dot]]) -> Iterator[Axes]:
    """Yield axes that hold the lines, with their legend below; then write to `svg`."""
    labels = [_label(line.name) for line in series]
    across = max(1, int(_WIDTH // (0.7 + _LETTER * max(map(len, labels)))))
    below = _BELOW + 0.1 + _LEGEND_LINE * math.ceil(len(labels) / across)
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure(figsize=(_WIDTH, height := below + _HEIGHT + 0.1))
        axes = figure.add_axes((_LEFT / _WIDTH, below / height, 1 - (_LEFT + _RIGHT) / _WIDTH, _HEIGHT / height))
        for line, dots in series.items():
            look = _DASHES[line.pattern % len(_DASHES)] + _MARKERS[line.pattern % len(_MARKERS)]
            axes.plot([dot.x for dot in dots], [dot.y for dot in dots], look, color=line.colour)
        figure.legend(axes.lines, labels, loc="lower left", ncols=across, borderaxespad=0)
        yield axes
        FigureCanvasSVG(figure).print_svg(svg, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))


def _label(text: str) -> str:
    text = "".join(filter(str.isprintable, text))
    return text if len(text) <= _LABEL_LETTERS else f"{text[: _LABEL_LETTERS - 13]}…{text[-12:]}"


def _element(svg: io.StringIO) -> str:
    text = svg.getvalue()
    return text[text.index("<svg") :].replace("'DejaVu Sans'", "system-ui")
