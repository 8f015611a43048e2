"""What the search hands to scoring and to the report."""

from __future__ import annotations

import gzip
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from recipe.corpus.utterance import Utterance
from recipe.decoding.hypothesis import Reason, Word
from recipe.engines.lattice import Lattice
from recipe.experiment.config.schema import Point
from recipe.experiment.shards import DataSet
from recipe.graph.options import GraphStep
from recipe.lexicon.dictionary import Lexicon
from recipe.wordgraph import FILLER

FAILURES = "failures.json"


class Outcome(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """One utterance, decoded at one point of the grid. It has no words if it failed or no sentence fitted."""

    id: str
    words: tuple[Word, ...] = ()  # fillers included
    confidence: float = 0.0
    alternatives: tuple[tuple[str, ...], ...] = ()  # the n-best list's labels, if `search.nbest` is above 1
    semantics: Any = None
    seconds: float = 0.0  # the CPU time of acoustic scoring and search
    complete: bool = False  # whether a path reached a final state
    failure: str | None = None  # why the audio could not be used
    doubt: Reason = "no_match"  # why it is rejected, if it is
    reading: Any = None  # what `System.judged` made of it

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words if word.text != FILLER)

    @property
    def line(self) -> str:
        """In `hyp.txt`."""
        return f"{self.id} {self.text}".rstrip() + "\n"


class Search(NamedTuple):
    """One shard of a run."""

    folder: Path
    features: Path

    def outcomes(self, point: int) -> Iterator[Outcome]:
        """One for each utterance, in no set order. They are read from disk at each call."""
        with outcome_file(self.folder, point).open("rb") as lines:
            yield from map(msgspec.json.Decoder(Outcome).decode, lines)
        for id, failure in read_failures(self.features).items():
            yield Outcome(id, failure=failure)

    def lattices(self, point: int) -> Iterator[tuple[str, Lattice]]:
        """By utterance; none unless they were kept."""
        if (path := lattice_file(self.folder, point)).exists():
            with gzip.open(path) as lines:
                yield from map(msgspec.json.Decoder(tuple[str, Lattice]).decode, lines)


@dataclass(frozen=True, eq=False)
class Run:
    """One test set, decoded with one model and one system at every point of their grid."""

    test_set: str
    model: str
    system: str
    model_family: str
    data: DataSet
    points: Sequence[Point]  # one empty point if nothing is tuned
    graph_steps: Sequence[Sequence[GraphStep]]  # by point; summed over the graphs if there are several
    graph_count: int  # at each point
    searches: Sequence[Search]  # by shard
    in_grammar: Callable[[Utterance], bool] | None  # whether the reference is a sentence; None without a grammar
    lexicon: Lexicon | None = None  # the model's, by which texts are read unless they are English

    @property
    def language(self) -> str:
        return self.lexicon.language if self.lexicon else "en"

    def folder(self, parent: Path) -> Path:
        return parent / self.test_set / self.model / self.system


def read_failures(features: Path) -> dict[str, str]:
    """Why each utterance of a shard that has no features failed."""
    return json.loads((features / FAILURES).read_bytes())


def describe(point: Point) -> str:
    return " ".join(f"{name}={value:g}" for name, value in point.items())


def lattice_file(shard: Path, point: int) -> Path:
    return shard / f"point{point}.lattices.gz"


def outcome_file(shard: Path, point: int) -> Path:
    return shard / f"point{point}.jsonl"
