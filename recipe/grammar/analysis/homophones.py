"""Pairs of sentences that have the same phones, such as 'I scream' and 'ice cream'.

Two paths start from one state of G with different words. The one that is behind in phones takes the next word,
until both are level and can end in the same way.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from recipe.grammar.compile.distribution import Distribution
from recipe.wordgraph import FILLER

Phones = tuple[str, ...]
Words = tuple[str, ...]
Entry = tuple[Phones, str, int]  # a pronunciation, its word, and the state that it leads to

_Pair = tuple[int, int, Phones, Words, Words]  # the states behind and ahead, the phones between, the words of each

_MAX_STEPS = 300_000


class HomophoneSearch:
    def __init__(self, distribution: Distribution, pronounce: Callable[[str], Sequence[Phones]]) -> None:
        self._g, self._pronounce = distribution, pronounce
        self._entries = cache(self._sorted_entries)
        self._steps = 0

    def is_complete(self) -> bool:
        return self._steps <= _MAX_STEPS

    def pairs(self) -> Iterator[tuple[Words, Words]]:
        """One pair for each two words at which such sentences part, shortest first."""
        prefixes: dict[int, Words] = {0: ()}
        seen: set[tuple[str, str]] = set()
        for state in (order := [0]):
            entries = self._entries(state)
            for index, (short, word, target) in enumerate(entries):
                if target not in prefixes:
                    prefixes[target] = (*prefixes[state], word)
                    order.append(target)
                for long, other, ahead in self._starting(entries, short, index + 1):
                    if not self.is_complete():
                        return
                    if other == word or (word, other) in seen:
                        continue
                    if found := self._rejoin((target, ahead, long[len(short) :], (word,), (other,))):
                        seen.add((word, other))
                        yield prefixes[state] + found[0], prefixes[state] + found[1]

    def _rejoin(self, start: _Pair) -> tuple[Words, Words] | None:
        queue = deque([start])
        seen = set()
        while queue and self.is_complete():
            behind, ahead, lead, first, second = queue.popleft()
            if (behind, ahead, lead) in seen:
                continue
            seen.add((behind, ahead, lead))
            if not lead and self._can_end(behind) and self._can_end(ahead):
                return first, second
            entries = self._entries(behind)
            if behind == ahead and not lead:
                ending = self._ending(behind)
                return first + ending, second + ending
            for phones, word, target in self._starting(entries, lead, bisect_left(entries, (lead,))):
                queue.append((ahead, target, phones[len(lead) :], second, (*first, word)))
            for cut in range(1, len(lead)):
                for phones, word, target in self._starting(entries, lead[:cut], bisect_left(entries, (lead[:cut],))):
                    if len(phones) > cut:
                        break
                    queue.append((target, ahead, lead[cut:], (*first, word), second))
        return None

    def _starting(self, entries: list[Entry], phones: Phones, first: int) -> Iterator[Entry]:
        for entry in map(entries.__getitem__, range(first, len(entries))):
            if entry[0][: len(phones)] != phones:
                return
            self._steps += 1
            yield entry

    def _ending(self, start: int) -> Words:
        paths: dict[int, Words] = {start: ()}
        for state in (order := [start]):
            if self._can_end(state):
                break
            for _, word, target in self._entries(state):
                self._steps += 1
                if target not in paths:
                    paths[target] = (*paths[state], word)
                    order.append(target)
        return paths[state]

    def _can_end(self, state: int) -> bool:
        return any(each in self._g.graph.finals for each in self._g.closure({state: 1.0}))

    def _sorted_entries(self, state: int) -> list[Entry]:
        """A word without a pronunciation sounds like itself only."""
        return sorted(
            (phones, arc.label, arc.target)
            for each in self._g.closure({state: 1.0})
            for arc in self._g.spoken[each].values()
            for phones in (arc.label != FILLER and self._pronounce(arc.label)) or [(f"?{arc.label}",)]
        )
