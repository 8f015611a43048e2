"""Where samples come from, and the noise that a test set adds to them."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

import msgspec

from recipe.files import digest


class Noise(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Either a recording of noise (`path`) or a generated `kind`, at `snr` decibels below the speech."""

    snr: Annotated[float, msgspec.Meta(ge=-30, le=100)]
    path: str | None = None
    kind: Literal["white", "pink", "hum", "babble"] | None = None
    seed: Annotated[int, msgspec.Meta(ge=0)] = 0

    def __post_init__(self) -> None:
        if (self.path is None) == (self.kind is None):
            raise ValueError("noise needs either 'path' (a recording) or 'kind' (white, pink, hum or babble)")

    def relative_to(self, folder: Path) -> Self:
        return msgspec.structs.replace(self, path=str(folder / self.path)) if self.path else self


@dataclass(frozen=True, slots=True)
class AudioSource:
    """Where samples come from: a file, or a shell command that prints one."""

    path: str | None = None
    command: str | None = None
    start: float = 0.0
    end: float | None = None
    channel: int | None = None  # counted from zero; None takes the mean of all
    folder: str | None = None  # where the command runs
    noise: Noise | None = None

    def __str__(self) -> str:
        return self.path or f"{self.command} |"

    def key(self) -> str:
        """Changes when the audio does. It goes by the size and time of each file, which is never opened."""
        return digest(self, *map(_stamp, self._files()))

    def _files(self) -> Iterator[str]:
        if self.path:
            yield self.path
        for word in command_words(self.command or ""):
            if os.path.isfile(path := os.path.join(self.folder or "", word)):
                yield path
        if self.noise and self.noise.path:
            yield self.noise.path


def command_words(command: str) -> list[str]:
    with suppress(ValueError):
        return shlex.split(command)
    return command.split()


def _stamp(path: str) -> tuple[int, int] | None:
    with suppress(OSError):
        status = os.stat(path)
        return status.st_size, status.st_mtime_ns
    return None
