import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent
os.environ.setdefault("KALDI_RECIPE_CACHE", str(ROOT / ".recipe_cache"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell's background job ignores Ctrl-C, and so would every process that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def cockpit():
    """The default experiment's grammar and synthetic speech."""
    return ROOT / "data/cockpit"


@pytest.fixture
def cli(capfd):
    """Run `kaldi-recipe` in this process. Gives the exit code, standard output and standard error."""
    from recipe.cli.main import main

    def cli(*arguments):
        capfd.readouterr()
        return main(list(map(str, arguments))), *capfd.readouterr()

    return cli


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party test data beside the clone."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("needs the test data in ../shared")
    return folder


@pytest.fixture(scope="session")
def kaldi_root():
    root = os.environ.get("KALDI_ROOT")
    if not root or not Path(root, "src").is_dir():
        pytest.skip("needs a Kaldi build; set KALDI_ROOT")
    return Path(root)
