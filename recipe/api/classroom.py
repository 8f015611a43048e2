"""Assessing many recordings side by side. One that cannot be used costs no other."""

from __future__ import annotations

import logging
import os
import pickle
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from logging.handlers import BufferingHandler
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from recipe.api.assessor import Assessor
from recipe.audio.samples import Recorded, read_as_recorded
from recipe.errors import RecipeError
from recipe.reading.prompt import Prompt, parse_prompt, read_prompt
from recipe.reading.results import Reading
from recipe.reading.roster import Entry

log = logging.getLogger(__name__)

_WORTH_A_WORKER = 3  # recordings: each worker must load the model


class Setup(NamedTuple):
    model: str = "en-us"
    boost: float = 1.0
    strictness: float = 0.5
    align_with: str | None = None
    lexicon: str | None = None
    guess: bool = True
    start: float = 0.0
    end: float | None = None
    limit: float | None = None
    clip: Callable[[Recorded], str] | None = None  # encodes the audio for a page; at the top level of a module

    def open(self) -> Assessor:
        settings = {"boost": self.boost, "strictness": self.strictness}
        return Assessor(
            self.model, settings=settings, align_with=self.align_with, lexicon=self.lexicon, guess=self.guess
        )


@dataclass(frozen=True)
class Assessed:
    entry: Entry
    prompt: Prompt | None = None
    reading: Reading | None = None  # with times from the start of the file
    error: str | None = None  # why there is no reading
    span: tuple[float, float] = (0.0, 0.0)  # the part of the file that was used
    clip: str = ""  # of that part


def assess_all(
    entries: Sequence[Entry], setup: Setup, jobs: int | None = None, tick: Callable[[], object] = lambda: None
) -> Generator[Assessed]:
    """In the order given. `tick` is called as each is finished. By default there is a job for each core."""
    assessor = setup.open()
    tasks = _with_prompts(entries, assessor)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    jobs = min(jobs or min(cores, len(tasks) // _WORTH_A_WORKER), len(tasks))
    if jobs > 1 and not any(str(entry.audio).startswith(("/dev/", "/proc/")) for entry in entries):  # ours alone
        del assessor
        yield from _in_workers(tasks, setup, jobs, tick)
        return
    for task in tasks:
        done = _assess(task, setup, assessor)
        tick()
        yield done


def _with_prompts(entries: Sequence[Entry], assessor: Assessor) -> list[Assessed]:
    """Every prompt is checked before any recording is heard. If none will do, that is the error."""
    prompts: dict[str | Path | None, Prompt | RecipeError] = {}
    tasks = []
    for entry in entries:
        if (source := entry.prompt) is None:
            prompts[None] = RecipeError("has no prompt. Write one in the manifest, or give --prompt.", entry.origin)
        elif source not in prompts:
            try:
                name = f"{entry.origin}: the prompt" if entry.origin.line else "the prompt"
                lexicon = assessor.lexicon
                text = read_prompt(source, lexicon) if isinstance(source, Path) else parse_prompt(source, lexicon, name)
                prompts[source] = assessor.prepare(text)
            except RecipeError as error:
                prompts[source] = error
        prompt = prompts[source]
        if isinstance(prompt, Prompt):
            tasks.append(Assessed(entry, prompt, error=entry.error))
        else:
            tasks.append(Assessed(entry, error=str(prompt)))
    if not any(task.prompt for task in tasks):
        raise RecipeError("\n".join(dict.fromkeys(task.error or "" for task in tasks)))
    return tasks


def _assess(task: Assessed, setup: Setup, assessor: Assessor) -> Assessed:
    if task.error or not task.prompt:
        return task
    try:
        recorded = read_as_recorded(task.entry.audio, None, setup.start, setup.end)
        start = task.entry.audio.start + setup.start
        reading = assessor.assess(recorded, task.prompt, limit=setup.limit).later(start)
    except RecipeError as error:
        return replace(task, error=str(error))
    span = start, start + len(recorded.samples) / recorded.rate
    return replace(task, reading=reading, span=span, clip=setup.clip(recorded) if setup.clip else "")


def _in_workers(tasks: Sequence[Assessed], setup: Setup, size: int, tick: Callable[[], object]) -> Iterator[Assessed]:
    from recipe.jobs.job import Job
    from recipe.jobs.local import LocalScheduler

    with TemporaryDirectory() as folder, closing(LocalScheduler(size)) as scheduler:
        results = [Path(folder, str(number)) for number in range(len(tasks))]
        pairs = zip(tasks, results, strict=True)
        jobs = [Job(task.entry.name, _job, (task, setup, path), path.with_suffix(".log")) for task, path in pairs]
        finished, due = set(), 0
        for job in scheduler.map(jobs):
            tick()
            finished.add(job.arguments[-1])
            while due < len(tasks) and results[due] in finished:
                done, warnings = pickle.loads(results[due].read_bytes())
                for warning in warnings:
                    log.warning("%s", warning)
                yield done
                due += 1


def _job(task: Assessed, setup: Setup, result: Path) -> None:
    handler = BufferingHandler(2**30)
    logging.getLogger("recipe").addHandler(handler)  # the job's handlers end with it
    done = _assess(task, setup, _kept(setup))
    warnings = [record.getMessage() for record in handler.buffer if record.levelno >= logging.WARNING]
    result.write_bytes(pickle.dumps((done, warnings)))


_kept = cache(Setup.open)
