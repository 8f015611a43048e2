"""One model on the embedded engine, for recordings that come one at a time."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from recipe.acoustic.model import Model
from recipe.audio.samples import Recorded
from recipe.decoding.hypothesis import Hypothesis, Pronunciations, hypothesis, read_lexiconp
from recipe.decoding.options import SearchOptions
from recipe.decoding.search import SearchGraph
from recipe.decoding.speaker import Way, search_one
from recipe.files import cached, digest
from recipe.graph.options import GraphOptions
from recipe.lexicon.pronounce import Pronouncer, warn_of_guesses
from recipe.versions import VERSIONS
from recipe.wordgraph import WordGraph

if TYPE_CHECKING:
    from recipe.graph.hclg import GraphBuilder


class Graph(NamedTuple):
    search: SearchGraph
    lexicon: Callable[[], Pronunciations]


class Decoder:
    def __init__(self, model: Model, options: GraphOptions | None = None) -> None:
        self.model = model
        self._options = options or GraphOptions()
        _ = model.acoustics  # refuses what only Kaldi can run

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

        name = digest(key, self.model.key, self.model.lexicon.key, self._options, VERSIONS["graph"])
        folder = cached(f"graph-{name}", build)
        warn_of_guesses(json.loads((folder / "guesses.json").read_text()))
        lexicon = {} if self.model.phones.has_positions else read_lexiconp(folder)
        return Graph(SearchGraph.read(folder, self.model), lambda: lexicon)

    def decode(self, recorded: Recorded, graph: Graph, options: SearchOptions) -> Hypothesis | None:
        """None if no path through the graph fits in the recording."""
        features = self.model.acoustics.features(recorded.at(self.model.sample_rate))
        path = search_one(self.model, features, Way(graph.search, options))
        return hypothesis(path, self.model, graph.lexicon) if path else None

    @cached_property
    def _builder(self) -> GraphBuilder:
        from recipe.graph.hclg import GraphBuilder

        return GraphBuilder(self.model, self._options)

    def _pronounced(self, graph: WordGraph) -> tuple[WordGraph, list[str]]:
        pronouncer = Pronouncer(self.model.lexicon, self.model.phones, self._options.unknown_words == "guess")
        graph = pronouncer.pronounce(graph)
        pronouncer.check()
        return graph, pronouncer.guesses
