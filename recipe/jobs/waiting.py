"""Why jobs wait in Slurm's queue. Unless EnforcePartLimits is set, sbatch accepts even one that can never start."""

from __future__ import annotations

import logging
import re
import time
from collections.abc import Iterable

from recipe.errors import RecipeError
from recipe.jobs.queue import Queued, limits

log = logging.getLogger(__name__)

# The reasons that lie in the job's own request, in squeue's words. Those of a user's or a group's total use do not.
_HOPELESS = {
    r"PartitionTimeLimit|\w+MaxWallDurationPerJobLimit": "Lower slurm.time, or choose another slurm.partition.",
    r"MaxMemPerLimit|\w+MaxMem\w*Per(Job|Node)": "Lower slurm.memory, or choose another slurm.partition.",
    r"InvalidAccount|AccountNotAllowed": "Choose another slurm.account or slurm.partition.",
    r"PartitionConfig": "Lower slurm.time or slurm.memory, or choose another slurm.partition.",
    r"BadConstraints|InvalidQOS|QOSNotAllowed|QOSMin\w+|(QOS|Assoc)Max\w+Per(Job|Node)(Limit)?": (
        "Hold the settings under 'slurm' against your site's rules."
    ),
    r"DependencyNeverSatisfied": "Remove the dependency from your defaults for sbatch.",
}
_OUR_OWN = ("None", "JobArrayTaskLimit")  # not looked at yet, and held back by --nj
_PATIENCE = 3.0  # seconds for which a job may wait unremarked


def remedy_if_hopeless(entry: Queued) -> str | None:
    """A job for several partitions shows the reason of only one of them."""
    if entry.state != "PENDING" or "," in entry.partition:
        return None
    return next((remedy for reasons, remedy in _HOPELESS.items() if re.fullmatch(reasons, entry.reason)), None)


class Waiting:
    def __init__(self) -> None:
        self._since: dict[tuple[str, str], float] = {}
        self._shown: set[str] = set()

    def check(self, entries: Iterable[Queued]) -> None:
        """Show each reason once, and raise RecipeError for one that cannot clear."""
        now, waiting = time.monotonic(), [entry for entry in entries if entry.state == "PENDING"]
        self._since = {(e.id, e.reason): self._since.get((e.id, e.reason), now) for e in waiting}
        for entry in waiting:
            job = f"job {entry.id} in the partition '{entry.partition}'"
            if remedy := remedy_if_hopeless(entry):
                known = f" Its limits are {found}." if (found := limits(entry.partition)) else ""
                raise RecipeError(f"Slurm can never start {job}: {entry.reason}.{known} {remedy}")
            is_new = entry.reason not in (*_OUR_OWN, *self._shown)
            if is_new and now - self._since[entry.id, entry.reason] >= _PATIENCE:
                self._shown.add(entry.reason)
                log.info("Waiting for Slurm to start %s: %s", job, entry.reason)
