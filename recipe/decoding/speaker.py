"""Adapt, score and search: what becomes of the features of a file, of a batch and of a stream's utterance alike."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from recipe.acoustic.model import FrameScores, Ids, Matrix, Model
from recipe.decoding.options import SearchOptions
from recipe.decoding.paths import BestPath
from recipe.decoding.scores import KeptScores, SomeScores
from recipe.decoding.search import SearchGraph


class Way(NamedTuple):
    graph: SearchGraph
    options: SearchOptions


def search_speaker(
    model: Model, features: Sequence[Matrix], ways: Callable[[int], Sequence[Way]], past: Sequence[Matrix] = ()
) -> Iterator[tuple[list[BestPath | None], list[float]]]:
    """For each of one speaker's utterances, the path and the CPU seconds of each of its `ways`.

    The first way adapts to the speaker. `past` is more of their speech, which is not searched.
    """

    def first_pass(number: int, score: Callable[[Ids], Iterator[FrameScores]]) -> Ids | None:
        if number < len(past):
            return None
        graph, options = ways(number - len(past))[0]
        return graph.align(KeptScores(partial(score, graph.pdfs)), options)

    start = time.process_time()
    adaptation = model.acoustics.adapt([*past, *features], first_pass)
    adapting = (time.process_time() - start) / len(features)
    for matrix, wanted in zip(features, map(ways, range(len(features))), strict=True):
        pdfs = reduce(np.union1d, [graph.pdfs for graph in dict.fromkeys(way.graph for way in wanted)])
        scores = KeptScores(partial(model.acoustics.score, matrix, adaptation, pdfs))
        paths, seconds = [], []
        for graph, options in wanted:
            start, scored_before = time.process_time(), scores.seconds * scores.is_kept
            own = scores if len(graph.pdfs) == len(pdfs) else SomeScores(scores, np.searchsorted(pdfs, graph.pdfs))
            paths.append(graph.best_path(own, options))
            seconds.append(time.process_time() - start + adapting + scored_before)
        yield paths, seconds


def search_one(model: Model, features: Matrix, way: Way, past: Sequence[Matrix] = ()) -> BestPath | None:
    return next(search_speaker(model, [features], lambda _: [way], past))[0][0] if len(features) else None
