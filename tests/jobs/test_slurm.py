"""Against a real Slurm. Where sbatch is wrapped, the wrapper only adds a fault."""

import logging
import os
import re
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from recipe.errors import JobError, RecipeError
from recipe.jobs.options import ContainerSettings, SlurmSettings
from recipe.jobs.queue import Queued
from recipe.jobs.scheduler import open_scheduler
from recipe.jobs.shell import open_shell
from recipe.jobs.waiting import remedy_if_hopeless

TIMEOUT = "echo 'sbatch: error: Batch job submission failed: Socket timed out on send/recv operation' >&2; exit 1"


def slurm(folder, **settings):
    return open_scheduler("slurm", 4, SlurmSettings(poll_seconds=0.3, **settings), folder / "jobs")


def squeue(id, fields):
    return subprocess.check_output(["squeue", "-h", "-t", "all", "-j", id, "-o", fields], text=True).split()


@pytest.fixture
def wrap_sbatch(services, tmp_path, monkeypatch):
    """Put a script before sbatch, which it can call as $real. Returns a function that counts its calls."""

    def wrap(script):
        calls = tmp_path / "calls"
        (tmp_path / "bin").mkdir()
        (tmp_path / "bin/sbatch").write_text(
            f"#!/bin/sh\nreal={shutil.which('sbatch')}\necho >>{calls}\ncall=$(wc -l <{calls})\n{script}\n"
        )
        (tmp_path / "bin/sbatch").chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}/bin:{os.environ['PATH']}")
        return lambda: len(calls.read_text())

    return wrap


def test_cluster_default_without_slurm_one_line_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RecipeError, match=r"\ASlurm's sbatch is not on PATH.*--cluster local\.\Z"):
        slurm(tmp_path)
    assert not any(tmp_path.iterdir())


def test_cluster_quoting_an_array_runs_with_its_settings_in_an_awkward_folder(services, work, tmp_path):
    (folder := tmp_path / 'it\'s here, "$HOME" #1').mkdir()
    jobs = work.jobs(folder, work.chatter, 3)
    with slurm(folder, partition="other", account="speech", time="1:30:00", memory="300M") as scheduler:
        assert sorted(scheduler.map(jobs)) == jobs
    ids = [id for number in range(3) for _, id in work.starts(folder, number)]
    assert len(ids) == 3
    assert len({squeue(id, "%F")[0] for id in ids}) == 1
    assert squeue(ids[0], "%P %a %l %m")[:4] == ["other", "speech", "1:30:00", "300M"]
    assert "INFO logged" in jobs[2].log.read_text()
    assert not any((folder / "jobs").iterdir())


def test_a_path_that_slurm_would_rewrite_is_refused(services, tmp_path):
    with pytest.raises(RecipeError, match="a path with '%' in it"):
        slurm(tmp_path / "100%done")


def test_a_refusal_is_passed_on(services, work, tmp_path, capfd):
    with slurm(tmp_path, partition="none") as scheduler, pytest.raises(RecipeError, match="nvalid partition") as caught:
        list(scheduler.map(work.jobs(tmp_path, work.record)))
    assert not isinstance(caught.value, JobError)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("count", [1, 2])
def test_cluster_retry_a_job_queued_despite_a_timeout_runs_once(count, wrap_sbatch, work, tmp_path):
    calls = wrap_sbatch(f'$real "$@" >/dev/null; {TIMEOUT}')
    with slurm(tmp_path) as scheduler:
        assert len(list(scheduler.map(work.jobs(tmp_path, work.record, count)))) == count
    assert calls() == 1
    assert [len(work.starts(tmp_path, number)) for number in range(count)] == [1] * count


def test_cluster_retry_a_job_that_was_not_queued_is_submitted_again(wrap_sbatch, work, tmp_path):
    calls = wrap_sbatch(f'[ $call = 1 ] || exec $real "$@"; {TIMEOUT}')
    with slurm(tmp_path) as scheduler:
        list(scheduler.map(work.jobs(tmp_path, work.record, 1)))
    assert (calls(), len(work.starts(tmp_path, 0))) == (2, 1)


def test_a_failed_job_runs_again_alone(services, work, tmp_path):
    with slurm(tmp_path) as scheduler:
        assert len(list(scheduler.map(work.jobs(tmp_path, work.second_fails_once, 3)))) == 3
    assert [len(work.starts(tmp_path, number)) for number in range(3)] == [1, 2, 1]


@pytest.mark.parametrize(("function", "error", "tries"), [("bug", JobError, 2), ("bad_input", RecipeError, 1)])
def test_retries_end_and_bad_input_gets_none(function, error, tries, services, work, tmp_path):
    with slurm(tmp_path, retries=1) as scheduler, pytest.raises(RecipeError) as caught:
        list(scheduler.map(work.jobs(tmp_path, getattr(work, function), 1)))
    assert (type(caught.value), len(work.starts(tmp_path, 0))) == (error, tries)


def test_a_cancelled_job_runs_again_alone(services, work, tmp_path, start, until):
    driver = start(work.__file__, "slurm", tmp_path, stdout=subprocess.PIPE)
    ids = [until(lambda n=n: work.starts(tmp_path, n))[0][1] for n in (0, 1)]
    subprocess.run(["scancel", squeue(ids[0], "%i")[0]], check=True)
    until(lambda: len(work.starts(tmp_path, 0)) == 2)
    (tmp_path / "go").touch()
    output = driver.communicate()[0]
    assert "ended as CANCELLED" in output
    assert output.endswith("job-0 job-1\n")
    assert len(work.starts(tmp_path, 1)) == 1


def test_a_killed_drivers_jobs_are_picked_up(wrap_sbatch, work, tmp_path, start, until):
    calls = wrap_sbatch('exec $real "$@"')
    first = start(work.__file__, "slurm", tmp_path)
    until(lambda: work.starts(tmp_path, 0) and work.starts(tmp_path, 1))
    first.kill()
    with slurm(tmp_path):  # a run that ends before its first job, as one that finds the folder locked does
        pass
    second = start("-u", work.__file__, "slurm", tmp_path, stdout=subprocess.PIPE)
    assert second.stdout.readline().startswith("Picked up 2 jobs")
    (tmp_path / "go").touch()
    assert second.stdout.read() == "job-0 job-1\n"
    assert (calls(), len(work.starts(tmp_path, 0)), len(work.starts(tmp_path, 1))) == (1, 1, 1)


def test_a_driver_killed_inside_sbatch_submits_nothing_twice(wrap_sbatch, work, tmp_path, start):
    calls = wrap_sbatch('$real "$@" >/dev/null; kill -KILL $PPID')
    (tmp_path / "go").touch()
    assert start(work.__file__, "slurm", tmp_path).wait() == -signal.SIGKILL
    assert start(work.__file__, "slurm", tmp_path).wait() == 0
    assert (calls(), len(work.starts(tmp_path, 0)), len(work.starts(tmp_path, 1))) == (1, 1, 1)


def test_ctrl_c_cancels(services, work, tmp_path, start, until, is_alive):
    driver = start(work.__file__, "slurm", tmp_path, stderr=subprocess.DEVNULL)
    running = [until(lambda n=n: work.starts(tmp_path, n))[0] for n in (0, 1)]
    os.killpg(driver.pid, signal.SIGINT)
    driver.wait()
    until(lambda: all(squeue(id, "%T")[0] == "CANCELLED" and not is_alive(pid) for pid, id in running), 30)


def test_kaldis_scripts_submit_with_the_same_settings(services, kaldi, kaldi_checkout, tmp_path):
    settings = SlurmSettings(partition="other", account="speech", time=7, memory="300M")
    (tmp_path / "log/q").mkdir(parents=True)
    (tmp_path / "q").mkdir()  # or slurm.pl sleeps after making it
    with open_shell(None, ContainerSettings(), [], [tmp_path], settings) as shell:
        job = r"--mem 4G --num-threads 2 NUM=1:2 log/NUM.log echo \$SLURM_JOB_ID \> NUM.id"
        shell.run(f"{shell.cmd} {job}", tmp_path, tmp_path / "outer.log")
        with pytest.raises(JobError, match=r"cause: .*absent: command not found\n  log: .*log/bad.log"):
            shell.run(f"{shell.cmd} log/bad.log absent", tmp_path, tmp_path / "outer.log")
    id = (tmp_path / "1.id").read_text().strip()
    assert squeue(id, "%P %a %l %m %c")[:5] == ["other", "speech", "7:00", "300M", "2"]


def test_cluster_quoting_slurm_pl_cannot_quote_so_the_path_is_refused(services, tmp_path):
    opening = open_shell(None, ContainerSettings(), [], [tmp_path / "it's here"], SlurmSettings())
    with pytest.raises(RecipeError, match="cannot work in a path with"), opening:
        pass


def queued():
    return subprocess.check_output(["squeue", "-h", "-p", "short,small", "-o", "%i"], text=True).split()


@pytest.mark.parametrize(
    ("partition", "message"),
    [("short", r"MaxTime=00:10:00\. Lower slurm\.time"), ("small", r"MaxMemPerNode=100\. Lower .*slurm\.memory")],
)
def test_slurm_time_limit_a_job_that_can_never_start_stops_the_run(partition, message, services, work, tmp_path, until):
    with slurm(tmp_path, partition=partition) as scheduler, pytest.raises(RecipeError, match=message) as caught:
        list(scheduler.map(work.jobs(tmp_path, work.record)))
    assert not isinstance(caught.value, JobError)
    until(lambda: not queued(), 30)


def test_slurm_time_limit_a_reason_that_may_clear_is_shown(services, work, tmp_path, caplog, until):
    def reopen():
        until(lambda: "PartitionDown" in caplog.text)
        subprocess.run(["scontrol", "update", "PartitionName=closed", "State=UP"], check=True)

    caplog.set_level(logging.INFO, "recipe")
    with ThreadPoolExecutor() as pool, slurm(tmp_path, partition="closed") as scheduler:
        pool.submit(reopen)
        assert len(list(scheduler.map(work.jobs(tmp_path, work.record)))) == 2
    assert (
        len(re.findall(r"Waiting for Slurm to start job \S+ in the partition 'closed': PartitionDown", caplog.text))
        == 1
    )


@pytest.mark.parametrize(
    ("reason", "partition", "is_hopeless"),
    [
        *((reason, "a", True) for reason in ("QOSMaxWallDurationPerJobLimit", "AssocMaxCpuPerJobLimit", "QOSMinGRES")),
        *((reason, "a", False) for reason in ("Priority", "QOSMaxJobsPerUserLimit", "AssocGrpCpuLimit")),
        ("ReqNodeNotAvail, Reserved for maintenance", "a", False),
        ("PartitionTimeLimit", "short,long", False),
    ],
)
def test_slurm_time_limit_reasons_that_need_accounting(reason, partition, is_hopeless):
    assert bool(remedy_if_hopeless(Queued("1", "PENDING", partition, reason))) == is_hopeless


def test_slurm_time_limit_kaldis_scripts_are_watched_too(services, kaldi, kaldi_checkout, tmp_path, until):
    (tmp_path / "q").mkdir()

    def run(command, **settings):
        with open_shell(None, ContainerSettings(), [], [tmp_path], SlurmSettings(**settings)) as shell:
            shell.run(f"{shell.cmd} NUM=1:2 log/NUM.log {command}", tmp_path, tmp_path / "outer.log")

    with pytest.raises(RecipeError, match=r"can never start job .* 'short': Partition"):
        run("true", partition="short")
    until(lambda: not queued(), 30)
    with pytest.raises(JobError, match="ended as CANCELLED"):
        run(r"scancel \$SLURM_JOB_ID \; sleep 100")
