"""Assessing how a text was read aloud."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import msgspec
import numpy as np

from recipe.acoustic.load import load_model
from recipe.audio.pitch import usual_pitch
from recipe.audio.samples import Audio, Recorded, read_as_recorded
from recipe.decoding.attempts import assess_decode
from recipe.decoding.decoder import Decoder, Graph
from recipe.decoding.hypothesis import Hypothesis, Phone, Word
from recipe.decoding.options import ALIGNMENT, READING
from recipe.errors import RecipeError
from recipe.files import StrPath
from recipe.graph.options import GraphOptions
from recipe.reading.assessment import Stretch
from recipe.reading.baselines import transcript_graph
from recipe.reading.miscue import miscue_graph
from recipe.reading.options import MiscueSettings, usual_weights
from recipe.reading.prompt import Prompt, parse_prompt
from recipe.reading.results import Reading
from recipe.settings import checked

if TYPE_CHECKING:
    from recipe.api.reading_stream import ReadingStream

log = logging.getLogger(__name__)

_GRAPHS_KEPT = 8
_SHORT = 30.0  # seconds of a reading that is decoded again without the talk


class Assessor:
    """Loads its model once and serves many recordings, one at a time. It keeps the graphs of the latest prompts."""

    def __init__(
        self,
        model: StrPath = "en-us",
        *,
        settings: Mapping[str, float] | None = None,
        align_with: StrPath | None = None,
        lexicon: StrPath | None = None,
        guess: bool = True,
    ) -> None:
        """`settings` change those of `MiscueSettings`, such as {"strictness": 0.7}.

        `align_with` is a second model that only times the words: a GMM does that more exactly than a TDNN.
        `lexicon` adds to the model's; without `guess`, a word that neither has is an error.
        """
        options = GraphOptions(unknown_words="guess" if guess else "error")
        self._decoder = Decoder(load_model(model, extra_lexicon=lexicon), options)
        usual = usual_weights(self._decoder.model.is_strict)
        self.settings = checked(msgspec.to_builtins(usual) | dict(settings or {}), MiscueSettings)
        self._aligner = Decoder(load_model(align_with, extra_lexicon=lexicon)) if align_with else None
        self.lexicon = self._decoder.model.lexicon
        self._graph = lru_cache(maxsize=_GRAPHS_KEPT)(self._compile)

    def assess(
        self, audio: Audio, prompt: str | Prompt, rate: int | None = None, *, limit: float | None = None
    ) -> Reading:
        """`audio` is a path, a pair of samples and their rate, or samples with `rate` beside them.

        Only the first `limit` seconds of the reading count; the words after them are not reached.
        """
        if limit is not None and not (isinstance(limit, int | float) and limit > 0):
            raise RecipeError(f"the limit is {limit!r}. Give the seconds of reading that count, such as 60.")
        prompt, recorded = self.prepare(prompt), read_as_recorded(audio, rate)
        reading = self._hear(recorded, prompt, limit)
        # A model hears each word in the light of all around it. In a short reading, one word more or less is much.
        if reading.verdict == "reading" and reading.talk and reading.seconds < min(_SHORT, limit or _SHORT):
            again = self._hear(_without(recorded, reading.talk), prompt, limit, reading.talk)
            return again if again.verdict == "reading" else reading
        return reading

    def stream(self, prompt: str | Prompt, rate: int = 16000, pause: float = 2.0) -> ReadingStream:
        """For audio that comes piece by piece. `pause` seconds of silence count as long."""
        from recipe.api.reading_stream import ReadingStream
        from recipe.decoding.live import LiveSearch

        prompt = self.prepare(prompt)
        search = LiveSearch(self._decoder.model, self._graph(prompt, self.settings), READING, rate)
        assess = partial(assess_decode, prompt=prompt, model=self._decoder.model, strictness=self.settings.strictness)
        return ReadingStream(search, prompt, assess, pause)

    def prepare(self, prompt: str | Prompt) -> Prompt:
        """Check a prompt and build its graph, before there is a recording of it."""
        prompt = prompt if isinstance(prompt, Prompt) else parse_prompt(prompt, self.lexicon)
        self._graph(prompt, self.settings)
        return prompt

    def _hear(self, recorded: Recorded, prompt: Prompt, limit: float | None, muted: Sequence[Stretch] = ()) -> Reading:
        found = self._decoder.decode(recorded, self._graph(prompt, self.settings), READING)
        if found and found.words and self._aligner:
            found = _realigned(found, self._aligner, recorded, prompt)
        pitch = partial(usual_pitch, recorded)
        return assess_decode(found, prompt, self._decoder.model, self.settings.strictness, limit, pitch, muted)

    def _compile(self, prompt: Prompt, settings: MiscueSettings) -> Graph:
        return self._decoder.compile(miscue_graph(prompt, self.lexicon, settings))


def _without(recorded: Recorded, stretches: Sequence[Stretch]) -> Recorded:
    """The decoder passes over digital silence, and keeps the times."""
    samples, rate = recorded.samples.copy(), recorded.rate
    for start, end in stretches:
        samples[round(start * rate) : round(end * rate)] = 0
    return Recorded(samples, rate)


def _realigned(found: Hypothesis, aligner: Decoder, recorded: Recorded, prompt: Prompt) -> Hypothesis:
    graph = transcript_graph(found.labels, prompt, aligner.model.lexicon)
    aligned = aligner.decode(recorded, aligner.compile(graph), ALIGNMENT)
    if aligned is None:
        log.warning("'%s' could not align a reading, so its times are those of the first model.", aligner.model.name)
        return found
    return replace(found, words=tuple(map(_retimed, found.words, aligned.words)))


def _retimed(word: Word, timed: Word) -> Word:
    """The phones stay those that the evidence is for. If the aligner chose more or fewer, they share its times out."""
    edges = [*(phone.start for phone in timed.phones), timed.end]
    times = (
        np.interp(np.linspace(0, len(timed.phones), len(word.phones) + 1), range(len(edges)), edges).round(3).tolist()
    )
    phones = tuple(Phone(phone.text, *times[at : at + 2]) for at, phone in enumerate(word.phones))
    return replace(word, start=timed.start, end=timed.end, phones=phones)
