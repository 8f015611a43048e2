"""How many miscues a decoder finds, and how many it invents (Rouhe, 2017, section 6.2.5)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from recipe.reading.moves import Kind
from recipe.reading.tagging import Tag


@dataclass
class Detection:
    """Counts over any number of readings. The reference and the hypothesis are tagged alike, then compared."""

    miscues: Counter[Kind] = field(default_factory=Counter)  # in the references
    detected: Counter[Kind] = field(default_factory=Counter)  # as the same kind at the same prompt word
    noticed: Counter[Kind] = field(default_factory=Counter)  # as any miscue, at most one word away
    found: Counter[Kind] = field(default_factory=Counter)  # in the hypotheses
    hallucinated: Counter[Kind] = field(default_factory=Counter)  # found, but left over when the others are paired
    correct: int = 0  # words that the references say correctly

    def add(self, reference: Sequence[Tag], hypothesis: Sequence[Tag]) -> None:
        real, found = (Counter(tag[:2] for tag in tags if tag.kind != "correct") for tags in (reference, hypothesis))
        exact, spare = list((real & found).elements()), list((found - real).elements())
        self.miscues.update(kind for kind, _ in real.elements())
        self.found.update(kind for kind, _ in found.elements())
        self.detected.update(kind for kind, _ in exact)
        self.noticed.update(kind for kind, _ in exact)
        for kind, index in (real - found).elements():
            if near := next((miscue for miscue in spare if abs(miscue[1] - index) <= 1), None):
                spare.remove(near)
                self.noticed[kind] += 1
        self.hallucinated.update(kind for kind, _ in spare)
        self.correct += sum(tag.kind == "correct" for tag in reference)
