"""The errors that users see: where, what, and what to do about it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import NamedTuple


class Location(NamedTuple):
    """A place in a user's file. Lines and columns count from one."""

    path: str | PathLike[str]
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        return ":".join(str(part) for part in self if part is not None)


class RecipeError(Exception):
    """Bad input. The command line prints the message alone and exits with 2."""

    def __init__(self, message: str, location: Location | None = None, in_experiment: str = "") -> None:
        """`in_experiment` is a remedy that only `run` has, and so only `run` prints."""
        super().__init__(f"{location}: {message}" if location else message)
        self.location, self.in_experiment = location, in_experiment


class JobError(RecipeError):
    """A job failed on input that looked sound. The command line exits with 1."""


def did_you_mean(name: str, choices: Iterable[str]) -> str:
    """A sentence to append to an error: the nearest valid name, else all of them if they are few."""
    import difflib

    by_folded = {choice.casefold(): choice for choice in choices}
    if near := difflib.get_close_matches(name.casefold(), by_folded, n=1):
        return f" Did you mean '{by_folded[near[0]]}'?"
    if 0 < len(by_folded) <= 20:
        return f" Choose from: {', '.join(by_folded.values())}."
    return ""


def raise_all(problems: Sequence[str | RecipeError]) -> None:
    """Raise one error that lists every problem, so that a user can mend them in one go."""
    if len(problems) == 1:
        raise problems[0] if isinstance(problems[0], RecipeError) else RecipeError(problems[0])
    if problems:
        raise RecipeError("\n  ".join([f"{len(problems)} problems:", *map(str, problems)]))
