"""Near misses: a sentence with one word changed to a close or an opposite one. The recording stays as it is."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from random import Random
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta, Struct

from recipe.lexicon.dictionary import english_lexicon
from recipe.locations import pocketsphinx_file

if TYPE_CHECKING:
    from recipe.lexicon.neighbours import Neighbours

Kind = Literal["opposite", "two_sounds", "one_sound"]

_PAIRS = """on/off lock/unlock left/right two/ten up/down yes/no stop/go start/stop open/close show/hide
enable/disable increase/decrease mute/unmute connect/disconnect climb/descend more/less high/low higher/lower
forward/back next/previous first/last before/after with/without can/can't hot/cold small/large long/short new/old
in/out add/remove single/double accept/reject correct/incorrect valid/invalid available/unavailable one/nine
three/eight four/five six/seven zero/seven thirteen/thirty fourteen/forty fifteen/fifty sixteen/sixty
seventeen/seventy eighteen/eighty nineteen/ninety twelve/twenty"""
_COMMON_WORDS = 10_000


class NearMisses(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """One word changes in every `every`-th utterance, by the first of `kinds` that suits one of its words."""

    kinds: Annotated[tuple[Kind, ...], Meta(min_length=1)] = ("opposite", "two_sounds")
    every: Annotated[int, Meta(ge=1)] = 2
    seed: Annotated[int, Meta(ge=0)] = 0


def near_miss(words: Sequence[str], kinds: Sequence[Kind], random: Random) -> tuple[Kind, int, str] | None:
    """The kind, the place and the new word; None if no word suits."""
    for kind in kinds:
        for at in random.sample(range(len(words)), len(words)):
            if others := _others(words[at].casefold(), kind):
                return kind, at, random.choice(others)
    return None


@cache
def common_words() -> list[str]:
    from recipe.lm.general import read_trie

    words, (unigrams, *_) = read_trie(pocketsphinx_file("en-us.lm.bin"))
    ordered = (words[at] for at in (-unigrams.log).argsort(kind="stable")[:_COMMON_WORDS])
    return [word for word in ordered if word.isalpha() and len(word) > 1 and word in english_lexicon()]


def _others(word: str, kind: Kind) -> list[str]:
    if kind == "opposite":
        pairs = (pair.split("/") for pair in _PAIRS.split())
        return [pair[1 - pair.index(word)] for pair in pairs if word in pair]
    distance = 1 if kind == "one_sound" else 2
    # Some of the word must be left, or the new one would not be close.
    is_long = all(len(phones) > distance for phones, _ in english_lexicon().lookup(word))
    return _neighbours().at(word, distance) if is_long else []


@cache
def _neighbours() -> Neighbours:
    from recipe.lexicon.neighbours import Neighbours

    return Neighbours(english_lexicon(), common_words())
