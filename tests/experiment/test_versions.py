"""Each stage's output is recorded under its version, so a change to one without the other fails here.

After raising a version in recipe/versions.py, record the new output with: RECORD_OUTPUTS=1 pytest THIS_FILE
"""

import csv
import json
import os
import re
from pathlib import Path

import pytest

from recipe.engines.archives import read_matrices
from recipe.files import digest
from recipe.fst import FstArrays
from recipe.locations import bundled
from recipe.versions import VERSIONS

RECORD = Path(__file__).with_name("stage_outputs.json")
SETTINGS = ("models.tdnn=learner-tdnn", "systems.miscue={type: miscue}", "search.nbest=2")


def leaves(value):
    if isinstance(value, dict):
        return [leaf for key in value if key != "seconds" for leaf in (key, *leaves(value[key]))]
    return [leaf for item in value for leaf in leaves(item)] if isinstance(value, list | tuple) else [value]


def outputs(exp):
    """By stage, all that it wrote but for paths and timings."""
    shards = [json.loads(path.read_text()) for path in exp.glob("data/few@shards/*/shard[0-9]*.json")]
    stored = sorted((one for shard in shards for group in shard.values() for one in group), key=lambda one: one["id"])
    graphs = [FstArrays.read(path) for path in sorted(exp.glob("graphs/*/*/*/HCLG.fst"))]
    tables = [path for path in sorted(exp.glob("tables/*.csv")) if path.stem not in ("speed", "graphs")]
    page = bundled("recipe/report/experiment_page.html").read_text()
    return {
        "data": [{**one, "audio": {**one["audio"], "path": None}} for one in stored],
        "features": [
            (id, len(matrix), matrix.mean(0).tolist(), float(matrix.std()))
            for path in sorted(exp.glob("features/*/*/*/feats.ark"))
            for id, matrix in read_matrices(path)
        ],
        "model": json.loads((exp / "manifest.json").read_text())["models"],
        "graph": [(len(fst.finals), len(fst.arcs), float(fst.arcs["cost"].sum(dtype=float))) for fst in graphs],
        "decode": [json.loads(line) for path in sorted(exp.glob("search/*/*/*/*/*.jsonl")) for line in path.open()],
        "score": [
            sorted(path.name for path in exp.glob("decode/few/gmm/grammar/*")),
            [list(csv.reader(path.read_text("utf-8-sig").splitlines())) for path in tables],
        ],
        "report": [page, re.findall(r"<(?:h\d|figcaption)[^>]*>([^<]*)", (exp / "report.html").read_text())],
    }


def fingerprint(output):
    """Floats differ in their last digits between machines, so they are kept apart, as eight sums."""
    values = leaves(output)
    floats = [abs(value) for value in values if isinstance(value, float)]
    exact = digest([value for value in values if not isinstance(value, float)])
    return {"exact": exact, "sums": [round(sum(floats[first::8]), 3) for first in range(8)]}


def problem(stage, found, record, version):
    if record["version"] != version:
        return f"record the output of version {version} of '{stage}', as this file's first lines say"
    if found["exact"] != record["exact"] or found["sums"] != pytest.approx(record["sums"], rel=2e-4, abs=0.01):
        return f"the output of '{stage}' has changed: raise its version in recipe/versions.py"
    return None


def run(few):
    few.rows = [[*row, row[2]] for row in few.rows[::3]]
    few.write_manifest("prompt")
    few.run(*(f"--set={setting}" for setting in SETTINGS))
    return {stage: fingerprint(output) for stage, output in outputs(few.exp).items()}


def test_an_output_changes_only_with_its_version(few):
    found, records = run(few), json.loads(RECORD.read_text())
    if os.environ.get("RECORD_OUTPUTS"):
        for stage, version in VERSIONS.items():
            if records.get(stage, {}).get("version") != version:
                records[stage] = {"version": version, **found[stage]}
        RECORD.write_text("{\n" + ",\n".join(f'"{name}": {json.dumps(records[name])}' for name in records) + "\n}\n")
    assert not [*filter(None, (problem(stage, found[stage], records[stage], VERSIONS[stage]) for stage in VERSIONS))]


def test_a_changed_output_is_noticed(few, monkeypatch):
    monkeypatch.setattr("recipe.lexicon.transducer._choice", lambda _: {1: 0.5, 2: 1.0})
    found, records = run(few), json.loads(RECORD.read_text())
    assert "raise its version" in problem("graph", found["graph"], records["graph"], VERSIONS["graph"])
    assert not problem("features", found["features"], records["features"], VERSIONS["features"])


def test_a_version_redoes_its_stage_and_a_changed_source_does_not(few, monkeypatch):
    few.run()
    monkeypatch.setattr("recipe.experiment.driver.source_digest", lambda: "another")
    assert few.run() == []
    for stage, redone in {"report": [6], "decode": [4, 5, 6], "features": [1, 4, 5, 6]}.items():
        monkeypatch.setitem(VERSIONS, stage, 0)
        assert few.run() == redone
