"""The report: one HTML file that needs no network and runs no script."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import jinja2

from recipe.audio.source import AudioSource
from recipe.report.cells import Row, display, grouped
from recipe.report.clips import Clips
from recipe.report.figures import Figures
from recipe.scoring.alignment import Pair


def render_page(
    title: str,
    tables: Mapping[str, Sequence[Row]],
    audio: Mapping[str, Mapping[str, AudioSource]],
    families: Mapping[str, str],
    versions: Mapping[str, str],
    settings: str,
) -> str:
    """`audio` is by test set and utterance."""
    clips = Clips()

    def clip(test_set: str, utterance: str) -> str:
        source = audio[test_set].get(utterance)
        return clips.url(source) if source else ""

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(files(__package__).joinpath("experiment_page.html").read_text(encoding="utf-8"))
    helpers = {"clip": clip, "display": display, "by_run": _by_run, "first": _first, "Pair": Pair}
    content = {"title": title, "tables": tables, "families": families, "versions": versions, "settings": settings}
    return template.render(helpers | content, draw=Figures(tables["results"]))


def played(tables: Mapping[str, Sequence[Row]]) -> set[str]:
    """The utterances whose audio the page may hold."""
    return {row[id] for name, id in (("worst", "id"), ("reading_worst", "utterance")) for row in tables.get(name, ())}


def _by_run(rows: Sequence[Row]) -> dict[Any, list[Row]]:
    return grouped(rows, lambda row: (row.get("test_set"), row.get("model"), row.get("system")))


def _first(rows: Sequence[Row], count: int) -> list[Row]:
    """The first rows of each run. The page stays small however large the test set; the files hold every row."""
    return [row for own in _by_run(rows).values() for row in own[:count]]
