"""Mapping jobs over local processes or a Slurm cluster."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import Protocol

from recipe.errors import RecipeError, did_you_mean
from recipe.jobs.guard import require_unix
from recipe.jobs.job import Job
from recipe.jobs.options import SlurmSettings

__all__ = ["Job", "Scheduler", "open_scheduler"]


class Scheduler(Protocol):
    def map(self, jobs: Sequence[Job]) -> Iterator[Job]:
        """Yield each job as it finishes, or raise the first error. Pass only the jobs whose results are missing."""
        ...

    def close(self) -> None:
        """End whatever still runs."""
        ...


def open_scheduler(cluster: str, jobs: int, settings: SlurmSettings, folder: Path) -> AbstractContextManager[Scheduler]:
    """At most `jobs` run at once. `folder` is the scheduler's own; there a later run finds the jobs of a killed one."""
    if jobs < 1:
        raise RecipeError(f"the number of jobs is {jobs}. Give --nj a number from 1 up.")
    if cluster == "local":
        from recipe.jobs.local import LocalScheduler

        return closing(LocalScheduler(jobs))
    if cluster == "slurm":
        require_unix("Slurm")
        from recipe.jobs.slurm import SlurmScheduler

        return closing(SlurmScheduler(jobs, settings, folder.absolute()))
    raise RecipeError(f"the cluster '{cluster}' is unknown.{did_you_mean(cluster, ['local', 'slurm'])}")
