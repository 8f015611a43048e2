"""Rewriting recursive rules until every recursive call is the last step of its rule, and so is a plain loop.

A group of rules that call each other is self-embedding (A ⇒* uAv with words in both u and v) exactly when a word
can come before one of its calls to itself, and a word can come after one. Otherwise the rewriting is exact.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import count

from recipe.errors import RecipeError
from recipe.grammar.compile.prune import Steps, prune
from recipe.grammar.compile.size import too_large
from recipe.grammar.digraph import Rows, components, post_order, reachable, solve
from recipe.grammar.network import END, Step
from recipe.grammar.options import GrammarOptions
from recipe.grammar.tree import Rule


class SelfEmbeddingError(RecipeError):
    """G cannot be exact, and the user has not said what to do instead."""


def remove_recursion(steps: Steps, start: int, owners: dict[int, Rule], options: GrammarOptions) -> Steps:
    """Rewrite a pruned network. `owners` gains the entry states that are added."""
    rewriter = _Rewriter(steps, start, owners, options)
    return prune(steps, start) if rewriter.rewrite() else steps


class _Rewriter:
    def __init__(self, steps: Steps, start: int, owners: dict[int, Rule], options: GrammarOptions) -> None:
        self.steps, self.start, self.owners, self.options = steps, start, owners, options
        self.fresh = count(max(*steps, *owners) + 1)
        self.room = options.max_arcs
        self.bodies: dict[int, list[int]] = {}  # entry -> the states of that rule
        self.calls: dict[int, list[tuple[int, Step]]] = {}  # entry -> its calling steps, each with its source

    def callees(self, entry: int) -> list[int]:
        if entry not in self.calls:
            self.bodies[entry] = [state for state in self.after([entry]) if state != END]
            self.calls[entry] = [(s, step) for s in self.bodies[entry] for step in self.steps[s] if step.call]
        return [step.call for _, step in self.calls[entry] if step.call]

    def after(self, states: Iterable[int]) -> list[int]:
        return reachable(states, lambda state: [step.target for step in self.steps[state]])

    def rewrite(self) -> bool:
        changed = False
        called: set[int] = set()
        for members in list(components([self.start], self.callees)):
            group = set(members)
            inner = [(state, step) for entry in members for state, step in self.calls[entry] if step.call in group]
            if any(step.target != END for _, step in inner):
                self.rewrite_group(members, [entry for entry in members if entry in called], inner)
                changed = True
            called.update(callee for entry in members for callee in self.callees(entry))
        return changed

    def rewrite_group(self, members: list[int], entries: list[int], inner: list[tuple[int, Step]]) -> None:
        own = [step for entry in members for state in self.bodies[entry] for step in self.steps[state]]
        after_words = set(self.after(step.target for step in own if step.word or step.call))
        copies = len(entries)
        if not any(state in after_words for state, _ in inner):
            rewrite = self.left_recursive
        elif self.options.approximate:
            rewrite = self.approximated
        elif self.options.depth is not None:
            rewrite, copies = self.unrolled, copies * (self.options.depth + 1)
        else:
            raise self.self_embedding(members)
        self.room -= copies * len(own)
        if self.room < 0:
            raise too_large(self.owners[members[0]], self.options.max_arcs)
        self.steps.update({entry: [Step(rewrite(members, entry), 1.0)] for entry in entries})

    def copy(self, members: list[int]) -> tuple[dict[int, int], dict[int, int]]:
        """Copy the rules without their calls to each other. Returns each state's copy, and each rule's own end."""
        new: dict[int, int] = {}
        ends = {entry: next(self.fresh) for entry in members}
        for entry in members:
            new.update(zip(self.bodies[entry], self.fresh, strict=False))
            self.steps[ends[entry]] = []
            for state in self.bodies[entry]:
                self.steps[new[state]] = [
                    step._replace(target=new.get(step.target, ends[entry]))
                    for step in self.steps[state]
                    if step.call not in ends
                ]
        return new, ends

    def left_recursive(self, members: list[int], top: int) -> int:
        """Start in any rule, and where a rule ends, go on after any call to it. Then push the weights."""
        new, ends = self.copy(members)
        start = next(self.fresh)
        self.steps[start] = [Step(new[entry], 1.0) for entry in members]
        self.steps[ends[top]].append(Step(END, 1.0))
        for entry in members:
            arrival = self.silent_arrival(entry)
            for state, step in self.calls[entry]:
                if step.call in ends:
                    target = new.get(step.target, ends[entry])
                    self.steps[ends[step.call]].append(Step(target, arrival[state] * step.probability))
        rows: Rows = {state: defaultdict(float) for state in (start, *new.values(), *ends.values())}
        for state, row in rows.items():
            for step in self.steps[state]:
                row[step.target] += step.probability
        mass = solve(rows, {END: 1.0})
        for state in rows:  # pruning divides by the state's own mass
            self.steps[state] = [s._replace(probability=s.probability * mass[s.target]) for s in self.steps[state]]
        return start

    def silent_arrival(self, entry: int) -> dict[int, float]:
        """The probability of getting from `entry` to each state of its rule without a word or a call."""
        rows: Rows = {state: defaultdict(float) for state in self.bodies[entry]}
        rows[entry][-1] = 1.0
        for state in self.bodies[entry]:
            for step in self.steps[state]:
                if step.target != END and not (step.word or step.call):
                    rows[step.target][state] += step.probability
        return solve(rows, {-1: 1.0})

    def approximated(self, members: list[int], top: int) -> int:
        """Let a call jump to its rule, and the rule's end return to after any of its calls."""
        new, ends = self.copy(members)
        self.steps[ends[top]].append(Step(END, 1.0))
        for entry in members:
            for state, step in self.calls[entry]:
                if step.call in ends:
                    self.steps[new[state]].append(Step(new[step.call], step.probability))
                    self.steps[ends[step.call]].append(Step(new.get(step.target, ends[entry]), 1.0))
        return new[top]

    def unrolled(self, members: list[int], top: int) -> int:
        """Make one copy of the rules for each depth. A call that closes a cycle goes one copy deeper."""
        group = set(members)
        order = post_order([top], lambda entry: [callee for callee in self.callees(entry) if callee in group])
        rank = {entry: number for number, entry in enumerate(order)}
        deeper: dict[int, int] = {}
        for _ in range((self.options.depth or 0) + 1):
            new = {END: END} | {state: next(self.fresh) for entry in members for state in self.bodies[entry]}
            for entry in members:
                self.owners[new[entry]] = self.owners[entry]
                for state in self.bodies[entry]:
                    leaving = self.steps[new[state]] = []
                    for step in self.steps[state]:
                        call = step.call
                        if call in rank and not (call := (new if rank[call] < rank[entry] else deeper).get(call)):
                            continue
                        leaving.append(step._replace(target=new[step.target], call=call))
            deeper = new
        self.steps[start := next(self.fresh)] = [Step(END, 1.0, None, deeper[top])]
        return start

    def self_embedding(self, members: list[int]) -> SelfEmbeddingError:
        rule, *others = dict.fromkeys(self.owners[entry] for entry in members)
        through = " through " + ", ".join(f"'{other.name}'" for other in others[:5]) if others else ""
        return SelfEmbeddingError(
            f"rule '{rule.name}' is self-embedding: it refers to itself{through} with words both before and after, "
            "which a finite graph cannot follow exactly. Choose a depth limit (--depth N, option `depth`), "
            "or a graph that accepts more than the grammar (--approximate, option `approximate`).",
            rule.location,
        )
