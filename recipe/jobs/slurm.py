"""Jobs as Slurm arrays.

Each array has a unique name, and a folder of that name which is filled before sbatch is called. So whatever
happens to sbatch or to the driver, the queue can be asked whether a job is in it.
"""

from __future__ import annotations

import io
import logging
import os
import pickle
import re
import shlex
import shutil
import signal
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import redirect_stderr
from importlib.util import find_spec
from pathlib import Path

from recipe.errors import JobError, Location, RecipeError
from recipe.files import replacing, write_text
from recipe.jobs import queue
from recipe.jobs.job import ONE_THREAD, Job, execute, python_path
from recipe.jobs.options import SlurmSettings
from recipe.jobs.queue import ArrayTask, Queued
from recipe.jobs.waiting import Waiting, remedy_if_hopeless

log = logging.getLogger(__name__)

_LARGEST_ARRAY = 1000  # Slurm's default limit
_FILE_DELAY = 60  # seconds for which a network file system may hide a new file
_UNANSWERED = re.compile(r"time[d -]*out|unable to contact|temporarily|try again|zero bytes|make sense", re.IGNORECASE)


class SlurmScheduler:
    def __init__(self, parallel: int, settings: SlurmSettings, folder: Path) -> None:
        if missing := next((name for name in ("sbatch", "squeue", "scancel", "srun") if not shutil.which(name)), None):
            raise RecipeError(f"Slurm's {missing} is not on PATH. Run on a login node, or use --cluster local.")
        if not find_spec("submitit"):
            raise RecipeError("--cluster slurm needs the package submitit. Run: pip install submitit")
        if odd := re.search(r"[%\\\n]", str(folder)):
            raise RecipeError(f"Slurm cannot log to a path with {odd[0]!r} in it. Rename it.", Location(folder))
        self._parallel, self._settings, self._folder = parallel, settings, folder
        self._used = False  # a run that never got as far as a job leaves those of others alone

    def map(self, jobs: Sequence[Job]) -> Iterator[Job]:
        if not jobs:
            return
        self._used = True
        running = self._pick_up({job.name: job for job in jobs})
        names = {job.name for job in running.values()}
        running |= self._submit([job for job in jobs if job.name not in names])
        failures: Counter[str] = Counter()
        ended: dict[ArrayTask, float] = {}
        pause, waiting = 0.05, Waiting()
        while running:
            time.sleep(pause := min(pause * 1.3, self._settings.poll_seconds))
            entries = queue.look_up({task.array for task in running})
            waiting.check(entry for task, entry in entries.items() if task in running)
            for task, job in list(running.items()):
                entry, outcome = entries.get(task), self._folder / task.array / f"{task.number}.outcome"
                if outcome.exists():
                    error = pickle.loads(outcome.read_bytes())
                elif entry and entry.is_live:
                    continue
                else:
                    waited = time.monotonic() - ended.setdefault(task, time.monotonic())
                    if waited < _FILE_DELAY and (entry is None or entry.state == "COMPLETED"):
                        continue
                    error = self._lost(job, task, entry)
                del running[task]
                if error is None:
                    yield job
                    continue
                failures[job.name] += 1
                if not isinstance(error, JobError) or failures[job.name] > self._settings.retries:
                    raise error
                log.warning("%s\n  Running it again.", error)
                running |= self._submit([job])

    def close(self) -> None:
        """Cancel what is left, be it this run's or a killed one's. Slurm's own logs stay if they say anything."""
        for array in self._arrays() if self._used else ():
            if queue.cancel(array):
                folder = self._folder / array
                for path in list(folder.iterdir()):
                    if path.suffix != ".out" or not re.search(b"(?i)error", path.read_bytes()):
                        path.unlink(missing_ok=True)
                if not any(folder.iterdir()):
                    shutil.rmtree(folder, ignore_errors=True)

    def _arrays(self) -> dict[str, list[str]]:
        """The names of the jobs in each array that may be in the queue."""
        return {path.parent.name: path.read_text("utf-8").split("\n") for path in self._folder.glob("*/names")}

    def _pick_up(self, jobs: Mapping[str, Job]) -> dict[ArrayTask, Job]:
        """The jobs that a killed driver left in the queue. One that has ended and is asked for is to be redone."""
        arrays = {array: names for array, names in self._arrays().items() if not jobs.keys().isdisjoint(names)}
        found = {}
        for task, entry in queue.look_up(arrays).items():
            name = arrays[task.array][task.number]
            is_useful = entry.is_live and name in jobs and not remedy_if_hopeless(entry)  # the settings may be new
            if is_useful and not (self._folder / task.array / f"{task.number}.outcome").exists():
                self._release(task, entry)
                found[task] = jobs[name]
        if found:
            log.info("Picked up %d jobs that are still in Slurm's queue.", len(found))
        return found

    def _submit(self, jobs: Sequence[Job]) -> dict[ArrayTask, Job]:
        tasks: dict[ArrayTask, Job] = {}
        for first in range(0, len(jobs), _LARGEST_ARRAY):
            part = jobs[first : first + _LARGEST_ARRAY]
            array = self._submit_array(part)
            tasks |= {ArrayTask(array, index): job for index, job in enumerate(part)}
        return tasks

    def _submit_array(self, jobs: Sequence[Job]) -> str:
        from submitit.core.utils import FailedJobError, FailedSubmissionError

        for _ in range(self._settings.retries + 1):
            array = f"kaldi-recipe-{os.urandom(6).hex()}"
            try:
                self._sbatch(array, jobs)
                return array
            except (FailedJobError, FailedSubmissionError) as error:
                said = " ".join(str(error).split())
            # An sbatch that reports a failure may have queued the array all the same. One that turns up later
            # still is never released, so it does nothing.
            unanswered = _UNANSWERED.search(said)
            for pause in (0, 1, 2) if unanswered else (0,):
                time.sleep(pause)
                if entries := queue.look_up([array]):
                    for task, entry in entries.items():
                        self._release(task, entry)
                    return array
            if not unanswered:
                raise RecipeError(f"Slurm refused the jobs ({said}). Check the settings under 'slurm'.")
        raise JobError(f"Slurm does not answer: {said}. Run again when it does.")

    def _sbatch(self, array: str, jobs: Sequence[Job]) -> None:
        import submitit

        folder, settings = self._folder / array, self._settings
        write_text(folder / "names", "\n".join(job.name for job in jobs))
        paths = [folder / f"{index}.job" for index in range(len(jobs))]
        for path, job in zip(paths, jobs, strict=True):
            path.write_bytes(pickle.dumps(job))
        variables = ONE_THREAD | {"PYTHONPATH": python_path()}
        executor = submitit.SlurmExecutor(folder)
        executor.update_parameters(
            job_name=array,
            partition=settings.partition,
            account=settings.account,
            mem=settings.memory,
            array_parallelism=self._parallel,
            additional_parameters={"time": settings.time},
            setup=[f"export {name}={shlex.quote(value)}" for name, value in variables.items()],
            stderr_to_stdout=True,
            use_srun=False,
            wckey=None,
        )
        with redirect_stderr(io.StringIO()):  # it prints what it also raises
            executor.map_array(_run_task, paths)

    def _release(self, task: ArrayTask, entry: Queued) -> None:
        """A task waits for a file that submitit writes once sbatch has answered. Write it if that never happened."""
        from submitit.core.utils import DelayedSubmission, JobPaths

        folder = self._folder / task.array
        if not (path := JobPaths(folder, entry.id).submitted_pickle).exists():
            with replacing(path) as draft:
                DelayedSubmission(_run_task, folder / f"{task.number}.job").dump(draft)

    def _lost(self, job: Job, task: ArrayTask, entry: Queued | None) -> JobError:
        if entry is None or entry.state == "COMPLETED":
            return job.failure(f"it left Slurm's queue with no result. Do the nodes share {self._folder}?")
        own_log = self._folder / task.array / f"{entry.id}_0_log.out"
        remedy = queue.REMEDIES.get(entry.state, f" See {own_log}" if own_log.exists() else "")
        return job.failure(f"Slurm's job {entry.id} ended as {entry.state}.{remedy}")


def _run_task(path: Path) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # submitit ignores it, and so would outlive scancel
    error = execute(pickle.loads(path.read_bytes()))
    with replacing(path.with_suffix(".outcome")) as draft:
        draft.write_bytes(pickle.dumps(error))
