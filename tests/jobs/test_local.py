import os
import signal
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from recipe.errors import JobError, RecipeError
from recipe.jobs.lock import locked
from recipe.jobs.options import SlurmSettings
from recipe.jobs.scheduler import open_scheduler
from recipe.jobs.shards import balance


def local(count, folder):
    return open_scheduler("local", count, SlurmSettings(), folder / "jobs")


@pytest.mark.parametrize("count", [1, 2])
def test_each_job_runs_once_and_its_output_goes_to_its_log(count, work, tmp_path, capfd):
    jobs = work.jobs(tmp_path, work.chatter, 5)
    with local(count, tmp_path) as scheduler:
        assert sorted(scheduler.map(jobs)) == jobs
    for number, job in enumerate(jobs):
        assert len(work.starts(tmp_path, number)) == 1
        assert job.log.read_text().splitlines()[1:] == ["printed", "from a native library", "INFO logged"]
    assert capfd.readouterr() == ("", "")


def test_workers_are_kept_and_a_lone_job_needs_none(work, tmp_path, is_alive):
    with local(2, tmp_path) as scheduler:
        for count in (1, 2, 2):
            list(scheduler.map(work.jobs(tmp_path, work.record, count)))
    (alone,), *in_workers = work.starts(tmp_path, 0) + work.starts(tmp_path, 1)
    workers = {pid for (pid,) in in_workers}
    assert alone == str(os.getpid())
    assert len(workers - {alone}) == 2
    assert not any(map(is_alive, workers))


@pytest.mark.parametrize("count", [1, 2])
def test_blas_has_one_thread(count, work, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with local(count, tmp_path) as scheduler:
        list(scheduler.map(work.jobs(tmp_path, work.count_threads)))
    assert (tmp_path / "1.threads").read_text() == "1"


@pytest.mark.parametrize("count", [1, 2])
def test_errors_reach_the_caller(count, work, tmp_path):
    with local(count, tmp_path) as scheduler:
        with pytest.raises(RecipeError) as caught:
            list(scheduler.map(work.jobs(tmp_path, work.bad_input)))
        assert (type(caught.value), str(caught.value)) == (RecipeError, "g.abnf:3: rule 'a' is not defined.")
        assert caught.value.location.line == 3
        with pytest.raises(JobError, match=r"failed: feats.ark: No space left on device\n  log: .*log/\d.log"):
            list(scheduler.map(work.jobs(tmp_path, work.full_disk)))
        with pytest.raises(JobError, match="ZeroDivisionError: division by zero") as caught:
            list(scheduler.map(work.jobs(tmp_path, work.bug)))
    with open(str(caught.value).rpartition("log: ")[2]) as log:
        assert "return 1 / 0" in log.read()


def test_a_killed_worker_is_blamed_on_its_job_and_the_others_stop(work, tmp_path):
    waiting, _ = work.jobs(tmp_path, work.wait)
    _, dying = work.jobs(tmp_path, work.killed)
    with local(2, tmp_path) as scheduler, pytest.raises(JobError, match="job-1 failed: killed, perhaps for want"):
        list(scheduler.map([waiting, dying]))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_nothing_outlives_the_driver(ending, work, tmp_path, start, until, is_alive):
    driver = start(work.__file__, "local", tmp_path, stderr=subprocess.DEVNULL)
    pids = [until(lambda n=n: work.starts(tmp_path, n))[0][0] for n in (0, 1)]
    pids += [(tmp_path / f"{n}.child").read_text() for n in (0, 1)]
    assert all(map(is_alive, pids))
    os.killpg(driver.pid, ending)
    assert driver.wait() == -ending
    until(lambda: not any(map(is_alive, pids)), 20)


def test_a_folder_has_one_writer_and_a_killed_one_leaves_no_lock(tmp_path, start):
    code = "import sys, pathlib, recipe.jobs.lock as l\nwith l.locked(pathlib.Path(sys.argv[1])): input('held\\n')"
    holder = start("-uc", code, tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert holder.stdout.readline() == "held\n"
    with pytest.raises(RecipeError, match=rf"in use by another run \(process {holder.pid} on "), locked(tmp_path):
        pass
    holder.kill()
    holder.wait()
    with locked(tmp_path):
        assert (tmp_path / ".lock").read_text().startswith(f"process {os.getpid()} ")


def test_balance_by_hand():
    assert balance({"a": 2, "b": 7, "c": 3, "d": 4, "e": 2}, 2) == [["a", "b"], ["c", "d", "e"]]
    assert balance(dict.fromkeys("abcd", 0), 2) == [["a", "c"], ["b", "d"]]
    assert balance({}, 3) == []


@given(st.dictionaries(st.text(max_size=3), st.integers(0, 100), min_size=1), st.integers(1, 6))
def test_shards_hold_everything_and_differ_by_one_item_at_most(weights, count):
    shards = balance(weights, count)
    loads = [sum(map(weights.get, shard)) for shard in shards]
    assert sorted(name for shard in shards for name in shard) == sorted(weights)
    assert len(shards) == min(count, len(weights))
    assert max(loads) - min(loads) <= max(weights.values())
