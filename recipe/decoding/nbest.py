"""The best distinct word sequences, from a lattice."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator

import kaldi_decoder
import kaldifst
import numpy as np

from recipe.acoustic.model import Matrix
from recipe.fst import Fst, FstArrays


def best_sentences(
    fst: Fst, scores: Matrix, beam: float, lattice_beam: float
) -> Iterator[tuple[tuple[int, ...], float]]:
    """The output labels and the cost of each, cheapest first. `scores` are scaled."""
    decoder = kaldi_decoder.LatticeSimpleDecoder(fst, kaldi_decoder.LatticeSimpleDecoderConfig(beam, lattice_beam))
    if decoder.decode(kaldi_decoder.DecodableCtc(scores)) and np.isfinite(decoder.final_relative_cost()):
        yield from _sentences(_word_lattice(decoder.get_raw_lattice()[1]))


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
