"""Functions for jobs. Run as a program, it is a driver whose jobs wait until a file `go` appears."""

import errno
import logging
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from recipe.errors import Location, RecipeError
from recipe.jobs.options import SlurmSettings
from recipe.jobs.scheduler import Job, open_scheduler


def jobs(folder, function, count=2):
    return [Job(f"job-{n}", function, (folder, n), folder / f"log/{n}.log") for n in range(count)]


def starts(folder, number):
    """A line for each time that the job began: its process, and its Slurm job if it had one."""
    path = folder / f"{number}.starts"
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def record(folder, number):
    with (folder / f"{number}.starts").open("a") as file:
        print(os.getpid(), os.environ.get("SLURM_JOB_ID", ""), file=file)


def chatter(folder, number):
    record(folder, number)
    print("printed")
    os.write(2, b"from a native library\n")
    logging.getLogger("recipe.some").info("logged")


def count_threads(folder, number):
    import numpy  # noqa: F401
    from threadpoolctl import threadpool_info

    (folder / f"{number}.threads").write_text(str(max(library["num_threads"] for library in threadpool_info())))


def wait(folder, number):
    child = subprocess.Popen(["sleep", "300"])
    (folder / f"{number}.child").write_text(str(child.pid))
    record(folder, number)
    deadline = time.monotonic() + 300
    while not (folder / "go").exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    child.kill()


def wait_unless_first(folder, number):
    (wait if number else record)(folder, number)


def bad_input(folder, number):
    record(folder, number)
    raise RecipeError("rule 'a' is not defined.", Location("g.abnf", 3))


def bug(folder, number):
    record(folder, number)
    return 1 / 0


def full_disk(folder, number):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), "feats.ark")


def killed(folder, number):
    os.kill(os.getpid(), signal.SIGKILL)


def second_fails_once(folder, number):
    record(folder, number)
    if number == 1 and len(starts(folder, number)) == 1:
        killed(folder, number)


if __name__ == "__main__":
    import sample_work

    logging.basicConfig(level=logging.INFO, stream=sys.stdout, format="%(message)s")
    logging.getLogger("sh").setLevel(logging.WARNING)
    cluster, folder = sys.argv[1], Path(sys.argv[2])
    with open_scheduler(cluster, 2, SlurmSettings(poll_seconds=0.3), folder / "jobs") as scheduler:
        print(*sorted(job.name for job in scheduler.map(jobs(folder, sample_work.wait))))
