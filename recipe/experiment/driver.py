"""The stages of an experiment, in order."""

from __future__ import annotations

import platform
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from recipe.engines.base import Engine
from recipe.experiment.config import Config
from recipe.experiment.config_file import config_data
from recipe.experiment.data import DataSet, data_stage
from recipe.experiment.decode import decode_stage, write_untuned_hypotheses
from recipe.experiment.features import feature_stage
from recipe.experiment.graphs import graph_stage
from recipe.experiment.models import Backend, model_stage, open_backend, untrained_models
from recipe.experiment.outputs import check_format, invalidate, produce, prune, write_manifest
from recipe.experiment.results import Results
from recipe.experiment.systems import Systems
from recipe.experiment.workspace import DECODE, FEATURES, GRAPH, MODEL, REPORT, SCORE, STAGES, Workspace, announce
from recipe.files import digest
from recipe.jobs.lock import locked
from recipe.jobs.scheduler import open_scheduler
from recipe.locations import code_key

if TYPE_CHECKING:
    from recipe.jobs.shell import Shell

_PACKAGES = (
    "kaldi-grammar-recipe",
    "kaldifst",
    "kaldi-decoder",
    "kaldi-native-fbank",
    "numpy",
    "pocketsphinx",
    "jiwer",
)


def run_experiment(config: Config, folder: Path, stage: int | None = None, stop_stage: int = REPORT) -> None:
    """Redo what is stale, and `stage` and all after it in any case."""
    with ExitStack() as stack:
        scheduler = stack.enter_context(open_scheduler(config.cluster, config.nj, config.slurm, folder / "jobs"))
        stack.enter_context(locked(folder))
        check_format(folder)
        space, systems = Workspace(config, folder, len(STAGES) if stage is None else stage, scheduler), Systems(config)
        sets = data_stage(space, systems)
        untrained = untrained_models(space) if stop_stage >= MODEL else {}
        shell = _open_shell(stack, space, sets) if untrained or config.engine == "kaldi" else None
        engine = _engine(shell if config.engine == "kaldi" else None)
        versions = _versions() | engine.versions()
        write_manifest(folder, config_data(config), versions)
        if stop_stage < FEATURES:
            return None

        def backends(names: list[str]) -> dict[str, Backend]:
            return {name: open_backend(space, name, engine, digest(config.engine, versions)) for name in names}

        # A model brings its own features, so those of one that is yet to be trained come after stage 2.
        ready = backends([name for name, model in config.models.items() if not model.train])
        features = feature_stage(space, sets, ready) if ready else {}
        if stop_stage < MODEL:
            return None
        model_stage(space, untrained, shell)
        if trained := backends([name for name in config.models if name not in ready]):
            features |= feature_stage(space, sets, trained)
        models = {name: (ready | trained)[name] for name in config.models}
        write_manifest(folder, config_data(config), versions, models={n: m.describe() for n, m in models.items()})
        if stop_stage < GRAPH:
            return None
        graphs = graph_stage(space, sets, models, systems)
        if stop_stage < DECODE:
            return None
        runs, key = decode_stage(space, sets, models, systems, features, graphs)
        if stop_stage < SCORE:
            invalidate(folder / "state/score")
            return write_untuned_hypotheses(folder, runs)
        settings = config.test_sets, config.systems, config.tuning, config.scoring, [run.points for run in runs]
        key = digest(key, settings, [data.utterances for data in sets.values()])
        results = Results(folder, config, runs, versions)
        hypotheses = [folder / "decode" / run.test_set / run.model / run.system / "hyp.txt" for run in runs]
        rescored = _summarize(space, SCORE, key, [folder / "results.csv", *hypotheses], lambda: _score(results))
        if rescored:
            invalidate(folder / "state/report")
        if stop_stage >= REPORT:
            _summarize(space, REPORT, key, [folder / "report.html"], lambda: _report(results))
        prune(folder)


def _summarize(space: Workspace, stage: int, key: str, outputs: list[Path], work: Callable[[], None]) -> bool:
    """These stages write in many places, so a mark of their own says when all of it is whole."""
    start, mark = time.monotonic(), space.folder / "state" / STAGES[stage]
    if stale := space.is_stale(stage, mark, key) or not all(path.is_file() for path in outputs):
        invalidate(mark)
        work()
        produce(mark, key, lambda _: None)
    announce(stage, outputs[0].name if stale else None, start)
    return stale


def _score(results: Results) -> None:
    from recipe.experiment.score import score_stage

    score_stage(results)


def _report(results: Results) -> None:
    from recipe.experiment.report import report_stage

    report_stage(results)


def _engine(shell: Shell | None) -> Engine:
    if shell:
        from recipe.engines.kaldi.engine import KaldiEngine

        return KaldiEngine(shell)
    from recipe.engines.embedded.engine import EmbeddedEngine

    return EmbeddedEngine()


def _open_shell(stack: ExitStack, space: Workspace, sets: Mapping[str, DataSet]) -> Shell:
    from recipe.jobs.shell import open_shell

    config = space.config
    inputs, slurm = sorted(set(_inputs(config, sets))), config.slurm if config.cluster == "slurm" else None
    return stack.enter_context(open_shell(config.container, config.container_options, inputs, [space.folder], slurm))


def _inputs(config: Config, sets: Mapping[str, DataSet]) -> Iterator[Path]:
    """What Kaldi reads outside the experiment's folder."""
    for model in config.models.values():
        yield from model.train.inputs() if model.train else ()
    for data in sets.values():
        yield from {Path(utterance.audio.path).parent for utterance in data.utterances if utterance.audio.path}


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "source": code_key()}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:  # run from a clone that was not installed
            continue
    return versions
