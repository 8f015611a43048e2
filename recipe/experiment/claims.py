"""The rule for writers, held against an experiment's folder before any work starts."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path

from recipe.errors import Location, RecipeError
from recipe.experiment.config.file import config_data
from recipe.experiment.config.schema import Config
from recipe.experiment.outputs import has_manifest, invalidate, is_in_the_way, mark
from recipe.experiment.stages.data import decoded_sets
from recipe.experiment.workspace import DECODE, REPORT, SCORE, STAGES
from recipe.files import checksum, read_inventory, write_inventory
from recipe.overwrite import FOREIGN, PENDING, edited_files, has_own_form, identity, refuse

_REMEDY = "Move it away, choose another --exp, or add --force to replace it."
_LOGGED = ("data", "features", "graphs", "search", "lattices", "score")
_SCORED = ("hyp.trn", "ref.trn", "ref.stm", "words.ctm", "phones.ctm", "utterances.csv")


def result_files(config: Config, stop_stage: int) -> list[str]:
    """The files outside any output folder that the stages from decoding to `stop_stage` write."""
    pairs = product(config.models, config.systems)
    runs = [
        f"decode/{name}/{model}/{system}" for model, system in pairs for name in decoded_sets(config, model, system)
    ]
    by_stage = {
        DECODE: [f"{run}/hyp.txt" for run in runs],
        SCORE: ["results.csv", *(f"{run}/{name}" for run in runs for name in _SCORED)],
        REPORT: ["report.html"],
    }
    return [name for stage, names in by_stage.items() if stage <= stop_stage for name in names]


def check_lock(folder: Path, force: bool) -> None:
    lock = folder / ".lock"
    if not force and lock.is_file() and not re.match(rb"process \d+ on |\0*$", lock.read_bytes()):
        refuse({lock: FOREIGN}, _REMEDY)


def claim_experiment(
    config: Config, folder: Path, stop_stage: int, untrained: Collection[str], source: Path | None, force: bool
) -> None:
    """Refuse if the run would replace an input, or a user's file. With `force`, the latter become the recipe's."""
    files = [folder / name for name in result_files(config, stop_stage)]
    outputs = [*_output_folders(config, folder), *(folder / "models" / name for name in untrained)]
    outputs += [folder / "train"] * bool(untrained) + [folder / "tables"] * (stop_stage >= SCORE)
    _check_inputs([*files, *outputs, folder / "manifest.json"], [source, *_paths(config_data(config))])

    is_experiment, listed = has_manifest(folder), read_inventory(folder)
    foreign = [path for path in files if os.path.lexists(path) and not _is_own(path, folder, listed, is_experiment)]
    if not is_experiment:
        foreign += filter(Path.exists, [folder / "manifest.json"])
        foreign += (log for stage in _LOGGED for log in folder.glob(f"log/{stage}/*.*.log"))
    blocked = list(filter(is_in_the_way, outputs))
    # What is made from other files is made again if it differs; a person may have edited these.
    edits = {output: edited_files(output) for output in outputs if _is_for_people(output, folder)}
    edits[folder] = {path: cause for path, cause in edited_files(folder).items() if path in files}
    if not force:
        changed = {path: cause for causes in edits.values() for path, cause in causes.items()}
        refuse(dict.fromkeys([*foreign, *blocked], FOREIGN) | changed, _REMEDY)
        return
    if wrong := [path for path in foreign if path.is_dir()] + [path for path in blocked if not path.is_dir()]:
        refuse(dict.fromkeys(wrong, FOREIGN), "Move it away, or choose another --exp.")
    for output in blocked:
        write_inventory(output, {})
        mark(output, "stale")
    edits[folder] |= dict.fromkeys(set(foreign) & set(files), FOREIGN)
    for output, paths in edits.items():
        if paths:
            _note(output, {str(path.relative_to(output)): PENDING for path in paths})
            invalidate(folder / "state" / STAGES[SCORE] if output in (folder, folder / "tables") else output)


@contextmanager
def writing_results(folder: Path, names: Sequence[str]) -> Iterator[None]:
    """Keep the inventory of these files true while the block writes them, even if the process is killed."""
    paths = {folder / name for name in names}
    refuse({path: cause for path, cause in edited_files(folder).items() if path in paths}, _REMEDY)
    _note(folder, dict.fromkeys(names, PENDING))
    yield
    _note(folder, {name: checksum(folder / name) for name in names})


def _note(folder: Path, checks: dict[str, str]) -> None:
    write_inventory(folder, (read_inventory(folder) or {}) | checks)


def _output_folders(config: Config, folder: Path) -> Iterator[Path]:
    yield from (folder / "state" / name for name in STAGES[SCORE:])
    for name in config.test_sets:
        yield from (folder / "data" / f"{name}{part}" for part in ("", "@audio"))
        yield from folder.glob(f"data/{name}/kaldi")
        for model, system in product(config.models, config.systems) if config.lattices else ():
            yield folder / "lattices" / name / model / system
        yield from (
            path
            for shards in (f"data/{name}@shards", f"features/{name}/*", f"search/{name}/*/*")
            for path in _numbered(folder, shards)
        )
    for model in config.models:
        yield folder / "prepared" / model
        yield from (folder / "graphs" / model / system for system in config.systems)


def _numbered(folder: Path, pattern: str) -> Iterator[Path]:
    return (path for path in folder.glob(f"{pattern}/*") if path.name.isdecimal())


def _is_for_people(output: Path, folder: Path) -> bool:
    parts = output.relative_to(folder).parts
    return parts[0] in ("tables", "models") or (parts[0], *parts[2:]) == ("data", "kaldi")


def _is_own(path: Path, folder: Path, listed: dict[str, str] | None, is_experiment: bool) -> bool:
    """Release 1 kept no inventory, so in its folders the content must tell."""
    if not path.is_file():
        return False
    if str(path.relative_to(folder)) in (listed or ()):
        return True
    if path.name == "report.html":
        return has_own_form(path)
    if path.name == "results.csv":
        twin, content = folder / "tables/results.csv", path.read_bytes()
        return content == twin.read_bytes() if twin.is_file() else content.startswith(b"test_set,model,system,")
    return is_experiment and (folder / "search" / path.parent.relative_to(folder / "decode")).is_dir()


def _paths(value: object) -> Iterator[Path]:
    """Every file that the settings name. Their paths are absolute."""
    if isinstance(value, str) and os.path.isabs(value):
        yield Path(value)
    elif isinstance(value, dict | list | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _paths(inner)


def _check_inputs(outputs: Iterable[Path], inputs: Iterable[Path | None]) -> None:
    written = set(map(identity, outputs)) - {None}
    for path in filter(None, inputs):
        if written & set(map(identity, [path, *Path(os.path.realpath(path)).parents])):
            message = "is an input of this run, and is in the way of its output. Move it, or choose another --exp."
            raise RecipeError(message, Location(path))
