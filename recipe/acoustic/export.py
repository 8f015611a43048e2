"""Kaldi's files for a model that Kaldi did not train."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from recipe.acoustic.hmm import TransitionModel
from recipe.fst import write_symbols
from recipe.lexicon.phones import PhoneSet


def phone_symbols(bases: Sequence[str], non_speech: Sequence[str]) -> dict[str, int]:
    """Numbered as `prepare_lang.sh` would: silence and noises first, each also without a word position."""
    marks = ("_B", "_E", "_I", "_S")
    names = ["<eps>", *(base + mark for base in non_speech for mark in ("", *marks))]
    names += [base + mark for base in bases if base not in non_speech for mark in marks]
    return {name: number for number, name in enumerate(names)}


def write_phones(phones: PhoneSet, non_speech: Sequence[str], folder: Path) -> None:
    write_symbols(phones.symbols, folder / "phones.txt")
    (folder / "phones").mkdir()
    silences = [str(number) for number in phones.names if phones.base(number) in non_speech]
    (folder / "phones/silence.csl").write_text(":".join(silences) + "\n")
    (folder / "phones/optional_silence.txt").write_text(phones.silence + "\n", encoding="utf-8")


def transitions_text(model: TransitionModel) -> str:
    """The first part of Kaldi's `final.mdl`, which is all that its graph tools and mapped decoders read."""
    entries: Mapping[Any, list[int]] = defaultdict(list)
    for phone, topology in model.topologies.items():
        entries[topology].append(phone)
    lines = ["<TransitionModel>", "<Topology>"]
    for topology, phones in entries.items():
        lines.append(f"<TopologyEntry> <ForPhones> {spaced(phones)} </ForPhones>")
        for number, state in enumerate(topology):
            emission = f"<PdfClass> {state.forward_class} " if state.transitions else ""
            arcs = "".join(f"<Transition> {target} {chance:.7g} " for target, chance in state.transitions)
            lines.append(f"<State> {number} {emission}{arcs}</State>")
        lines.append("</TopologyEntry>")
    lines += ["</Topology>", f"<Triples> {len(model.states)}", *map(spaced, model.states[:, :3].tolist())]
    lines += ["</Triples>", f"<LogProbs> [ {spaced(model.log_probs)} ]", "</LogProbs>", "</TransitionModel>", ""]
    return "\n".join(lines)


def spaced(values: Iterable[object]) -> str:
    return " ".join(map(str, values))
