"""A Kaldi lang directory for one graph. It is not made by `prepare_lang.sh`, which would number the phones anew."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from recipe.acoustic.hmm import Topology
from recipe.acoustic.model import Model
from recipe.fst import word_fst, write_fst, write_symbols
from recipe.lexicon.transducer import Lang
from recipe.wordgraph import EPSILON, FILLER, Pronunciation, WordGraph


def write_lang(graph: WordGraph, model: Model, model_folder: Path, silence_probability: float, folder: Path) -> Lang:
    # Kaldi's scripts need a word to stand for unknown ones, even if G has none.
    pronunciations = {FILLER: [Pronunciation((model.phones.noise,))], **graph.pronunciations}
    lang = Lang([dataclasses.replace(graph, pronunciations=pronunciations)], model.phones, silence_probability)
    (folder / "phones").mkdir(parents=True)
    # Kaldi's tools for ARPA files need the ends of a sentence among the words.
    ends = [end for end in ("<s>", "</s>") if end not in lang.words]
    write_symbols(lang.words | {end: at for at, end in enumerate(ends, len(lang.words))}, folder / "words.txt")
    write_symbols(model.phones.symbols | lang.disambig, folder / "phones.txt")
    write_fst(lang.transducer(disambiguate=False), folder / "L.fst")
    write_fst(lang.transducer(), folder / "L_disambig.fst")
    write_fst(word_fst(graph, lang.words), folder / "G.fst")
    _write(folder / "topo", _topo(model.hmm.transitions.topologies))
    _write(folder / "oov.txt", [FILLER])
    _write(folder / "oov.int", [lang.words[FILLER]])
    silences = (model_folder / "phones/silence.csl").read_text().strip().split(":")
    _write_phone_lists(lang, {model.phones.symbols[model.phones.silence], *map(int, silences)}, folder / "phones")
    return lang


def _write_phone_lists(lang: Lang, silences: set[int], folder: Path) -> None:
    phones = lang.phones
    symbols = phones.symbols | lang.disambig
    names = {number: name for name, number in symbols.items()}

    def write_both(name: str, rows: Iterable[Iterable[int | str]]) -> None:
        table = [list(row) for row in rows]
        _write(folder / f"{name}.int", (" ".join(map(str, row)) for row in table))
        _write(folder / f"{name}.txt", (" ".join(names[x] if isinstance(x, int) else x for x in row) for row in table))

    real = sorted(filter(None, phones.names))
    lists = {
        "silence": sorted(silences),
        "context_indep": sorted(silences),
        "nonsilence": [number for number in real if number not in silences],
        "optional_silence": [symbols[phones.silence]],
        "disambig": list(lang.disambig.values()),
    }
    for name, numbers in lists.items():
        write_both(name, ([number] for number in numbers))
        _write(folder / f"{name}.csl", [":".join(map(str, numbers))])

    sets = defaultdict(list)
    for number in real:
        sets[phones.base(number)].append(number)
    write_both("sets", sets.values())
    write_both("roots", (["shared", "split", *numbers] for numbers in sets.values()))
    write_both("extra_questions", [])
    if phones.has_positions:
        write_both("word_boundary", ([number, phones.boundary(number)] for number in real))

    _write(folder / "wdisambig.txt", lang.word_disambig)
    _write(folder / "wdisambig_words.int", (lang.words[symbol] for symbol in lang.word_disambig))
    _write(folder / "wdisambig_phones.int", (symbols[symbol] for symbol in lang.word_disambig))
    entries = [(EPSILON, lists["optional_silence"]), *((entry.word, entry.phones) for entry in lang.entries)]
    _write(folder / "align_lexicon.txt", (" ".join([w, w, *(names[n] for n in spoken)]) for w, spoken in entries))
    _write(folder / "align_lexicon.int", (" ".join(map(str, [*[lang.words[w]] * 2, *spoken])) for w, spoken in entries))


def _topo(topologies: Mapping[int, Topology]) -> Iterator[str]:
    users = defaultdict(list)
    for phone in sorted(topologies):
        users[topologies[phone]].append(str(phone))
    yield "<Topology>"
    for topology, phones in users.items():
        yield from ("<TopologyEntry>", "<ForPhones>", " ".join(phones), "</ForPhones>")
        for number, (forward, loop, transitions) in enumerate(topology):
            fields = [
                f"<PdfClass> {loop}" if forward == loop else f"<ForwardPdfClass> {forward} <SelfLoopPdfClass> {loop}"
            ]
            fields = fields * (forward >= 0) + [f"<Transition> {target} {chance:g}" for target, chance in transitions]
            yield " ".join([f"<State> {number}", *fields, "</State>"])
        yield "</TopologyEntry>"
    yield "</Topology>"


def _write(path: Path, lines: Iterable[object]) -> None:
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
