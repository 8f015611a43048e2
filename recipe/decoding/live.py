"""Searching a stream, one utterance after another, in bounded memory."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from recipe.acoustic.model import FrameScores, Matrix, Model
from recipe.decoding.decoder import Graph
from recipe.decoding.hypothesis import Hypothesis, Word, heard_labels, hypothesis
from recipe.decoding.live_features import LiveFeatures
from recipe.decoding.options import SearchOptions
from recipe.decoding.search import Search
from recipe.decoding.speaker import Way, search_one
from recipe.errors import RecipeError

# In seconds:
_RECENT = 5.0  # the noise is judged from this much audio
_HISTORY = 15.0  # and the speaker from this much of the earlier utterances, too
_READAPT = 1.0
_IDLE = 2.0  # a search that has heard only silence starts afresh after this long
_OVERLAP = 0.3  # of the silence that one utterance ended with, the next begins with this much
_REDECODED = 15.0  # an utterance is decoded again at its end, as a file is, unless it is longer than this


class Partial(NamedTuple):
    labels: tuple[str, ...]
    silence: float  # seconds since the last speech
    seconds: float  # since the utterance began


class LiveSearch:
    def __init__(self, model: Model, graph: Graph, options: SearchOptions, rate: int) -> None:
        self._model, self._options = model, options
        self._acoustics, self._subsampling, self._seconds = model.acoustics, model.subsampling, model.frame_seconds
        self._features = LiveFeatures(model, rate, self._frames(model.live_step))
        silences = [number for number in model.phones.names if model.phones.base(number) == model.phones.silence]
        self._is_speech = ~np.isin(model.hmm.transitions.phone, silences)
        self._history: deque[Matrix] = deque()
        self._adaptation: Any = None
        self._adapted_at = self._start = self._searched = self._speech_end = 0
        self._closed = False
        self.use(graph)

    @property
    def time(self) -> float:
        """How far the search has come, in seconds from the start of the stream."""
        return round(self._searched // self._subsampling * self._seconds, 3)

    def use(self, graph: Graph) -> None:
        """The utterance in progress starts again with this graph."""
        self._graph = graph
        self._restart(self._start)

    def advance(self, piece: ArrayLike | bytes) -> Iterator[Partial]:
        """The best path so far, after each step in which the utterance holds speech."""
        if self._closed:
            raise RecipeError("this stream is finished. Open another.")
        for _ in self._features.add(piece):
            if self._search_until(self._features.end - self._acoustics.context) and (heard := self._partial()):
                yield heard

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

    def end_utterance(self) -> Hypothesis | None:
        """Its times count from the start of the stream. None if no sentence fits."""
        start = self._start
        frames = self._features.between(start, self._searched)
        if len(frames) <= self._frames(_REDECODED) or self._options.nbest > 1 or not self._search.is_complete():
            path = search_one(self._model, frames, Way(self._graph.search, self._options), self._history)
        else:
            path = self._search.path()
        self._history.append(frames[-self._frames(_HISTORY) :].copy())
        while sum(map(len, self._history)) > self._frames(_HISTORY):
            self._history.popleft()
        self._restart(max(self._speech_end, self._searched - self._frames(_OVERLAP)))
        if path is None:
            return None
        found, offset = hypothesis(path, self._model, self._graph.lexicon), start // self._subsampling * self._seconds
        return replace(found, words=tuple(_later(word, offset) for word in found.words))

    def _restart(self, frame: int) -> None:
        self._start = self._searched = self._speech_end = frame
        self._search = Search(self._graph.search, self._options, open_ended=True)
        self._features.forget_before(frame - self._frames(_RECENT))

    def _search_until(self, end: int) -> bool:
        features, context, start = self._features, self._acoustics.context, self._searched
        count = (end - start) // self._subsampling
        if count <= 0:
            return False
        if not self._history or features.end - self._adapted_at >= self._frames(_READAPT):
            recent = features.between(features.end - self._frames(_RECENT), features.end)
            self._adaptation, self._adapted_at = self._acoustics.adapt([*self._history, recent]), features.end
        first = max(features.first, start - max(context, self._frames(self._model.live_past)))
        blocks = self._acoustics.score(
            features.between(first, end + context), self._adaptation, self._graph.search.pdfs
        )
        skipped = (start - first) // self._subsampling
        columns = zip(*blocks, strict=True)
        self._search.advance(FrameScores(*(np.concatenate(column)[skipped : skipped + count] for column in columns)))
        self._searched += count * self._subsampling
        return True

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
        )

    def _frames(self, seconds: float) -> int:
        """Feature frames, in whole scored frames."""
        return max(1, round(seconds / self._seconds)) * self._subsampling


def _later(word: Word, seconds: float) -> Word:
    def moved(item: Any) -> Any:
        return replace(item, start=round(item.start + seconds, 3), end=round(item.end + seconds, 3))

    return replace(moved(word), phones=tuple(map(moved, word.phones)))
