"""What the head should give for a clip."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.lexicon.dictionary import Lexicon
from recipe.training.ctc.alignment import Spoken, Variants
from recipe.training.ctc.copies import Clip
from recipe.training.items import UNKNOWN, Item, lexicon_phones, transcripts, warn_unheard


class Example(NamedTuple):
    clip: Clip
    labels: Sequence[int]
    is_known: NDArray[np.bool_]  # by step: not within a word whose phones are unknown
    is_speech: NDArray[np.bool_] | None


def pronunciations(
    items: Sequence[Item], lexicon: Lexicon, non_speech: Sequence[str]
) -> tuple[tuple[str, ...], dict[str, list[Variants]]]:
    """The phones, which are the head's outputs from 1 on, and each item's words in those numbers."""
    text = transcripts(items, lexicon, "teach the head no phones")
    phones = tuple(sorted(lexicon_phones(lexicon) - set(non_speech)))
    numbers, heard = {phone: number for number, phone in enumerate(phones, 1)}, set[str]()

    @cache
    def variants(word: str) -> Variants:
        known = [each.phones for each in lexicon.lookup(word) if word != UNKNOWN and set(each.phones) <= set(phones)]
        heard.update(*known)
        return [tuple(numbers[phone] for phone in each) for each in known]

    words = {name: list(map(variants, line)) for name, line in text.items()}
    warn_unheard(set(phones) - heard)
    return phones, words


def unaligned_example(clip: Clip, words: Sequence[Variants], random: np.random.Generator) -> Example:
    """With any pronunciation of each word, so that a head learns to prefer none."""
    labels = [phone for variants in words for phone in variants[int(random.integers(len(variants)))]]
    return Example(clip, labels, np.ones(len(clip.times), bool), None)


def aligned_example(clip: Clip, words: Sequence[Spoken]) -> Example:
    is_known, is_speech = np.ones(len(clip.times), bool), np.zeros(len(clip.times), bool)
    for word in words:
        steps = slice(*np.searchsorted(clip.times, [word.start, word.end]))
        is_known[steps], is_speech[steps] = bool(word.phones), True
    return Example(clip, [phone for word in words for phone in word.phones], is_known, is_speech)
