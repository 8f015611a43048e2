import json

import pytest

from tests.release1 import surface


@pytest.fixture(scope="session")
def promises():
    """What record.py found in release 1. Never edit it to make a test pass."""
    return json.loads((surface.HERE / "promises.json").read_text())


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user's folder from release 1. Kaldi is out of reach, so whatever tries to train fails."""
    monkeypatch.setenv("KALDI_ROOT", str(tmp_path / "no-kaldi"))
    return surface.unpack(tmp_path)
