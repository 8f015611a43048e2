"""Spotting typed phrases in running audio."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from recipe.acoustic.load import load_model
from recipe.api.results import Detection, check_threshold
from recipe.audio.live import LiveAudio, recorded_audio
from recipe.audio.samples import FULL_SCALE, Audio, read_as_recorded
from recipe.decoding.decoder import Decoder
from recipe.decoding.live_phrases import Heard, LivePhrases, Phrase, phrase_graph
from recipe.decoding.spotting import FEWEST_PHONES
from recipe.errors import RecipeError
from recipe.files import StrPath
from recipe.graph.options import GraphOptions
from recipe.lexicon.spoken import words_for

log = logging.getLogger(__name__)

_PIECE = 160_000  # samples
FILE_STEP = 4.0  # seconds; nobody waits for a file's first result, so it is scored in longer steps


class Spotter:
    """Needs no training: a phrase is known by its words' pronunciations. One Spotter serves one thread."""

    def __init__(
        self,
        phrases: Iterable[str],
        model: StrPath = "en-us",
        *,
        threshold: float = 0.5,
        lexicon: StrPath | None = None,
        guess: bool = True,
    ) -> None:
        """`lexicon` adds to the model's; without `guess`, a word that neither has is an error."""
        self.phrases = list(dict.fromkeys([phrases] if isinstance(phrases, str) else phrases))
        if not self.phrases:
            raise RecipeError("there is no phrase to spot. Give one or more.")
        self.threshold = check_threshold(threshold)
        options = GraphOptions(unknown_words="guess" if guess else "error")
        self._decoder = Decoder(load_model(model, extra_lexicon=lexicon), options)
        self._phrases = list(map(self._compile, self.phrases))

    def spot(self, audio: Audio, rate: int | None = None) -> list[Detection]:
        """In order of time. `audio` is as for `Recognizer.recognize`, but of any length."""
        rate, pieces = recorded_audio(audio) if isinstance(audio, str | os.PathLike) else _pieces(audio, rate)
        stream = self._stream(rate, FILE_STEP, "pcm16")
        found = [each for piece in pieces for each in stream.feed(piece)] + stream.finish()
        return sorted(found, key=lambda each: each.start)

    def stream(self, rate: int = 16000, *, encoding: str = "pcm16") -> PhraseStream:
        """For audio that comes piece by piece; bytes are in the `encoding` "pcm16", "mulaw" or "alaw"."""
        return self._stream(rate, self._decoder.model.live_step, encoding)

    def _stream(self, rate: int, step: float, encoding: str) -> PhraseStream:
        search = LivePhrases(self._decoder.model, self._phrases, rate, step, encoding)
        self._decoder.check_rate(rate)
        return PhraseStream(search, self.phrases, self.threshold)

    def _compile(self, text: str) -> Phrase:
        lexicon, tokens = self._decoder.model.lexicon, text.split() if isinstance(text, str) else []
        words = [word for token in tokens for word in ([token] if token in lexicon else words_for(token, lexicon))]
        if not words:
            raise RecipeError(f"the phrase {text!r} has no words. Write it as it is spoken.")
        graph = self._decoder.compile_cached(("phrase", words), lambda: phrase_graph(words, f"the phrase '{text}'"))
        if (length := sum(min(len(phones) for phones, _ in graph.lexicon()[word]) for word in words)) < FEWEST_PHONES:
            remedy = f"Use a phrase of {FEWEST_PHONES} or more, or a higher threshold."
            log.warning("'%s' has only %d sounds, so other speech will be taken for it. %s", text, length, remedy)
        return Phrase(words, graph)


def _pieces(audio: Any, rate: Any) -> LiveAudio:
    if rate is None and isinstance(audio, tuple) and len(audio) == 2:
        audio, rate = audio
    if not (isinstance(audio, np.ndarray) and audio.ndim and len(audio) > _PIECE):  # a long one is not copied whole
        samples, rate = read_as_recorded(audio, rate)
        audio = samples / FULL_SCALE
    return LiveAudio(rate, (audio[at : at + _PIECE] for at in range(0, len(audio), _PIECE)))


class PhraseStream:
    def __init__(self, search: LivePhrases, phrases: Sequence[str], threshold: float) -> None:
        self._search, self._phrases, self._threshold = search, phrases, threshold
        self._ends, self._is_finished = [0.0] * len(phrases), False

    def feed(self, samples: ArrayLike | bytes) -> list[Detection]:
        """Take the next samples: an array, or bytes of mono audio. Return the phrases that have just ended."""
        if self._is_finished:
            raise RecipeError("this stream is finished. Open another.")
        return list(self._detections(self._search.advance(samples)))

    def finish(self) -> list[Detection]:
        """End the stream. Return the phrases at its very end."""
        was_finished, self._is_finished = self._is_finished, True
        return [] if was_finished else list(self._detections(self._search.advance(b"", last=True)))

    def _detections(self, candidates: Iterable[Heard]) -> Iterator[Detection]:
        for phrase, start, end, confidence, _ in candidates:
            if confidence >= self._threshold and (start + end) / 2 > self._ends[phrase]:
                self._ends[phrase] = end
                yield Detection(self._phrases[phrase], start, end, confidence)
