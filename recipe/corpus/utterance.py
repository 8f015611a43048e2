"""One recording, or a stretch of one, with what is known about it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from recipe.audio.source import AudioSource

SEMANTICS = "semantics"  # the extra column that holds an utterance's meaning, as JSON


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
