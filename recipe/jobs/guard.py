"""Processes that cannot outlive the one that started them, even if that one is killed.

The parent holds the only writing end of a pipe. When it closes, for whatever reason, a guard ends the child's
whole process group: first with SIGTERM, on which Kaldi's slurm.pl cancels its jobs. The script keeps to what
bash 3.2 has, which is the one of macOS.
"""

from __future__ import annotations

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from recipe.errors import RecipeError

_GUARD = """
exec 9>&2 2>/dev/null
set -m
"$@" </dev/null 2>&9 9>&- &
job=$!
(
  read -r
  trap '' TERM
  kill -TERM -$job
  for _ in {1..30}; do kill -0 -$job || exit; sleep 0.1; done
  kill -KILL -$job
) >&2 9>&- &
guard=$!
set +m
wait $job
status=$?
kill $guard
wait $guard
exit $status
"""


def guarded(*command: str) -> list[str]:
    """A command line that runs `command` until its own standard input ends."""
    return ["bash", "-c", _GUARD, "guard", *command]


def require_unix(what: str) -> None:
    if os.name == "nt":
        raise RecipeError(f"{what} needs Linux or macOS. On Windows, run the recipe in WSL.")


@contextmanager
def lifeline() -> Iterator[BinaryIO]:
    """A standard input that ends with the context, or with this process."""
    reading, writing = os.pipe()
    with open(reading, "rb") as stream, open(writing, "wb"):
        yield stream


def describe_status(status: int) -> str:
    """How a process ended, from its exit status as Python or a shell gives it."""
    number = -status if status < 0 else status - 128
    if number == 9:  # SIGKILL, for which Windows has no name
        return "killed, perhaps for want of memory"
    return f"ended by {signal.Signals(number).name}" if 0 < number < 32 else f"exit status {status}"
