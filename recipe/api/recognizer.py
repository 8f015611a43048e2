"""Recognising commands with a grammar."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

from recipe.acoustic.load import load_model
from recipe.api.results import Alternative, Result, spoken_text
from recipe.audio.samples import Audio, read_as_recorded
from recipe.decoding.decoder import Decoder, Graph
from recipe.decoding.hypothesis import Hypothesis
from recipe.decoding.options import SearchOptions
from recipe.errors import RecipeError
from recipe.files import StrPath
from recipe.grammar.grammar import Grammar
from recipe.grammar.load import load_grammar
from recipe.graph.options import GraphOptions
from recipe.settings import checked
from recipe.wordgraph import FILLER

if TYPE_CHECKING:
    from recipe.api.command_stream import CommandStream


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
    ) -> None:
        """`lexicon` adds to the model's; without `guess`, a word that neither has is an error.

        The graphs of `contexts`, by default all, are built now. Any other is built when it is first used.
        """
        if not 0 <= threshold <= 1:
            raise RecipeError(f"the threshold is {threshold}. Give a confidence from 0 to 1.")
        self._search = checked({"nbest": nbest, "beam": beam}, SearchOptions)
        self.threshold = threshold
        grammar = grammar if isinstance(grammar, Grammar) else load_grammar(grammar)
        options = GraphOptions(unknown_words="guess" if guess else "error")
        self._decoder = Decoder(load_model(model, extra_lexicon=lexicon), options)
        self._use(grammar, [None] * grammar.has_default() + [*grammar.contexts] if contexts is None else contexts)

    def recognize(self, audio: Audio, rate: int | None = None, context: str | None = None) -> Result:
        """`audio` is a path, a pair of samples and their rate, or samples with `rate` beside them."""
        if isinstance(rate, str):  # recognize(path, "context")
            rate, context = None, rate
        graph = self._graph(context)
        return self._result(self._decoder.decode(read_as_recorded(audio, rate), graph, self._search), context)

    def stream(self, rate: int = 16000, context: str | None = None, pause: float = 0.6) -> CommandStream:
        """For audio that comes piece by piece. A whole sentence ends after `pause` seconds of silence."""
        from recipe.api.command_stream import CommandStream

        return CommandStream(self._decoder.model, self._search, self._graph, self._result, rate, context, pause)

    def set_words(self, rule: str, words: Iterable[str] | Mapping[str, str]) -> None:
        """Make a rule a list of these phrases, such as a user's contacts. A mapping also gives their meanings."""
        self._use(self.grammar.with_words(rule, words), self._graphs, cache=False)

    def _use(self, grammar: Grammar, contexts: Iterable[str | None], cache: bool = True) -> None:
        """Changes nothing if a graph cannot be built."""
        graphs = {context: self._compile(grammar, context, cache) for context in contexts}
        self.grammar, self._graphs, self._cache = grammar, graphs, cache

    def _graph(self, context: str | None) -> Graph:
        if context not in self._graphs:
            self._graphs[context] = self._compile(self.grammar, context, self._cache)
        return self._graphs[context]

    def _compile(self, grammar: Grammar, context: str | None, cache: bool) -> Graph:
        """Lists that a program sets may be private and change often, so their graphs stay off the disk."""
        make = partial(grammar.graph, context=context)
        return self._decoder.compile_cached((grammar.key, context), make) if cache else self._decoder.compile(make())

    def _result(self, found: Hypothesis | None, context: str | None) -> Result:
        match = found and self.grammar.interpret(found.labels, context=context)
        if not found or not match:
            return Result()
        alternatives = [
            Alternative(spoken_text(labels), other.semantics, round(cost - found.cost, 3))
            for labels, cost in found.alternatives
            if (other := self.grammar.interpret(labels, context=context))
        ]
        words = tuple(word for word in found.words if word.text != FILLER)
        accepted = bool(words) and found.confidence >= self.threshold
        return Result(
            spoken_text(found.labels), words, accepted, found.confidence, match.semantics, tuple(alternatives)
        )
