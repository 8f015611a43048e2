"""The tree, the phones and the lexicon of a look-ahead graph, as Kaldi's files in the cache."""

from __future__ import annotations

import logging
from collections import Counter
from pathlib import Path

import numpy as np

from recipe.acoustic.kaldi.folder.layout import Layout
from recipe.acoustic.kaldi.formats.openfst import read_fst_file
from recipe.acoustic.kaldi.formats.stream import reading
from recipe.acoustic.kaldi.formats.transitions import read_transitions
from recipe.acoustic.kaldi.vosk.graph import OtherGraph, PhoneGraph
from recipe.acoustic.kaldi.vosk.phones import fits, numbered_phones, read_boundaries
from recipe.acoustic.kaldi.vosk.tree import tree_text
from recipe.errors import Location, RecipeError
from recipe.files import cached, digest, file_digest
from recipe.fst import read_symbols, write_symbols
from recipe.lexicon.phones import PhoneSet
from recipe.lexicon.vocabulary import Vocabulary, write_vocabulary

log = logging.getLogger(__name__)

_FORMAT = 1  # raise it when the same model would give other files
_UNKNOWN = ("[unk]", "<unk>", "<spoken_noise>")


def recovered(layout: Layout, graph: Path) -> Path:
    """A folder with `tree`, `phones.txt`, `phones/`, `lexicon.txt` and its `language`. `graph` is HCLr.fst."""
    folder, model = graph.parent, layout.home / "final.mdl"
    boundaries = folder / (
        "word_boundary.int" if (folder / "word_boundary.int").exists() else "phones/word_boundary.int"
    )
    if missing := [path for path in (folder / "Gr.fst", boundaries) if not path.is_file()]:
        raise RecipeError("is missing, and a model without a tree needs it. Download it again.", Location(missing[0]))
    tables = [folder / name for name in ("words.txt", "phones.txt") if (folder / name).is_file()]
    key = digest(
        _FORMAT, *((path.name, file_digest(path)) for path in (model, graph, folder / "Gr.fst", boundaries, *tables))
    )

    def make(out: Path) -> None:
        log.info("Reading the words and their sounds from %s. This is done once.", graph)
        try:
            _recover(model, graph, boundaries, out)
        except OtherGraph as cause:
            remedy = "Take all files from one download, or copy the model's tree and lexicon.txt beside final.mdl."
            raise RecipeError(f"cannot stand in for a tree and a lexicon: {cause}. {remedy}", Location(graph)) from None

    return cached(f"vosk-{key}", make)


def _recover(model: Path, path: Path, boundaries_path: Path, out: Path) -> None:
    with reading(model) as stream:
        transitions = read_transitions(stream)
    boundaries, names = read_boundaries(boundaries_path, frozenset(transitions.topologies)), _words(path.parent)
    if (fst := read_fst_file(path).fst) is None:
        raise OtherGraph("it is an n-gram model")
    graph = PhoneGraph(fst, transitions)
    del fst
    contexts = graph.contexts()
    entries = [(names[label], spoken) for label, spoken in graph.pronunciations(boundaries) if label in names]
    between = Counter(phone for phone in transitions.phone[contexts[:, 1]].tolist() if boundaries[phone] == "nonword")
    if not entries or not between:
        raise OtherGraph("it has no silence" if entries else "it has none of the words of Gr.fst")
    silence = between.most_common(1)[0][0]

    table = path.with_name("phones.txt")
    symbols = {name: id for name, id in read_symbols(table).items() if name[0] != "#"} if table.is_file() else {}
    if fits(symbols, boundaries):
        phones = PhoneSet(symbols, next(name for name, number in symbols.items() if number == silence))
    else:
        noise = next((spoken[0] for word, spoken in entries if len(spoken) == 1 and word.lower() in _UNKNOWN), None)
        phones = numbered_phones(boundaries, silence, noise)
    (out / "tree").write_text(tree_text(contexts, transitions, phones))
    write_symbols(phones.symbols, out / "phones.txt")
    (out / "phones").mkdir()
    (out / "phones/optional_silence.txt").write_text(f"{phones.silence}\n", encoding="utf-8")
    bases = {number: phones.base(number) for number in boundaries}
    write_vocabulary(((word, [bases[phone] for phone in spoken]) for word, spoken in entries), out / "lexicon.txt")
    (out / "language").write_text(Vocabulary([out / "lexicon.txt"]).language)  # telling it takes a pass over all words


def _words(folder: Path) -> dict[int, str]:
    """By HCLr's labels, which were numbered anew for look-ahead. Gr.fst reads those, and writes those of the table."""
    names, fst = read_fst_file(folder / "Gr.fst")
    if names is None:
        if not (path := folder / "words.txt").is_file():
            raise RecipeError("is missing, and Gr.fst does not name the words. Download it again.", Location(path))
        names = {number: word for word, number in read_symbols(path).items()}
    if fst is None:
        return names
    inputs, firsts = np.unique(fst.arcs["ilabel"], return_index=True)
    pairs = list(zip(inputs.tolist(), fst.arcs["olabel"][firsts].tolist(), strict=True))
    if all(output in (0, label) for label, output in pairs):
        return names
    return {label: names[output] for label, output in pairs if output and output in names}
