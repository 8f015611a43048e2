"""The levels of the graph below G, with their labels as text."""

from __future__ import annotations

import math
from collections.abc import Callable

from recipe.acoustic.model import Model
from recipe.fst import Fst, FstArrays
from recipe.grammar.analysis.draw import dot_source
from recipe.graph.hclg import GraphBuilder
from recipe.graph.options import GraphOptions
from recipe.lexicon.pronounce import Pronouncer
from recipe.wordgraph import Arc, WordGraph


def level_source(graph: WordGraph, model: Model, level: str) -> str:
    pronouncer, builder = Pronouncer(model.lexicon, model.phones), GraphBuilder(model, GraphOptions())
    graph = pronouncer.pronounce(graph)
    pronouncer.report()
    lang = builder.lang(graph)
    levels: dict[str, FstArrays] = {}
    windows: list[list[int]] = []

    def watch(name: str, fst: Fst, contexts: list[list[int]]) -> None:
        levels[name], windows[:] = FstArrays.of(fst), contexts

    levels["HCLG"] = builder.build(graph, lang, watch)
    phones = {number: name for name, number in (model.phones.symbols | lang.disambig).items()}
    words = list(lang.words)

    def in_context(label: int) -> str:
        return "/".join(phones.get(abs(phone), "?") for phone in windows[label]) if windows[label] != [0] else "#-1"

    inputs: dict[str, Callable[[int], str]] = {"L": phones.__getitem__, "LG": phones.__getitem__, "CLG": in_context}
    name, fst = inputs.get(level, str), levels[level]  # the inputs of HCLG are transition-ids
    arcs = (
        Arc(int(source), int(target), f"{name(int(ilabel)) if ilabel else words[0]}:{words[olabel]}", float(cost))
        for source, (ilabel, olabel, cost, target) in zip(fst.sources, fst.arcs, strict=True)
    )
    finals = {state: cost for state, cost in enumerate(fst.finals.tolist()) if cost < math.inf}
    return dot_source(arcs, finals, fst.start, f"{level} of {graph.name}")
