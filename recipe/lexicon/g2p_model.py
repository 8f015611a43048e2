"""A joint-sequence model: an n-gram over letters paired with their phones, read from the end of the word."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from recipe.lexicon.g2p_align import Entry, align
from recipe.wordgraph import Pronunciation

_ORDER = 7
_BEAM = 24
_START, _END = 0, 1  # the graphones are numbered after these


def train(entries: Sequence[Entry], folder: Path) -> None:
    """Estimate with interpolated, modified Kneser-Ney smoothing.

    An n-gram's key is (number of its history among the shorter n-grams) * tokens + (its last token), and its own
    number is the rank of that key.
    """
    graphones, batches = align(entries)
    size = len(graphones) + 2
    framed = [np.pad(batch[::-1].T + 2, ((0, 0), (1, 1)), constant_values=(_START, _END)) for batch in batches]
    tokens = np.concatenate([rows.ravel() for rows in framed])
    depths = np.concatenate([np.tile(np.arange(rows.shape[1]), len(rows)) for rows in framed])

    keys, numbers = [np.arange(size)], tokens
    counts = [np.zeros(size, np.intp)]
    for order in range(1, _ORDER):
        places = np.flatnonzero(depths >= order)
        unique, inverse = np.unique(numbers[places - 1] * size + tokens[places], return_inverse=True)
        example = np.empty(len(unique), np.intp)
        example[inverse] = places
        # An n-gram counts the tokens seen before it, unless it is of the top order or opens the word.
        counts[-1] += np.bincount(numbers[example], minlength=len(keys[-1]))
        counts.append(np.bincount(inverse) * ((depths[example] == order) | (order == _ORDER - 1)))
        keys.append(unique)
        numbers = np.empty_like(tokens)
        numbers[places] = inverse

    for order, (key, count) in enumerate(zip(keys, counts, strict=True)):
        histories, known = key // size, len(keys[order - 1]) if order else 1
        discounts = _discounts(count)
        totals = np.bincount(histories, count, known)
        backoffs = np.divide(np.bincount(histories, discounts, known), totals, out=np.ones(known), where=totals > 0)
        np.save(folder / f"keys{order}.npy", np.append(key, np.iinfo(np.int64).max))  # a sentinel ends each search
        np.save(folder / f"shares{order}.npy", np.append((count - discounts) / totals[histories], 0).astype("f4"))
        np.save(folder / f"backoffs{order}.npy", np.append(backoffs, 1).astype("f4"))
    (folder / "graphones.json").write_text(json.dumps(graphones), encoding="utf-8")


def _discounts(counts: NDArray[np.intp]) -> NDArray[np.float64]:
    """Chen and Goodman's estimates for counts of one, two and more."""
    n = np.bincount(np.minimum(counts, 5), minlength=6) + 1.0
    y = n[1] / (n[1] + 2 * n[2])
    amounts = [0.0] + [min(max(k - (k + 1) * y * n[k + 1] / n[k], 0.1), k - 0.01) for k in (1, 2, 3)]
    return np.array(amounts)[np.minimum(counts, 3)]


class JointModel:
    def __init__(self, folder: Path) -> None:
        graphones = json.loads((folder / "graphones.json").read_text(encoding="utf-8"))
        self._phones = [(), (), *(tuple(phones) for _, phones in graphones)]
        self.letters: dict[str, list[int]] = {}
        for token, (letter, _) in enumerate(graphones, 2):
            self.letters.setdefault(letter, []).append(token)
        self._tables = [
            [np.asarray(np.load(folder / f"{name}{n}.npy", mmap_mode="r")) for name in ("keys", "shares", "backoffs")]
            for n in range(_ORDER)
        ]

    def pronounce(self, word: str) -> list[Pronunciation]:
        """Candidates by beam search, best first, with probabilities relative to the best. All letters must be known."""
        histories = np.full((_ORDER, 1), -1)  # [length, hypothesis]; -1 is a history that was never seen
        histories[:2, 0] = 0, _START
        scores = np.zeros(1)
        sounds: list[tuple[str, ...]] = [()]
        for tokens in [*(self.letters[letter] for letter in reversed(word)), [_END]]:
            probabilities, following = self._step(histories, np.array(tokens))
            totals = (scores[:, None] + np.log(probabilities)).ravel()
            kept = np.argsort(-totals, kind="stable")[:_BEAM]
            scores, histories = totals[kept], following[:, kept]
            sounds = [self._phones[tokens[n % len(tokens)]] + sounds[n // len(tokens)] for n in kept]
        mass: dict[tuple[str, ...], float] = defaultdict(float)
        for phones, score in zip(sounds, scores, strict=True):
            if phones:
                mass[phones] += float(np.exp(score - scores[0]))
        ranked = sorted(mass, key=lambda phones: -mass[phones])
        return [Pronunciation(phones, mass[phones] / mass[ranked[0]]) for phones in ranked]

    def _step(
        self, histories: NDArray[np.intp], tokens: NDArray[np.intp]
    ) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """P(token | history) for every pair of the two, and the history that each pair makes."""
        probabilities = np.full((histories.shape[1], len(tokens)), 1 / len(self._phones))
        following = np.zeros((_ORDER + 1, probabilities.size), np.intp)
        for order, (keys, shares, backoffs) in enumerate(self._tables):
            wanted = histories[order, :, None] * len(self._phones) + tokens
            found = np.searchsorted(keys, wanted)
            found[keys[found] != wanted] = -1
            probabilities = shares[found] + backoffs[histories[order], None] * probabilities
            following[order + 1] = found.ravel()
        return probabilities, following[:-1]
