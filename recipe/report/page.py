"""The report: one HTML file that needs no network and runs no script."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import jinja2

from recipe.corpus.utterance import AudioSource
from recipe.report import figures
from recipe.report.cells import Row, display, headline
from recipe.report.clips import Clips
from recipe.scoring.alignment import Pair


def render_page(
    title: str,
    tables: Mapping[str, Sequence[Row]],
    audio: Mapping[str, Mapping[str, AudioSource]],
    model_kinds: Mapping[str, str],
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
    template = environment.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    helpers: dict[str, Any] = {"clip": clip, "display": display, "first": _first, "headline": headline, "Pair": Pair}
    return template.render(
        helpers, title=title, tables=tables, draw=figures, model_kinds=model_kinds, versions=versions, settings=settings
    )


def _first(rows: Sequence[Row], count: int) -> list[Row]:
    """The first rows of each run. The page stays small however large the test set; the files hold every row."""
    seen: Counter[tuple[Any, ...]] = Counter()
    kept = []
    for row in rows:
        run = row.get("test_set"), row.get("model"), row.get("system")
        seen[run] += 1
        if seen[run] <= count:
            kept.append(row)
    return kept
