"""Stage 3: the lexicon, G and HCLG, once for each distinct context or prompt."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from recipe.experiment.config.grid import Setup, setups
from recipe.experiment.shards import DataSet
from recipe.experiment.stages.data import decoded_sets
from recipe.experiment.stages.model import Backend
from recipe.experiment.systems.base import System
from recipe.experiment.workspace import GRAPH, Systems, Task, Workspace
from recipe.files import digest
from recipe.grammar.memory import without_collection
from recipe.graph.options import GraphOptions, GraphStep
from recipe.lexicon.pronounce import Pronouncer, warn_of_guesses
from recipe.versions import VERSIONS

log = logging.getLogger(__name__)

_BATCH = 200  # graphs to a job
_SUMMARY = "summary.json"


class _Summary(msgspec.Struct):
    graphs: dict[str, str]  # each folder's context or prompt
    steps: list[GraphStep]
    guesses: list[str]


class Graphs(NamedTuple):
    """The graphs of one point of the grid."""

    setup: Setup
    key: str
    folders: Mapping[str, Path]  # by context or prompt
    batches: Sequence[Task]

    def steps(self) -> list[GraphStep]:
        return _summed(step for batch in self.batches for step in _summary(batch).steps)


def graph_stage(
    space: Workspace, sets: Mapping[str, DataSet], backends: Mapping[str, Backend], systems: Systems
) -> dict[tuple[str, str], list[Graphs]]:
    """The result is by model and system."""
    graphs = {}
    for model, backend in backends.items():
        for name in space.config.systems:
            utterances = (u for test_set in decoded_sets(space.config, model, name) for u in sets[test_set])
            if variants := sorted(set(map(systems.get(name).variant, utterances))):
                points = [(setup, systems.get(name, setup.system)) for setup in setups(space.config, model, name)]
                graphs[model, name] = _plan(space.folder / "graphs" / model / name, backend, points, variants)
    tasks = {batch.output: batch for points in graphs.values() for point in points for batch in point.batches}
    built = space.run(GRAPH, list(tasks.values()))
    warn_of_guesses(sorted({guess for batch in built for guess in _summary(batch).guesses}))
    for (model, name), (first, *_) in graphs.items():
        if any(batch in built for batch in first.batches):
            last, count = first.steps()[-1], len(first.folders)
            size = f"{last.states:,} states and {last.arcs:,} arcs" + f" in {count} graphs" * (count > 1)
            log.info("  %s/%s: HCLG has %s", model, name, size)
    return graphs


def build_graphs(work: Path, backend: Backend, system: System, variants: Sequence[str], options: GraphOptions) -> None:
    model = backend.model
    names = {_folder_name(variant): variant for variant in variants}
    pronouncer = Pronouncer(model.lexicon, model.phones, guess=options.unknown_words == "guess")
    with without_collection():  # the lexicon is read here
        graphs = {name: pronouncer.pronounce(system.graph(variant, model.lexicon)) for name, variant in names.items()}
    pronouncer.check()
    log.info("scales from the model: acoustic %g, self-loop %g", model.acoustic_scale, model.self_loop_scale)
    steps = backend.engine.build_graphs(model, backend.folder, graphs, options, work)
    for name in steps:
        for step in steps[name]:
            log.info("%s: %s", name, step.describe())
    summary = _Summary(names, _summed(step for each in steps.values() for step in each), pronouncer.guesses)
    (work / _SUMMARY).write_bytes(msgspec.json.format(msgspec.json.encode(summary)))


def _plan(stem: Path, backend: Backend, points: list[tuple[Setup, System]], variants: Sequence[str]) -> list[Graphs]:
    """Points that differ in the search alone share their graphs."""
    tasks: dict[str, Task] = {}
    planned: dict[str, Graphs] = {}
    result = []
    for setup, system in points:
        source = digest(VERSIONS["graph"], backend.key, backend.lexicon_key, type(system), system.key, setup.graph)
        if source not in planned:
            folders, batches = dict[str, Path](), list[Task]()
            for first in range(0, len(variants), _BATCH):
                batch = variants[first : first + _BATCH]
                key, output = digest(source, batch), stem.with_name(f"{stem.name}@{len(tasks) + 1}") if tasks else stem
                tasks[key] = Task(output, key, build_graphs, (backend, system, batch, setup.graph))
                batches.append(tasks[key])
                folders |= {variant: output / _folder_name(variant) for variant in batch}
            planned[source] = Graphs(setup, source, folders, batches)
        result.append(planned[source]._replace(setup=setup))
    return result


def _folder_name(variant: str) -> str:
    return f"graph-{digest(variant)[:16]}" if variant else "graph"


def _summary(batch: Task) -> _Summary:
    return msgspec.json.decode((batch.output / _SUMMARY).read_bytes(), type=_Summary)


def _summed(steps: Iterable[GraphStep]) -> list[GraphStep]:
    """One step of each name, with the total size and time, and the worst stochasticity."""
    totals: dict[str, GraphStep] = {}
    for step in steps:
        if old := totals.get(step.name):
            bounds = [*(old.stochasticity or ()), *(step.stochasticity or ())]
            sums = old.states + step.states, old.arcs + step.arcs, old.seconds + step.seconds
            step = GraphStep(step.name, *sums, (max(bounds), min(bounds)) if bounds else None)
        totals[step.name] = step
    return sorted(totals.values(), key=lambda step: step.name == "HCLG")
