"""From rules to G."""

from __future__ import annotations

import math
from collections.abc import Sequence

from recipe.errors import RecipeError
from recipe.grammar.compile.determinize import determinize, merge_equivalent
from recipe.grammar.compile.expand import expand
from recipe.grammar.compile.prune import prune
from recipe.grammar.compile.recursion import remove_recursion
from recipe.grammar.compile.size import check_size
from recipe.grammar.digraph import TooDense
from recipe.grammar.memory import without_collection
from recipe.grammar.network import END, Network, Step
from recipe.grammar.options import GrammarOptions
from recipe.grammar.tree import Rule
from recipe.wordgraph import EPSILON, Arc, WordGraph, is_disambiguation


@without_collection()
def compile_graph(network: Network, active: Sequence[Rule], options: GrammarOptions) -> WordGraph:
    """G = min(det(expand(rules))), in which the active rules are equally likely."""
    rule, start = active[0], len(network.steps)
    steps = dict(enumerate(network.steps))
    steps[start] = [Step(END, 1 / len(active), None, network.entry(each)) for each in active]
    owners = network.owners | {start: rule}
    try:
        if not (steps := prune(steps, start)) or not (steps := remove_recursion(steps, start, owners, options)):
            raise RecipeError(
                f"rule '{rule.name}' accepts no sentence, so G would be empty. "
                "Every way through it meets VOID, a weight of zero, or a recursion that does not end.",
                rule.location,
            )
        check_size(steps, start, owners, options.max_arcs)
        for word in {step.word for leaving in steps.values() for step in leaving if step.word}:
            if word == EPSILON or (word[0] == "#" and is_disambiguation(word)):
                raise RecipeError(f"'{word}' is a reserved symbol of G. Spell it out.", network.spellings[word][1])
        states = merge_equivalent(determinize(expand(steps, start)))
    except (TooDense, ArithmeticError):
        raise RecipeError(
            f"rule '{rule.name}' has cycles that are too many, or too unlikely to end, for their weights to be summed. "
            "Simplify its recursion and its repeats of what may be empty.",
            rule.location,
        ) from None
    used = {label: network.spellings.get(label) for _, arcs in states for label, _, _ in arcs}
    names = {label: found[0] if found else label for label, found in used.items()}
    return WordGraph(
        arcs=[
            Arc(source, target, names[label], _cost(probability))
            for source, (_, arcs) in enumerate(states)
            for label, target, probability in arcs
        ],
        finals={state: _cost(final) for state, (final, _) in enumerate(states) if final},
        name=str(rule.document.path),
        origins=dict(filter(None, used.values())),
    )


def _cost(probability: float) -> float:
    return -math.log(probability) if probability < 1 else 0.0
