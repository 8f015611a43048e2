"""The settings with which one model and one system are decoded: one setup for each point of their grid."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import msgspec

from recipe.decoding.options import COMMAND, SearchOptions
from recipe.errors import RecipeError
from recipe.experiment.config.schema import Config, Point
from recipe.graph.options import GraphOptions
from recipe.settings import checked

MOST_POINTS = 1000


class Setup(NamedTuple):
    point: Point
    system: Any  # the system's own settings
    graph: GraphOptions
    search: SearchOptions


def tunable(settings: Any) -> dict[str, int]:
    """The name of each numeric setting of a system, with 0 if it is its own, 1 if the graph's and 2 if the search's."""
    kinds = (type(settings), GraphOptions, SearchOptions)
    names = {name: part for part, kind in enumerate(kinds) for name in _numeric(msgspec.inspect.type_info(kind))}
    return {name: part for name, part in names.items() if name != "threshold"}  # scoring sweeps that by itself


def setups(config: Config, model: str, system: str) -> list[Setup]:
    """Settings in the grid that the system lacks are left out."""
    settings, layers = config.systems[system].settings, (config.models[model], config.systems[system].scope)
    graph, search, grid, parts = config.graph, config.search, config.tuning.grid, tunable(settings)
    for layer in layers:
        graph, search, grid = _changed(graph, layer.graph), _changed(search, layer.search), grid | layer.grid
    kind = config.systems[system].kind
    rivals = COMMAND.rivals if search.rivals is None and kind.is_command else search.rivals
    search = _changed(search, {"beam": search.beam or kind.beam, "rivals": rivals})
    grid = {name: tuple(dict.fromkeys(values)) for name, values in grid.items() if name in parts}
    if (size := math.prod(map(len, grid.values()))) > MOST_POINTS:
        raise RecipeError(f"the grid of '{system}' has {size} points; the limit is {MOST_POINTS}. List fewer values.")
    result = []
    for values in product(*grid.values()):
        point = dict(zip(grid, values, strict=True))
        changes = [{name: point[name] for name in point if parts[name] == part} for part in range(3)]
        result.append(Setup(point, *map(_changed, (settings, graph, search), changes)))
    return result


def _numeric(info: Any, prefix: str = "") -> Iterator[str]:
    for field in info.fields:
        for option in getattr(field.type, "types", [field.type]):
            if isinstance(option, msgspec.inspect.IntType | msgspec.inspect.FloatType):
                yield prefix + field.name
            elif isinstance(option, msgspec.inspect.StructType):
                yield from _numeric(option, f"{prefix}{field.name}.")


def _changed(settings: Any, changes: dict[str, Any]) -> Any:
    if not changes:
        return settings
    data = msgspec.to_builtins(settings)
    for name, value in changes.items():
        *outer, last = name.split(".")
        section = data
        for key in outer:
            section[key] = section = section.get(key) or {}
        section[last] = value
    return checked(data, type(settings), lambda _, why: RecipeError(f"{changes} is not allowed: {why}"))
