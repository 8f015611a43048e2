import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def services():
    """The folder of the private Podman and Slurm. No test ever uses a machine's own."""
    if "TEST_SERVICES" not in os.environ:
        pytest.skip("needs Podman and Slurm; run the tests through .ci/services")
    return Path(os.environ["TEST_SERVICES"])


@pytest.fixture(params=["podman", "docker"])
def container_engine(request, services):
    if not shutil.which(request.param):
        pytest.skip(f"needs the {request.param} client")
    assert os.environ["DOCKER_HOST"] == f"unix://{services}/podman.sock"
    return request.param


@pytest.fixture(params=["podman", "apptainer"])
def packaged(request, services, lacking):
    """A container engine, and its options for an image that holds the programs of `make kaldi` and no scripts."""
    if request.param == "apptainer":
        if not (image := services / "kaldi-programs.sif").exists():
            lacking("needs `make kaldi`, and apptainer on the PATH")
        return "apptainer", {"image": str(image), "kaldi_root": "/env"}
    if subprocess.run(["podman", "image", "exists", "kaldi-programs"]).returncode:
        lacking("needs `make kaldi`")
    return "podman", {"image": "kaldi-programs"}  # there they are on the PATH


@pytest.fixture
def work(monkeypatch):
    """The module of the jobs' functions, which other processes must be able to import."""
    monkeypatch.syspath_prepend(Path(__file__).parent)
    import sample_work

    return sample_work


@pytest.fixture
def start():
    """Start Python in a process group of its own, as a terminal would."""
    processes = []

    def start(*arguments, **options):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, *map(str, arguments)]
        processes.append(subprocess.Popen(command, env=environment, start_new_session=True, text=True, **options))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture(scope="session")
def until():
    def until(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.05)
        return value

    return until


@pytest.fixture(scope="session")
def is_alive():
    def is_alive(pid):
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
        return state.strip()[:1] not in ("", "Z")

    return is_alive
