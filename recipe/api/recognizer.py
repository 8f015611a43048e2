"""Recognising commands with a grammar."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from recipe.acoustic.load import load_model
from recipe.api.results import Alternative, Result, Span, check_threshold, spoken_text
from recipe.audio.samples import Audio, read_as_recorded
from recipe.decoding.correction import Correction
from recipe.decoding.decoder import Decoder, Graph
from recipe.decoding.hypothesis import Hypothesis
from recipe.decoding.options import COMMAND, SearchOptions
from recipe.decoding.spotting import short_keyword
from recipe.decoding.verification import Meaning
from recipe.errors import RecipeError
from recipe.files import StrPath
from recipe.grammar.grammar import Grammar
from recipe.grammar.load import load_grammar
from recipe.graph.options import GraphOptions
from recipe.settings import checked
from recipe.wordgraph import FILLER

if TYPE_CHECKING:
    from recipe.api.command_stream import CommandStream

log = logging.getLogger(__name__)

_FEW_WORDS = 200  # G is made again to look for a short keyword, which a large grammar would be slow to do
_SHORTEST_WORD = 0.1  # seconds


class Recognizer:
    """Loads its model and builds its graphs once, and serves many recordings, one at a time."""

    def __init__(
        self,
        grammar: Grammar | StrPath,
        model: StrPath = "en-us",
        *,
        threshold: float = 0.5,
        nbest: int = 1,
        beam: float | None = None,
        lexicon: StrPath | None = None,
        guess: bool = True,
        contexts: Iterable[str | None] | None = None,
        calibration: StrPath | None = None,
    ) -> None:
        """`lexicon` adds to the model's; without `guess`, a word that neither has is an error.

        The graphs of `contexts`, by default all, are built now. Any other is built when it is first used.
        `calibration` is a file in which an experiment fitted the confidence to your recordings.
        """
        self._search = checked({"nbest": nbest, "beam": beam, "rivals": COMMAND.rivals}, SearchOptions)
        self.threshold = check_threshold(threshold)
        self._correction = Correction.read(calibration) if calibration else Correction()
        grammar = grammar if isinstance(grammar, Grammar) else load_grammar(grammar)
        options = GraphOptions(unknown_words="guess" if guess else "error")
        self._decoder = Decoder(load_model(model, extra_lexicon=lexicon), options)
        grammar = grammar.in_language(self._decoder.model.lexicon.language)
        self._use(grammar, [None] * grammar.has_default() + [*grammar.contexts] if contexts is None else contexts)

    def recognize(self, audio: Audio, rate: int | None = None, context: str | None = None) -> Result:
        """`audio` is a path, a pair of samples and their rate, or samples with `rate` beside them."""
        if isinstance(rate, str):  # recognize(path, "context")
            rate, context = None, rate
        recorded = read_as_recorded(audio, rate)
        result = self._result(partial(self._decoder.decode, recorded, self._graph(context), self._search), context)
        is_blank = len(recorded.samples) < _SHORTEST_WORD * recorded.rate or not np.ptp(recorded.samples)
        return replace(result, accepted=False, reason="no_speech") if is_blank else result

    def stream(
        self,
        rate: int = 16000,
        context: str | None = None,
        pause: float = 0.6,
        *,
        timeout: float | None = None,
        longest: float = 30.0,
        encoding: str = "pcm16",
    ) -> CommandStream:
        """For audio that comes piece by piece; bytes are in the `encoding` "pcm16", "mulaw" or "alaw".

        A whole sentence ends after `pause` seconds of silence, and any utterance after `longest`. Each `timeout`
        seconds in which nobody speaks give a final result with the reason "no_speech".
        """
        from recipe.api.command_stream import CommandStream, Timing
        from recipe.decoding.live import LiveSearch

        (timing := Timing(pause, timeout, longest)).check()
        search = LiveSearch(self._decoder.model, self._graph(context), self._search, rate, encoding, longest)
        self._decoder.check_rate(rate)
        return CommandStream(search, self._graph, self._result, context, timing)

    def set_words(self, rule: str, words: Iterable[str] | Mapping[str, str]) -> None:
        """Make a rule a list of these phrases, such as a user's contacts. A mapping also gives their meanings."""
        self._use(self.grammar.with_words(rule, words), self._graphs, on_disk=False)

    def _use(self, grammar: Grammar, contexts: Iterable[str | None], on_disk: bool = True) -> None:
        """Changes nothing if a graph cannot be built."""
        graphs = {context: self._compile(grammar, context, on_disk) for context in contexts}
        self.grammar, self._graphs, self._on_disk = grammar, graphs, on_disk

    def _graph(self, context: str | None) -> Graph:
        if context not in self._graphs:
            self._graphs[context] = self._compile(self.grammar, context, self._on_disk)
        return self._graphs[context]

    def _compile(self, grammar: Grammar, context: str | None, on_disk: bool) -> Graph:
        """Lists that a program sets may be private and change often, so their graphs stay off the disk."""
        make = partial(grammar.graph, context=context)
        graph = self._decoder.compile_cached((grammar.key, context), make) if on_disk else self._decoder.compile(make())
        labels = graph.search.labels
        if FILLER in labels and len(labels) < _FEW_WORDS and (word := short_keyword(make(), graph.lexicon())):
            remedy = "Use a longer phrase, or a higher threshold."
            log.warning(
                "%s: '%s' between GARBAGE rules is so short that other speech will pass. %s", grammar.path, word, remedy
            )
        return graph

    def _result(self, decode: Callable[[Meaning], Hypothesis | None], context: str | None) -> Result:
        interpret = cache(partial(self.grammar.interpret, context=context))

        def meaning(labels: tuple[str, ...]) -> object:
            try:
                return (match := interpret(labels)) and match.semantics
            except RecipeError:  # a faulty tag is an error only in a sentence that is given out
                return None

        found = decode(meaning)
        if not found or not (match := interpret(tuple(found.labels))):
            return Result(reason="no_speech" if found and found.doubt == "no_speech" else "no_match")
        alternatives = tuple(
            Alternative(spoken_text(labels), other.semantics, round(cost - found.cost, 3))
            for labels, cost in found.alternatives
            if (other := interpret(labels))
        )
        words = tuple(word for word in found.words if word.text != FILLER)
        runs = (list(run) for is_filler, run in groupby(found.words, lambda word: word.text == FILLER) if is_filler)
        confidence = self._correction(found.confidence)
        accepted = bool(words) and confidence >= self.threshold
        return Result(
            *(spoken_text(found.labels), words, accepted, confidence, match.semantics, alternatives),
            reason=None if accepted else found.doubt,
            garbage=tuple(Span(run[0].start, run[-1].end) for run in runs),
        )
