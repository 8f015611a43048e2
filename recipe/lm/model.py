"""A back-off n-gram model, and its G."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from recipe.errors import Location, RecipeError
from recipe.wordgraph import BACKOFF, Arc, WordGraph

START, END = "<s>", "</s>"

Ngram = tuple[str, ...]


@dataclass
class NgramModel:
    probabilities: dict[Ngram, float]  # of the last word after the others
    backoffs: dict[Ngram, float]  # by history; 1 if absent

    def probability(self, ngram: Ngram) -> float:
        if ngram in self.probabilities or len(ngram) == 1:
            return self.probabilities.get(ngram, 0.0)
        return self.backoffs.get(ngram[:-1], 1.0) * self.probability(ngram[1:])

    def words(self) -> list[str]:
        return [ngram[0] for ngram in self.probabilities if len(ngram) == 1 and ngram[0] not in (START, END)]

    def without(self, words: Collection[str], order: int | None = None) -> NgramModel:
        """Without the n-grams that hold any of `words`, or are longer than `order`."""
        unwanted = set(words)
        kept = {
            ngram: probability
            for ngram, probability in self.probabilities.items()
            if unwanted.isdisjoint(ngram) and len(ngram) <= (order or len(ngram))
        }
        return self if len(kept) == len(self.probabilities) else normalized(kept)

    def graph(self, name: str, origins: Mapping[str, Location] | None = None) -> WordGraph:
        """A state for each history, as `arpa2fst --disambig-symbol=#0` builds it."""
        ngrams = {ngram: p for ngram, p in self.probabilities.items() if p > 0 and ngram[-1] != START}
        histories = dict.fromkeys([(START,), (), *(ngram[:-1] for ngram in ngrams)])
        states = {history: number for number, history in enumerate(histories)}

        def enter(history: Ngram, probability: float) -> tuple[int, float]:
            """A history that predicts nothing has no state, and backs off at once."""
            while history not in states:
                history, probability = history[1:], probability * self.backoffs.get(history, 1.0)
            return states[history], -math.log(max(probability, 1e-99))

        arcs, finals = [], {}
        for ngram, probability in ngrams.items():
            if ngram[-1] == END:
                finals[states[ngram[:-1]]] = -math.log(probability)
            else:
                target, cost = enter(ngram, probability)
                arcs.append(Arc(states[ngram[:-1]], target, ngram[-1], cost))
        for history, state in states.items():
            if history and (weight := self.backoffs.get(history, 1.0)):
                target, cost = enter(history[1:], weight)
                arcs.append(Arc(state, target, BACKOFF, cost))
        if not finals:
            raise RecipeError(f"has no '{END}', so no sentence can end. Train it with sentence marks.", Location(name))
        return WordGraph(arcs, finals, name, origins or {})


def normalized(probabilities: Mapping[Ngram, float]) -> NgramModel:
    """The model of these n-grams whose probabilities sum to one after every history."""
    total = sum(p for ngram, p in probabilities.items() if len(ngram) == 1 and ngram != (START,))
    model = NgramModel({ngram: p / total if len(ngram) == 1 else p for ngram, p in probabilities.items()}, {})
    followers: dict[Ngram, list[Ngram]] = {}
    for ngram in sorted(probabilities, key=len):
        if len(ngram) > 1:
            followers.setdefault(ngram[:-1], []).append(ngram)
    for history, ngrams in followers.items():
        left = 1 - sum(probabilities[ngram] for ngram in ngrams)
        left_below = 1 - sum(model.probability(ngram[1:]) for ngram in ngrams)
        model.backoffs[history] = max(left, 1e-6) / max(left_below, 1e-6)
    return model
