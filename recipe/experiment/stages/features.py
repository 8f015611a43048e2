"""Stage 1: the features of each shard, for each model."""

from __future__ import annotations

import json
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from recipe.engines.base import write_features
from recipe.experiment.runs import FAILURES, read_failures
from recipe.experiment.shards import DataSet, Shard
from recipe.experiment.stages.data import decoded_sets
from recipe.experiment.stages.model import Backend
from recipe.experiment.workspace import FEATURES, Task, Workspace
from recipe.files import digest
from recipe.versions import VERSIONS

log = logging.getLogger(__name__)

_SHOWN = 10


class FeatureShard(NamedTuple):
    folder: Path
    key: str
    shard: Shard


Features = dict[tuple[str, str], list[FeatureShard]]  # by test set and model


def feature_stage(space: Workspace, sets: Mapping[str, DataSet], backends: Mapping[str, Backend]) -> Features:
    features: Features = {}
    tasks = []
    for name, data in sets.items():
        for model, backend in backends.items():
            if any(name in decoded_sets(space.config, model, system) for system in space.config.systems):
                folder = space.folder / "features" / name / model
                features[name, model] = own = [
                    FeatureShard(folder / str(number), digest(VERSIONS["features"], shard.key, backend.key), shard)
                    for number, shard in enumerate(data.shards, 1)
                ]
                tasks += [Task(output, key, compute_features, (backend, shard)) for output, key, shard in own]
    space.run(FEATURES, tasks)
    for name in sets:
        _warn_of_failures(name, [own for (test_set, _), own in features.items() if test_set == name])
    return features


def compute_features(work: Path, backend: Backend, shard: Shard) -> None:
    failures = write_features(backend.engine, backend.model, backend.folder, shard.to_decode(), work)
    (work / FAILURES).write_text(json.dumps(failures, indent=1))
    log.info("computed the features of %d of %d utterances", shard.size - len(failures), shard.size)


def _warn_of_failures(test_set: str, by_model: Sequence[Sequence[FeatureShard]]) -> None:
    count, first = 0, list[tuple[str, str]]()
    for same in zip(*by_model, strict=True):
        failures = {id: why for one in same for id, why in read_failures(one.folder).items()}
        count, first = count + len(failures), sorted([*first, *failures.items()])[:_SHOWN]
    if count:
        lines = "".join(f"\n  {id}: {why}" for id, why in first) + "\n  ..." * (count > _SHOWN)
        log.warning("%s: %d utterance(s) failed, and count as errors:%s", test_set, count, lines)
