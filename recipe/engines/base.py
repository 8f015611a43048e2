"""What an engine does. Each method is one job: the engine is pickled to wherever that job runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.model import Ids, Model
from recipe.corpus.utterance import Utterance
from recipe.engines.options import GraphOptions, SearchOptions
from recipe.wordgraph import WordGraph

# A search that ends in no final state is run again with its beam and `max_active` multiplied by each of these.
RETRY_FACTORS = (3, 20)
MIN_ACTIVE = 200  # states that a search keeps whatever its beam, as Kaldi's lattice decoders do


class GraphStep(NamedTuple):
    """The state of a graph after one step of building it."""

    name: str  # G, L, LG, CLG, Ha, HCLGa or HCLG
    states: int
    arcs: int
    seconds: float
    stochasticity: tuple[float, float] | None  # as `fstisstochastic` prints it

    def describe(self) -> str:
        text = f"{self.name:<5} {self.states:>9,} states {self.arcs:>10,} arcs {self.seconds:7.3f} s"
        return text + ("  stochasticity {:.4f} {:.4f}".format(*self.stochasticity) if self.stochasticity else "")


class Alternative(NamedTuple):
    labels: tuple[str, ...]
    cost: float  # the graph's, plus the acoustic one times the acoustic scale


@dataclass(frozen=True)
class BestPath:
    """A path through HCLG from its start to a final state."""

    labels: tuple[str, ...]  # output labels, fillers included
    transitions: Ids  # the transition-id of each frame
    cost: float
    margins: NDArray[np.float32]  # each frame's log-likelihood on the path, less the background's
    alternatives: tuple[Alternative, ...] = ()  # with `nbest` above 1: the distinct best label sequences, in order


class Pass(NamedTuple):
    """One way to decode: one point of a tuning grid."""

    graphs: Mapping[str, Path]  # each utterance's graph directory
    search: SearchOptions


class Decoded(NamedTuple):
    utterance: str
    paths: Sequence[BestPath | None]  # one for each pass; None where no path reached a final state
    seconds: Sequence[float]  # the CPU time of each, acoustic scoring included


class Engine(Protocol):
    """Paths are absolute. `model_folder` was filled by `prepare`; `work` is an empty folder that is the job's own."""

    def versions(self) -> dict[str, str]:
        """The tools in use. Raises RecipeError if one is missing; it is called before any work starts."""
        ...

    def prepare(self, model: Model, model_folder: Path) -> None:
        """Check that this engine can run the model, and put whatever its jobs will need in the empty folder."""
        ...

    def compute_features(
        self, model: Model, model_folder: Path, utterances: Sequence[Utterance], work: Path
    ) -> dict[str, str]:
        """Write raw features to `work/feats.ark` under the user's ids. Return why each utterance without any failed."""
        ...

    def build_graphs(
        self, model: Model, model_folder: Path, graphs: Mapping[str, WordGraph], options: GraphOptions, work: Path
    ) -> dict[str, list[GraphStep]]:
        """Make each `work/<name>` a graph directory: `HCLG.fst`, `words.txt` and `lexiconp.txt` at the least.

        Each graph holds the pronunciations of all its words. `work` is renamed afterwards, so links are relative.
        """
        ...

    def decode(
        self,
        model: Model,
        model_folder: Path,
        utterances: Sequence[Utterance],
        features: Path,
        passes: Sequence[Pass],
        work: Path,
    ) -> Iterator[Decoded]:
        """Decode each utterance of the archive `features` once for each pass. The first pass adapts to the speaker.

        `utterances` are those of the archive, in its order, which keeps each speaker's together.
        """
        ...
