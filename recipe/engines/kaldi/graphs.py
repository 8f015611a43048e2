"""HCLG by Kaldi: `mkgraph.sh` for one graph, and one call of the graph compiler for many."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from pathlib import Path

import kaldifst
import numpy as np

from recipe.acoustic.model import Model
from recipe.engines.kaldi.bench import Bench
from recipe.engines.kaldi.lang_dir import write_lang
from recipe.errors import JobError, Location, RecipeError
from recipe.fst import Fst, FstArrays, make_arcs, word_fst, write_fst, write_symbols
from recipe.graph.options import GraphOptions, GraphStep
from recipe.lexicon.transducer import Lang
from recipe.wordgraph import WordGraph

BINARIES = """add-self-loops am-info compile-train-graphs-fsts fstarcsort fstcomposecontext fstconvert
fstdeterminizestar fstisstochastic fstminimizeencoded fstpushspecial fstrmepslocal fstrmsymbols fsttablecompose
make-h-transducer tree-info""".split()  # noqa: SIM905

# mkgraph.sh sets no limit on determinization, and a function is the only way to give it one.
_LIMITED = 'fstdeterminizestar() {{ command fstdeterminizestar --max-states={} "$@"; }}; export -f fstdeterminizestar'


def build_one(bench: Bench, model: Model, graph: WordGraph, options: GraphOptions, folder: Path) -> list[GraphStep]:
    """The graph directory also gets the lang directory, as `lang`."""
    lang = write_lang(graph, model, bench / "model", options.silence_probability, bench / "lang")
    _checked_g(graph, lang)
    try:
        seconds = bench.run(
            _LIMITED.format(options.max_states),
            f"utils/mkgraph.sh --self-loop-scale {model.self_loop_scale:.4} lang model graph",
        )
    except JobError as error:
        if "Determinization aborted" in str(error):
            raise _too_large(graph, options) from None
        raise

    (clg,) = (bench / "lang/tmp").glob("CLG_*.fst")
    levels = {"G": "lang/G.fst", "L": "lang/L_disambig.fst", "LG": "lang/tmp/LG.fst", "CLG": f"lang/tmp/{clg.name}"}
    files = {name: bench / path for name, path in (levels | {"HCLG": "graph/HCLG.fst"}).items()}
    # The script's CPU time is divided by when each file appeared.
    ends = np.maximum.accumulate([path.stat().st_mtime for path in files.values()])
    shares = np.diff(ends, prepend=ends[0]) / max(ends[-1] - ends[0], 1e-9)
    steps = [
        _measure(name, path, float(share * seconds), graph, options)
        for (name, path), share in zip(files.items(), shares, strict=True)
    ]
    shutil.rmtree(bench / "lang/tmp")
    (bench / "graph").rename(folder)
    (bench / "lang").rename(folder / "lang")
    (folder / "G.fst").symlink_to("lang/G.fst")
    lang.write_lexicon(folder / "lexiconp.txt")
    return steps


def build_many(
    bench: Bench, model: Model, graphs: Mapping[str, WordGraph], options: GraphOptions, work: Path
) -> dict[str, list[GraphStep]]:
    """The compiler takes one lexicon for all, but each graph has its own. So it gets each LG, and the identity as L."""
    disambig: set[int] = set()
    for number, (name, graph) in enumerate(graphs.items()):
        lang = Lang([graph], model.phones, options.silence_probability)
        disambig.update(lang.disambig.values())
        lg = kaldifst.compose(lang.transducer(), _checked_g(graph, lang))
        try:
            kaldifst.determinize_star(lg, max_states=options.max_states, use_log=True)
        except RuntimeError:
            raise _too_large(graph, options) from None
        kaldifst.minimize_encoded(lg)
        kaldifst.arcsort(lg, "ilabel")
        write_fst(lg, bench / f"LG.{number}.fst")
        (work / name).mkdir()
        write_symbols(lang.words, work / name / "words.txt")
        lang.write_lexicon(work / name / "lexiconp.txt")

    labels = np.array(sorted({*model.phones.names, *disambig} - {0}), np.int32)
    zeros = np.zeros_like(labels)
    identity = FstArrays(0, np.zeros(1, np.float32), zeros, make_arcs(labels, labels, 0, zeros))
    write_fst(identity.to_fst(), bench / "identity.fst")
    bench.write("disambig.int", map(str, sorted(disambig)))
    for level in ("LG", "HCLG"):
        bench.write(f"{level}.scp", (f"{number} {level}.{number}.fst" for number in range(len(graphs))))
    seconds = bench.run(
        f"compile-train-graphs-fsts --batch-size=1 --transition-scale=1 --self-loop-scale={model.self_loop_scale} "
        "--rm-eps=true --read-disambig-syms=disambig.int "
        "model/tree model/final.mdl identity.fst scp:LG.scp scp:HCLG.scp"
    )
    steps = {}
    for number, (name, graph) in enumerate(graphs.items()):
        path = (bench / f"HCLG.{number}.fst").rename(work / name / "HCLG.fst")
        steps[name] = [_measure("HCLG", path, seconds / len(graphs), graph, options)]
    return steps


def _checked_g(graph: WordGraph, lang: Lang) -> Fst:
    g = word_fst(graph, lang.words)
    kaldifst.connect(g)
    if not g.num_states:
        raise RecipeError("G is empty: no sentence can be said. Check the rules.", Location(graph.name))
    return g


def _measure(name: str, path: Path, seconds: float, graph: WordGraph, options: GraphOptions) -> GraphStep:
    fst = FstArrays.read(path)
    if name != "HCLG" and len(fst.finals) > options.max_states:
        raise _too_large(graph, options)
    return GraphStep(name, len(fst.finals), len(fst.arcs), seconds, fst.stochasticity())


def _too_large(graph: WordGraph, options: GraphOptions) -> RecipeError:
    limit = f"the graph would have over {options.max_states:,} states"
    return RecipeError(f"{limit}. Make the input smaller, or raise graph.max_states.", Location(graph.name))
