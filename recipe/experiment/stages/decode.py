"""Stage 4: search each shard with each model and system, at every point of the grid."""

from __future__ import annotations

import gzip
import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import lru_cache, partial
from pathlib import Path

import msgspec

from recipe.audio.flat import NO_CUTS
from recipe.decoding.options import SearchOptions
from recipe.decoding.segments import read_lexiconp
from recipe.decoding.verification import verify
from recipe.disk_table import sorted_on_disk
from recipe.engines.base import Pass, read_cuts
from recipe.errors import RecipeError
from recipe.experiment.lattice_folders import write_lattice_folder
from recipe.experiment.outputs import prune
from recipe.experiment.runs import Outcome, Run, Search, lattice_file, outcome_file, read_failures
from recipe.experiment.shards import DataSet
from recipe.experiment.stages.data import decoded_sets
from recipe.experiment.stages.features import Features, FeatureShard
from recipe.experiment.stages.graph import Graphs
from recipe.experiment.stages.model import Backend
from recipe.experiment.systems.base import System
from recipe.experiment.workspace import DECODE, Systems, Task, Workspace
from recipe.files import digest, file_digest, replacing
from recipe.versions import VERSIONS

log = logging.getLogger(__name__)


def decode_stage(
    space: Workspace,
    sets: Mapping[str, DataSet],
    backends: Mapping[str, Backend],
    systems: Systems,
    features: Features,
    graphs: Mapping[tuple[str, str], Sequence[Graphs]],
) -> tuple[list[Run], str]:
    """Also returns a key that changes when any outcome may."""
    runs, tasks, keep, folders = [], [], space.config.lattices, list[Task]()
    for test_set, data in sets.items():
        for (model, name), points in graphs.items():
            if test_set not in decoded_sets(space.config, model, name):
                continue
            lexicon = backends[model].model.lexicon
            system, shards = systems.get(name).for_lexicon(lexicon), features[test_set, model]
            folder = space.folder / "search" / test_set / model / name
            backend = backends[model]
            own = [_task(folder / str(n), backend, system, shard, points, keep) for n, shard in enumerate(shards, 1)]
            tasks += own
            run = Run(
                test_set,
                model,
                name,
                model_family=backend.model.family,
                data=data,
                points=[point.setup.point for point in points],
                graph_steps=[point.steps() for point in points],
                graph_count=len(points[0].folders),
                searches=[Search(task.output, shard.folder) for task, shard in zip(own, shards, strict=True)],
                in_grammar=system.accepts if system.is_command else None,
                lexicon=None if lexicon.language == "en" else lexicon,
            )
            runs.append(run)
            folders += _lattice_tasks(space, run, backend, points, own) if keep else []
    space.run(DECODE, tasks)
    space.complete(DECODE, folders)
    for run in runs if not keep else ():  # those of an earlier run would not fit today's graphs
        prune(run.folder(space.folder / "lattices").parent, wanted=())
    return runs, digest([(task.output, task.key) for task in tasks])


def write_untuned_hypotheses(folder: Path, runs: Sequence[Run]) -> None:
    """Where there is a grid, they must wait until scoring has chosen a point."""
    for run in runs:
        if len(run.points) == 1:
            lines = sorted_on_disk((one.id, one.line) for search in run.searches for one in search.outcomes(0))
            with replacing(hypothesis_file(folder, run)) as draft, draft.open("w", encoding="utf-8") as file:
                file.writelines(lines)


def hypothesis_file(folder: Path, run: Run) -> Path:
    return run.folder(folder / "decode") / "hyp.txt"


def decode_shard(
    work: Path,
    backend: Backend,
    system: System,
    features: FeatureShard,
    ways: Sequence[tuple[Mapping[str, Path], SearchOptions]],
    keep: bool,
) -> None:
    """Each of the `ways` has the graph of each context or prompt. `keep` asks for the lattices too."""
    model, lexicon, archive = backend.model, lru_cache(maxsize=len(ways))(read_lexiconp), features.folder / "feats.ark"
    failures, cuts = read_failures(features.folder), read_cuts(archive)
    utterances = [utterance for utterance in features.shard.to_decode() if utterance.id not in failures]
    variants = {utterance.id: system.variant(utterance) for utterance in utterances}
    passes = [Pass({id: graphs[variant] for id, variant in variants.items()}, search, keep) for graphs, search in ways]
    (scratch := work / "engine").mkdir()

    @lru_cache(maxsize=1024)
    def semantics(labels: tuple[str, ...], variant: str) -> object:
        try:
            return json.loads(json.dumps(system.semantics(labels, variant)))
        except RecipeError as error:  # a faulty tag costs one meaning, not the batch
            log.warning("'%s' has no meaning: %s", " ".join(labels), error)
            return None

    with ExitStack() as stack:
        files = [stack.enter_context(outcome_file(work, point).open("wb")) for point in range(len(passes))]
        archives = [stack.enter_context(gzip.open(lattice_file(work, at), "wb", 1)) for at in range(len(passes) * keep)]
        if not utterances:
            return
        for id, paths, times, lattices in backend.engine.decode(
            model, backend.folder, utterances, archive, passes, scratch
        ):
            for kept, lattice in zip(archives, lattices, strict=False):
                if lattice:
                    kept.write(msgspec.json.encode((id, lattice)) + b"\n")
            for file, way, path, seconds in zip(files, passes, paths, times, strict=True):
                if path is None:
                    outcome = Outcome(id, seconds=seconds)
                    log.info("%s: no path reached a final state", id)
                else:
                    meaning, cut = partial(semantics, variant=variants[id]), cuts.get(id, NO_CUTS)
                    found = verify(path, model, partial(lexicon, way.graphs[id]), meaning).retimed(cut.start, cut.end)
                    others = tuple(alternative.labels for alternative in found.alternatives)
                    outcome = Outcome(
                        *(id, found.words, found.confidence, others, meaning(path.labels), seconds),
                        complete=True,
                        doubt=found.doubt,
                        reading=system.judged(found, variants[id], model),
                    )
                    if file is files[0]:
                        log.info("%s %s", id, outcome.text)
                file.write(msgspec.json.encode(outcome) + b"\n")


def _task(
    output: Path, backend: Backend, system: System, features: FeatureShard, points: Sequence[Graphs], keep: bool
) -> Task:
    variants = {utterance.id: system.variant(utterance) for utterance in features.shard.utterances()}
    used, folders = set(variants.values()), {point.key: point.folders for point in points}
    graphs = {key: {variant: known[variant] for variant in used} for key, known in folders.items()}
    key = digest(VERSIONS["decode"], features.key, variants, [(point.key, point.setup.search) for point in points])
    ways = [(graphs[point.key], point.setup.search) for point in points]
    return Task(output, digest(key, keep) if keep else key, decode_shard, (backend, system, features, ways, keep))


def _lattice_tasks(
    space: Workspace, run: Run, backend: Backend, points: Sequence[Graphs], searches: Sequence[Task]
) -> Iterator[Task]:
    """One folder for each point of the grid."""
    stem = run.folder(space.folder / "lattices")
    data = space.folder / "data" / run.test_set / "kaldi"
    key = digest([task.key for task in searches], [file_digest(data / name) for name in ("utt2original", "spk2utt")])
    for number, point in enumerate(points):
        output = stem.with_name(f"{stem.name}@{number + 1}") if number else stem
        graphs = list(point.folders.values())
        arguments = run.searches, number, point.setup.point, graphs, backend.folder, data
        yield Task(output, digest(key, number, point.setup.point, graphs), write_lattice_folder, arguments)
