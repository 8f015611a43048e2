"""Stage 2: train or import each model, and have the engine prepare it."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from recipe.acoustic.load import load_model
from recipe.acoustic.model import Model
from recipe.engines.base import Engine
from recipe.experiment.outputs import is_fresh, produce, prune
from recipe.experiment.workspace import MODEL, Workspace, announce
from recipe.files import digest
from recipe.versions import VERSIONS

if TYPE_CHECKING:
    from recipe.jobs.shell import Shell

_opened: dict[str, Model] = {}  # in this process, by key


@dataclass(frozen=True)
class Backend:
    """An engine with a model, small enough to send with each job."""

    engine: Engine
    folder: Path  # what the engine prepared
    key: str  # of the engine and the acoustic model
    lexicon_key: str
    source: tuple[str, str | None, str | None]  # the arguments of `load_model`
    extra_lexicons: tuple[Path, ...]
    is_new: bool  # whether this run prepared it

    @property
    def model(self) -> Model:
        if (key := digest(self.key, self.lexicon_key, self.source, self.extra_lexicons)) not in _opened:
            if len(_opened) > 1:
                del _opened[next(iter(_opened))]
            _opened[key] = load_model(*self.source, *self.extra_lexicons)
        return _opened[key]

    def describe(self) -> dict[str, object]:
        names = ("kind", "key", "sample_rate", "subsampling", "acoustic_scale", "self_loop_scale")
        return {name: getattr(self.model, name) for name in names}


def open_backend(space: Workspace, name: str, engine: Engine, engine_key: str) -> Backend:
    """The model must exist by now. It is prepared if that is stale."""
    settings = space.config.models[name]
    source = settings.path or str(_trained_folder(space, name)), settings.lexicon, settings.feature_config
    extras = tuple(Path(path) for path in (space.config.extra_lexicon, settings.extra_lexicon) if path)
    model = load_model(*source, *extras)
    folder, key = space.folder / "prepared" / name, digest(VERSIONS["model"], engine_key, model.key)
    if is_new := space.is_stale(MODEL, folder, key):
        produce(folder, key, lambda draft: engine.prepare(model, draft))
        prune(folder.parent)
    return Backend(engine, folder, key, model.lexicon.key, source, extras, is_new)


def untrained_models(space: Workspace) -> dict[str, str]:
    """The key of each model that must be trained."""
    keys = {}
    for name, settings in space.config.models.items():
        if settings.train:
            from recipe.training.train import training_key

            keys[name] = training_key(settings.train)
    return {name: key for name, key in keys.items() if space.is_stale(MODEL, _trained_folder(space, name), key)}


def needs_kaldi(space: Workspace, untrained: Mapping[str, str]) -> bool:
    return any((train := space.config.models[name].train) and train.needs_kaldi for name in untrained)


def model_stage(space: Workspace, untrained: Mapping[str, str], shell: Shell | None, imported: list[str]) -> None:
    start, work = time.monotonic(), space.folder / "train"
    if untrained and (space.first_forced <= MODEL or not is_fresh(work, "resumable")):
        produce(work, "resumable", lambda _: None)
    for name, key in untrained.items():
        from recipe.training.train import train

        settings = space.config.models[name].train
        assert settings
        produce(_trained_folder(space, name), key, lambda out, s=settings: train(s, shell, work, out, space.config.nj))
    prune(space.folder / "models")
    done = [*(f"imported {name}" for name in imported), *(f"trained {name}" for name in untrained)]
    announce(MODEL, ", ".join(done), start)


def _trained_folder(space: Workspace, name: str) -> Path:
    return space.folder / "models" / name
