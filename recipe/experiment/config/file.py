"""From an experiment file and the command line's changes to a checked config with absolute paths."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from recipe.decoding.options import SearchOptions
from recipe.errors import RecipeError, did_you_mean, raise_all
from recipe.experiment.config.document import Document
from recipe.experiment.config.grid import setups, tunable
from recipe.experiment.config.schema import (
    Config,
    DataSettings,
    ModelSettings,
    Overrides,
    SystemScope,
    SystemSettings,
)
from recipe.experiment.systems import SYSTEM_TYPES
from recipe.graph.options import GraphOptions
from recipe.locations import ENGLISH, built_in_models
from recipe.settings import Keys

_SECTIONS = ("test_sets", "models", "systems")
_NAME = re.compile(r"\w[\w.+-]{0,63}")
_SCOPE_KEYS = SystemScope.__struct_fields__
# Where a path that is typed on the command line may stand. It is taken from the working directory if it exists there.
_PATH_KEYS = ("path", "words", "lexicon", "extra_lexicon", "feature_config", "arpa", "text", "data", "human_scores")


def load_config(path: Path, assignments: Sequence[str] = ()) -> Config:
    document = Document(path)
    for assignment in assignments:
        _anchor_typed_path(document, document.set(assignment))
    document.data.setdefault("models", {ENGLISH: ENGLISH})
    folder = Path(os.path.abspath(path)).parent
    readers: dict[str, Callable[[Document, Keys, Any, Path], Any]] = {
        "test_sets": _test_set,
        "models": _model,
        "systems": _system,
    }
    config = document.convert(document.data | {name: {} for name in _SECTIONS}, Config, ())
    problems: list[RecipeError] = []
    for section, read in readers.items():
        entries = document.data.get(section)
        if not isinstance(entries, dict) or all(value is None for value in entries.values()):
            problems.append(document.error((section,), "list at least one here, as 'name: ...'."))
            continue
        for name, value in entries.items():
            try:
                if not _NAME.fullmatch(name):
                    raise document.error((section, name), "this names a folder. Use letters, digits, '_' and '-'.")
                if value is not None:
                    getattr(config, section)[name] = read(document, (section, name), value, folder)
            except RecipeError as error:
                problems.append(error)
    raise_all(problems)
    raise_all([*_bad_references(document, config)] or [*_bad_grids(document, config)])
    container = config.container_options.relative_to(folder)
    return replace(config, extra_lexicon=_resolved(folder, config.extra_lexicon), container_options=container)


def config_data(config: Config) -> dict[str, Any]:
    """Every setting, defaults included, in the form of an experiment file."""
    data = msgspec.to_builtins(config, enc_hook=str)
    data["systems"] = {name: system["scope"] | system["settings"] for name, system in data["systems"].items()}
    return data


def _resolved(folder: Path, path: str | None) -> str | None:
    return path and os.path.abspath(folder / os.path.expanduser(path))


def _anchor_typed_path(document: Document, keys: Keys) -> None:
    section = document.data
    for key in keys[:-1]:
        section = section[key]
    value = section[keys[-1]]
    is_path = keys[-1] in _PATH_KEYS or (len(keys) == 2 and keys[0] in _SECTIONS)
    if is_path and isinstance(value, str) and os.path.exists(value) and value not in built_in_models():
        section[keys[-1]] = os.path.abspath(value)


def _test_set(document: Document, keys: Keys, value: Any, folder: Path) -> DataSettings:
    settings = document.convert({"path": value} if isinstance(value, str) else value, DataSettings, keys)
    noise = settings.noise and replace(settings.noise, path=_resolved(folder, settings.noise.path))
    scores = _resolved(folder, settings.human_scores)
    return replace(settings, path=_resolved(folder, settings.path), noise=noise, human_scores=scores)


def _model(document: Document, keys: Keys, value: Any, folder: Path) -> ModelSettings:
    model = document.convert({"path": value} if isinstance(value, str) else value, ModelSettings, keys)
    _check_overrides(document, keys, model)
    names = ["lexicon", "extra_lexicon", "feature_config", *(["path"] * (model.path not in built_in_models()))]
    paths = {name: _resolved(folder, getattr(model, name)) for name in names}
    return replace(model, **paths, train=model.train and model.train.relative_to(folder))


def _system(document: Document, keys: Keys, value: Any, folder: Path) -> SystemSettings:
    kind = value.get("type") if isinstance(value, dict) else None
    if not isinstance(kind, str):
        raise document.error(keys, f"a system needs a 'type'. Choose from: {', '.join(SYSTEM_TYPES)}.")
    if kind not in SYSTEM_TYPES:
        raise document.error((*keys, "type"), f"'{kind}' is unknown.{did_you_mean(kind, SYSTEM_TYPES)}")
    scope = document.convert({key: value[key] for key in value if key in _SCOPE_KEYS}, SystemScope, keys)
    _check_overrides(document, keys, scope)
    own = {key: value[key] for key in value if key not in _SCOPE_KEYS}
    settings: Any = document.convert(own, SYSTEM_TYPES[kind].Settings, keys, _SCOPE_KEYS)
    return SystemSettings(scope, settings.relative_to(folder) if hasattr(settings, "relative_to") else settings)


def _check_overrides(document: Document, keys: Keys, overrides: Overrides) -> None:
    """Also gives the values their types."""
    for name, kind in (("graph", GraphOptions), ("search", SearchOptions)):
        given = getattr(overrides, name)
        typed = document.convert(given, kind, (*keys, name))
        given.update({key: getattr(typed, key) for key in given})


def _bad_references(document: Document, config: Config) -> Iterator[RecipeError]:
    dev = config.tuning.dev or {}
    references: list[tuple[Keys, Sequence[str], str]]
    references = [(("tuning", "dev"), [dev] if isinstance(dev, str) else [*dev, *dev.values()], "test_sets")]
    for name, system in config.systems.items():
        references += [(("systems", name, key), getattr(system.scope, key) or [], key) for key in _SECTIONS[:2]]
        if other := getattr(system.settings, "vocabulary_of", None):
            keys: Keys = ("systems", name, "vocabulary_of")
            references.append((keys, [other], "systems"))
            if other in config.systems and config.systems[other].scope.type not in ("grammar", "ngram"):
                yield document.error(keys, f"'{other}' must be a system of type grammar or ngram.")
    for keys, names, section in references:
        for name in names:
            if name not in (known := getattr(config, section)):
                yield document.error(keys, f"'{name}' is not among the {section}.{did_you_mean(name, known)}")


def _bad_grids(document: Document, config: Config) -> Iterator[RecipeError]:
    anywhere = {name for system in config.systems.values() for name in tunable(system.settings)}
    grids: list[tuple[Keys, Any, set[str]]] = [(("tuning",), config.tuning.grid, anywhere)]
    grids += [(("models", name), model.grid, anywhere) for name, model in config.models.items()]
    grids += [(("systems", name), s.scope.grid, set(tunable(s.settings))) for name, s in config.systems.items()]
    for keys, grid, known in grids:
        for name in grid:
            if name not in known:
                yield document.error((*keys, "grid", name), f"is no numeric setting.{did_you_mean(name, known)}")
    for model in config.models:
        for system in config.systems:
            try:
                setups(config, model, system)
            except RecipeError as error:
                yield document.error(next((*keys, "grid") for keys, grid, _ in grids if grid), str(error))
                return
