"""The engine that drives Kaldi's binaries. It must find what the embedded one finds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from recipe.acoustic.model import Matrix, Model
from recipe.audio.samples import Samples
from recipe.corpus.utterance import Utterance
from recipe.decoding.paths import BestPath, Candidate
from recipe.engines.archives import read_matrices
from recipe.engines.base import Decoded, Pass
from recipe.engines.kaldi import adaptation, lattices
from recipe.engines.kaldi import graphs as hclg
from recipe.engines.kaldi.bench import Bench, open_bench
from recipe.engines.kaldi.features import binaries as feature_binaries
from recipe.engines.kaldi.features import raw_features
from recipe.engines.kaldi.lattices import Found, LatticeSearch
from recipe.engines.kaldi.likelihoods import Keyed, Scored, kaldi_scores, likelihoods, python_scores
from recipe.graph.options import GraphOptions, GraphStep
from recipe.jobs.shell import Shell
from recipe.wordgraph import WordGraph

_DECODER = "latgen-faster-mapped", "model/final.mdl"


@dataclass(frozen=True)
class KaldiEngine:
    shell: Shell

    def versions(self) -> dict[str, str]:
        self.shell.require([*hclg.BINARIES, *lattices.BINARIES])
        return self.shell.versions()

    def prepare(self, model: Model, model_folder: Path) -> None:
        model.export(model_folder)
        if model.kaldi_scorer:
            own = [*feature_binaries(model_folder), model.kaldi_scorer.split()[0]]
            self.shell.require([*own, *adaptation.binaries(model_folder)])

    def features(
        self, model: Model, model_folder: Path, recordings: Iterable[tuple[str, Samples]], work: Path
    ) -> Iterator[tuple[str, Matrix]]:
        if model.kaldi_scorer:
            with open_bench(self.shell, model_folder, work) as bench:
                yield from raw_features(bench, recordings, model.sample_rate)
        else:
            yield from ((id, model.acoustics.features(samples)) for id, samples in recordings)

    def build_graphs(
        self, model: Model, model_folder: Path, graphs: Mapping[str, WordGraph], options: GraphOptions, work: Path
    ) -> dict[str, list[GraphStep]]:
        with open_bench(self.shell, model_folder, work) as bench:
            if len(graphs) > 1:
                return hclg.build_many(bench, model, graphs, options, work)
            return {name: hclg.build_one(bench, model, graph, options, work / name) for name, graph in graphs.items()}

    def decode(
        self,
        model: Model,
        model_folder: Path,
        utterances: Sequence[Utterance],
        features: Path,
        passes: Sequence[Pass],
        work: Path,
    ) -> Iterator[Decoded]:
        if not utterances:
            return
        entries = zip(_items(utterances), (matrix for _, matrix in read_matrices(features)), strict=True)
        score = kaldi_scores if model.kaldi_scorer else python_scores
        with open_bench(self.shell, model_folder, work) as bench:
            searcher = LatticeSearch(bench, model)
            for batch, scoring in score(bench, model, entries, passes):
                inputs, frames = {u.item.key: u.place for u in batch}, sum(len(u.background) for u in batch)
                results = [
                    searcher.run(
                        _DECODER,
                        inputs,
                        {u.item.key: way.graphs[u.item.id] for u in batch},
                        way.search,
                        way.keeps_lattices,
                    )
                    for way in passes
                ]
                for scored in batch:
                    own = [found.get(scored.item.key) for found, _ in results]
                    paths = [_best_path(bench, model, scored, *each) for each in zip(own, passes, strict=True)]
                    share = len(scored.background) / frames  # Kaldi's time is known for whole batches only
                    times = [share * (scoring + seconds) for _, seconds in results]
                    yield Decoded(scored.item.id, paths, times, [one.lattice if one else None for one in own])


def _items(utterances: Sequence[Utterance]) -> Iterator[Keyed]:
    for speaker, (_, group) in enumerate(groupby(utterances, lambda utterance: utterance.speaker)):
        for number, utterance in enumerate(group):
            yield Keyed(f"s{speaker:07}u{number:07}", utterance.id, f"s{speaker:07}")


def _best_path(bench: Bench, model: Model, scored: Scored, found: Found | None, way: Pass) -> BestPath | None:
    if found is None:
        return None
    pdfs = model.hmm.transitions.pdf[found.transitions]
    scores = np.asarray(likelihoods(bench, scored.place))
    margins, sounds = scores[np.arange(len(pdfs)), pdfs] - scored.background, model.phone_models.sounds(scores)
    (labels, cost), *others = found.alternatives
    listed = tuple(found.alternatives[: way.search.nbest]) if way.search.nbest > 1 else ()
    rivals = tuple(Candidate(other.labels, other.cost - cost) for other in others[: way.search.rivals or 0])
    return BestPath(labels, found.transitions, cost, margins, sounds, listed, rivals)
