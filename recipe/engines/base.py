"""What an engine does. Each method is one job: the engine is pickled to wherever that job runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from recipe.acoustic.model import Model
from recipe.corpus.utterance import Utterance
from recipe.decoding.options import SearchOptions
from recipe.decoding.paths import BestPath
from recipe.graph.options import GraphOptions, GraphStep
from recipe.wordgraph import WordGraph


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
