import json
import os
import pickle
import platform
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from recipe.errors import JobError, RecipeError
from recipe.jobs.container import Container
from recipe.jobs.guard import guarded
from recipe.jobs.options import ContainerSettings, SlurmSettings
from recipe.jobs.scheduler import Job, open_scheduler
from recipe.jobs.shell import Shell, open_shell

AWKWARD = 'it\'s here, "$HOME"'
DRIVER = """
import json, os, sys
from pathlib import Path
from recipe.jobs.options import ContainerSettings
from recipe.jobs.shell import open_shell

engine, folder, command, *user = sys.argv[1:]
for id in map(int, user):
    os.setgroups([]), os.setgid(id), os.setuid(id)
settings = {"image": os.environ.get("TEST_IMAGE", "none")} | json.loads(os.environ.get("TEST_SETTINGS", "{}"))
with open_shell(engine or None, ContainerSettings(**settings), [], [Path(folder)], None) as shell:
    shell.run(command, Path(folder), Path(folder, "log"))
"""


@pytest.fixture
def empty_kaldi(tmp_path_factory, monkeypatch):
    """Kaldi's folders without its programs, for commands that use none."""
    root = tmp_path_factory.mktemp("kaldi") / AWKWARD
    for folder in ("tools/config", "egs/wsj/s5/utils", "egs/wsj/s5/steps"):
        (root / folder).mkdir(parents=True)
    (root / "tools/config/common_path.sh").touch()
    monkeypatch.setenv("KALDI_ROOT", str(root))
    return root


def host(folder):
    return open_shell(None, ContainerSettings(), [], [folder], None)


def inside(engine, inputs, outputs, slurm=None, **settings):
    return open_shell(
        engine, ContainerSettings(**{"image": os.environ["TEST_IMAGE"]} | settings), inputs, outputs, slurm
    )


def containers(pid):
    listing = ["podman", "ps", "--all", "--format={{.Names}}", f"--filter=name=kaldi-recipe-{pid}-"]
    return subprocess.check_output(listing, text=True).split()


def test_a_command_runs_in_its_folder_and_its_log_opens_with_it(empty_kaldi, tmp_path):
    folder, log = tmp_path / AWKWARD, tmp_path / "logs/a.log"
    with host(tmp_path) as shell:
        seconds = pickle.loads(pickle.dumps(shell)).run("pwd\ncd steps; pwd -P >&2; echo $LC_ALL", folder, log)
    lines = ["# pwd", "# cd steps; pwd -P >&2; echo $LC_ALL", str(folder), f"{empty_kaldi}/egs/wsj/s5/steps", "C"]
    assert log.read_text().splitlines()[:5] == lines
    assert log.read_text().splitlines()[5].startswith("# CPU seconds: ")
    assert 0 <= seconds < 5


def test_any_failure_in_a_pipeline_stops_the_command(empty_kaldi, tmp_path):
    with host(tmp_path) as shell, pytest.raises(JobError) as caught:
        shell.run("absent | cat; touch after", tmp_path, tmp_path / "a.log")
    assert str(caught.value).splitlines() == [
        "a Kaldi command failed (exit status 127).",
        "  command: absent | cat; touch after",
        "  cause: bash: line 1: absent: command not found",
        f"  log: {tmp_path}/a.log",
    ]
    assert not (tmp_path / "after").exists()


def test_the_cause_comes_from_the_log_of_the_inner_job_that_failed(kaldi, kaldi_checkout, tmp_path):
    (tmp_path / "1.tree").write_text("ContextDependency 1 0 ToPdf CE 0 EndContextDependency\n")
    with host(tmp_path) as shell, pytest.raises(JobError, match=r"cause: ERROR .*2\.tree\n  log: .*/log/2\.log\Z"):
        shell.run(f"{shell.cmd} JOB=1:2 log/JOB.log tree-info JOB.tree", tmp_path, tmp_path / "a.log")


def test_an_error_never_names_a_log_that_was_removed(empty_kaldi, tmp_path):
    def in_draft(shell):
        try:
            shell.run("absent", tmp_path / "draft", tmp_path / "draft/a.log")
        finally:
            shutil.rmtree(tmp_path / "draft")

    scheduler = open_scheduler("local", 1, SlurmSettings(), tmp_path)
    with host(tmp_path) as shell, scheduler as jobs, pytest.raises(JobError, match=r"not found\n  log: .*/job\.log\Z"):
        list(jobs.map([Job("a", in_draft, (shell,), tmp_path / "job.log")]))


def test_what_is_missing_on_the_host_is_named(empty_kaldi, tmp_path):
    with host(tmp_path) as shell, pytest.raises(RecipeError, match=r"lacks absent-a, absent-b\. "):
        shell.require(["absent-b", "cat", "absent-a"])


@pytest.mark.parametrize("engine", ["docker", "podman", "apptainer"])
def test_a_missing_engine_is_named(engine, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    opening = open_shell(engine, ContainerSettings(), [], [tmp_path], None)
    with pytest.raises(RecipeError, match=f"^{engine} is not on PATH"), opening:
        pass


def test_paths_that_scripts_would_split_are_refused():
    Shell("/opt/kaldi").require_plain(Path("/exp/an4-2.b_c"))
    with pytest.raises(RecipeError, match="a path with ' ' in it"):
        Shell("/opt/kaldi").require_plain(Path("/my exp"))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_command_outlives_the_driver(ending, empty_kaldi, tmp_path, start, until, is_alive):
    command = "sleep 300 & echo $$ $! > draft; mv draft pids; wait"
    driver = start("-c", DRIVER, "", tmp_path, command, stderr=subprocess.DEVNULL)
    until((tmp_path / "pids").exists)
    os.killpg(driver.pid, ending)
    assert driver.wait() == -ending
    until(lambda: not any(map(is_alive, (tmp_path / "pids").read_text().split())), 20)


def test_one_container_serves_a_run_with_inputs_read_only_and_no_network(container_engine, tmp_path):
    data, hidden, out = tmp_path / f"in {AWKWARD}", tmp_path / "hidden", tmp_path / f"out {AWKWARD}"
    data.mkdir(), hidden.mkdir(), out.mkdir()
    (data / "text").write_text("words")
    (out / "in").symlink_to(data)
    with inside(container_engine, [data, data / "text"], [out]) as shell:
        shell.run("cat in/text > copy; ls /sys/class/net > network; echo kept > /tmp/state", out, out / "log")
        shell.run(f"cat /tmp/state > state; [ ! -e {hidden} ]", out, out / "log")
        with pytest.raises(JobError, match=r"cause: .*Read-only file system"):
            shell.run("touch in/new", out, out / "log")
        with pytest.raises(RecipeError, match="of the image 'shell-only' lacks gmm-est"):
            shell.require(["cat", "gmm-est"])
        assert len(containers(os.getpid())) == 1
    assert [(out / name).read_text() for name in ("copy", "state")] == ["words", "kept\n"]
    assert not any(name.startswith("eth") for name in (out / "network").read_text().split())
    assert containers(os.getpid()) == []


def test_a_container_uses_the_blas_kernels_chosen_on_the_host(services, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_CORETYPE", os.environ.get("OPENBLAS_CORETYPE", "Haswell"))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    with inside("podman", [], [tmp_path]) as shell:
        shell.run("echo $OPENBLAS_CORETYPE $OPENBLAS_NUM_THREADS > seen", tmp_path, tmp_path / "log")
    assert (tmp_path / "seen").read_text().split() == [os.environ["OPENBLAS_CORETYPE"], "1"]


def test_what_is_missing_in_a_container_is_named(container_engine, tmp_path):
    cases = [
        (f"the image 'absent' is missing. Run: {container_engine} pull absent", {"image": "absent"}, tmp_path),
        ("Set container_options.kaldi_root", {"kaldi_root": "/elsewhere"}, tmp_path),
        ("cannot start the image .*no-such-option", {"options": ("--no-such-option",)}, tmp_path),
        ("cannot mount a path with ':'", {}, tmp_path / "a:b"),
    ]
    for message, settings, folder in cases:
        with pytest.raises(RecipeError, match=message), inside(container_engine, [], [folder], **settings):
            pass
    assert containers(os.getpid()) == []


def test_under_slurm_each_command_has_its_own_container(services, tmp_path):
    with inside("podman", [], [tmp_path], SlurmSettings()) as shell:
        assert containers(os.getpid()) == []
        job = Job("a", shell.run, ("ls /opt > seen", tmp_path, tmp_path / "a.log"), tmp_path / "job.log")
        with open_scheduler("slurm", 1, SlurmSettings(poll_seconds=0.3), tmp_path / "jobs") as scheduler:
            list(scheduler.map([job]))
    assert (tmp_path / "seen").read_text() == "kaldi\n"


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_container_outlives_the_driver(ending, container_engine, tmp_path, start, until):
    driver = start("-c", DRIVER, container_engine, tmp_path, "touch begun; sleep 300", stderr=subprocess.DEVNULL)
    until((tmp_path / "begun").exists)
    assert containers(driver.pid)
    os.killpg(driver.pid, ending)
    assert driver.wait() == -ending
    until(lambda: not containers(driver.pid), 0 if ending == signal.SIGINT else 60)


def test_an_image_with_programs_only_takes_the_hosts_checkout_read_only(packaged, empty_kaldi, tmp_path, monkeypatch):
    engine, options = packaged
    out, hidden = tmp_path / "it's out", tmp_path / "hidden"
    hidden.mkdir()
    with inside(engine, [], [out], **options) as shell, pytest.raises(RecipeError, match="has programs only"):
        shell.require_scripts()
    (empty_kaldi / "egs/wsj/s5/steps/script").write_text("text")
    monkeypatch.setenv("KALDI_CHECKOUT", str(empty_kaldi.rename(tmp_path / "it's a checkout")))
    monkeypatch.setenv("PRIVATE", "of the host")
    with inside(engine, [], [out], **options) as shell:
        shell.run(f'cat steps/script > copy; [ ! -e {hidden} -a -z "$PRIVATE" ]', out, out / "log")
        shell.run("cat /proc/net/dev > network", out, out / "log")
        with pytest.raises(JobError, match=r"cause: .*Read-only file system"):
            shell.run("touch steps/new", out, out / "log")
    assert (out / "copy").read_text() == "text"
    assert "eth" not in (out / "network").read_text()


@pytest.mark.parametrize("packaged", ["apptainer"], indirect=True)
def test_what_apptainer_cannot_start_is_named(packaged, tmp_path):
    (tmp_path / "bad.sif").write_text("no image")
    for name, message in (("absent.sif", "is no file"), ("bad.sif", "cannot start the image .*format")):
        with pytest.raises(RecipeError, match=message), inside("apptainer", [], [tmp_path], image=f"{tmp_path}/{name}"):
            pass


@pytest.mark.parametrize("packaged", ["apptainer"], indirect=True)
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_apptainer_command_outlives_the_driver(ending, packaged, tmp_path, start, until, monkeypatch):
    def is_running():
        return f"sleep {seconds}" in subprocess.check_output(["ps", "-eo", "args"], text=True).splitlines()

    seconds = f"300.{os.getpid()}"  # its process id in there is not the host's
    monkeypatch.setenv("TEST_SETTINGS", json.dumps(packaged[1]))
    driver = start("-c", DRIVER, "apptainer", tmp_path, f"sleep {seconds}; true", stderr=subprocess.DEVNULL)
    until(lambda: is_running() or driver.poll())
    os.killpg(driver.pid, ending)
    assert driver.wait() == -ending
    until(lambda: not is_running(), 20)


def test_docker_ownership_all_output_is_the_callers(services, start, tmp_path):
    """User 1000 may use the private service, as a member of the group `docker` may use Docker's."""
    if not shutil.which("docker"):
        pytest.skip("needs the docker client")
    folder = services / f"user-{os.getpid()}"
    folder.mkdir()
    for path in (folder, services / "podman.sock"):
        os.chown(path, 1000, 1000)
    for number in (1, 2):
        command = f"mkdir -p stage/deep; echo {number} >> stage/deep/file"
        assert start("-c", DRIVER, "docker", folder / "exp", command, 1000).wait() == 0
    assert (folder / "exp/stage/deep/file").read_text() == "1\n2\n"
    assert {(path.lstat().st_uid, path.lstat().st_gid) for path in folder.rglob("*")} == {(1000, 1000)}
    subprocess.run(["rm", "-r", folder / "exp"], user=1000, group=1000, check=True)


def test_an_image_for_another_processor_is_pointed_out(container_engine, tmp_path, monkeypatch, caplog):
    for machine in (platform.machine(), "aarch64" if platform.machine() == "x86_64" else "x86_64"):
        assert "emulation" not in caplog.text
        monkeypatch.setattr(platform, "machine", lambda machine=machine: machine)
        Container.checked(container_engine, ContainerSettings(image=os.environ["TEST_IMAGE"]), [], [tmp_path])
    assert "runs only under emulation" in caplog.text


def test_an_illegal_instruction_is_explained(empty_kaldi, tmp_path):
    with host(tmp_path) as shell, pytest.raises(JobError, match="built for a newer processor"):
        shell.run("ulimit -c 0; sh -c 'kill -ILL $$'; true", tmp_path, tmp_path / "a.log")


def test_a_command_that_ignores_sigterm_is_killed_even_after_its_parent_has_gone(tmp_path, until, is_alive):
    script = f"(trap '' TERM; echo $BASHPID > {tmp_path}/draft; mv {tmp_path}/draft {tmp_path}/pid; sleep 300) & wait"
    with subprocess.Popen(guarded("bash", "-c", script), stdin=subprocess.PIPE):
        until((tmp_path / "pid").exists)
    until(lambda: not is_alive((tmp_path / "pid").read_text().strip()), 5)
