"""Stage 6: `report.html`, from the tables of stage 5."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence

import msgspec

from recipe.experiment.config.file import config_data
from recipe.experiment.runs import Run
from recipe.experiment.workspace import Workspace
from recipe.files import read_bytes, write_text
from recipe.report.experiment_page import played, render_page


def report_stage(space: Workspace, runs: Sequence[Run], versions: Mapping[str, str]) -> None:
    tables = msgspec.json.decode(read_bytes(space.folder / "tables" / "tables.json"))
    sets, ids = {run.test_set: run.data for run in runs}, played(tables)
    audio = {name: {u.id: u.audio for u in data if u.id in ids} for name, data in sets.items()}
    families = {run.model: run.model_family for run in runs}
    settings = json.dumps(config_data(space.config), indent=2, ensure_ascii=False)
    write_text(
        space.folder / "report.html", render_page(space.folder.name, tables, audio, families, versions, settings)
    )
