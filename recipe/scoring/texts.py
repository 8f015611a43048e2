"""Scoring a file of hypotheses against a file of references."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from recipe.errors import Location, RecipeError
from recipe.scoring.normalization import DESCRIPTIONS, Normalization, comparable_words
from recipe.scoring.rates import Counts, compare_texts
from recipe.text.columns import Layout, read_columns
from recipe.text.tables import Problems

log = logging.getLogger(__name__)

# The names of the columns, the likeliest first.
_IDS = ("id", "utt_id", "uttid", "utterance_id", "utterance id", "utt", "utterance")
_RECORDINGS = ("audio", "file", "filename", "file_name", "path", "wav")
_TEXTS = ("text", "transcript", "transcription", "sentence")
_REFERENCES = ("reference", "ref", *_TEXTS)
_HYPOTHESES = ("hypothesis", "hyp", "prediction", *_TEXTS)
_SPEAKERS = ("speaker", "speaker_id", "spk")
_NEAR_MISSES = {"id": "(utt|utterance|segment|clip)(id|name)|key|name", "text": "words|transcripts|said|label"}
_TIMED = re.compile(r"\S+ (\S+ )?\d+\.\d+ \d+\.\d+( |$)")  # what follows the id in STM and CTM


class _Entry(NamedTuple):
    text: str
    speaker: str
    line: int


class Score(NamedTuple):
    id: str
    speaker: str
    counts: Counts


def score_files(
    reference: Path,
    hypothesis: Path,
    utt2spk: Path | None = None,
    normalization: Normalization = "full",
    language: str = "en",
) -> list[Score]:
    """The counts of each reference utterance, paired by id. A missing hypothesis is an empty one.

    `speaker` is empty where neither `utt2spk` nor a column of the references gives it.
    """
    references, hypotheses = _read(reference, _REFERENCES), _read(hypothesis, _HYPOTHESES)
    speakers = _read(utt2spk, _SPEAKERS) if utt2spk else {}
    if not references:
        raise RecipeError("lists no utterances. Each line needs an id, then the words.", Location(reference))
    strays = [id for id in hypotheses if id not in references]
    if strays and len(strays) == len(hypotheses):
        message = f"has no id in common with {reference}; its first is '{strays[0]}'. Start each line with the id."
        raise RecipeError(message, Location(hypothesis))
    if strays:
        where = Location(hypothesis, hypotheses[strays[0]].line)
        log.warning("%s: %d id(s) have no reference and are not scored, first '%s'.", where, len(strays), strays[0])
    if missing := [id for id in references if id not in hypotheses]:
        log.warning(
            "%s: %d missing hypothesis(es) count as deletions, first '%s'.", hypothesis, len(missing), missing[0]
        )
    texts = (entry.text for side in (references, hypotheses) for entry in side.values())
    if normalization == "full" and any(comparable_words(text) != comparable_words(text, "case") for text in texts):
        log.info("Normalised: %s. --normalization changes that.", DESCRIPTIONS["full"])

    scores = []
    for id, (text, speaker, _) in references.items():
        heard = hypotheses[id].text if id in hypotheses else ""
        counts = compare_texts(text, heard, normalization, language).counts
        counts |= {"utterances": 1, "missing": int(id not in hypotheses)}
        scores.append(Score(id, speakers[id].text if id in speakers else speaker, counts))
    return scores


def _read(path: Path, values: Sequence[str]) -> dict[str, _Entry]:
    """A row that is repeated exactly counts once."""

    def unnamed(rows: list[list[str]]) -> list[str]:
        if (
            len(rows) > 2
            and not re.search(r"\d", "".join(rows[0]))
            and all(re.search(r"\d", row[0]) for row in rows[1:])
        ):
            log.warning("%s: '%s' is read as an id. If that line is a header, write: id,text", path, rows[0][0])
        return [] if rows and rows[0][0].casefold() in _IDS and len(rows) > 1 else ["id", values[0]]

    keys, problems = (*_IDS, *_RECORDINGS), Problems()
    layout = Layout({*keys, *values}, [keys, values], f"id,{values[0]}", unnamed, _NEAR_MISSES, values, trn=True)
    table = read_columns(path, layout, problems)
    key, value, speaker = (
        next((name for name in names if name in table.columns), "") for names in (keys, values, _SPEAKERS)
    )
    entries: dict[str, _Entry] = {}
    for number, cells in table.rows:
        row, where = dict(zip(table.columns, cells, strict=True)), Location(path, number)
        if not entries and table.form == "kaldi" and _TIMED.match(row[value]):
            raise RecipeError("is STM or CTM, with times. Give Kaldi's text, trn, CSV, TSV or xlsx.", where)
        id = "_".join((Path(row[key].replace("\\", "/")).stem if key in _RECORDINGS else row[key]).split())
        first = entries.setdefault(id, _Entry(row[value], row.get(speaker, ""), number))
        if not id:
            problems.add("rows without an id", "the row has no id. Give each row its own.", where)
        elif first.text != row[value]:
            problems.add("repeated ids", f"the id '{id}' is on line {first.line} too. Give each its own id.", where)
    problems.check()
    return entries
