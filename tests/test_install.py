"""The wheel alone is enough for the default experiment."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder


def test_the_wheel_runs_the_default_experiment_in_an_empty_folder(tmp_path):
    [wheel] = WheelBuilder(str(Path(__file__).parents[1])).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    (empty := tmp_path / "empty").mkdir()
    command = [sys.executable, "-m", "recipe", "run", "--stage", "3", "--set", "systems.loop=null"]
    subprocess.run(command, cwd=empty, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")}, check=True)
    assert str(tmp_path / "site/recipe/bundled/data") in (empty / "exp/default/manifest.json").read_text()
    assert (empty / "exp/default/report.html").is_file()
