"""Scoring one Kaldi `text` file against another."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from recipe.errors import Location, RecipeError
from recipe.scoring.alignment import comparable_words
from recipe.scoring.rates import Row, compare, count_table
from recipe.text.tables import read_table

log = logging.getLogger(__name__)


def score_files(reference: Path, hypothesis: Path, utt2spk: Path | None = None, exact: bool = False) -> pd.DataFrame:
    """The counts of each reference utterance, paired by id. A missing hypothesis is an empty one."""
    references, hypotheses = read_table(reference), read_table(hypothesis)
    speakers = read_table(utt2spk) if utt2spk else {}
    if not references:
        raise RecipeError("lists no utterances. Each line needs an id, then the words.", Location(reference))
    strays = [id for id in hypotheses if id not in references]
    if strays and len(strays) == len(hypotheses):
        message = f"has no id in common with {reference}; its first is '{strays[0]}'. Start each line with the id."
        raise RecipeError(message, Location(hypothesis))
    if strays:
        log.warning(
            "%s: %d id(s) have no reference and are not scored, first '%s'.", hypothesis, len(strays), strays[0]
        )
    if missing := [id for id in references if id not in hypotheses]:
        log.warning(
            "%s: %d missing hypothesis(es) count as deletions, first '%s'.", hypothesis, len(missing), missing[0]
        )

    def rows() -> Iterator[Row]:
        split = str.split if exact else comparable_words
        for id, text in references.items():
            counts = compare(split(text), split(hypotheses.get(id, ""))).counts
            yield {"id": id, "speaker": speakers.get(id) or id, "missing": id not in hypotheses, **counts}

    return count_table(rows())
