import os
import shutil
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
# A KALDI_ROOT that holds nothing ends the search for Kaldi, so a test has the machine's only if it asks for it.
KALDI = {
    name: os.environ.setdefault(f"TEST_{name}", os.environ.get(name, "")) for name in ("KALDI_ROOT", "KALDI_CHECKOUT")
}
os.environ.update(KALDI_ROOT=str(ROOT / "tests/no-kaldi"), KALDI_CHECKOUT="")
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
def whisper():
    """The name of the built-in model whose encoder comes from Hugging Face."""
    from recipe.acoustic.ctc.encoder import find_weights
    from recipe.errors import RecipeError

    try:
        find_weights("openai/whisper-base")
    except RecipeError as error:
        pytest.skip(f"needs the encoder: {error}")
    return "whisper-ctc"


@pytest.fixture(scope="session")
def lacking():
    """Skip for want of Kaldi's programs, or of something to run them in. With TEST_NEEDS_KALDI, as in CI, fail."""
    return pytest.fail if os.environ.get("TEST_NEEDS_KALDI") else pytest.skip


@pytest.fixture(scope="session")
def shell(lacking):
    """Runs commands with the machine's Kaldi. Only `kaldi_checkout` promises its scripts."""
    from recipe.errors import RecipeError
    from recipe.jobs.shell import host_shell

    with pytest.MonkeyPatch.context() as patch:
        for name, value in KALDI.items():
            patch.setenv(name, value)
        try:
            shell = host_shell()
            shell.require(["tree-info"])
        except RecipeError as error:
            lacking(f"needs Kaldi: {error}")
    return shell


@pytest.fixture(scope="session")
def kaldi_checkout(shell):
    if not shell.checkout:
        pytest.skip("needs Kaldi's scripts; set KALDI_CHECKOUT")
    return Path(shell.checkout)


@pytest.fixture(scope="session")
def kaldi_program(shell, tmp_path_factory):
    """Gives the path of one of Kaldi's or OpenFst's programs."""

    def kaldi_program(name):
        folder = tmp_path_factory.mktemp("which")
        shell.run(f"type -P {name} > path", folder, folder / "log")
        return Path((folder / "path").read_text().rstrip("\n"))

    return kaldi_program


@pytest.fixture
def kaldi(shell, monkeypatch):
    """Lets the code under test, and the processes that it starts, find the machine's Kaldi."""
    for name, value in KALDI.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def no_programs(tmp_path_factory, monkeypatch):
    """A PATH with a shell and nothing of Kaldi, a container engine or Slurm."""
    folder = tmp_path_factory.mktemp("bin")
    for name in ("bash", "cat", "sleep"):
        (folder / name).symlink_to(shutil.which(name))
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.delenv("CONDA_PREFIX", raising=False)
    return folder
