"""Stage 0: read and check the test sets, and divide them into shards."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import msgspec

from recipe.corpus.utterance import Utterance
from recipe.errors import Location, RecipeError, raise_all
from recipe.experiment.config.schema import Config, DataSettings
from recipe.experiment.evaluation.tuning import check_tuning
from recipe.experiment.outputs import mark, produce, prune
from recipe.experiment.workspace import DATA, Systems, Workspace, announce
from recipe.files import digest, file_digest
from recipe.jobs.shards import balance
from recipe.versions import VERSIONS

log = logging.getLogger(__name__)

# Shards do not depend on --nj up to _FEW_SHARDS, so changing that redoes nothing.
_FEW_SHARDS = 16
_SHORT_SHARD, _LONG_SHARD = 60, 1800  # seconds; the longer also bounds what one speaker is adapted on
_STORED = "utterances.json"


class _Stored(msgspec.Struct):
    audio_key: str
    utterances: list[Utterance]


@dataclass(frozen=True)
class DataSet:
    utterances: Sequence[Utterance]
    shards: Sequence[Sequence[Utterance]]  # here `speaker` is the group that is adapted together


def data_stage(space: Workspace, systems: Systems) -> dict[str, DataSet]:
    """Raises one error for all that is wrong with the test sets and the systems."""
    start, problems, loaded, redone = time.monotonic(), list[RecipeError](), {}, set[str]()
    for name, settings in space.config.test_sets.items():
        try:
            loaded[name] = _load(space, name, settings, redone)
            check_tuning(space.config.tuning, name, loaded[name])
            if settings.human_scores:
                from recipe.reading.human_scores import read_human_scores

                read_human_scores(settings.human_scores, loaded[name])
        except RecipeError as error:
            problems.append(error)
    raise_all([*problems, *_unfit_systems(space.config, systems, loaded)])
    sets = {}
    for name, settings in space.config.test_sets.items():
        utterances = _simulate(space, name, loaded[name], redone) if settings.simulate else loaded[name]
        if settings.near_misses:
            from recipe.experiment.simulation import with_near_misses

            utterances = with_near_misses(utterances, settings.near_misses)
        if settings.noise:
            utterances = [replace(u, audio=replace(u.audio, noise=settings.noise)) for u in utterances]
        sets[name] = DataSet(utterances, _shards(utterances, settings, space.config.nj))
        if space.config.engine == "kaldi" if space.config.kaldi_data is None else space.config.kaldi_data:
            _export(space, space.folder / "data" / name / "kaldi", utterances)
    prune(space.folder / "data")
    announce(DATA, f"{sum(len(sets[name].utterances) for name in redone)} utterances" if redone else None, start)
    return sets


def decoded_sets(config: Config, model: str, system: str) -> list[str]:
    """The test sets that this model and this system decode together."""
    scope = config.systems[system].scope
    if scope.models is not None and model not in scope.models:
        return []
    return [name for name in config.test_sets if scope.test_sets is None or name in scope.test_sets]


def _load(space: Workspace, name: str, settings: DataSettings, redone: set[str]) -> list[Utterance]:
    path, output = Path(settings.path), space.folder / "data" / name
    lists = sorted(path.iterdir()) if path.is_dir() else [path]
    lists = [file for file in lists if file.is_file() and (file == path or file.suffix in ("", ".scp"))]
    key = digest(path, [(file.name, file_digest(file)) for file in lists], VERSIONS["data"])
    if (utterances := _stored(space, output, key)) is None:
        from recipe.corpus.load import load_test_set

        produce(output, key, _store, utterances := load_test_set(path))
        redone.add(name)
    return utterances


def _simulate(space: Workspace, name: str, sources: list[Utterance], redone: set[str]) -> list[Utterance]:
    simulation, output = space.config.test_sets[name].simulate, space.folder / "data" / f"{name}@simulated"
    key = digest(sources, _audio_key(sources), simulation, VERSIONS["data"], VERSIONS["decode"])
    if simulation and (utterances := _stored(space, output, key)) is None:
        from recipe.acoustic.load import load_model
        from recipe.experiment.simulation import simulate_set

        audio = output.with_name(f"{name}@audio")
        produce(audio, key, lambda _: None)
        produce(output, key, _store, utterances := simulate_set(sources, simulation, load_model("en-us"), audio))
        redone.add(name)
    return utterances or []


def _export(space: Workspace, output: Path, utterances: Sequence[Utterance]) -> None:
    """For Kaldi's own scripts. The recipe does not read it."""
    from recipe.corpus.datadir import write_data_dir

    if space.is_stale(DATA, output, key := digest(utterances, _audio_key(utterances))):
        write_data_dir(utterances, output, 16_000, originals="utt2original")
        mark(output, key)


def _store(folder: Path, utterances: list[Utterance]) -> None:
    (folder / _STORED).write_bytes(msgspec.json.encode(_Stored(_audio_key(utterances), utterances)))


def _stored(space: Workspace, output: Path, key: str) -> list[Utterance] | None:
    if space.is_stale(DATA, output, key):
        return None
    stored = msgspec.json.decode((output / _STORED).read_bytes(), type=_Stored)
    return stored.utterances if stored.audio_key == _audio_key(stored.utterances) else None


def _audio_key(utterances: Sequence[Utterance]) -> str:
    return digest([utterance.audio.key() for utterance in utterances])


def _unfit_systems(config: Config, systems: Systems, sets: Mapping[str, Sequence[Utterance]]) -> Iterator[RecipeError]:
    reported = set()
    for name, settings in config.systems.items():
        system = systems.get(name)
        try:
            _ = system.key  # reads its files
        except RecipeError as error:
            if str(error) not in reported:
                reported.add(str(error))
                yield error
            continue
        for test_set in sets if settings.scope.test_sets is None else sets.keys() & settings.scope.test_sets:
            if settings.kind.is_prompted and config.test_sets[test_set].simulate:
                continue  # the simulation gives each utterance a prompt
            unfit: dict[str, list[str]] = {}
            for utterance in sets[test_set]:
                try:
                    system.variant(utterance)
                except RecipeError as error:
                    unfit.setdefault(str(error), []).append(utterance.id)
            for cause, ids in unfit.items():
                which = f"'{ids[0]}'" + f" and {len(ids) - 1} more" * (len(ids) > 1)
                place = Location(config.test_sets[test_set].path)
                yield RecipeError(f"the system '{name}' cannot decode {which}: {cause}", place)


def _shards(utterances: Sequence[Utterance], settings: DataSettings, jobs: int) -> list[list[Utterance]]:
    """Balanced by audio length, with each group in one shard."""
    groups: dict[str, list[Utterance]] = {}
    ordered = sorted(utterances, key=lambda utterance: (utterance.speaker, utterance.id))
    for speaker, spoken in groupby(ordered, lambda u: u.speaker if settings.adapt == "speaker" else u.id):
        seconds = 0.0
        for utterance in spoken:
            group = f"{speaker}-part{seconds // _LONG_SHARD:.0f}" if seconds >= _LONG_SHARD else speaker
            groups.setdefault(group, []).append(replace(utterance, speaker=group, text="", extra={}))
            seconds += utterance.duration
    lengths = {group: sum(utterance.duration for utterance in spoken) for group, spoken in groups.items()}
    total = sum(lengths.values())
    count = max(min(max(_FEW_SHARDS, jobs), 2 * math.ceil(total / _SHORT_SHARD / 2)), math.ceil(total / _LONG_SHARD), 1)
    return [[u for group in sorted(shard) for u in groups[group]] for shard in balance(lengths, count) if shard]
