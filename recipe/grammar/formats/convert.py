"""Writing a grammar in another format, and G in Kaldi's."""

from __future__ import annotations

import logging
import math
from pathlib import Path
from tempfile import TemporaryDirectory

from recipe.errors import Location, RecipeError
from recipe.files import write_text
from recipe.grammar.compile.compiler import compile_graph
from recipe.grammar.contexts import Active
from recipe.grammar.formats.flatten import Flat, decimal
from recipe.grammar.formats.write_bnf import write_abnf, write_jsgf
from recipe.grammar.formats.write_xml import write_xml
from recipe.grammar.grammar import Grammar
from recipe.grammar.network import Network
from recipe.grammar.tree import Garbage, Language, Tag, walk
from recipe.overwrite import write_outputs
from recipe.wordgraph import EPSILON, WordGraph, is_disambiguation

log = logging.getLogger(__name__)

_WRITERS = {"xml": write_xml, "abnf": write_abnf, "jsgf": write_jsgf}
COMPILED = ("G.txt", "words.txt", "G.fst")


def convert(grammar: Grammar, target: str, context: str | None = None) -> str:
    """The text of one file that needs no other, with the same sentences and probabilities."""
    active = grammar.active(context=context).required()
    _warn_of_losses(active, target)
    if target in _WRITERS:
        return _WRITERS[target](Flat(active, keep_builtins=target != "jsgf"))
    # Tokens stay as they are written; whoever reads the result gives them their spoken forms.
    network = Network(active.ruleset.rules, lambda word, *_: [(word,)])
    graph = compile_graph(network, active.rules, grammar.options)
    return fsg_text(graph, active.rules[0].name) if target == "fsg" else att_text(graph)


def write_compiled(graph: WordGraph, folder: Path) -> None:
    """`G.txt` and `words.txt`, and `G.fst` as `fstcompile` would make it of them."""
    from recipe.fst import word_fst, write_fst, write_symbols

    symbols = graph.symbols()
    with TemporaryDirectory() as temporary:
        work = Path(temporary)
        write_text(work / "G.txt", att_text(graph))
        write_symbols(symbols, work / "words.txt")
        write_fst(word_fst(graph, symbols), work / "G.fst")
        write_outputs({folder / name: work / name for name in COMPILED})


def att_text(graph: WordGraph) -> str:
    lines = [
        f"{source}\t{target}\t{label}\t{EPSILON if is_disambiguation(label) else label}\t{cost:.12g}\n"
        for source, target, label, cost in graph.arcs
    ]
    if graph.arcs and all(arc.label.isdecimal() for arc in graph.arcs):
        # One symbolic label tells a reader that the others are words, and not their numbers.
        end = _state_count(graph)
        lines += [f"{state}\t{end}\t{EPSILON}\t{EPSILON}\t{cost:.12g}\n" for state, cost in graph.finals.items()]
        return "".join([*lines, f"{end}\t0\n"])
    return "".join([*lines, *(f"{state}\t{cost:.12g}\n" for state, cost in graph.finals.items())])


def fsg_text(graph: WordGraph, name: str) -> str:
    end = _state_count(graph)
    lines = [f"FSG_BEGIN {name}", f"NUM_STATES {end + 1}", "START_STATE 0", f"FINAL_STATE {end}"]
    for source, target, label, cost in [*graph.arcs, *((state, end, "", cost) for state, cost in graph.finals.items())]:
        word = "" if is_disambiguation(label) else label
        lines.append(f"TRANSITION {source} {target} {decimal(float(f'{math.exp(-cost):.12g}'))} {word}".rstrip())
    return "\n".join([*lines, "FSG_END\n"])


def _state_count(graph: WordGraph) -> int:
    return max((arc.target for arc in graph.arcs), default=0) + 1


def _warn_of_losses(active: Active, target: str) -> None:
    if target in ("xml", "abnf"):
        return
    documents = active.ruleset.documents
    kinds = {type(node) for rule in active.ruleset.reachable(active.rules) for node in walk(rule.body)}
    losses = {
        "tags": Tag in kinds and target != "jsgf",
        "language attachments": Language in kinds,
        "lexicons": any(document.lexicons for document in documents),
        "the DTMF mode": documents[0].mode == "dtmf",
    }
    where = Location(documents[0].path)
    if lost := [name for name, applies in losses.items() if applies]:
        log.warning("%s: left out, as %s cannot hold them: %s.", where, target.upper(), ", ".join(lost))
    if Garbage in kinds:
        log.warning("%s: GARBAGE is written in a form that other tools may not know.", where)


def format_of(path: Path) -> str:
    suffixes: dict[str, str] = {
        ".grxml": "xml", ".xml": "xml", ".abnf": "abnf", ".srgs": "abnf", ".jsgf": "jsgf", ".fsg": "fsg",
        ".att": "att", ".txt": "att",
    }  # fmt: skip
    if path.suffix.lower() not in suffixes:
        raise RecipeError("the name does not tell the format. Add --to xml, abnf, jsgf, fsg or att.", Location(path))
    return suffixes[path.suffix.lower()]
