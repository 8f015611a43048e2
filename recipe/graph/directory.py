"""A graph directory for Kaldi's own decoding scripts."""

from __future__ import annotations

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from recipe.acoustic.model import Model
from recipe.files import replacing
from recipe.graph.hclg import GraphBuilder
from recipe.graph.options import GraphOptions, GraphStep
from recipe.lexicon.pronounce import Pronouncer
from recipe.wordgraph import WordGraph


def export_graph(graph: WordGraph, model: Model, options: GraphOptions, folder: Path) -> list[GraphStep]:
    """Other files in `folder` stay. HCLG.fst comes last, so where it exists the rest is whole."""
    pronouncer = Pronouncer(model.lexicon, model.phones, guess=options.unknown_words == "guess")
    graph = pronouncer.pronounce(graph)
    pronouncer.report()
    with TemporaryDirectory() as temporary:
        work = Path(temporary)
        steps = GraphBuilder(model, options).write(graph, work)
        _write_phone_tables(model, work)
        (folder / "HCLG.fst").unlink(missing_ok=True)
        for file in sorted(filter(Path.is_file, work.rglob("*")), key=lambda file: file.name == "HCLG.fst"):
            with replacing(folder / file.relative_to(work)) as draft:
                shutil.copyfile(file, draft)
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
        (folder / "phones/word_boundary.int").write_text("".join(lines))
