"""How well each phone of a reading was said, as human raters scored it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from recipe.corpus.utterance import Utterance
from recipe.errors import Location, RecipeError
from recipe.files import StrPath
from recipe.reading.prompt import parse_prompt
from recipe.text.columns import Layout, read_columns
from recipe.text.tables import Problems

_COLUMNS = ("utterance", "index", "word", "phones", "scores")
_BEST, _WRONG, _GOOD = 2.0, 0.5, 1.5


class Rated(NamedTuple):
    """A word of a prompt."""

    text: str
    phones: tuple[str, ...]
    scores: tuple[float, ...]  # from 0 to 1

    @property
    def is_wrong(self) -> bool:
        return min(self.scores) < _WRONG / _BEST

    @property
    def is_good(self) -> bool:
        return min(self.scores) >= _GOOD / _BEST

    def matched(self, phones: Sequence[str]) -> list[int | None]:
        """For each rated phone, its place among `phones`, which may be another pronunciation."""
        places: list[int | None] = [None] * len(self.phones)
        for block in Levenshtein.opcodes(self.phones, [phone.rstrip("012") for phone in phones]):
            if block.tag in ("equal", "replace"):
                places[block.src_start : block.src_end] = range(block.dest_start, block.dest_end)
        return places


Ratings = Mapping[str, Mapping[int, Rated]]  # by utterance, and by the word's index in its prompt


def read_human_scores(path: StrPath, utterances: Iterable[Utterance]) -> Ratings:
    """Those of the utterances, checked against their prompts. The table may hold others too."""
    prompts = {utterance.id: utterance.prompt for utterance in utterances if utterance.prompt}
    layout = Layout(_COLUMNS, [(name,) for name in _COLUMNS], ",".join(_COLUMNS), lambda _: [])
    table = read_columns(path, layout, problems := Problems())
    ratings: dict[str, dict[int, Rated]] = {}
    words: dict[str, list[str]] = {}
    for line, cells in table.rows:
        row, where = dict(zip(table.columns, cells, strict=True)), Location(path, line)
        if (name := row.get("utterance", "")) not in prompts:
            continue
        if name not in words:
            words[name] = [_letters(word.text) for word in parse_prompt(prompts[name]).words]
        index = int(row["index"]) if row["index"].isdecimal() else len(words[name])
        phones, scores = (
            [phone.rstrip("012") for phone in row["phones"].split()],
            list(map(_score, row["scores"].split())),
        )
        if words[name][index : index + 1] != [_letters(row["word"])]:
            message = f"'{row['word']}' is not word {row['index']} of the prompt of '{name}'. Count its words from 0."
            problems.add("misplaced words", message, where)
        elif not phones or len(scores) != len(phones) or not all(0 <= score <= 1 for score in scores):
            problems.add("bad scores", f"give one score from 0 to {_BEST:g} for each phone, parted by spaces.", where)
        elif index in ratings.setdefault(name, {}):
            problems.add("repeated words", f"word {index} of '{name}' is scored twice. Give the mean.", where)
        else:
            ratings[name][index] = Rated(row["word"], tuple(phones), tuple(scores))
    problems.check()
    if not ratings:
        raise RecipeError("scores no utterance that has a prompt in the test set. Check the ids.", Location(path))
    return ratings


def _score(written: str) -> float:
    try:
        return float(written) / _BEST
    except ValueError:
        return math.nan


def _letters(word: str) -> str:
    return "".join(filter(str.isalnum, word.casefold()))
