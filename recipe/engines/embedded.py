"""The engine that needs wheels only."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, partial, reduce
from itertools import groupby
from pathlib import Path

import numpy as np

from recipe.acoustic.model import FrameScores, Ids, Matrix, Model
from recipe.audio.noise import read_with_noise
from recipe.corpus.utterance import Utterance
from recipe.decoding.scores import KeptScores, SomeScores
from recipe.decoding.search import SearchGraph
from recipe.engines.archives import read_matrices, write_matrices
from recipe.engines.base import Decoded, Pass
from recipe.errors import RecipeError
from recipe.graph.hclg import GraphBuilder
from recipe.graph.options import GraphOptions, GraphStep
from recipe.wordgraph import WordGraph


class EmbeddedEngine:
    def versions(self) -> dict[str, str]:
        return {}

    def prepare(self, model: Model, model_folder: Path) -> None:
        _ = model.acoustics  # refuses what only Kaldi can run

    def compute_features(
        self, model: Model, model_folder: Path, utterances: Sequence[Utterance], work: Path
    ) -> dict[str, str]:
        failures = {}

        def features() -> Iterator[tuple[str, Matrix]]:
            for utterance in utterances:
                try:
                    matrix = model.acoustics.features(read_with_noise(utterance.audio, model.sample_rate))
                except RecipeError as error:
                    failures[utterance.id] = str(error)
                    continue
                if len(matrix):
                    yield utterance.id, matrix
                else:
                    failures[utterance.id] = "the audio is shorter than one frame"

        write_matrices(work / "feats.ark", features())
        return failures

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
        entries = zip(utterances, read_matrices(features), strict=True)
        for _, group in groupby(entries, lambda entry: entry[0].speaker):
            ids, matrices = zip(*(entry[1] for entry in group), strict=True)
            yield from _decode_speaker(model, ids, matrices, read_graph, passes)


def _decode_speaker(
    model: Model,
    ids: Sequence[str],
    features: Sequence[Matrix],
    read_graph: Callable[[Path], SearchGraph],
    passes: Sequence[Pass],
) -> Iterator[Decoded]:
    def first_pass(number: int, score: Callable[[Ids], Iterator[FrameScores]]) -> Ids | None:
        graph = read_graph(passes[0].graphs[ids[number]])
        return graph.align(KeptScores(partial(score, graph.pdfs)), passes[0].search)

    start = time.process_time()
    adaptation = model.acoustics.adapt(features, first_pass)
    adapting = (time.process_time() - start) / len(ids)
    for id, matrix in zip(ids, features, strict=True):
        graphs = [read_graph(way.graphs[id]) for way in passes]
        pdfs = reduce(np.union1d, [graph.pdfs for graph in dict.fromkeys(graphs)])
        scores = KeptScores(partial(model.acoustics.score, matrix, adaptation, pdfs))
        paths, seconds = [], []
        for graph, way in zip(graphs, passes, strict=True):
            start, scored_before = time.process_time(), scores.seconds * scores.is_kept
            own = scores if len(graph.pdfs) == len(pdfs) else SomeScores(scores, np.searchsorted(pdfs, graph.pdfs))
            paths.append(graph.best_path(own, way.search))
            seconds.append(time.process_time() - start + adapting + scored_before)
        yield Decoded(id, paths, seconds)
