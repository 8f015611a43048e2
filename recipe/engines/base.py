"""What an engine does. Each method is one job: the engine is pickled to wherever that job runs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

import msgspec

from recipe.acoustic.model import Matrix, Model
from recipe.audio.flat import Cuts, without_flats
from recipe.audio.noise import read_with_noise
from recipe.audio.samples import Samples
from recipe.corpus.utterance import Utterance
from recipe.decoding.options import SearchOptions
from recipe.decoding.paths import BestPath
from recipe.engines.archives import write_matrices
from recipe.engines.lattice import Lattice
from recipe.errors import RecipeError
from recipe.graph.options import GraphOptions, GraphStep
from recipe.wordgraph import WordGraph


class Pass(NamedTuple):
    """One way to decode: one point of a tuning grid."""

    graphs: Mapping[str, Path]  # each utterance's graph directory
    search: SearchOptions
    keeps_lattices: bool = False  # only the Kaldi engine can


class Decoded(NamedTuple):
    utterance: str
    paths: Sequence[BestPath | None]  # one for each pass; None where no path reached a final state
    seconds: Sequence[float]  # the CPU time of each, acoustic scoring included
    lattices: Sequence[Lattice | None] = ()  # one for each pass, if the engine makes them


class Engine(Protocol):
    """Paths are absolute. `model_folder` was filled by `prepare`; `work` is an empty folder that is the job's own."""

    def versions(self) -> dict[str, str]:
        """The tools in use. Raises RecipeError if one is missing; it is called before any work starts."""
        ...

    def prepare(self, model: Model, model_folder: Path) -> None:
        """Check that this engine can run the model, and put whatever its jobs will need in the empty folder."""
        ...

    def features(
        self, model: Model, model_folder: Path, recordings: Iterable[tuple[str, Samples]], work: Path
    ) -> Iterator[tuple[str, Matrix]]:
        """The raw features of each recording, under its id. One that is shorter than a frame has no rows."""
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


def write_features(
    engine: Engine, model: Model, model_folder: Path, utterances: Sequence[Utterance], work: Path
) -> dict[str, str]:
    """Write `work/feats.ark` under the user's ids. Return why each utterance without any features failed.

    Digital silence is cut out first; `read_cuts` says where.
    """
    failures, cuts = {}, {}

    def recordings() -> Iterator[tuple[str, Samples]]:
        for utterance in utterances:
            try:
                samples = read_with_noise(utterance.audio, model.sample_rate)
            except RecipeError as error:
                failures[utterance.id] = str(error)
                continue
            samples, cuts[utterance.id] = without_flats(samples, model.sample_rate)
            yield utterance.id, samples

    def with_frames() -> Iterator[tuple[str, Matrix]]:
        for id, matrix in engine.features(model, model_folder, recordings(), work):
            if len(matrix):
                yield id, matrix
            else:
                failures[id] = "the audio is shorter than one frame"

    write_matrices(work / "feats.ark", with_frames())
    (work / "cuts.json").write_bytes(msgspec.json.encode({id: cut for id, cut in cuts.items() if cut.places}))
    return failures


def read_cuts(archive: Path) -> dict[str, Cuts]:
    return msgspec.json.decode(archive.with_name("cuts.json").read_bytes(), type=dict[str, Cuts])
