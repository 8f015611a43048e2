"""A run's hypotheses in the formats of Kaldi and of sclite."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from recipe.corpus.utterance import Utterance
from recipe.decoding.hypothesis import Phone, Word
from recipe.experiment.runs import Outcome
from recipe.files import write_text
from recipe.scoring.normalization import Normalization, Words, comparable_pair
from recipe.text.tables import write_table
from recipe.wordgraph import FILLER

_TRN_ID = str.maketrans("()", "__")  # a trn line ends with its id in parentheses


def write_transcripts(
    folder: Path,
    utterances: Sequence[Utterance],
    outcomes: Iterable[Outcome],
    normalization: Normalization = "full",
    language: str = "en",
) -> None:
    """Every utterance has a line in `hyp.txt`, even one that failed. Times count from the start of the utterance."""
    texts, words, phones = {}, {}, {}
    for outcome in outcomes:
        id, spoken = outcome.id, [word for word in outcome.words if word.text != FILLER]
        texts[id] = outcome.text
        words[id] = "".join(f"{_ctm(id, word)} {word.confidence:.3f}\n" for word in spoken)
        phones[id] = "".join(f"{_ctm(id, phone)}\n" for word in outcome.words for phone in word.phones)
    write_table(folder / "hyp.txt", texts)
    write_text(folder / "words.ctm", "".join(words[id] for id in sorted(words)))
    write_text(folder / "phones.ctm", "".join(phones[id] for id in sorted(phones)))

    ordered = sorted(utterances, key=lambda utterance: utterance.id)
    scored = [(u, *comparable_pair(u.text, texts[u.id], normalization, language)) for u in ordered]
    write_text(folder / "hyp.trn", "".join(_trn(u.id, heard) for u, _, heard in scored))
    write_text(folder / "ref.trn", "".join(_trn(u.id, said) for u, said, _ in scored))
    write_text(folder / "ref.stm", "".join(_stm(u, said) for u, said, _ in scored))


def _ctm(id: str, unit: Word | Phone) -> str:
    return f"{id} 1 {unit.start:.2f} {unit.end - unit.start:.2f} {unit.text}"


def _trn(id: str, words: Words) -> str:
    return " ".join([*words, f"({id.translate(_TRN_ID)})\n"])


def _stm(utterance: Utterance, words: Words) -> str:
    """The label `<o>` is there so that sclite does not take a first word such as `<noise>` for one."""
    fields = [utterance.id, "1", "_".join(utterance.speaker.split()), "0.00", f"{utterance.duration:.2f}", "<o>"]
    return " ".join([*fields, *words]) + "\n"
