"""Commands, as they are spoken."""

from __future__ import annotations

from collections.abc import Callable

from numpy.typing import ArrayLike

from recipe.acoustic.model import Model
from recipe.api.results import Result, Update, spoken_text
from recipe.decoding.decoder import Graph
from recipe.decoding.hypothesis import Hypothesis
from recipe.decoding.live import LiveSearch, Partial
from recipe.decoding.options import SearchOptions
from recipe.errors import RecipeError

LONGEST = 30.0  # seconds of one utterance
_PATIENCE = 3  # an unfinished sentence may pause this many times as long as a whole one


class CommandStream:
    """Setting `context`, or the Recognizer's words, applies from the utterance in progress."""

    def __init__(
        self,
        model: Model,
        options: SearchOptions,
        graph_of: Callable[[str | None], Graph],
        result_of: Callable[[Hypothesis | None, str | None], Result],
        rate: int,
        context: str | None,
        pause: float,
    ) -> None:
        if not 0 < pause < LONGEST:
            raise RecipeError(f"the pause is {pause}. Give the seconds of silence that end a command, such as 0.6.")
        self.context, self._pause, self._graph_of, self._result_of = context, pause, graph_of, result_of
        self._graph, self._text = graph_of(context), ""
        self._search = LiveSearch(model, self._graph, options, rate)

    def feed(self, samples: ArrayLike | bytes) -> list[Update]:
        """Take the next samples: an array, or bytes of 16-bit mono. Return what has changed, in order."""
        self._follow_context()
        updates = []
        for heard in self._search.advance(samples):
            if self._has_ended(heard):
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
        if heard.seconds >= LONGEST or heard.silence >= _PATIENCE * self._pause:
            return True
        return heard.silence >= self._pause and self._search.is_whole()

    def _final(self) -> Update:
        time, self._text = self._search.time, ""
        return Update(**vars(self._result_of(self._search.end_utterance(), self.context)), final=True, time=time)
