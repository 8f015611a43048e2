"""A graph directory for Kaldi's own decoding scripts."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from recipe.acoustic.model import Model
from recipe.files import StrPath, file_names
from recipe.fst import read_symbols
from recipe.graph.hclg import GraphBuilder
from recipe.graph.options import GraphOptions, GraphStep
from recipe.lexicon.pronounce import Pronouncer
from recipe.overwrite import claim, write_outputs
from recipe.wordgraph import EPSILON, WordGraph, is_disambiguation

_FILES = ("G.fst", "words.txt", "phones.txt", "lexiconp.txt", "num_pdfs", "phones/silence.csl", "HCLG.fst")
_BOUNDARIES = "phones/word_boundary.int"


def claim_graph(folder: Path, inputs: Iterable[StrPath | None], force: bool) -> None:
    claim([folder / name for name in (*_FILES, _BOUNDARIES)], inputs, force, lambda _: _is_own_graph(folder))


def _is_own_graph(folder: Path) -> bool:
    """Kaldi's graph directories have no lexicon, and its lang directories no HCLG."""
    if not all((folder / name).is_file() for name in _FILES):
        return False
    spoken = {line.split()[0] for line in (folder / "lexiconp.txt").read_text("utf-8").splitlines() if line.strip()}
    return {
        word for word in read_symbols(folder / "words.txt") if word != EPSILON and not is_disambiguation(word)
    } == spoken


def export_graph(graph: WordGraph, model: Model, options: GraphOptions, folder: Path) -> list[GraphStep]:
    """Other files in `folder` stay. None is replaced before all are written, and HCLG.fst comes last."""
    pronouncer = Pronouncer(model.lexicon, model.phones, guess=options.unknown_words == "guess")
    graph = pronouncer.pronounce(graph)
    pronouncer.report()
    with TemporaryDirectory() as temporary:
        work = Path(temporary)
        steps = GraphBuilder(model, options).write(graph, work)
        _write_phone_tables(model, work)
        write_outputs({folder / name: work / name for name in sorted(file_names(work), key="HCLG.fst".__eq__)})
    return steps


def _write_phone_tables(model: Model, folder: Path) -> None:
    phones = model.phones
    names = {number: name for number, name in phones.names.items() if number}
    silences = [str(number) for number in names if phones.base(number) in (phones.silence, phones.noise)]
    (folder / "num_pdfs").write_text(f"{model.hmm.transitions.pdf.max() + 1}\n")
    (folder / "phones").mkdir(exist_ok=True)
    (folder / "phones/silence.csl").write_text(":".join(silences) + "\n")
    if phones.has_positions:
        lines = (f"{number} {phones.boundary(number)}\n" for number in names)
        (folder / _BOUNDARIES).write_text("".join(lines), encoding="utf-8")
