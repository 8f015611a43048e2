"""Stage 6: `report.html`, from the tables of stage 5."""

from __future__ import annotations

import json

import msgspec

from recipe.audio.source import AudioSource
from recipe.experiment.config.file import config_data
from recipe.experiment.runs import Results
from recipe.files import read_bytes, write_text
from recipe.report.experiment_page import render_page


def report_stage(results: Results) -> None:
    tables = msgspec.json.decode(read_bytes(results.folder / "tables" / "tables.json"))
    sets = {run.test_set: run.utterances for run in results.runs}
    audio: dict[str, dict[str, AudioSource]] = {
        name: {u.id: u.audio for u in members} for name, members in sets.items()
    }
    families = {run.model: run.model_family for run in results.runs}
    settings = json.dumps(config_data(results.config), indent=2, ensure_ascii=False)
    page = render_page(results.folder.name, tables, audio, families, results.versions, settings)
    write_text(results.folder / "report.html", page)
