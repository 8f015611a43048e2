"""L, the transducer from phones to words, with optional silence and disambiguation symbols."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import kaldifst
import numpy as np

from recipe.fst import Fst, FstArrays, make_arcs
from recipe.lexicon.phones import PhoneSet
from recipe.wordgraph import BACKOFF, EPSILON, Pronunciation, WordGraph

_START, _LOOP, _SILENCE, _END = range(4)
# Each homophone costs this much more than the one before. In a tie, rounding would choose, and differently by engine.
_TIE_BREAK = 0.01


class Entry(NamedTuple):
    word: str
    phones: tuple[int, ...]
    cost: float
    mark: int  # n if the symbol #n must follow the phones, else 0


class Lang:
    """The content of a Kaldi lang directory, for the words of one or more graphs.

    Each graph must hold the pronunciations of all its words.
    """

    def __init__(self, graphs: Sequence[WordGraph], phones: PhoneSet, silence_probability: float) -> None:
        self.phones = phones
        self.silence_probability = silence_probability
        self.pronunciations = {word: known for graph in graphs for word, known in graph.pronunciations.items()}
        self.word_disambig = list(dict.fromkeys([BACKOFF, *(s for g in graphs for s in g.disambiguation_symbols())]))
        self.words = _numbered([EPSILON, *sorted(self.pronunciations), *self.word_disambig], 0)
        self.entries = _entries(self.pronunciations, phones)

        marks = max((entry.mark for entry in self.entries), default=0)
        self._silence = phones.symbols[phones.silence]
        # Optional silence needs a symbol of its own only if a word starts with the same phone.
        self._silence_mark = marks + 1 if any(entry.phones[0] == self._silence for entry in self.entries) else 0
        names = [f"#{number}" for number in range(max(marks, self._silence_mark) + 1)] + self.word_disambig[1:]
        self.disambig = _numbered(names, max(phones.names) + 1)  # continues `phones.txt`

    def transducer(self, disambiguate: bool = True) -> Fst:
        """`L_disambig.fst`, or else `L.fst`, sorted by output label."""
        arcs: list[tuple[int, int, int, int, float]] = []  # source, target, phone, word, cost
        states = _END + 1

        def add_path(source: int, labels: Sequence[int], word: int, cost: float, ends: Mapping[int, float]) -> None:
            nonlocal states
            for label in labels[:-1]:
                arcs.append((source, states, label, word, cost))
                source, word, cost = states, 0, 0.0
                states += 1
            arcs.extend((source, end, labels[-1], word, cost + extra) for end, extra in ends.items())

        def marked(phones: tuple[int, ...], mark: int) -> tuple[int, ...]:
            return (*phones, self.disambig[f"#{mark}"]) if mark and disambiguate else phones

        silence = marked((self._silence,), self._silence_mark)
        after_word = _choice(self.silence_probability)
        add_path(_START, [0], 0, 0.0, _choice(self.silence_probability or 0.5))
        add_path(_SILENCE, silence, 0, 0.0, {_LOOP: 0.0})
        if not self.silence_probability:
            add_path(_LOOP, silence, 0, 0.0, {_END: 0.0})
        for entry in self.entries:
            add_path(_LOOP, marked(entry.phones, entry.mark), self.words[entry.word], entry.cost, after_word)
        if disambiguate:
            arcs += [(_LOOP, _LOOP, self.disambig[symbol], self.words[symbol], 0.0) for symbol in self.word_disambig]

        sources, targets, phones, words, costs = zip(*arcs, strict=True)
        finals = np.full(states, np.inf, np.float32)
        finals[[_LOOP, _END]] = 0
        fst = FstArrays(_START, finals, np.array(sources, np.int32), make_arcs(phones, words, costs, targets)).to_fst()
        kaldifst.connect(fst)
        kaldifst.arcsort(fst, "olabel")
        return fst

    def write_lexicon(self, path: Path) -> None:
        """Kaldi's `lexiconp.txt`."""
        lines = (
            f"{word} {probability:g} {' '.join(phones)}\n"
            for word, known in self.pronunciations.items()
            for phones, probability in known
        )
        path.write_text("".join(lines), encoding="utf-8")


def _choice(silence_probability: float) -> dict[int, float]:
    """The states that may come next, and their costs."""
    chances = {_LOOP: 1 - silence_probability, _SILENCE: silence_probability}
    return {state: -math.log(chance) for state, chance in chances.items() if chance}


def _numbered(names: Iterable[str], first: int) -> dict[str, int]:
    return {name: number for number, name in enumerate(names, first)}


def _entries(pronunciations: Mapping[str, Sequence[Pronunciation]], phones: PhoneSet) -> list[Entry]:
    """Number the homophones, and the pronunciations that begin another, so that phones determine words."""
    plain = [
        (word, phones.numbers(spoken), -math.log(probability))
        for word, known in pronunciations.items()
        for spoken, probability in known
    ]
    counts = Counter(numbers for _, numbers, _ in plain)
    ordered = sorted(counts)
    prefixes = {first for first, second in pairwise(ordered) if second[: len(first)] == first}
    used: Counter[tuple[int, ...]] = Counter()
    entries = []
    for word, numbers, cost in plain:
        if counts[numbers] > 1 or numbers in prefixes:
            used[numbers] += 1
        entries.append(Entry(word, numbers, cost + _TIE_BREAK * max(used[numbers] - 1, 0), used[numbers]))
    return entries
