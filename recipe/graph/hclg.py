"""HCLG by Kaldi's recipe, without Kaldi."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path

import kaldifst

from recipe.acoustic.model import Model
from recipe.errors import Location, RecipeError
from recipe.fst import Fst, FstArrays, word_fst, write_fst, write_symbols
from recipe.graph.epsilons import remove_local_epsilons
from recipe.graph.hmm_arcs import HmmArcs
from recipe.graph.options import GraphOptions, GraphStep
from recipe.lexicon.transducer import Lang
from recipe.wordgraph import WordGraph

# Is shown each level by name. CLG comes with the phones in context that its input labels stand for.
Watcher = Callable[[str, Fst, list[list[int]]], None]


class GraphBuilder:
    """Builds any number of graphs for one model. Each must hold the pronunciations of all its words."""

    def __init__(self, model: Model, options: GraphOptions) -> None:
        self._phones, self._options = model.phones, options
        self._hmm = HmmArcs(model.hmm, model.self_loop_scale)

    def lang(self, graph: WordGraph) -> Lang:
        return Lang([graph], self._phones, self._options.silence_probability)

    def build(self, graph: WordGraph, lang: Lang, watch: Watcher | None = None) -> FstArrays:
        """HCLG = asl(min(rds(det(H' ∘ C ∘ min(det(L ∘ G))))))."""
        tree, limit = self._hmm.tree, self._options.max_states
        contexts: list[list[int]] = []

        def step(name: str, fst: Fst) -> Fst:
            if fst.num_states == 0:
                raise RecipeError(f"{name} is empty: no sentence can be said. Check the rules.", Location(graph.name))
            if fst.num_states > limit:
                raise too_large(name)
            if watch:
                watch(name, fst, contexts)
            return fst

        def too_large(name: str) -> RecipeError:
            message = f"{name} would have over {limit:,} states. Make the input smaller."
            return RecipeError(message, Location(graph.name), "Or raise graph.max_states.")

        def determinize(name: str, fst: Fst) -> Fst:
            try:
                kaldifst.determinize_star(fst, max_states=limit, use_log=True)
            except RuntimeError:
                raise too_large(name) from None
            return fst

        g = step("G", connected(word_fst(graph, lang.words)))
        lg = step("LG", minimize(determinize("LG", kaldifst.compose(step("L", lang.transducer()), g))))
        clg, contexts = kaldifst.compose_context(list(lang.disambig.values()), tree.width, tree.central, lg)
        hclg = self._hmm.compose(FstArrays.of(step("CLG", clg)), contexts)
        if len(hclg.finals) > limit:
            raise too_large("HCLGa")
        hclg = FstArrays.of(determinize("HCLGa", hclg.to_fst()))
        hclg.arcs["ilabel"][hclg.arcs["ilabel"] >= self._hmm.first_disambig] = 0
        hclga = step("HCLGa", minimize(connected(remove_local_epsilons(hclg).to_fst())))
        return self._hmm.add_self_loops(FstArrays.of(hclga))

    def write(self, graph: WordGraph, folder: Path, measure: bool = True) -> list[GraphStep]:
        """Make `folder` a Kaldi graph directory. Without `measure`, only the last step's size is taken."""
        steps: list[GraphStep] = []
        since = time.process_time()

        def record(name: str, arrays: FstArrays, until: float) -> None:
            nonlocal since
            steps.append(GraphStep(name, len(arrays.finals), len(arrays.arcs), until - since, arrays.stochasticity()))
            since = time.process_time()

        def watch(name: str, fst: Fst, _: object) -> None:
            until = time.process_time()
            if name == "G":
                write_fst(fst, folder / "G.fst")
            record(name, FstArrays.of(fst), until)

        folder.mkdir(parents=True, exist_ok=True)
        lang = self.lang(graph)
        hclg = self.build(graph, lang, watch if measure else None)
        record("HCLG", hclg, time.process_time())
        hclg.write(folder / "HCLG.fst")
        write_symbols(lang.words, folder / "words.txt")
        lang.write_lexicon(folder / "lexiconp.txt")
        if measure:
            write_symbols(self._phones.symbols | lang.disambig, folder / "phones.txt")
        return steps


def connected(fst: Fst) -> Fst:
    kaldifst.connect(fst)
    return fst


def minimize(fst: Fst) -> Fst:
    """With labels and weights encoded as one symbol, so that nothing is pushed and stochasticity is kept."""
    kaldifst.minimize_encoded(fst)
    return fst
