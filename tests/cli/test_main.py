import tomllib

import pytest

from recipe.locations import bundled


def test_the_version_is_the_packages(cli, capfd):
    with pytest.raises(SystemExit) as stop:
        cli("--version")
    version = tomllib.loads(bundled("pyproject.toml").read_text())["project"]["version"]
    assert (stop.value.code, capfd.readouterr().out) == (0, f"kaldi-recipe {version}\n")
