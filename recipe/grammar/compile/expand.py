"""From a network whose only recursion is in last place to a finite automaton."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

from recipe.grammar.compile.prune import Steps
from recipe.grammar.digraph import Rows, components, eliminate
from recipe.grammar.network import END

FINAL = 0


@dataclass
class Automaton:
    """Stochastic, with one final state that nothing leaves."""

    start: int = FINAL
    words: list[list[tuple[str, int, float]]] = field(default_factory=lambda: [[]])  # by state: word, target, p
    epsilons: Rows = field(default_factory=dict)


def expand(steps: Steps, start: int) -> Automaton:
    """Make a state for each pair of a network state and the place that its rule returns to."""
    automaton = Automaton()
    numbers: dict[tuple[int, int], int] = {}
    agenda: list[tuple[int, int]] = []

    def number(state: int, returning: int) -> int:
        if state == END:
            return returning
        pair = state, returning
        if pair not in numbers:
            agenda.append(pair)
            numbers[pair] = len(agenda)
        return numbers[pair]

    automaton.start = number(start, FINAL)
    for source, (state, returning) in enumerate(agenda, 1):
        words = []
        for target, probability, word, call, _ in steps[state]:
            target = number(target, returning)
            if word is not None:
                words.append((word, target, probability))
                continue
            if call is not None:
                target = number(call, target)
            row = automaton.epsilons.setdefault(source, {})
            row[target] = row.get(target, 0.0) + probability
        automaton.words.append(words)
    _remove_epsilon_cycles(automaton)
    return automaton


def _remove_epsilon_cycles(automaton: Automaton) -> None:
    """They come from repeats of what may be empty, and would be cycles that take no time in HCLG."""
    epsilons, words = automaton.epsilons, automaton.words
    for members in list(components(epsilons, lambda state: epsilons.get(state, {}).keys() & epsilons.keys())):
        if len(members) == 1 and members[0] not in epsilons[members[0]]:
            continue
        rows: Rows = {state: defaultdict(float) for state in members}
        for state in members:
            # All that leaves the cycle moves to a state of its own, so that elimination copies one arc for it.
            outward = {target: p for target, p in epsilons[state].items() if target not in rows}
            rows[state].update((target, p) for target, p in epsilons[state].items() if target in rows)
            if mass := sum(outward.values()) + sum(p for _, _, p in words[state]):
                rows[state][len(words)] = mass
                epsilons[len(words)] = {target: p / mass for target, p in outward.items()}
                words.append([(word, target, p / mass) for word, target, p in words[state]])
                words[state] = []
        eliminate(rows)
        epsilons.update(rows)
