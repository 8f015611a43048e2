"""Following a reader through a text."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from recipe.api.results import spoken_text
from recipe.audio.recording import MAX_SECONDS
from recipe.decoding.hypothesis import Hypothesis
from recipe.decoding.live import LiveSearch
from recipe.errors import RecipeError
from recipe.reading.prompt import Prompt
from recipe.reading.results import Reading
from recipe.reading.tagging import Tagger


@dataclass(frozen=True)
class Progress:
    text: str  # what has been said
    position: int  # the index of the prompt's next word; the number of words when all are read
    time: float  # seconds of the stream that had been searched
    pause: float = 0.0  # above 0 when the reader has been silent for long: the seconds so far
    final: bool = False
    reading: Reading | None = None  # the assessment, when it is final


class ReadingStream:
    """A reading ends with a long pause after the last word, or with the stream. Another may follow."""

    def __init__(
        self, search: LiveSearch, prompt: Prompt, assess: Callable[[Hypothesis | None], Reading], pause: float
    ) -> None:
        if not pause > 0:
            raise RecipeError(f"the pause is {pause}. Give the seconds of silence that count as long, such as 2.")
        self._search, self._assess, self._pause = search, assess, pause
        self._tagger, self._length = Tagger(prompt), len(prompt.words)
        self._shown: tuple[tuple[str, ...], bool] = ((), False)

    def feed(self, samples: ArrayLike | bytes) -> list[Progress]:
        """Take the next samples: an array, or bytes of 16-bit mono. Each long pause is reported once."""
        updates = []
        for heard in self._search.advance(samples):
            position, is_stuck = self._tagger.position(heard.labels), heard.silence >= self._pause
            if (is_stuck and position >= self._length) or heard.seconds >= MAX_SECONDS:
                updates.append(self._final())
            elif (heard.labels, is_stuck) != self._shown:
                self._shown = heard.labels, is_stuck
                updates.append(
                    Progress(spoken_text(heard.labels), position, self._search.time, heard.silence * is_stuck)
                )
        return updates

    def finish(self) -> list[Progress]:
        """End the stream. Return the assessment of the reading in progress, if there is one."""
        return [self._final()] if self._search.close() else []

    def _final(self) -> Progress:
        time, found, self._shown = self._search.time, self._search.end_utterance(), ((), False)
        reading = self._assess(found)
        position = self._tagger.position(found.labels if found else ())
        return Progress(reading.text, position, time, final=True, reading=reading)
