"""What the search hands to scoring and to the report."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from recipe.corpus.utterance import Utterance
from recipe.decoding.hypothesis import Reason, Word
from recipe.experiment.config.schema import Config, Point
from recipe.graph.options import GraphStep
from recipe.lexicon.dictionary import Lexicon
from recipe.wordgraph import FILLER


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


@dataclass(frozen=True)
class Run:
    """One test set, decoded with one model and one system at every point of their grid."""

    test_set: str
    model: str
    system: str
    model_family: str
    utterances: Sequence[Utterance]
    points: Sequence[Point]  # one empty point if nothing is tuned
    graph_steps: Sequence[Sequence[GraphStep]]  # by point; summed over the graphs if there are several
    graph_count: int  # at each point
    shards: Sequence[Path]
    failures: Mapping[str, str]
    in_grammar: Callable[[Utterance], bool] | None  # whether the reference is a sentence; None without a grammar
    lexicon: Lexicon | None = None  # the model's, by which texts are read unless they are English

    @property
    def language(self) -> str:
        return self.lexicon.language if self.lexicon else "en"

    def outcomes(self, point: int) -> Iterator[Outcome]:
        """One for each utterance, in no set order. They are read from disk at each call."""
        decoder = msgspec.json.Decoder(Outcome)
        for shard in self.shards:
            with outcome_file(shard, point).open("rb") as lines:
                yield from map(decoder.decode, lines)
        for id, failure in self.failures.items():
            yield Outcome(id, failure=failure)


@dataclass(frozen=True)
class Results:
    folder: Path  # the experiment's
    config: Config
    runs: Sequence[Run]  # by test set, model and system, in the file's order
    versions: Mapping[str, str]


def outcome_file(shard: Path, point: int) -> Path:
    return shard / f"point{point}.jsonl"
