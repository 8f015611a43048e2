"""Giving every word of a graph its pronunciations, in a model's phones."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Sequence

from recipe.errors import Location, RecipeError, raise_all
from recipe.lexicon.dictionary import Lexicon
from recipe.lexicon.phones import PhoneSet
from recipe.wordgraph import EPSILON, FILLER, Pronunciation, WordGraph

log = logging.getLogger(__name__)

_GUESSES_SHOWN = 20


class Pronouncer:
    """Serves any number of graphs. Call `report` after the last."""

    def __init__(self, lexicon: Lexicon, phones: PhoneSet, guess: bool = True) -> None:
        self._lexicon, self._phones, self._guess = lexicon, phones, guess
        self._known: dict[str, Sequence[Pronunciation]] = {FILLER: [Pronunciation((phones.noise,))]}
        self._problems: list[RecipeError] = []
        self.guesses: list[str] = []  # lines for a lexicon file

    def pronounce(self, graph: WordGraph) -> WordGraph:
        pronunciations: dict[str, Sequence[Pronunciation]] = {}
        for word in graph.words():
            origin = graph.origins.get(word) or Location(graph.name)
            if given := graph.pronunciations.get(word):
                pronunciations[word] = self._checked(word, given, origin)
                continue
            if word not in self._known:
                self._known[word] = self._find(word, origin)
            pronunciations[word] = self._known[word]
        return dataclasses.replace(graph, pronunciations=pronunciations)

    def check(self) -> None:
        """Raise one error for all the words that could not be pronounced."""
        raise_all(self._problems)

    def report(self) -> None:
        self.check()
        warn_of_guesses(self.guesses)

    def _find(self, word: str, origin: Location) -> Sequence[Pronunciation]:
        if word == EPSILON:
            self._problems.append(RecipeError(f"'{word}' stands for no word in Kaldi's files. Remove it.", origin))
            return ()
        if known := self._lexicon.lookup(word):
            return self._checked(word, known, self._lexicon.location(word))
        if self._guess:
            from recipe.lexicon.g2p import guess

            if guessed := guess(word, self._lexicon):
                self.guesses += [f"{word} {' '.join(phones)} # {origin}" for phones, _ in guessed]
                return self._checked(word, guessed, origin)
        self._problems.append(RecipeError(self._unknown(word), origin))
        return ()

    def _unknown(self, word: str) -> str:
        if not self._lexicon.is_closed:
            remedy = "Add it" if any(map(str.isalpha, word)) else "Write it in words, or add it"
            return f"'{word}' is not in the lexicon. {remedy} to an extra lexicon."
        remedy = f" Use words of {self._lexicon.paths[0]}, or add it to an extra lexicon in the phones of that file."
        halves = ((word[:at], word[at:]) for at in range(len(word) - 1, 1, -1))
        apart = next((" ".join(pair) for pair in halves if all(half in self._lexicon for half in pair)), None)
        hint = f" It has '{apart}', written apart." if apart else ""
        return f"'{word}' is not in the model's vocabulary.{hint}{remedy * (not self._problems)}"

    def _checked(self, word: str, known: Sequence[Pronunciation], origin: Location | None) -> list[Pronunciation]:
        """Without duplicates. CMU's stress digits are dropped where the model's phones have none."""
        bases = self._phones.bases
        best: dict[tuple[str, ...], float] = {}
        for phones, probability in known:
            if not bases.issuperset(phones):
                phones = tuple(phone if phone in bases else phone.rstrip("012") for phone in phones)
            if strange := sorted(set(phones) - bases):
                message = f"'{word}' has the phone '{strange[0]}', which the model lacks. It has: "
                self._problems.append(RecipeError(message + " ".join(sorted(bases)), origin))
            best[phones] = max(probability, best.get(phones, 0.0))
        return [Pronunciation(*entry) for entry in best.items()]


def warn_of_guesses(guesses: Sequence[str]) -> None:
    if guesses:
        more = len(guesses) - _GUESSES_SHOWN
        shown = [*guesses[:_GUESSES_SHOWN], *([f"and {more} more; see lexiconp.txt beside the graph"] * (more > 0))]
        log.warning("guessed these pronunciations; an extra lexicon overrides them:\n  %s", "\n  ".join(shown))
