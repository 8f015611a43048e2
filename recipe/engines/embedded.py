"""The engine that needs wheels only."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import groupby
from pathlib import Path

from recipe.acoustic.model import Matrix, Model
from recipe.audio.samples import Samples
from recipe.corpus.utterance import Utterance
from recipe.decoding.search import SearchGraph
from recipe.decoding.speaker import Way, search_speaker
from recipe.engines.archives import read_matrices
from recipe.engines.base import Decoded, Pass
from recipe.graph.hclg import GraphBuilder
from recipe.graph.options import GraphOptions, GraphStep
from recipe.wordgraph import WordGraph


class EmbeddedEngine:
    def versions(self) -> dict[str, str]:
        return {}

    def prepare(self, model: Model, model_folder: Path) -> None:
        _ = model.acoustics  # refuses what only Kaldi can run

    def features(
        self, model: Model, model_folder: Path, recordings: Iterable[tuple[str, Samples]], work: Path
    ) -> Iterator[tuple[str, Matrix]]:
        return ((id, model.acoustics.features(samples)) for id, samples in recordings)

    def build_graphs(
        self, model: Model, model_folder: Path, graphs: Mapping[str, WordGraph], options: GraphOptions, work: Path
    ) -> dict[str, list[GraphStep]]:
        builder = GraphBuilder(model, options)
        return {name: builder.write(graph, work / name, measure=len(graphs) == 1) for name, graph in graphs.items()}

    def decode(
        self,
        model: Model,
        model_folder: Path,
        utterances: Sequence[Utterance],
        features: Path,
        passes: Sequence[Pass],
        work: Path,
    ) -> Iterator[Decoded]:
        read_graph = lru_cache(maxsize=len(passes) + 8)(partial(SearchGraph.read, model=model))

        def ways(ids: Sequence[str], number: int) -> list[Way]:
            return [Way(read_graph(each.graphs[ids[number]]), each.search) for each in passes]

        entries = zip(utterances, read_matrices(features), strict=True)
        for _, group in groupby(entries, lambda entry: entry[0].speaker):
            ids, matrices = zip(*(entry[1] for entry in group), strict=True)
            found = search_speaker(model, matrices, partial(ways, ids))
            yield from (Decoded(id, *each) for id, each in zip(ids, found, strict=True))
