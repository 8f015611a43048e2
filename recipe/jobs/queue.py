"""Slurm's queue, through squeue and scancel. sacct is not used, as many clusters keep no accounts."""

from __future__ import annotations

import logging
import os
import re
import time
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

import sh

from recipe.errors import JobError

log = logging.getLogger(__name__)

_ENDED = ("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED")
_FORMAT = "--format=%j %i %T %P %r"
_PAUSES = (1, 2, 4, 8, 15, 30, 60, 60, 60, 60)  # seconds; enough for a controller to restart
REMEDIES = {"TIMEOUT": " Raise slurm.time.", "OUT_OF_MEMORY": " Raise slurm.memory."}


class ArrayTask(NamedTuple):
    array: str  # the name that it was submitted under
    number: int


class Queued(NamedTuple):
    id: str
    state: str
    partition: str = ""
    reason: str = "None"  # why it waits

    @property
    def is_live(self) -> bool:
        return self.state not in (*_ENDED, "TIMEOUT")


def look_up(arrays: Collection[str]) -> dict[ArrayTask, Queued]:
    """The tasks that Slurm knows under these names. It forgets those that ended some minutes ago."""
    return dict(listed(arrays)) if arrays else {}


def listed(names: Collection[str]) -> list[tuple[ArrayTask, Queued]]:
    """For names that several jobs may share."""
    for pause in _PAUSES:
        try:
            listing = _call("squeue", "--noheader", "--array", "--all", "--states=all", _FORMAT, "--me")
        except sh.ErrorReturnCode as error:
            said = error.stderr.decode(errors="replace").strip().partition("\n")[0]
            if pause == _PAUSES[0]:
                log.warning("squeue failed (%s). Trying again for %d minutes.", said, sum(_PAUSES) // 60)
            time.sleep(pause)
        else:
            rows = re.findall(r"^(\S+) (\d+(?:_(\d+))?) (\w+) (\S+) (.*)$", listing, re.MULTILINE)
            return [(ArrayTask(name, int(n or 0)), Queued(id, *rest)) for name, id, n, *rest in rows if name in names]
    raise JobError(f"Slurm does not answer: {said}. Run again when it does.")


def limits(partition: str) -> str:
    """Those on one job, in scontrol's words; nothing if it has none, or they cannot be had."""
    with suppress(sh.ErrorReturnCode, sh.CommandNotFound):
        shown = _call("scontrol", "--oneliner", "show", "partition", partition)
        return " ".join(re.findall(r"\b(?:MaxTime|MaxMemPer\w+|MaxCPUsPerNode)=\d\S*", shown))
    return ""


def cancel(array: str) -> bool:
    try:
        _call("scancel", f"--name={array}", f"--user={os.getuid()}")
    except sh.ErrorReturnCode:
        log.warning("Slurm may still be running jobs of this experiment. End them with: scancel --name=%s", array)
        return False
    return True


def _call(program: str, *arguments: str) -> str:
    # Users set these variables to filter what they see, which would hide the recipe's jobs.
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))}
    return str(sh.Command(program)(*arguments, _tty_out=False, _env=environment, _decode_errors="replace"))
