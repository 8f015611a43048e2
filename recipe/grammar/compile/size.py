"""How large a grammar will be once its rules are expanded, found without expanding them."""

from __future__ import annotations

from collections.abc import Mapping

from recipe.errors import RecipeError
from recipe.grammar.compile.prune import Steps
from recipe.grammar.digraph import post_order, reachable
from recipe.grammar.network import END
from recipe.grammar.tree import Rule


def check_size(steps: Steps, start: int, owners: Mapping[int, Rule], limit: int) -> None:
    """Refuse a network that expands to over `limit` arcs, naming the innermost rule that does.

    A rule is copied for each place that it returns to. A call in last place shares its caller's.
    """
    seen = 0
    own: dict[int, int] = {}
    inner: dict[int, list[int]] = {}

    def same_copy(state: int) -> list[int]:
        return [(step.target or step.call or END) for step in steps[state]]

    def copies(entry: int) -> list[int]:
        leaving = [step for state in reachable([entry], same_copy) for step in steps[state]]
        own[entry] = len(leaving)
        inner[entry] = [call for call, _ in dict.fromkeys((s.call, s.target) for s in leaving if s.call and s.target)]
        nonlocal seen
        if (seen := seen + len(leaving)) > limit:
            raise too_large(owners[start], limit)
        return inner[entry][::-1]  # the deepest first, so that a blow-up shows early

    sizes: dict[int, int] = {}
    for entry in post_order([start], copies):
        sizes[entry] = own[entry] + sum(sizes[call] for call in inner[entry])
        if sizes[entry] > limit:
            raise too_large(owners[start], limit, owners[entry])


def too_large(rule: Rule, limit: int, culprit: Rule | None = None) -> RecipeError:
    part = f" Its part '{culprit.name}' alone does." if culprit and culprit is not rule else ""
    return RecipeError(
        f"rule '{rule.name}' would expand to more than the limit of {limit:,} arcs.{part} "
        "Use fewer nested references and repeats, or raise the limit (--max-arcs, option `max_arcs`).",
        rule.location,
    )
