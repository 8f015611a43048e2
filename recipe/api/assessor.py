"""Assessing how a text was read aloud."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import msgspec

from recipe.acoustic.load import load_model
from recipe.audio.samples import Audio, Recorded, read_as_recorded
from recipe.decoding.decoder import Decoder, Graph
from recipe.decoding.hypothesis import Word
from recipe.decoding.options import ALIGNMENT, READING
from recipe.files import StrPath
from recipe.graph.options import GraphOptions
from recipe.reading.assessment import Reading, assess
from recipe.reading.baselines import transcript_graph
from recipe.reading.miscue import miscue_graph
from recipe.reading.options import NATIVE_WEIGHTS, MiscueSettings
from recipe.reading.prompt import Prompt, parse_prompt
from recipe.settings import checked

if TYPE_CHECKING:
    from recipe.api.reading_stream import ReadingStream

log = logging.getLogger(__name__)

_GRAPHS_KEPT = 8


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
        """`settings` change those of `MiscueSettings`, such as {"boost": 2}.

        `align_with` is a second model that only times the words: a GMM does that more exactly than a TDNN.
        `lexicon` adds to the model's; without `guess`, a word that neither has is an error.
        """
        options = GraphOptions(unknown_words="guess" if guess else "error")
        self._decoder = Decoder(load_model(model, extra_lexicon=lexicon), options)
        usual = NATIVE_WEIGHTS if self._decoder.model.is_strict else MiscueSettings()
        self.settings = checked(msgspec.to_builtins(usual) | dict(settings or {}), MiscueSettings)
        self._aligner = Decoder(load_model(align_with, extra_lexicon=lexicon)) if align_with else None
        self.lexicon = self._decoder.model.lexicon
        self._graph = lru_cache(maxsize=_GRAPHS_KEPT)(self._compile)

    def assess(self, audio: Audio, prompt: str | Prompt, rate: int | None = None) -> Reading:
        """`audio` is a path, a pair of samples and their rate, or samples with `rate` beside them."""
        prompt = self.prepare(prompt)
        recorded = read_as_recorded(audio, rate)
        found = self._decoder.decode(recorded, self._graph(prompt, self.settings), READING)
        heard: Sequence[Word] = found.words if found else ()
        if heard and self._aligner:
            heard = _realigned(heard, self._aligner, recorded, prompt)
        return self._reading(prompt, heard, found.speech if found else 0.0)

    def stream(self, prompt: str | Prompt, rate: int = 16000, pause: float = 2.0) -> ReadingStream:
        """For audio that comes piece by piece. `pause` seconds of silence count as long."""
        from recipe.api.reading_stream import ReadingStream
        from recipe.decoding.live import LiveSearch

        prompt = self.prepare(prompt)
        search = LiveSearch(self._decoder.model, self._graph(prompt, self.settings), READING, rate)
        return ReadingStream(search, prompt, partial(self._reading, prompt), pause)

    def prepare(self, prompt: str | Prompt) -> Prompt:
        """Check a prompt and build its graph, before there is a recording of it."""
        prompt = prompt if isinstance(prompt, Prompt) else parse_prompt(prompt, self.lexicon)
        self._graph(prompt, self.settings)
        return prompt

    def _reading(self, prompt: Prompt, heard: Sequence[Word], confidence: float = 1.0) -> Reading:
        return assess(prompt, heard, {label for label in prompt.origins() if label not in self.lexicon}, confidence)

    def _compile(self, prompt: Prompt, settings: MiscueSettings) -> Graph:
        return self._decoder.compile(miscue_graph(prompt, self.lexicon, settings))


def _realigned(heard: Sequence[Word], aligner: Decoder, recorded: Recorded, prompt: Prompt) -> Sequence[Word]:
    graph = transcript_graph([word.text for word in heard], prompt, aligner.model.lexicon)
    aligned = aligner.decode(recorded, aligner.compile(graph), ALIGNMENT)
    if aligned is None:
        log.warning("'%s' could not align a reading, so its times are those of the first model.", aligner.model.name)
        return heard
    return [replace(timed, confidence=word.confidence) for word, timed in zip(heard, aligned.words, strict=True)]
