"""Clearing a network of all that adds nothing to G."""

from __future__ import annotations

from collections import defaultdict

from recipe.grammar.digraph import reachable
from recipe.grammar.network import END, Step

Steps = dict[int, list[Step]]


def prune(steps: Steps, start: int) -> Steps:
    """The part that `start` can use, with every state's probabilities summing to one; empty if there is none.

    A step after which no word can follow leads straight to END, and a call that yields no word is dropped.
    """
    live = _ending(steps)
    if start not in live:
        return {}
    kept: Steps = {END: []}
    users = defaultdict(list)
    spoken = []
    order = [start]
    for state in order:
        if state in kept:
            continue
        leaving = [s for s in steps[state] if s.probability and s.target in live and (s.call is None or s.call in live)]
        if abs((total := sum([step.probability for step in leaving])) - 1) > 1e-12:
            leaving = [step._replace(probability=step.probability / total) for step in leaving]
        kept[state] = leaving
        for target, _, word, call, _ in leaving:
            order.append(target)
            if word is not None:
                spoken.append(state)
                continue
            users[target].append(state)
            if call is not None:
                order.append(call)
                users[call].append(state)
    return _shortened(kept, set(reachable(spoken, lambda state: users.get(state, ()))), start)


def _ending(steps: Steps) -> set[int]:
    """The states from which END can be reached."""
    waiting = defaultdict(list)
    for state, leaving in steps.items():
        for target, probability, _, call, _ in leaving:
            if probability:
                waiting[target].append((state, call))
    live, agenda = {END}, [END]
    while agenda:
        for state, call in waiting.pop(agenda.pop(), ()):
            if call is not None and call not in live:
                waiting[call].append((state, None))
            elif state not in live:
                live.add(state)
                agenda.append(state)
    return live


def _shortened(steps: Steps, spoken: set[int], start: int) -> Steps:
    shortcuts = {state: END for state in steps if state not in spoken}
    for state in spoken:
        first, *others = steps[state]
        if not others and first.word is None and first.call not in spoken:
            shortcuts[state] = first.target

    def shortcut(state: int) -> int:
        passed = []
        while state != END and state in shortcuts:
            passed.append(state)
            state = shortcuts[state]
        shortcuts.update(dict.fromkeys(passed, state))
        return state

    result: Steps = {END: [], start: [Step(END, 1.0)]}
    for state in spoken:
        result[state] = [
            Step(shortcut(step.target), step.probability, step.word, step.call if step.call in spoken else None)
            if step.target in shortcuts or step.call is not None
            else step
            for step in steps[state]
        ]
    return result
