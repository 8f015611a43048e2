"""What an experiment file may say. docs/experiments.md describes each key."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from recipe.audio.source import Noise
from recipe.decoding.options import SearchOptions
from recipe.experiment.systems import SYSTEM_TYPES
from recipe.experiment.systems.base import System
from recipe.graph.options import GraphOptions
from recipe.jobs.options import ContainerSettings, SlurmSettings
from recipe.lm.near_misses import NearMisses
from recipe.reading.options import Simulation
from recipe.training.options import Training

Grid = dict[str, Annotated[tuple[int | float, ...], Meta(min_length=1)]]  # a setting's name -> the values to try
Point = dict[str, int | float]


class Section(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    pass


class DataSettings(Section, frozen=True, kw_only=True):
    path: str
    noise: Noise | None = None
    simulate: Simulation | None = None
    near_misses: NearMisses | None = None
    human_scores: str | None = None  # a table of how well each phone was said
    adapt: Literal["speaker", "utterance"] = "speaker"  # what one cepstral mean or transform is estimated from

    def __post_init__(self) -> None:
        if self.simulate and self.near_misses:
            raise ValueError("`simulate` and `near_misses` exclude each other; make two test sets")
        if self.human_scores and (self.simulate or self.near_misses):
            raise ValueError("`human_scores` are for the prompts as they are; make a second test set to change them")


class Overrides(Section, frozen=True, kw_only=True):
    """What a model or a system may say differently from the rest of the experiment. The system has the last word."""

    graph: dict[str, Any] = {}
    search: dict[str, Any] = {}
    grid: Grid = {}


class ModelSettings(Overrides, frozen=True, kw_only=True):
    path: str | None = None  # or a built-in name
    train: Training | None = None
    lexicon: str | None = None
    extra_lexicon: str | None = None
    feature_config: str | None = None

    def __post_init__(self) -> None:
        if (self.path is None) == (self.train is None):
            raise ValueError("a model needs either `path` or `train`")


class SystemScope(Overrides, frozen=True, kw_only=True):
    """The keys that every type of system has."""

    type: str
    test_sets: tuple[str, ...] | None = None  # by default all
    models: tuple[str, ...] | None = None


@dataclass(frozen=True)
class SystemSettings:
    scope: SystemScope
    settings: Any  # of the class `kind.Settings`

    @property
    def kind(self) -> type[System]:
        return SYSTEM_TYPES[self.scope.type]


class Tuning(Section, frozen=True, kw_only=True):
    """Without `dev` or `folds`, each test set is tuned on itself, and its figures are marked as such."""

    grid: Grid = {}
    dev: str | dict[str, str] | None = None  # the test set to tune on, for all or for each of the others
    folds: Annotated[int, Meta(ge=2)] | None = None

    def __post_init__(self) -> None:
        if self.dev and self.folds:
            raise ValueError("`dev` and `folds` exclude each other; choose one")


class Scoring(Section, frozen=True, kw_only=True):
    bootstrap: Literal["utterance", "speaker"] = "utterance"  # what is drawn
    replications: Annotated[int, Meta(ge=100, le=1_000_000)] = 10_000
    seed: Annotated[int, Meta(ge=0)] = 0
    false_accepts: Annotated[float, Meta(ge=0, le=100)] = 1.0  # the percentage for which a threshold is found
    normalization: Literal["full", "case", "none"] = "full"  # what is no error; see scoring/normalization.py


class Config(Section, frozen=True, kw_only=True):
    test_sets: dict[str, DataSettings]
    models: dict[str, ModelSettings]
    systems: dict[str, SystemSettings]
    extra_lexicon: str | None = None
    graph: GraphOptions = field(default_factory=GraphOptions)
    search: SearchOptions = field(default_factory=SearchOptions)
    tuning: Tuning = field(default_factory=Tuning)
    scoring: Scoring = field(default_factory=Scoring)
    engine: Literal["embedded", "kaldi"] = "embedded"
    kaldi_data: bool | None = None  # write each test set as a plain Kaldi data directory; by default with that engine
    lattices: bool = False  # keep them for Kaldi's scripts, and report their oracle WER
    container: Literal["docker", "podman", "apptainer"] | None = None
    container_options: ContainerSettings = field(default_factory=ContainerSettings)
    cluster: Literal["local", "slurm"] = "local"
    slurm: SlurmSettings = field(default_factory=SlurmSettings)
    nj: Annotated[int, Meta(ge=1, le=10_000)] = 1

    def __post_init__(self) -> None:
        if self.lattices and self.engine != "kaldi":
            raise ValueError("only the Kaldi engine keeps `lattices`; add --engine kaldi, or set them to false")
        if self.lattices and not self.writes_kaldi_data:
            raise ValueError("Kaldi's scripts need `kaldi_data` with the `lattices`; set it to true")

    @property
    def writes_kaldi_data(self) -> bool:
        return self.engine == "kaldi" if self.kaldi_data is None else self.kaldi_data
