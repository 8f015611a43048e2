"""A run's files with lines for each utterance: in the formats of Kaldi and of sclite, and as CSV."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from recipe.corpus.load import order
from recipe.corpus.utterance import Utterance
from recipe.decoding.hypothesis import Phone, Word
from recipe.disk_table import DiskTable
from recipe.experiment.evaluation.error_counts import Counted, Judge
from recipe.files import replacing
from recipe.report.tables import csv_line
from recipe.scoring.normalization import Words
from recipe.scoring.rates import brief
from recipe.wordgraph import FILLER

_BY_ID = ("hyp.txt", "words.ctm", "phones.ctm", "hyp.trn", "ref.trn", "ref.stm")
_TRN_ID = str.maketrans("()", "__")  # a trn line ends with its id in parentheses


class Entry(NamedTuple):
    id: str
    lines: tuple[str, ...]  # in each file that is sorted by id
    place: str  # in `utterances.csv`
    row: str


class Transcripts:
    """Takes the entries in any order, and keeps them on disk."""

    def __init__(self, header: Sequence[str]) -> None:
        self._lines, self._rows = DiskTable[tuple[str, ...]](), DiskTable[tuple[str, ...]]()
        self._rows.setdefault("", (csv_line(header),))

    def add(self, entries: Iterable[Entry]) -> None:
        for id, lines, place, row in entries:
            self._lines.setdefault(id, lines)
            self._rows.setdefault(place, (row,))

    def write(self, folder: Path) -> None:
        for names, table in ((_BY_ID, self._lines), (["utterances.csv"], self._rows)):
            with ExitStack() as stack:
                drafts = [stack.enter_context(replacing(folder / name)) for name in names]
                files = [stack.enter_context(draft.open("w", encoding="utf-8")) for draft in drafts]
                for texts in table.by_key():
                    for file, text in zip(files, texts, strict=True):
                        file.write(text)


def csv_header(is_command: bool, has_meanings: bool) -> list[str]:
    details = ["meaning"] * (is_command and has_meanings) + ["failure"] + ["reason"] * is_command
    return ["id", "speaker", *brief({}), "reference", "hypothesis", "confidence", *details]


def entry(one: Counted, judge: Judge, header: Sequence[str]) -> Entry:
    """Every utterance has a line in `hyp.txt`, even one that failed. Times count from the start of the utterance."""
    utterance, outcome = one.utterance, one.outcome
    id, text = utterance.id, outcome.text
    said, heard = judge.comparable(utterance, outcome)
    words = "".join(f"{_ctm(id, word)} {word.confidence:.3f}\n" for word in outcome.words if word.text != FILLER)
    phones = "".join(f"{_ctm(id, phone)}\n" for word in outcome.words for phone in word.phones)
    lines = outcome.line, words, phones, _trn(id, heard), _trn(id, said), _stm(utterance, said)
    row = {"id": id, "speaker": utterance.speaker, **brief(one.counts), "reference": utterance.text, "hypothesis": text}
    row |= {"confidence": outcome.confidence if text else None, "failure": outcome.failure, "reason": one.reason}
    row |= {"meaning": json.dumps(outcome.semantics) if "has_meaning" in one.counts else None}
    return Entry(id, lines, order(utterance), csv_line(row[name] for name in header))


def _ctm(id: str, unit: Word | Phone) -> str:
    return f"{id} 1 {unit.start:.2f} {unit.end - unit.start:.2f} {unit.text}"


def _trn(id: str, words: Words) -> str:
    return " ".join([*words, f"({id.translate(_TRN_ID)})\n"])


def _stm(utterance: Utterance, words: Words) -> str:
    """The label `<o>` is there so that sclite does not take a first word such as `<noise>` for one."""
    fields = [utterance.id, "1", "_".join(utterance.speaker.split()), "0.00", f"{utterance.duration:.2f}", "<o>"]
    return " ".join([*fields, *words]) + "\n"
