"""The best distinct word sequences, from a lattice."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator

import kaldi_decoder
import kaldifst
import numpy as np

from recipe.acoustic.model import Matrix
from recipe.fst import Fst, FstArrays, make_arcs, serialize

_HEADER_BYTES = 66
_FEW_STATES = 4000
_PRUNE_FRAMES = 200


def best_sentences(
    fst: Fst, scores: Matrix, beam: float, lattice_beam: float
) -> Iterator[tuple[tuple[int, ...], float]]:
    """The output labels and the cost of each, cheapest first. `scores` are scaled."""
    limits = kaldi_decoder.LatticeSimpleDecoderConfig(beam, lattice_beam)
    limits.prune_interval = _PRUNE_FRAMES
    decoder = kaldi_decoder.LatticeSimpleDecoder(fst, limits)
    if decoder.decode(kaldi_decoder.DecodableCtc(scores)) and np.isfinite(decoder.final_relative_cost()):
        yield from _sentences(_word_lattice(decoder.get_raw_lattice()[1]))


def _word_lattice(lattice: Fst) -> FstArrays:
    """An acceptor of the lattice's words, without epsilons, in which graph and acoustic costs are added."""
    data, count = serialize(lattice), lattice.num_states
    # After its header the file has, for each state, two final costs and the number of arcs in 8 bytes, then the arcs.
    values = data[_HEADER_BYTES:].copy().view("<i4")
    numbers, places, at = values.tolist(), [], 0
    for _ in range(count):
        places.append(at)
        at += 4 + 5 * numbers[at + 2]
    heads = np.array(places)[:, None] + np.arange(4)
    rows = np.delete(values, heads.ravel()).reshape(-1, 5)  # two labels, two costs, the target
    arcs = make_arcs(rows[:, 1], rows[:, 1], rows[:, 2:4].view("<f4").sum(1), rows[:, 4])
    sources = np.repeat(np.arange(count, dtype=np.int32), values[heads[:, 2]])
    fst = FstArrays(lattice.start, values[heads[:, :2]].view("<f4").sum(1), sources, arcs).to_fst()
    if count < _FEW_STATES:  # this leaves far fewer arcs, but a large lattice may explode
        kaldifst.determinize_star(fst)
    else:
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
