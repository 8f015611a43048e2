"""The general English trigram model of the pocketsphinx wheel, pruned to a size that makes a static graph.

The file is a trie from a word back through its history. Each level is a packed array of bit fields.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.errors import Location, RecipeError
from recipe.files import read_bytes
from recipe.lm.model import END, START, NgramModel, normalized

_HEADER = b"Trie Language Model\x03"
_UNIGRAM = np.dtype([("log", "<f4"), ("backoff", "<f4"), ("first", "<u4")])
_CODE_BITS = 16  # of an index into a table of probabilities or back-off weights
_UNIT = math.log(1.0001)

Numbers = NDArray[np.int64]
Logs = NDArray[np.float32]


class Level(NamedTuple):
    """The n-grams of one length."""

    first_word: Numbers
    rest: Numbers  # the n-gram without its first word, as a row of the level below
    log: Logs
    backoff: Logs


def general_model(
    path: Path, vocabulary: int, max_ngrams: int, also: Collection[str], is_usable: Callable[[str], bool]
) -> NgramModel:
    """Keep the n-grams that most differ from backing off, weighted by their frequency (Seymore and Rosenfeld, 1996)."""
    words, (one, two, three) = read_trie(path)
    commonest = [word for word in map(words.__getitem__, np.argsort(-one.log, kind="stable")) if is_usable(word)]
    wanted = {START, END, *commonest[:vocabulary], *also}
    is_kept = np.array([word in wanted for word in words])
    prior = one.log.copy()
    prior[words.index(START)] = one.log[words.index(END)]  # as many sentences start as end

    pairs = np.stack([two.first_word, two.rest], 1)
    pair_gain = np.exp(prior[two.first_word] + two.log) * (two.log - one.backoff[two.first_word] - one.log[two.rest])
    pair_is_kept = is_kept[two.first_word] & is_kept[two.rest]
    pair_gain[~pair_is_kept] = 0
    keys = two.rest * len(words) + two.first_word
    by_key = np.argsort(keys)
    asked = two.first_word[three.rest] * len(words) + three.first_word
    history = by_key[np.searchsorted(keys[by_key], asked).clip(max=len(keys) - 1)]
    triple_gain = np.exp(prior[three.first_word] + two.log[history] + three.log)
    triple_gain *= three.log - two.backoff[history] - two.log[three.rest]
    triple_gain[~(is_kept[three.first_word] & pair_is_kept[three.rest]) | (keys[history] != asked)] = 0

    gains = np.concatenate([pair_gain, triple_gain])
    best = np.argsort(-gains, kind="stable")[: min(max_ngrams, int((gains > 0).sum()))]
    triples = best[best >= len(pairs)] - len(pairs)
    logs: dict[tuple[int, ...], float] = {(word,): one.log[word] for word in np.flatnonzero(is_kept).tolist()}
    logs |= {tuple(pairs[row]): two.log[row] for row in np.union1d(best[best < len(pairs)], history[triples])}
    logs |= {(three.first_word[row], *pairs[three.rest[row]]): three.log[row] for row in triples}
    probabilities = {tuple(words[word] for word in ngram): math.exp(log) for ngram, log in logs.items()}
    rarest = math.exp(min(logs[ngram] for ngram in logs if len(ngram) == 1 and words[ngram[0]] != START))
    return normalized({(word,): rarest for word in sorted(also)} | probabilities)


def read_trie(path: Path) -> tuple[list[str], list[Level]]:
    """The words, and the unigrams, bigrams and trigrams with their natural logarithms."""
    data = read_bytes(path)
    if not data.startswith(_HEADER):
        raise RecipeError("is not the trigram model that was expected. Install pocketsphinx again.", Location(path))
    counts = np.frombuffer(data, "<u4", 3, len(_HEADER)).tolist()
    offset = len(_HEADER) + 16
    tables = np.frombuffer(data, "<f4", 3 << _CODE_BITS, offset).reshape(3, -1) * np.float32(_UNIT)
    unigrams = np.frombuffer(data, _UNIGRAM, counts[0] + 1, offset + tables.nbytes)
    offset += tables.nbytes + unigrams.nbytes

    def unpack(count: int, *widths: int) -> list[Numbers]:
        nonlocal offset
        size = ((count + 1) * sum(widths) + 7) // 8 + 8
        windows = np.ndarray(size - 7, "<i8", data, offset, (1,))  # the 64 bits that start at each byte
        starts, fields = np.arange(count + 1) * sum(widths), []
        for width in widths:
            fields.append(windows[starts >> 3] >> (starts & 7) & (1 << width) - 1)
            starts += width
        offset += size
        return fields

    def parents(firsts: Numbers) -> Numbers:
        return np.repeat(np.arange(len(firsts) - 1), np.diff(firsts))

    word_bits = counts[0].bit_length()
    word2, backoff2, log2, first3 = unpack(counts[1], word_bits, _CODE_BITS, _CODE_BITS, counts[2].bit_length())
    word3, log3 = unpack(counts[2], word_bits, _CODE_BITS)
    rest2 = parents(unigrams["first"].astype(np.int64))
    rest3 = parents(first3[: len(rest2) + 1])
    numbers, two, three = np.arange(counts[0]), slice(len(rest2)), slice(len(rest3))
    return data[offset + 4 :].decode().split("\0")[: counts[0]], [
        Level(numbers, numbers, *(unigrams[name][:-1] * np.float32(_UNIT) for name in ("log", "backoff"))),
        Level(word2[two], rest2, tables[0][log2[two]], tables[1][backoff2[two]]),
        Level(word3[three], rest3, tables[2][log3[three]], np.zeros(0, np.float32)),
    ]
