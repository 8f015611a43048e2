"""The word loop: any of the words, in any order."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from recipe.errors import Location, RecipeError
from recipe.wordgraph import EPSILON, Arc, WordGraph, is_disambiguation


def word_loop(
    words: Iterable[str], origins: Mapping[str, Location] | None = None, name: str = "the word loop"
) -> WordGraph:
    """One state, at which each word and the end of the utterance are equally likely."""
    origins = origins or {}
    vocabulary = sorted(set(words))
    if not vocabulary:
        raise RecipeError(f"{name} has no words. List them, one a line.")
    for word in vocabulary:
        if word.split() != [word]:
            raise RecipeError(f"'{word}' is not one word. List the words of {name} one a line.", origins.get(word))
        if word == EPSILON or is_disambiguation(word):
            raise RecipeError(f"'{word}' is a symbol of Kaldi's, not a word. Remove it from {name}.", origins.get(word))
    cost = math.log(len(vocabulary) + 1)
    return WordGraph([Arc(0, 0, word, cost) for word in vocabulary], {0: cost}, name, origins)
