"""One recording, or a stretch of one, with what is known about it."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from recipe.corpus.noise import Noise
from recipe.files import digest

SEMANTICS = "semantics"  # the extra column that holds an utterance's meaning, as JSON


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


@dataclass(frozen=True, slots=True)
class Utterance:
    id: str
    speaker: str
    text: str
    audio: AudioSource
    duration: float = 0.0  # in seconds; zero if the audio cannot be used
    prompt: str | None = None
    context: str | None = None
    extra: Mapping[str, str] = field(default_factory=dict)

    @property
    def transcribed(self) -> bool:
        """An empty text says that nothing was spoken, unless there is a meaning: then the words are unknown."""
        return bool(self.text) or SEMANTICS not in self.extra


def command_words(command: str) -> list[str]:
    with suppress(ValueError):
        return shlex.split(command)
    return command.split()


def _stamp(path: str) -> tuple[int, int] | None:
    with suppress(OSError):
        status = os.stat(path)
        return status.st_size, status.st_mtime_ns
    return None
