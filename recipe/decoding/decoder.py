"""One model on the embedded engine, for recordings that come one at a time."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from recipe.acoustic.model import FrameScores, Ids, Model
from recipe.audio.samples import convert_samples, read_audio
from recipe.decoding.hypothesis import Hypothesis, Pronunciations, hypothesis, read_lexiconp
from recipe.decoding.options import SearchOptions
from recipe.decoding.paths import BestPath
from recipe.decoding.scores import KeptScores
from recipe.decoding.search import SearchGraph
from recipe.errors import RecipeError
from recipe.files import StrPath, cached, digest
from recipe.graph.options import GraphOptions
from recipe.lexicon.pronounce import Pronouncer, warn_of_guesses
from recipe.locations import code_key
from recipe.wordgraph import WordGraph

if TYPE_CHECKING:
    from recipe.graph.hclg import GraphBuilder

# A file, samples with their rate, or samples alone if the rate is given beside them.
Audio = StrPath | tuple[ArrayLike, int] | ArrayLike


class Graph(NamedTuple):
    search: SearchGraph
    lexicon: Callable[[], Pronunciations]


class Decoder:
    def __init__(self, model: Model, options: GraphOptions | None = None) -> None:
        self.model = model
        self._options = options or GraphOptions()
        self._acoustics = model.acoustics

    def samples(self, audio: Audio, rate: int | None = None) -> NDArray[np.float32]:
        if isinstance(audio, str) or hasattr(audio, "__fspath__"):
            return read_audio(Path(audio), self.model.sample_rate)  # type: ignore[arg-type]
        if rate is None and isinstance(audio, tuple) and len(audio) == 2:
            audio, rate = audio
        if rate is None:
            raise RecipeError("samples need their rate. Pass a path, or a pair such as (samples, 16000).")
        return convert_samples(cast(ArrayLike, audio), rate, self.model.sample_rate)

    def compile(self, graph: WordGraph) -> Graph:
        """Build HCLG in memory."""
        graph, guesses = self._pronounced(graph)
        warn_of_guesses(guesses)
        lang = self._builder.lang(graph)
        search = SearchGraph(self._builder.build(graph, lang), list(lang.words), self.model)
        return Graph(search, lambda: graph.pronunciations)

    def compile_cached(self, key: object, make_graph: Callable[[], WordGraph]) -> Graph:
        """As `compile`, but kept on disk. `key` must change when the graph would."""

        def build(folder: Path) -> None:
            graph, guesses = self._pronounced(make_graph())
            self._builder.write(graph, folder, measure=False)
            (folder / "guesses.json").write_text(json.dumps(guesses))

        name = digest(key, self.model.key, self.model.lexicon.key, self._options, code_key())
        folder = cached(f"graph-{name}", build)
        warn_of_guesses(json.loads((folder / "guesses.json").read_text()))
        lexicon = {} if self.model.phones.has_positions else read_lexiconp(folder)
        return Graph(SearchGraph.read(folder, self.model), lambda: lexicon)

    def decode(self, samples: NDArray[np.float32], graph: Graph, options: SearchOptions) -> Hypothesis | None:
        """None if no path through the graph fits in the recording."""
        features, search = self._acoustics.features(samples), graph.search
        if not len(features):
            return None

        def first_pass(_: int, score: Callable[[Ids], Iterator[FrameScores]]) -> Ids | None:
            return search.align(KeptScores(partial(score, search.pdfs)), options)

        adaptation = self._acoustics.adapt([features], first_pass)
        path = search.best_path(KeptScores(partial(self._acoustics.score, features, adaptation, search.pdfs)), options)
        return self.hypothesis(path, graph) if path else None

    def hypothesis(self, path: BestPath, graph: Graph) -> Hypothesis:
        return hypothesis(path, self.model, graph.lexicon)

    @cached_property
    def _builder(self) -> GraphBuilder:
        from recipe.graph.hclg import GraphBuilder

        return GraphBuilder(self.model, self._options)

    def _pronounced(self, graph: WordGraph) -> tuple[WordGraph, list[str]]:
        pronouncer = Pronouncer(self.model.lexicon, self.model.phones, self._options.unknown_words == "guess")
        graph = pronouncer.pronounce(graph)
        pronouncer.check()
        return graph, pronouncer.guesses
