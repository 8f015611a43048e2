"""Commands, as they are spoken."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from numpy.typing import ArrayLike

from recipe.api.results import Result, Update, spoken_text
from recipe.audio.recording import MAX_SECONDS
from recipe.decoding.decoder import Graph
from recipe.decoding.hypothesis import Hypothesis
from recipe.decoding.live import LiveSearch, Partial
from recipe.decoding.verification import Meaning
from recipe.errors import RecipeError

_PATIENCE = 3  # an unfinished sentence may pause this many times as long as a whole one


class Timing(NamedTuple):
    """In seconds."""

    pause: float
    timeout: float | None
    longest: float

    def check(self) -> None:
        if not 0 < self.longest <= MAX_SECONDS:
            raise RecipeError(f"the longest utterance is {self.longest} s. Give seconds, at most {MAX_SECONDS:.0f}.")
        if not 0 < self.pause < self.longest:
            raise RecipeError(
                f"the pause is {self.pause}. Give the seconds of silence that end a command, such as 0.6."
            )
        if self.timeout is not None and not self.timeout > 0:
            raise RecipeError(f"the timeout is {self.timeout}. Give the seconds to wait for speech, such as 5.")


class CommandStream:
    """Setting `context`, or the Recognizer's words, applies from the utterance in progress."""

    def __init__(
        self,
        search: LiveSearch,
        graph_of: Callable[[str | None], Graph],
        result_of: Callable[[Callable[[Meaning], Hypothesis | None], str | None], Result],
        context: str | None,
        timing: Timing,
    ) -> None:
        self.context, self._timing, self._graph_of, self._result_of = context, timing, graph_of, result_of
        self._search, self._graph, self._text, self._waiting_since = search, graph_of(context), "", 0.0

    def feed(self, samples: ArrayLike | bytes) -> list[Update]:
        """Take the next samples: an array, or bytes of mono audio. Return what has changed, in order."""
        self._follow_context()
        updates, timeout = [], self._timing.timeout
        for heard in self._search.steps(samples):
            if heard is None:
                if timeout and (time := self._search.time) - self._waiting_since >= timeout:
                    self._waiting_since += timeout
                    updates.append(Update(reason="no_speech", final=True, time=time))
            elif self._has_ended(heard):
                updates.append(self._final())
            elif (text := spoken_text(heard.labels)) != self._text:
                self._text = text
                updates.append(Update(text, time=self._search.time))
        return updates

    def finish(self) -> list[Update]:
        """End the stream. Return the final result of the utterance in progress, if there is one."""
        self._follow_context()
        return [self._final()] if self._search.close() else []

    def _follow_context(self) -> None:
        if (graph := self._graph_of(self.context)) is not self._graph:
            self._graph = graph
            self._search.use(graph)

    def _has_ended(self, heard: Partial) -> bool:
        if heard.spoken >= self._timing.longest or heard.silence >= _PATIENCE * self._timing.pause:
            return True
        return heard.silence >= self._timing.pause and self._search.is_whole()

    def _final(self) -> Update:
        self._waiting_since, self._text = (time := self._search.time), ""
        return Update(**vars(self._result_of(self._search.end_utterance, self.context)), final=True, time=time)
