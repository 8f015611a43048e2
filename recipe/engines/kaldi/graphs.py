"""HCLG by Kaldi's programs: step by step for one graph, and one call of the graph compiler for many."""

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

BINARIES = """add-self-loops compile-train-graphs-fsts fstarcsort fstcomposecontext fstconvert fstdeterminizestar
fstminimizeencoded fstpushspecial fstrmepslocal fstrmsymbols fsttablecompose make-h-transducer""".split()  # noqa: SIM905

# What Kaldi's decoding and scoring scripts expect in a graph directory, from the lang directory.
_COPIED = "words.txt phones.txt phones/word_boundary.* phones/align_lexicon.* phones/optional_silence.*"
_COPIED += " phones/disambig.* phones/silence.csl"


def build_one(bench: Bench, model: Model, graph: WordGraph, options: GraphOptions, folder: Path) -> list[GraphStep]:
    """A graph directory like that of `mkgraph.sh`. It also gets the lang directory, as `lang`."""
    lang = write_lang(graph, model, bench / "model", options.silence_probability, bench / "lang")
    _checked_g(graph, lang)
    inputs = {"G": "lang/G.fst", "L": "lang/L_disambig.fst"}
    steps = [_measure(name, bench / path, 0.0, graph, options) for name, path in inputs.items()]
    for name, pipeline in _recipe(model, options).items():
        try:
            seconds = bench.run(f"{' | '.join(pipeline)} > {name}.fst")
        except JobError as error:
            if "Determinization aborted" in str(error):
                raise _too_large(graph, options) from None
            raise
        steps.append(_measure(name, bench / f"{name}.fst", seconds, graph, options))

    (folder / "phones").mkdir(parents=True)
    for pattern in _COPIED.split():
        for path in (bench / "lang").glob(pattern):
            shutil.copyfile(path, folder / path.relative_to(bench / "lang"))
    bench.write("num_pdfs", [str(model.hmm.transitions.pdf.max() + 1)])
    for name in ("HCLG.fst", "disambig_tid.int", "num_pdfs", "lang"):
        (bench / name).rename(folder / name)
    (folder / "G.fst").symlink_to("lang/G.fst")
    lang.write_lexicon(folder / "lexiconp.txt")
    return steps


def _recipe(model: Model, options: GraphOptions) -> dict[str, list[str]]:
    """HCLG = asl(min(rds(det(Ha ∘ C ∘ min(det(L ∘ G)))))), as the pipeline that makes each level.

    C ∘ LG is not determinized and minimized on its own, as in some accounts: the next level does both.
    """
    det = f"fstdeterminizestar --use-log=true --max-states={options.max_states}"
    context = f"--context-size={model.hmm.tree.width} --central-position={model.hmm.tree.central}"
    return {
        "LG": ["fsttablecompose lang/L_disambig.fst lang/G.fst", det, "fstminimizeencoded", "fstpushspecial"],
        "CLG": [
            f"fstcomposecontext {context} --read-disambig-syms=lang/phones/disambig.int ilabels LG.fst",
            "fstarcsort --sort_type=ilabel",
        ],
        "Ha": ["make-h-transducer --disambig-syms-out=disambig_tid.int ilabels model/tree model/final.mdl"],
        "HCLGa": [
            "fsttablecompose Ha.fst CLG.fst",
            det,
            "fstrmsymbols disambig_tid.int",
            "fstrmepslocal",
            "fstminimizeencoded",
        ],
        "HCLG": [
            f"add-self-loops --self-loop-scale={model.self_loop_scale:.4} --reorder=true model/final.mdl HCLGa.fst",
            "fstconvert --fst_type=const",
        ],
    }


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
    if not len(fst.finals):
        raise RecipeError(f"{name} is empty: no sentence can be said. Check the rules.", Location(graph.name))
    if name not in ("Ha", "HCLG") and len(fst.finals) > options.max_states:  # the levels of the embedded engine
        raise _too_large(graph, options)
    return GraphStep(name, len(fst.finals), len(fst.arcs), seconds, fst.stochasticity())


def _too_large(graph: WordGraph, options: GraphOptions) -> RecipeError:
    limit = f"the graph would have over {options.max_states:,} states"
    return RecipeError(f"{limit}. Make the input smaller, or raise graph.max_states.", Location(graph.name))
