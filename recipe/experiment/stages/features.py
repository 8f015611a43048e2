"""Stage 1: the features of each shard, for each model."""

from __future__ import annotations

import json
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from recipe.corpus.utterance import Utterance
from recipe.engines.base import write_features
from recipe.experiment.stages.data import DataSet, decoded_sets
from recipe.experiment.stages.model import Backend
from recipe.experiment.workspace import FEATURES, Task, Workspace
from recipe.files import digest
from recipe.versions import VERSIONS

log = logging.getLogger(__name__)

_FAILURES = "failures.json"
_SHOWN = 10


class FeatureShard(NamedTuple):
    archive: Path
    key: str
    utterances: Sequence[Utterance]  # those in the archive
    failures: Mapping[str, str]  # why each of the others has no features


Features = dict[tuple[str, str], list[FeatureShard]]  # by test set and model


def feature_stage(space: Workspace, sets: Mapping[str, DataSet], backends: Mapping[str, Backend]) -> Features:
    tasks: dict[tuple[str, str], list[Task]] = {}
    version = VERSIONS["features"]
    for name, data in sets.items():
        keys = [digest([(u.id, u.speaker, u.audio.key()) for u in shard]) for shard in data.shards]
        for model, backend in backends.items():
            if any(name in decoded_sets(space.config, model, system) for system in space.config.systems):
                folder = space.folder / "features" / name / model
                tasks[name, model] = [
                    Task(folder / str(number), digest(version, key, backend.key), compute_features, (backend, shard))
                    for number, (shard, key) in enumerate(zip(data.shards, keys, strict=True), 1)
                ]
    space.run(FEATURES, [task for group in tasks.values() for task in group])
    features = {pair: list(map(_read, group)) for pair, group in tasks.items()}
    for name in sets:
        shards = [shard for (test_set, _), group in features.items() if test_set == name for shard in group]
        if failures := sorted({id: why for shard in shards for id, why in shard.failures.items()}.items()):
            lines = "".join(f"\n  {id}: {why}" for id, why in failures[:_SHOWN]) + "\n  ..." * (len(failures) > _SHOWN)
            log.warning("%s: %d utterance(s) failed, and count as errors:%s", name, len(failures), lines)
    return features


def compute_features(work: Path, backend: Backend, utterances: Sequence[Utterance]) -> None:
    failures = write_features(backend.engine, backend.model, backend.folder, utterances, work)
    (work / _FAILURES).write_text(json.dumps(failures, indent=1))
    log.info("computed the features of %d of %d utterances", len(utterances) - len(failures), len(utterances))


def _read(task: Task) -> FeatureShard:
    failures = json.loads((task.output / _FAILURES).read_text())
    return FeatureShard(
        task.output / "feats.ark", task.key, [u for u in task.arguments[1] if u.id not in failures], failures
    )
