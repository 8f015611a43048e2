"""Linux without what Windows, macOS or a network file system lacks. None of this is a run on those."""

import errno
import fcntl
import json
import marshal
import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import recipe
from recipe.jobs.lock import in_turn, locked
from recipe.jobs.shell import Shell
from recipe.training.kaldi.steps import Steps

PACKAGE = Path(recipe.__file__).parent
COCKPIT = PACKAGE.parent / "data/cockpit"
# What Python's manual marks as "Availability: Unix". Libraries that see Linux in sys.platform are imported first.
WITHOUT_UNIX = """
import concurrent.futures.thread, logging, numpy, os, platform, random, signal, soundfile, subprocess, sys
for name in "fork register_at_fork killpg setsid uname getuid mkfifo memfd_create sched_getaffinity".split():
    delattr(os, name)
for name in "SIGKILL SIGPIPE SIGALRM setitimer alarm".split():
    delattr(signal, name)
sys.modules.update(dict.fromkeys(["sh", "resource", "pwd", "grp", "termios"]))
"""


@pytest.fixture
def without_unix(tmp_path):
    """Run Python so, and its workers too, with no program on the PATH."""
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(WITHOUT_UNIX)
    environment = os.environ | {"PATH": str(tmp_path), "PYTHONPATH": f"{tmp_path / 'site'}:{PACKAGE.parent}"}
    return lambda *arguments: subprocess.run([sys.executable, *arguments], env=environment, check=True, cwd=tmp_path)


def test_an_experiment_in_two_workers_needs_neither_bash_nor_fork(without_unix, tmp_path):
    texts = dict(line.split(maxsplit=1) for line in (COCKPIT / "test/text").read_text().splitlines()[::50])
    rows = (f"{COCKPIT}/test/audio/{id}.opus,{text},{id}\n" for id, text in texts.items())
    (tmp_path / "two.csv").write_text("audio,text,speaker\n" + "".join(rows))
    systems = {"grammar": {"type": "grammar", "path": str(COCKPIT / "cockpit.grxml")}}
    config = {"test_sets": {"two": "two.csv"}, "models": {"tdnn": "learner-tdnn"}, "systems": systems}
    (tmp_path / "conf.yaml").write_text(json.dumps(config))
    without_unix("-m", "recipe", "run", "conf.yaml", "--exp=exp", "--nj=2", "--stop-stage=4")
    lines = (tmp_path / "exp/decode/two/tdnn/grammar/hyp.txt").read_text().lower().splitlines()
    assert [line.split(maxsplit=1)[1] for line in lines] == [text.lower() for text in texts.values()]


def test_only_the_drivers_of_kaldi_and_slurm_import_what_windows_lacks():
    unix_only = re.compile(r"^(import|from) (sh|fcntl|resource|pwd|termios|recipe\.jobs\.(shell|slurm|queue))\b", re.M)
    users = {str(path.relative_to(PACKAGE)) for path in PACKAGE.rglob("*.py") if unix_only.search(path.read_text())}
    allowed = r"(engines|training)/kaldi/.*|jobs/(container|queue|shell|slurm|waiting)\.py"
    assert {user for user in users if not re.fullmatch(allowed, user)} == set()


def test_without_a_cpu_timer_a_script_that_cannot_be_interrupted_still_ends():
    worker = PACKAGE / "grammar/semantics/sandbox_worker.py"
    code = f"import runpy, signal; del signal.setitimer; runpy.run_path({str(worker)!r})['serve'](0.05, 2**26)"
    program = marshal.dumps("'a'.repeat(4e6).indexOf('a'.repeat(2e6) + 'b')")
    ended = subprocess.run([sys.executable, "-c", code], input=program, capture_output=True, timeout=60)
    assert (ended.returncode, ended.stdout, ended.stderr[:7]) == (1, b"", b"Timeout")


def test_the_scripts_use_nothing_that_came_with_bash_4():
    from recipe.jobs import container, guard, installation, shell

    newer = r"\{\w+\}[<>]|read -t 0|&>>|\|&|;;?&|mapfile|readarray|coproc|declare -A|wait -n|BASHPID|\$\{\w+(,|\^|@)"
    for script in guard._GUARD, installation._PROBE, shell._RUN, container._WAIT, Shell("")._path_sh:
        assert not re.search(newer, script)


def test_without_locks_a_run_and_its_training_warn_and_go_on(tmp_path, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "flock", refuse)
    with locked(tmp_path):
        step = Steps(Shell(""), tmp_path, 1).step("mono", (), lambda step: (tmp_path / step / "final.mdl").touch())
    assert (tmp_path / step / "final.mdl").exists()
    assert caplog.text.count("cannot be locked (No locks available)") == 2


def test_a_step_waits_for_its_turn(tmp_path):
    order = []

    def second():
        with in_turn(tmp_path / "lock"):
            order.append("second")

    with in_turn(tmp_path / "lock"):
        (thread := threading.Thread(target=second)).start()
        thread.join(0.3)
        order.append("first")
    thread.join()
    assert order == ["first", "second"]
