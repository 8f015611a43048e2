"""The stages of an experiment, in order."""

from __future__ import annotations

import os
import platform
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from recipe.engines.base import Engine
from recipe.experiment.claims import check_lock, claim_experiment, result_files, writing_results
from recipe.experiment.config.file import config_data
from recipe.experiment.config.schema import Config
from recipe.experiment.outputs import invalidate, produce, prune, write_manifest
from recipe.experiment.runs import Run
from recipe.experiment.stages.data import data_stage
from recipe.experiment.stages.decode import decode_stage, hypothesis_file, write_untuned_hypotheses
from recipe.experiment.stages.features import feature_stage
from recipe.experiment.stages.graph import graph_stage
from recipe.experiment.stages.model import Backend, model_stage, needs_kaldi, open_backend, untrained_models
from recipe.experiment.workspace import (
    DATA,
    DECODE,
    FEATURES,
    GRAPH,
    MODEL,
    REPORT,
    SCORE,
    STAGES,
    Systems,
    Workspace,
    announce,
)
from recipe.files import digest, file_digest
from recipe.jobs.guard import require_unix
from recipe.jobs.lock import locked
from recipe.jobs.scheduler import open_scheduler
from recipe.locations import PACKAGE, source_digest
from recipe.versions import VERSIONS

if TYPE_CHECKING:
    from recipe.jobs.shell import Shell

_TOOLS = ("kaldifst", "kaldi-decoder", "kaldi-native-fbank", "numpy", "pocketsphinx", "onnxruntime")


def run_experiment(
    config: Config,
    folder: Path,
    stage: int | None = None,
    stop_stage: int = REPORT,
    source: Path | None = None,
    force: bool = False,
) -> None:
    """Redo what is stale, and `stage` and all after it in any case. `source` is the experiment file."""
    check_lock(folder, force)
    with ExitStack() as stack:
        stack.enter_context(locked(folder))
        scheduler = stack.enter_context(open_scheduler(config.cluster, config.nj, config.slurm, folder / ".jobs"))
        space = Workspace(config, folder, len(STAGES) if stage is None else stage, scheduler)
        untrained = untrained_models(space) if stop_stage >= MODEL else {}
        claim_experiment(config, folder, stop_stage, untrained, source, force)
        uses_kaldi = config.engine == "kaldi" or needs_kaldi(space, untrained)
        shell = stack.enter_context(_open_shell(space, untrained)) if uses_kaldi else None
        if shell and needs_kaldi(space, untrained):
            shell.require_scripts()
        for finished in _stages(space, shell, untrained):
            if finished >= stop_stage:
                break
        prune(folder)


def _stages(space: Workspace, shell: Shell | None, untrained: Mapping[str, str]) -> Iterator[int]:
    """Yields the number of each stage as it ends."""
    config, folder, systems = space.config, space.folder, Systems(space.config)
    engine = _engine(shell if config.engine == "kaldi" else None)
    tools = _versions(_TOOLS) | engine.versions()
    versions = tools | _versions([PACKAGE, "jiwer"]) | {"source": source_digest()}
    versions |= shell.describe() if shell else {}

    def backends(names: list[str]) -> dict[str, Backend]:
        return {name: open_backend(space, name, engine, digest(config.engine, tools)) for name in names}

    models = backends([name for name, model in config.models.items() if not model.train])
    sets = data_stage(space, systems)
    write_manifest(folder, config_data(config), versions)
    yield DATA

    # A model brings its own features, so those of one that is trained here come after stage 2.
    features = feature_stage(space, sets, models) if models else {}
    yield FEATURES

    model_stage(space, untrained, shell, [name for name, model in models.items() if model.is_new])
    if trained := backends([name for name in config.models if name not in models]):
        features |= feature_stage(space, sets, trained)
        models = {name: (models | trained)[name] for name in config.models}
    write_manifest(folder, config_data(config), versions, models={n: each.describe() for n, each in models.items()})
    yield MODEL

    graphs = graph_stage(space, sets, models, systems)
    yield GRAPH

    runs, key = decode_stage(space, sets, models, systems, features, graphs)
    settings = config.test_sets, config.systems, config.tuning, config.scoring, [run.points for run in runs]
    ratings = [file_digest(one.human_scores) for one in config.test_sets.values() if one.human_scores]
    key = digest(VERSIONS["score"], key, settings, *ratings, [data.key for data in sets.values()])
    if space.is_stale(SCORE, folder / "state" / STAGES[SCORE], key):
        invalidate(folder / "state" / STAGES[SCORE])
        with writing_results(folder, result_files(config, DECODE)):
            write_untuned_hypotheses(folder, runs)
    yield DECODE

    scores = [folder / "results.csv", folder / "tables/tables.json", *(hypothesis_file(folder, run) for run in runs)]
    _summarize(space, SCORE, key, scores, lambda: _score(space, runs))
    yield SCORE

    key = digest(VERSIONS["report"], key)
    _summarize(space, REPORT, key, [folder / "report.html"], lambda: _report(space, runs, versions))
    yield REPORT


def _summarize(space: Workspace, stage: int, key: str, outputs: list[Path], work: Callable[[], None]) -> None:
    """These stages write in many places, so a mark of their own says when all of it is whole."""
    start, marks = time.monotonic(), [space.folder / "state" / name for name in STAGES[stage:]]
    if stale := space.is_stale(stage, marks[0], key) or not all(path.is_file() for path in outputs):
        for mark in marks:
            invalidate(mark)
        with writing_results(space.folder, result_files(space.config, stage)):
            work()
        produce(marks[0], key, lambda _: None)
    announce(stage, os.path.relpath(outputs[0]) if stale else None, start)


def _score(space: Workspace, runs: list[Run]) -> None:
    from recipe.experiment.stages.score import score_stage

    score_stage(space, runs)


def _report(space: Workspace, runs: list[Run], versions: Mapping[str, str]) -> None:
    from recipe.experiment.stages.report import report_stage

    report_stage(space, runs, versions)


def _engine(shell: Shell | None) -> Engine:
    if shell:
        from recipe.engines.kaldi.engine import KaldiEngine

        return KaldiEngine(shell)
    from recipe.engines.embedded import EmbeddedEngine

    return EmbeddedEngine()


def _open_shell(space: Workspace, untrained: Mapping[str, str]) -> AbstractContextManager[Shell]:
    require_unix("Kaldi")
    from recipe.jobs.shell import open_shell

    config = space.config
    inputs = [path for name in untrained if (train := config.models[name].train) for path in train.inputs()]
    slurm = config.slurm if config.cluster == "slurm" else None
    return open_shell(config.container, config.container_options, inputs, [space.folder], slurm)


def _versions(packages: Iterable[str]) -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in packages:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:  # run from a clone that was not installed
            continue
    return versions
