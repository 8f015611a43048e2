"""What every stage shares: the config, the folder, and a way to run the tasks that are stale."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from recipe.experiment.config import Config
from recipe.experiment.outputs import is_fresh, produce, prune
from recipe.files import digest
from recipe.jobs.scheduler import Job, Scheduler

log = logging.getLogger(__name__)

STAGES = ("data", "features", "model", "graph", "decode", "score", "report")
DATA, FEATURES, MODEL, GRAPH, DECODE, SCORE, REPORT = range(len(STAGES))


class Task(NamedTuple):
    """`fill(folder, *arguments)` makes `output`, perhaps on another machine."""

    output: Path
    key: str
    fill: Callable[..., object]
    arguments: tuple[Any, ...] = ()


@dataclass
class Workspace:
    config: Config
    folder: Path
    first_forced: int  # this stage and all after it are redone, even if they are fresh
    scheduler: Scheduler

    def is_stale(self, stage: int, output: Path, key: str) -> bool:
        return stage >= self.first_forced or not is_fresh(output, key)

    def run(self, stage: int, tasks: Sequence[Task], prune_others: bool = True) -> list[Task]:
        """Run the stale tasks, each as a job with its own log, and return them."""
        stale, start = [task for task in tasks if self.is_stale(stage, task.output, task.key)], time.monotonic()
        for _ in _with_progress(self.scheduler.map([self._job(task) for task in stale]), len(stale), STAGES[stage]):
            pass
        wanted = {task.output for task in tasks}
        for parent in {output.parent for output in wanted}:
            prune(parent, wanted if prune_others else None)
        announce(stage, f"{len(stale)} of {len(tasks)} job(s)" if stale else None, start)
        return stale

    def _job(self, task: Task) -> Job:
        parts = task.output.relative_to(self.folder).parts
        name = f"{parts[0]}-{digest(task.output, task.key)}"
        log_file = self.folder / "log" / parts[0] / f"{'.'.join(parts[1:])}.log"
        return Job(name, produce, (task.output, task.key, task.fill, *task.arguments), log_file)


def announce(stage: int, work: str | None, start: float) -> None:
    outcome = f"{work} in {time.monotonic() - start:.1f} s" if work else "up to date"
    log.info("stage %d %-8s %s", stage, STAGES[stage], outcome)


def _with_progress(jobs: Iterable[Job], total: int, title: str) -> Iterable[Job]:
    if not total or not sys.stderr.isatty():
        return jobs
    from rich.console import Console
    from rich.progress import track

    return track(jobs, title, total, console=Console(stderr=True), transient=True)
