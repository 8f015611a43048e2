"""Searching a stream, one utterance after another, in bounded memory."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from recipe.acoustic.model import Matrix, Model
from recipe.decoding.decoder import Graph, decode
from recipe.decoding.hypothesis import Hypothesis
from recipe.decoding.live_scores import LiveScores
from recipe.decoding.options import SearchOptions
from recipe.decoding.search import Search
from recipe.decoding.segments import heard_labels
from recipe.decoding.speaker import Way, search_one
from recipe.decoding.verification import Meaning, verify
from recipe.errors import RecipeError

# In seconds:
_HISTORY = 15.0  # the speaker is judged from this much of the earlier utterances
_IDLE = 2.0  # a search that has heard only silence starts afresh after this long
_OVERLAP = 0.3  # of the silence that one utterance ended with, the next begins with this much


class Partial(NamedTuple):
    labels: tuple[str, ...]
    silence: float  # seconds since the last speech
    seconds: float  # since the utterance began
    spoken: float  # since its speech began


class LiveSearch:
    def __init__(
        self,
        model: Model,
        graph: Graph,
        options: SearchOptions,
        rate: int,
        encoding: str = "pcm16",
        longest: float = 15.0,
    ) -> None:
        """An utterance of up to `longest` seconds is decoded again at its end."""
        self._model, self._options = model, options
        self._subsampling, self._seconds = model.subsampling, model.frame_seconds
        self._scores = LiveScores(model, rate, model.live_step, encoding, longest + 2 * _IDLE)
        self._features, self._frames = self._scores.features, self._scores.frames
        silences = [number for number in model.phones.names if model.phones.base(number) == model.phones.silence]
        self._is_speech = ~np.isin(model.hmm.transitions.phone, silences)
        self._history: deque[Matrix] = deque()
        self._start = self._searched = self._speech_end = 0
        self._closed = False
        self.use(graph)

    @property
    def time(self) -> float:
        """How far the search has come, in seconds from the start of the stream."""
        return round(self._scores.seconds(self._searched), 3)

    def use(self, graph: Graph) -> None:
        """The utterance in progress starts again with this graph."""
        self._graph = graph
        self._restart(self._start)

    def advance(self, piece: ArrayLike | bytes) -> Iterator[Partial]:
        """The best path so far, after each step in which the utterance holds speech."""
        return filter(None, self.steps(piece))

    def steps(self, piece: ArrayLike | bytes) -> Iterator[Partial | None]:
        if self._closed:
            raise RecipeError("this stream is finished. Open another.")
        for _ in self._features.add(piece):
            if self._search_until(self._scores.ready):
                yield self._partial()

    def close(self) -> bool:
        """Search the rest of the audio. Return whether an utterance is in progress."""
        if self._closed:
            return False
        self._closed = True
        list(self._features.add(b"", last=True))
        self._search_until(self._features.end)
        return self._partial() is not None

    def is_whole(self) -> bool:
        """Whether the best path so far may end here."""
        return self._search.is_complete()

    def end_utterance(self, meaning: Meaning | None = None) -> Hypothesis | None:
        """It is decoded again, as a file is, unless it is too long. Times count from the start of the stream."""
        start, model, graph = self._start, self._model, self._graph
        if (samples := self._features.samples(start, self._searched)) is not None:
            found, frames = decode(model, samples, graph, self._options, meaning, self._history)
        else:
            frames, way = self._features.between(start, self._searched), Way(graph.search, self._options)
            path = self._search.path() if self._search.is_complete() else search_one(model, frames, way, self._history)
            found = verify(path, model, graph.lexicon, meaning) if path else None
        if len(frames):
            self._history.append(frames[-self._frames(_HISTORY) :].copy())
        while sum(map(len, self._history)) > self._frames(_HISTORY):
            self._history.popleft()
        self._restart(max(self._speech_end, self._searched - self._frames(_OVERLAP)))
        later = self._scores.seconds(start).__add__
        return found and found.retimed(later, later)

    def _restart(self, frame: int) -> None:
        self._start = self._searched = self._speech_end = frame
        self._search = Search(self._graph.search, self._options, open_ended=True)
        self._scores.forget_before(frame)

    def _search_until(self, end: int) -> bool:
        if scores := self._scores.score(self._searched, end, self._graph.search.pdfs, self._history):
            self._search.advance(scores)
            self._searched += len(scores.background) * self._subsampling
        return scores is not None

    def _partial(self) -> Partial | None:
        if not self._search.frames:
            return None
        path = self._search.path()
        speech, length = np.flatnonzero(self._is_speech[path.transitions]), len(path.transitions)
        if not len(speech):
            if length * self._seconds >= _IDLE:
                self._restart(self._searched - self._frames(_IDLE / 2))
            return None
        spoken = int(speech[-1]) + 1
        self._speech_end = self._start + spoken * self._subsampling
        return Partial(
            heard_labels(path, self._model, self._graph.lexicon),
            round((length - spoken) * self._seconds, 3),
            length * self._seconds,
            (length - int(speech[0])) * self._seconds,
        )
