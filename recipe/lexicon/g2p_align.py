"""Aligning spellings with pronunciations: each letter stands for no phone, one phone or two."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Entry = tuple[str, tuple[str, ...]]  # a spelling and its phones
Graphone = tuple[str, tuple[str, ...]]  # one letter and its phones

_ITERATIONS = 6
_SAMPLE = 8000  # entries that EM sees; the table that it learns is small


class _Batch(NamedTuple):
    """Entries with equally many letters and equally many phones, one a column."""

    letters: NDArray[np.intp]  # [letter, entry]
    chunks: list[NDArray[np.intp]]  # [size][first phone, entry]: the number of each run of 0, 1 or 2 phones

    def every(self, step: int) -> _Batch:
        return _Batch(self.letters[:, ::step], [chunk[:, ::step] for chunk in self.chunks])


def align(entries: Sequence[Entry]) -> tuple[list[Graphone], list[NDArray[np.intp]]]:
    """The graphones, and the entries spelled in their numbers, as arrays [letter, entry].

    No entry may have more than two phones a letter.
    """
    letters = sorted({letter for word, _ in entries for letter in word})
    phones = sorted({phone for _, sounds in entries for phone in sounds})
    shapes = list(_by_shape(entries, letters, phones))
    pairs = [sounds[:-1] * len(phones) + sounds[1:] for _, sounds in shapes]
    seen = np.flatnonzero(np.bincount(np.concatenate([pair.ravel() for pair in pairs])))
    chunks: list[tuple[str, ...]] = [(), *((phone,) for phone in phones)]
    batches = [
        _Batch(spelling, [np.zeros_like(sounds[:1]), 1 + sounds, len(chunks) + np.searchsorted(seen, pair)])
        for (spelling, sounds), pair in zip(shapes, pairs, strict=True)
    ]
    chunks += [(phones[pair // len(phones)], phones[pair % len(phones)]) for pair in seen]

    table = np.ones((len(letters), len(chunks)))  # P(chunk | letter), up to a factor
    table[:, 0], table[:, 1 + len(phones) :] = 0.3, 0.01
    sample = [batch.every(max(1, len(entries) // _SAMPLE)) for batch in batches]
    for _ in range(_ITERATIONS):
        counts = np.full_like(table, 1e-4)
        for batch in sample:
            _add_expected_counts(batch, table, counts)
        table = counts / counts.sum(axis=1, keepdims=True)

    paths = [batch.letters * len(chunks) + _best_chunks(batch, table) for batch in batches]
    used = np.flatnonzero(np.bincount(np.concatenate([path.ravel() for path in paths])))
    graphones = [(letters[code // len(chunks)], chunks[code % len(chunks)]) for code in used]
    return graphones, [np.searchsorted(used, path) for path in paths]


def _by_shape(
    entries: Sequence[Entry], letters: list[str], phones: list[str]
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    letter_ids, phone_ids = ({symbol: n for n, symbol in enumerate(symbols)} for symbols in (letters, phones))
    groups: dict[tuple[int, int], list[Entry]] = defaultdict(list)
    for entry in entries:
        groups[len(entry[0]), len(entry[1])].append(entry)
    for group in groups.values():
        spellings = np.array([letter_ids[letter] for word, _ in group for letter in word])
        sounds = np.array([phone_ids[phone] for _, sounds in group for phone in sounds])
        yield spellings.reshape(len(group), -1).T.copy(), sounds.reshape(len(group), -1).T.copy()


def _add_expected_counts(batch: _Batch, table: NDArray[np.float64], counts: NDArray[np.float64]) -> None:
    """Forward-backward over the grid [letters read, phones said]."""
    length, width = batch.letters.shape
    end = len(batch.chunks[1]) + 1
    forward, backward = np.zeros((2, length + 1, end, width))
    forward[0, 0] = backward[-1, -1] = 1
    steps = [table[batch.letters[:, None], chunk] for chunk in batch.chunks]
    for i in range(length):
        for size, step in enumerate(steps):
            forward[i + 1, size:] += forward[i, : end - size] * step[i]
            backward[-i - 2, : end - size] += backward[-i - 1, size:] * step[-i - 1]
    for size, step in enumerate(steps):
        posterior = forward[:-1, : end - size] * step * backward[1:, size:] / np.maximum(forward[-1, -1], 1e-300)
        cells = np.broadcast_to(batch.letters[:, None] * table.shape[1] + batch.chunks[size], posterior.shape)
        np.add.at(counts.reshape(-1), cells.ravel(), posterior.ravel())


def _best_chunks(batch: _Batch, table: NDArray[np.float64]) -> NDArray[np.intp]:
    """Viterbi over the same grid. Rounded scores make ties exact, so that a doubled letter is always cut one way."""
    length, width = batch.letters.shape
    end = len(batch.chunks[1]) + 1
    scores = np.round(np.log(table) * 256).astype(np.float32)
    best = np.full((end, width), -np.inf, np.float32)
    best[0] = 0
    sizes = np.zeros((length, end, width), np.int8)
    for i, letters in enumerate(batch.letters):
        previous, best = best, best + scores[letters, 0]
        for size in (1, 2):
            option = previous[: end - size] + scores[letters, batch.chunks[size]]
            sizes[i, size:][option > best[size:]] = size
            np.maximum(best[size:], option, out=best[size:])
    path = np.zeros((length, width), np.intp)
    columns, position = np.arange(width), np.full(width, end - 1)
    for i in reversed(range(length)):
        taken = sizes[i, position, columns]
        position -= taken
        for size in (1, 2):
            chosen = taken == size
            path[i, chosen] = batch.chunks[size][position[chosen], columns[chosen]]
    return path
