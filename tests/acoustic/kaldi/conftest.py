import shutil
from pathlib import Path

import numpy as np
import pytest

FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KALDI_RECIPE_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def fixtures():
    return FIXTURES


@pytest.fixture(scope="session")
def kaldi_output():
    """What real Kaldi computed; see tests/fixtures/make.py. Of scores, one frame in eleven is kept."""
    return lambda name: dict(np.load(FIXTURES / f"{name}.npz"))


@pytest.fixture
def assemble(tmp_path):
    """Make a folder from {name: a Path under the fixtures, or text, or None to remove}, in that order."""

    def make(parts, name="download"):
        root = tmp_path / name
        for relative, part in parts.items():
            target = root / relative
            target.parent.mkdir(parents=True, exist_ok=True)
            if part is None:
                shutil.rmtree(target) if target.is_dir() else target.unlink()
            elif isinstance(part, str):
                target.write_text(part)
            elif (FIXTURES / part).is_dir():
                shutil.copytree(FIXTURES / part, target, dirs_exist_ok=True)
            else:
                shutil.copyfile(FIXTURES / part, target)
        return root

    return make


@pytest.fixture
def random_network(assemble):
    """The folder of one of the untrained networks, which stand on the HMMs of `mono`."""
    return lambda file, more=None: assemble(
        {"": Path("mono"), "final.mdl": Path(file), "cmvn_opts": "--norm-means=false"} | (more or {})
    )


@pytest.fixture(scope="session")
def scores():
    """All pdfs' scores of one utterance; unless an adaptation is given, as in an experiment with no other speech."""

    def compute(model, features, adaptation=None):
        acoustics = model.acoustics
        adaptation = adaptation or acoustics.adapt([features], lambda number, score: None)
        pdfs = np.arange(model.hmm.transitions.pdf.max() + 1, dtype=np.int32)
        return np.concatenate([block.likelihoods for block in acoustics.score(features, adaptation, pdfs)])

    return compute
