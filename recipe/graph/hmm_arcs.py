"""The two steps of HCLG that know the HMMs: composition with H, and the self-loops."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from recipe.acoustic.hmm import Hmm, Topology
from recipe.errors import RecipeError
from recipe.fst import FstArrays, make_arcs


class HmmArcs:
    """Remembers the tree's answers, so one object should serve all the graphs of a model."""

    def __init__(self, hmm: Hmm, self_loop_scale: float) -> None:
        self.tree, self._model = hmm.tree, hmm.transitions
        model = hmm.transitions
        self.first_disambig = len(model.pdf)  # input labels from here up are no transition-ids
        self._shapes = list(dict.fromkeys(map(_shape, model.topologies.values())))
        self._shape_of = {phone: self._shapes.index(_shape(topology)) for phone, topology in model.topologies.items()}
        self._known: dict[tuple[int, ...], tuple[int, ...]] = {}

        # H' has no self-loops, so the other transitions of a state share all its probability.
        loop_probability = np.where(model.self_loop > 0, np.exp(model.log_probs[model.self_loop]), 0)
        leaving = -np.log(np.maximum(1 - loop_probability, 1e-10))
        self._costs = -model.log_probs - leaving
        self._loop_costs = -model.log_probs * self_loop_scale
        self._leaving_costs = (leaving * self_loop_scale).astype(np.float32)

    def compose(self, clg: FstArrays, contexts: Sequence[Sequence[int]]) -> FstArrays:
        """H' ∘ CLG. H' is a loop over the HMMs, so this puts in each arc's place the HMM of its phone in context."""
        shape_of = np.full(len(contexts), -1)
        number_of = np.zeros(len(contexts), np.int32)
        first_ids: dict[int, list[tuple[int, ...]]] = defaultdict(list)
        for label, context in enumerate(contexts):
            if len(context) == self.tree.width and context[self.tree.central] > 0:
                shape = shape_of[label] = self._shape_of[context[self.tree.central]]
                number_of[label] = len(first_ids[shape])
                first_ids[shape].append(self._first_ids(tuple(context)))

        arc_shapes = shape_of[clg.arcs["ilabel"]]
        kept = clg.arcs[arc_shapes < 0]
        kept["ilabel"] += np.where(kept["ilabel"] > 0, self.first_disambig, 0).astype(np.int32)
        sources, arcs, count = [clg.sources[arc_shapes < 0]], [kept], len(clg.finals)
        for shape, table in first_ids.items():
            chosen = arc_shapes == shape
            old, targets = clg.arcs[chosen], self._shapes[shape]
            ids = np.array(table, np.int32)[number_of[old["ilabel"]]]
            # The first state gets a copy of its own only if the HMM can return to it.
            returns = any(0 in state for state in targets[1:])
            inner = np.arange(len(old) * (len(targets) - (not returns)), dtype=np.int32).reshape(-1, len(old)) + count
            count += inner.size
            states = [*([] if returns else [clg.sources[chosen]]), *inner, old["target"]]
            steps = [(clg.sources[chosen], 0, True)] if returns else []
            steps += [(states[number], number, number == 0 and not returns) for number in range(len(targets))]
            for source, number, is_entry in steps:
                words, costs = (old["olabel"], old["cost"]) if is_entry else (0, 0)
                for index, target in enumerate(targets[number]):
                    if target != number:
                        labels = ids[:, number] + index
                        sources.append(source)
                        arcs.append(make_arcs(labels, words, costs + self._costs[labels], states[target]))
        finals = np.concatenate([clg.finals, np.full(count - len(clg.finals), np.inf, np.float32)])
        return FstArrays(clg.start, finals, np.concatenate(sources), np.concatenate(arcs))

    def add_self_loops(self, fst: FstArrays) -> FstArrays:
        """As `add-self-loops --reorder=true`: a state's loop comes after its forward transition."""
        arcs, count = fst.arcs.copy(), len(fst.finals)
        loops = self._model.self_loop[arcs["ilabel"]]
        loop_at = np.zeros(count, np.int32)
        loop_at[arcs["target"]] = loops
        loop_at[fst.start] = 0

        # A state that arcs of different HMM states enter has no loop. Each of those passes a new state that has it.
        mixed = np.zeros(count, bool)
        mixed[arcs["target"][loop_at[arcs["target"]] != loops]] = True
        loop_at[mixed] = 0
        moved = mixed[arcs["target"]] & (loops > 0)
        pairs, new = np.unique(arcs["target"][moved].astype(np.int64) << 32 | loops[moved], return_inverse=True)
        arcs["target"][moved] = count + new
        arcs = np.concatenate([arcs, make_arcs(0, 0, 0, pairs >> 32)])
        sources = np.concatenate([fst.sources, np.arange(count, count + len(pairs), dtype=np.int32)])
        loop_at = np.concatenate([loop_at, pairs & 0xFFFFFFFF])

        leaving = self._leaving_costs[loop_at]
        arcs["cost"] += leaving[sources]
        finals = np.concatenate([fst.finals, np.full(len(pairs), np.inf, np.float32)]) + leaving
        looped = np.flatnonzero(loop_at).astype(np.int32)
        loop_arcs = make_arcs(loop_at[looped], 0, self._loop_costs[loop_at[looped]], looped)
        return FstArrays(fst.start, finals, np.concatenate([sources, looped]), np.concatenate([arcs, loop_arcs]))

    def _first_ids(self, context: tuple[int, ...]) -> tuple[int, ...]:
        """The first transition-id of each state of a phone in context."""
        if context not in self._known:
            model, phone = self._model, context[self.tree.central]
            rows = []
            for number, state in enumerate(model.topologies[phone][:-1]):
                pdf = self.tree.pdf(context, state.forward_class)
                same = state.self_loop_class == state.forward_class
                row = phone, number, pdf, pdf if same else self.tree.pdf(context, state.self_loop_class)
                if row not in model.rows:
                    raise RecipeError("the model's tree and final.mdl do not belong together. Take both from one run.")
                rows.append(int(model.first_ids[model.rows[row]]))
            self._known[context] = tuple(rows)
        return self._known[context]


def _shape(topology: Topology) -> tuple[tuple[int, ...], ...]:
    """The targets of each emitting state's transitions."""
    if any(state.forward_class < 0 for state in topology[:-1]):
        message = "the model has HMM states that emit nothing. Choose a model without them."
        raise RecipeError(message, in_experiment="Or use --engine kaldi.")
    return tuple(tuple(target for target, _ in state.transitions) for state in topology[:-1])
