"""Stage 0: read and check the test sets' lists; then, in a job for each part, measure the audio and make the shards."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from recipe.audio.source import AudioSource
from recipe.corpus.load import measure
from recipe.errors import Location, RecipeError, raise_all
from recipe.experiment.config.schema import Config, DataSettings
from recipe.experiment.evaluation.tuning import check_tuning
from recipe.experiment.listing import Listing, read_part, write_listing
from recipe.experiment.outputs import invalidate, is_fresh, mark, produce, prune
from recipe.experiment.shards import PART, DataSet, divide, read_shards, write_shards
from recipe.experiment.workspace import DATA, Systems, Task, Workspace, announce
from recipe.files import digest, file_digest
from recipe.lexicon.dictionary import english_lexicon
from recipe.versions import VERSIONS

_FEW_SHARDS = 16  # of a part. Shards do not depend on --nj up to this, so changing that redoes nothing.


def data_stage(space: Workspace, systems: Systems) -> dict[str, DataSet]:
    """Raises one error for all that is wrong with the test sets and the systems."""
    start, problems, listings, redone = time.monotonic(), list[RecipeError](), {}, set[str]()
    for name, settings in space.config.test_sets.items():
        try:
            listings[name] = _list(space, name, Path(settings.path), redone)
            check_tuning(space.config.tuning, name, listings[name])
            if settings.human_scores:
                from recipe.reading.human_scores import read_human_scores

                read_human_scores(settings.human_scores, listings[name])
        except RecipeError as error:
            problems.append(error)
    raise_all([*problems, *_unfit_systems(space.config, systems, listings)])

    tasks = {name: _tasks(space, name, listing) for name, listing in listings.items()}
    is_light = all(len(own) == 1 for own in tasks.values())
    done = {task.output for task in space.complete(DATA, [task for own in tasks.values() for task in own], is_light)}
    redone |= {name for name, own in tasks.items() if any(task.output in done for task in own)}
    sets = {}
    for name, own in tasks.items():
        shards = [shard for task in own for shard in read_shards(task.output)]
        sets[name] = DataSet(shards, digest([task.key for task in own], [shard.key for shard in shards]))
        if space.config.writes_kaldi_data:
            _export(space, space.folder / "data" / name / "kaldi", sets[name])
    prune(space.folder / "data")
    announce(DATA, f"{sum(len(sets[name]) for name in redone)} utterances" if redone else None, start)
    return sets


def decoded_sets(config: Config, model: str, system: str) -> list[str]:
    """The test sets that this model and this system decode together."""
    scope = config.systems[system].scope
    if scope.models is not None and model not in scope.models:
        return []
    return [name for name in config.test_sets if scope.test_sets is None or name in scope.test_sets]


def make_shards(work: Path, file: Path, settings: DataSettings, wanted: int, audio: Path, said: Sequence[str]) -> None:
    """Simulated miscues take their words from `said`, and their recordings go to the folder `audio`."""
    part = read_part(file)
    utterances = measure(part.utterances, settings.path)
    if settings.simulate:
        from recipe.acoustic.load import load_model
        from recipe.experiment.simulation import simulate_set

        utterances = simulate_set(utterances, settings.simulate, load_model("en-us"), audio, said, part.before)
    if settings.near_misses:
        from recipe.experiment.simulation import with_near_misses

        utterances = with_near_misses(utterances, settings.near_misses, part.before)
    if settings.noise:
        utterances = [replace(u, audio=replace(u.audio, noise=settings.noise)) for u in utterances]
    write_shards(work, divide(utterances, settings.adapt == "speaker", wanted))


def _list(space: Workspace, name: str, path: Path, redone: set[str]) -> Listing:
    output = space.folder / "data" / name
    lists = sorted(path.iterdir()) if path.is_dir() else [path]
    lists = [file for file in lists if file.is_file() and (file == path or file.suffix in ("", ".scp"))]
    key = digest(path, [(file.name, file_digest(file)) for file in lists], PART, VERSIONS["data"])
    if space.is_stale(DATA, output, key) or Listing(output).has_changed():
        produce(output, key, write_listing, path)
        redone.add(name)
    return Listing(output)


def _tasks(space: Workspace, name: str, listing: Listing) -> list[Task]:
    settings, parts = space.config.test_sets[name], list(map(file_digest, listing.files))
    folder, audio = (space.folder / "data" / f"{name}@{kind}" for kind in ("shards", "audio"))
    outputs = [folder / str(number) for number in range(1, len(parts) + 1)]
    wanted = max(_FEW_SHARDS, math.ceil(space.config.nj / len(parts)))
    key = digest(
        VERSIONS["data"], wanted, settings.adapt, settings.near_misses, AudioSource(noise=settings.noise).key()
    )
    said: list[str] = []
    if settings.simulate:
        from recipe.experiment.simulation import words_said

        key, said = digest(key, parts, settings.simulate, VERSIONS["decode"]), words_said(listing, english_lexicon())
        if space.is_stale(DATA, audio, key):
            produce(audio, key, lambda _: None)
    arguments = settings, wanted, audio, said
    tasks = [
        Task(output, digest(key, part), make_shards, (file, *arguments))
        for output, part, file in zip(outputs, parts, listing.files, strict=True)
    ]
    for task in tasks if settings.simulate else ():  # the listing knows nothing of their recordings
        if is_fresh(task.output, task.key) and any(shard.has_changed() for shard in read_shards(task.output)):
            invalidate(task.output)
    return tasks


def _export(space: Workspace, output: Path, data: DataSet) -> None:
    """For Kaldi's own scripts."""
    from recipe.corpus.datadir import write_data_dir

    if space.is_stale(DATA, output, data.key):
        write_data_dir(data, output, 16_000, originals="utt2original")
        mark(output, data.key)


def _unfit_systems(config: Config, systems: Systems, sets: Mapping[str, Listing]) -> Iterator[RecipeError]:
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
            firsts, counts = dict[str, str](), Counter[str]()  # by cause
            for utterance in sets[test_set]:
                try:
                    system.variant(utterance)
                except RecipeError as error:
                    firsts.setdefault(str(error), utterance.id)
                    counts[str(error)] += 1
            for cause, count in counts.items():
                which = f"'{firsts[cause]}'" + f" and {count - 1} more" * (count > 1)
                place = Location(config.test_sets[test_set].path)
                yield RecipeError(f"the system '{name}' cannot decode {which}: {cause}", place)
