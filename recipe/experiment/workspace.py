"""What every stage shares: the config, the folder, and a way to run the tasks that are stale."""

from __future__ import annotations

import json
import logging
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from recipe.experiment.config.schema import Config
from recipe.experiment.outputs import is_fresh, produce, prune
from recipe.experiment.systems.base import System
from recipe.files import digest, drafting
from recipe.jobs.local import LocalScheduler
from recipe.jobs.scheduler import Job, Scheduler

log = logging.getLogger(__name__)

STAGES = ("data", "features", "model", "graph", "decode", "score", "report")
DATA, FEATURES, MODEL, GRAPH, DECODE, SCORE, REPORT = range(len(STAGES))
_WARNINGS, _WARNINGS_SHOWN = "warnings.json", 10
_RESULT = "result.pickle"

T = TypeVar("T")


class Task(NamedTuple):
    """`fill(folder, *arguments)` makes `output`, perhaps on another machine."""

    output: Path
    key: str
    fill: Callable[..., object]
    arguments: tuple[Any, ...] = ()


class Systems:
    """Opens each system once for each of its settings."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._opened: dict[str, System] = {}

    def get(self, name: str, settings: Any = None) -> System:
        """By default with the settings that the experiment file gives it."""
        system = self._config.systems[name]
        if (key := digest(system.scope.type, settings or system.settings)) not in self._opened:
            self._opened[key] = system.kind(settings or system.settings, self.get)
        return self._opened[key]


@dataclass
class Workspace:
    config: Config
    folder: Path
    first_forced: int  # this stage and all after it are redone, even if they are fresh
    scheduler: Scheduler

    def is_stale(self, stage: int, output: Path, key: str) -> bool:
        return stage >= self.first_forced or not is_fresh(output, key)

    def run(self, stage: int, tasks: Sequence[Task]) -> list[Task]:
        """`complete`, as all of a stage's work."""
        start, stale = time.monotonic(), self.complete(stage, tasks)
        announce(stage, f"{len(stale)} of {len(tasks)} job(s)" if stale else None, start)
        return stale

    def complete(self, stage: int, tasks: Sequence[Task], is_light: bool = False) -> list[Task]:
        """Run the stale tasks, each as a job with its own log, and return them."""
        stale = [task for task in tasks if self.is_stale(stage, task.output, task.key)]
        self._map(stage, [self._job(task) for task in stale], is_light)
        _show_warnings([task.output for task in stale], self.folder / "log")
        wanted = {task.output for task in tasks}
        for parent in {output.parent for output in wanted}:
            prune(parent, wanted)
        return stale

    def gather(self, stage: int, name: str, calls: Sequence[Callable[[], T]], is_light: bool = False) -> Iterator[T]:
        """Run each call as a job. Then yield what they returned, in order, reading one at a time."""
        with drafting(self.folder / STAGES[stage]) as scratch:
            folders, logs = [scratch / str(n) for n, _ in enumerate(calls, 1)], self.folder / "log" / STAGES[stage]
            jobs = [
                Job(f"{logs.name}-{digest(folder)}", _storing, (folder, call), logs / f"{name}.{folder.name}.log")
                for folder, call in zip(folders, calls, strict=True)
            ]
            self._map(stage, jobs, is_light)
            _show_warnings(folders, logs)
            yield from (pickle.loads((folder / _RESULT).read_bytes()) for folder in folders)

    def _map(self, stage: int, jobs: Sequence[Job], is_light: bool) -> None:
        """Light work is not worth the wait in a cluster's queue."""
        scheduler = LocalScheduler(1) if is_light and self.config.cluster != "local" else self.scheduler
        for _ in _with_progress(scheduler.map(jobs), len(jobs), STAGES[stage]):
            pass

    def _job(self, task: Task) -> Job:
        parts = task.output.relative_to(self.folder).parts
        name = f"{parts[0]}-{digest(task.output, task.key)}"
        log_file = self.folder / "log" / parts[0] / f"{'.'.join(parts[1:])}.log"
        return Job(name, produce, (task.output, task.key, _keeping_warnings, task.fill, *task.arguments), log_file)


def _keeping_warnings(folder: Path, fill: Callable[..., object], *arguments: Any) -> None:
    """A job's log is seldom read, so its warnings are kept for the driver to show."""
    handler, logger = BufferingHandler(capacity=sys.maxsize), logging.getLogger("recipe")
    handler.setLevel(logging.WARNING)
    logger.addHandler(handler)
    try:
        fill(folder, *arguments)
    finally:
        logger.removeHandler(handler)
    if handler.buffer:
        (folder / _WARNINGS).write_text(json.dumps([record.getMessage() for record in handler.buffer]))


def _storing(folder: Path, call: Callable[[], object]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    _keeping_warnings(folder, lambda _: (folder / _RESULT).write_bytes(pickle.dumps(call())))


def _show_warnings(outputs: Sequence[Path], logs: Path) -> None:
    files = filter(Path.exists, (output / _WARNINGS for output in outputs))
    warnings = list(dict.fromkeys(warning for file in files for warning in json.loads(file.read_text())))
    for warning in warnings[:_WARNINGS_SHOWN]:
        log.warning("%s", warning)
    if len(warnings) > _WARNINGS_SHOWN:
        log.warning("%d more warnings are in %s", len(warnings) - _WARNINGS_SHOWN, logs)


def announce(stage: int, work: str | None, start: float) -> None:
    outcome = f"{work} in {time.monotonic() - start:.1f} s" if work else "up to date"
    log.info("stage %d %-8s %s", stage, STAGES[stage], outcome)


def _with_progress(jobs: Iterable[Job], total: int, title: str) -> Iterator[Job]:
    if not total or not sys.stderr.isatty():
        yield from jobs
        return
    from rich.console import Console
    from rich.progress import Progress

    # A job in this process takes over the standard streams for its log, so the bar needs a descriptor of its own.
    with open(os.dup(sys.stderr.fileno()), "w") as terminal:
        console = Console(file=terminal)
        with Progress(console=console, transient=True, redirect_stdout=False, redirect_stderr=False) as bar:
            yield from bar.track(jobs, total, description=title)
