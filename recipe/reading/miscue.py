"""The miscue-tolerant G of one prompt (Rouhe, 2017, chapter 5)."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Container, Iterable

from recipe.lexicon.dictionary import Lexicon
from recipe.reading.moves import Move, Reader
from recipe.reading.options import MiscueSettings
from recipe.reading.prompt import Prompt
from recipe.reading.sounds import truncations, whole_words
from recipe.wordgraph import BACKOFF, FILLER, Arc, WordGraph, branch_symbol

Choice = tuple[str, int, float]  # label, target, weight


def miscue_graph(prompt: Prompt, lexicon: Lexicon, settings: MiscueSettings) -> WordGraph:
    """Deterministic and stochastic. No path returns to a state without saying something."""
    reader = Reader(prompt, settings)
    words = whole_words(prompt, lexicon)
    cut_off = truncations(words)
    sayable = words.keys() | cut_off.keys()
    states: list[list[Choice]] = [[] for _ in reader.places]

    def new_state(choices: list[Choice]) -> int:
        states.append(choices)
        return len(states) - 1

    # Far jumps share one hub, which keeps the graph linear in the prompt. Sentences that open alike part by a symbol.
    far_weight = min(settings.jump_forward, settings.jump_backward) * settings.decay**settings.window
    hub = None
    if far_weight and len(reader.sentence_starts) > 2:
        layers = enumerate(_sentence_openings(reader), 1)
        hub = new_state([(branch_symbol(number), new_state(layer), len(layer)) for number, layer in layers])

    for state in range(len(reader.places)):
        for move in _distinct(reader.moves(state), sayable):
            if move.kind == "substitution":  # it sounds as noise does, but leads on
                states[state].append((branch_symbol(1), new_state([(FILLER, move.target, 1.0)]), move.weight))
            else:
                states[state].append((move.label, move.target, move.weight))
        if asides := [(move.label, state, move.weight) for move in reader.aside_moves(state)]:
            states[state].append((branch_symbol(2), new_state(asides), sum(weight for _, _, weight in asides)))
        if hub is not None:
            states[state].append((BACKOFF, hub, far_weight))

    arcs, finals = [], {}
    for state, choices in enumerate(states):
        end = reader.end_weight(state) if state < len(reader.places) else 0.0
        total = end + sum(weight for _, _, weight in choices)
        arcs += [Arc(state, target, label, math.log(total / weight)) for label, target, weight in choices]
        if end:
            finals[state] = math.log(total / end)
    return WordGraph(arcs, finals, prompt.name, prompt.origins(), cut_off)


def _distinct(moves: Iterable[Move], sayable: Container[str]) -> Iterable[Move]:
    """Of the moves that say one word, only the first is kept.

    Rouhe drops its homophones too. Here L's disambiguation symbols part them, so the words that follow can decide.
    """
    taken: set[str] = set()
    for move in moves:
        if move.label == FILLER or (move.label in sayable and move.label not in taken):
            taken.add(move.label)
            yield move


def _sentence_openings(reader: Reader) -> Iterable[list[Choice]]:
    """The first words of all sentences, in as few groups as keep the labels of each distinct."""
    seen: Counter[str] = Counter()
    layers: dict[int, list[Choice]] = defaultdict(list)
    for start in reader.sentence_starts:
        for label, target in reader.entries[start].items():
            layers[seen[label]].append((label, target, 1.0))
            seen[label] += 1
    return layers.values()
