"""The best distinct word sequences, from a lattice."""

from __future__ import annotations

import dataclasses
import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING

import kaldi_decoder
import kaldifst
import numpy as np

from recipe.acoustic.model import FrameScores
from recipe.decoding.options import SearchOptions
from recipe.decoding.paths import Alternative, BestPath
from recipe.fst import Fst, FstArrays

if TYPE_CHECKING:
    from recipe.decoding.search import SearchGraph


def with_alternatives(
    path: BestPath, graph: SearchGraph, scores: Iterable[FrameScores], options: SearchOptions, widening: int
) -> BestPath:
    limits = kaldi_decoder.LatticeSimpleDecoderConfig(
        (options.beam or graph.default_beam) * widening, options.lattice_beam
    )
    fst = graph.fst(options.insertion_penalty, writes_words=True)
    decoder = kaldi_decoder.LatticeSimpleDecoder(fst, limits)
    scaled = np.concatenate([block.likelihoods for block in scores]) * options.acoustic_scale(graph.default_scale)
    found = {path.labels: path.cost}
    if decoder.decode(kaldi_decoder.DecodableCtc(scaled)) and np.isfinite(decoder.final_relative_cost()):
        for words, cost in islice(_sentences(_word_lattice(decoder.get_raw_lattice()[1])), options.nbest):
            found.setdefault(tuple(graph.labels[word] for word in words), cost)
    return dataclasses.replace(path, alternatives=tuple(map(Alternative._make, found.items()))[: options.nbest])


def _word_lattice(lattice: Fst) -> FstArrays:
    """An acceptor of the lattice's words, without epsilons, in which graph and acoustic costs are added."""
    lines = []
    for line in lattice.to_str().splitlines():
        fields = line.split()
        cost = sum(map(float, fields.pop().split(","))) if "," in line else 0
        lines.append(f"{' '.join(fields[:2] + fields[3:])} {cost}")
    fst = kaldifst.compile("\n".join(lines), acceptor=True)
    kaldifst.rmepsilon(fst)
    return FstArrays.of(fst)


def _sentences(lattice: FstArrays) -> Iterator[tuple[tuple[int, ...], float]]:
    """Each word sequence once, cheapest first: A* over prefixes, each with all the states that it reaches."""
    remaining = lattice.finals.astype(np.float64)
    while True:
        before = remaining.copy()
        np.minimum.at(remaining, lattice.sources, lattice.arcs["cost"] + remaining[lattice.arcs["target"]])
        if np.array_equal(before, remaining):
            break
    leaving = defaultdict(list)
    for source, arc in zip(lattice.sources.tolist(), lattice.arcs.tolist(), strict=True):
        leaving[source].append(arc)

    # Best total cost, minus the length (to go deep among ties), words, whether they go on, and the states reached.
    queue: list[tuple[float, int, tuple[int, ...], bool, dict[int, float]]] = [(0, 0, (), True, {lattice.start: 0})]
    while queue:
        total, depth, words, goes_on, states = heapq.heappop(queue)
        if not goes_on:
            yield words, total
            continue
        ending = min(cost + float(lattice.finals[state]) for state, cost in states.items())
        if ending < np.inf:
            heapq.heappush(queue, (ending, depth - 1, words, False, {}))
        reached: dict[int, dict[int, float]] = defaultdict(dict)
        for state, cost in states.items():
            for word, _, extra, target in leaving[state]:
                reached[word][target] = min(cost + extra, reached[word].get(target, np.inf))
        for word, targets in reached.items():
            best = min(cost + float(remaining[state]) for state, cost in targets.items())
            heapq.heappush(queue, (best, depth - 1, (*words, word), True, targets))
