"""One model on the embedded engine, for recordings that come one at a time."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from recipe.acoustic.model import Matrix, Model
from recipe.audio.flat import without_flats
from recipe.audio.samples import Recorded, Samples
from recipe.decoding.hypothesis import Hypothesis
from recipe.decoding.options import SearchOptions
from recipe.decoding.search import SearchGraph
from recipe.decoding.segments import Pronunciations, parse_lexiconp
from recipe.decoding.speaker import Way, search_one
from recipe.decoding.verification import Meaning, verify
from recipe.files import cached, digest
from recipe.graph.options import GraphOptions
from recipe.lexicon.pronounce import Pronouncer, warn_of_guesses
from recipe.versions import VERSIONS
from recipe.wordgraph import WordGraph

if TYPE_CHECKING:
    from recipe.graph.hclg import GraphBuilder

log = logging.getLogger(__name__)


class Graph(NamedTuple):
    search: SearchGraph
    lexicon: Callable[[], Pronunciations]


def decode(
    model: Model,
    samples: Samples,
    graph: Graph,
    options: SearchOptions,
    meaning: Meaning | None,
    past: Sequence[Matrix] = (),
) -> tuple[Hypothesis | None, Matrix]:
    """One utterance, and its features. `past` holds those of the speaker's earlier ones."""
    samples, cuts = without_flats(samples, model.sample_rate)
    features = model.acoustics.features(samples)
    path = search_one(model, features, Way(graph.search, options), past)
    return verify(path, model, graph.lexicon, meaning).retimed(cuts.start, cuts.end) if path else None, features


class Decoder:
    def __init__(self, model: Model, options: GraphOptions | None = None) -> None:
        self.model = model
        self._options = options or GraphOptions()
        self._narrow: set[int] = set()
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
        lexicon = (folder / "lexiconp.txt").read_text(encoding="utf-8")
        return Graph(SearchGraph.read(folder, self.model), cache(partial(parse_lexiconp, lexicon)))

    def decode(
        self, recorded: Recorded, graph: Graph, options: SearchOptions, meaning: Meaning | None = None
    ) -> Hypothesis | None:
        """None if no path through the graph fits in the recording."""
        self.check_rate(recorded.rate)
        return decode(self.model, recorded.at(self.model.sample_rate), graph, options, meaning)[0]

    def check_rate(self, rate: int) -> None:
        if rate < 0.75 * self.model.sample_rate and rate not in self._narrow:
            self._narrow.add(rate)
            log.warning("audio at %d Hz lacks the sound above %d Hz, so expect more errors.", rate, rate // 2)

    @cached_property
    def _builder(self) -> GraphBuilder:
        from recipe.graph.hclg import GraphBuilder

        return GraphBuilder(self.model, self._options)

    def _pronounced(self, graph: WordGraph) -> tuple[WordGraph, list[str]]:
        pronouncer = Pronouncer(self.model.lexicon, self.model.phones, self._options.unknown_words == "guess")
        graph = pronouncer.pronounce(graph)
        pronouncer.check()
        return graph, pronouncer.guesses
