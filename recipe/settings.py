"""Checking settings, whether they come from a file, a flag or an argument."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, TypeVar

import msgspec

from recipe.errors import Location, RecipeError

T = TypeVar("T")
Keys = tuple[str, ...]
Failure = Callable[[Keys, str], RecipeError]

_TYPE_NAMES = {
    "object": "keys with values",
    "array": "a list",
    "str": "text",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "null": "nothing",
}


def setting_error(keys: Keys, message: str, location: Location | None = None) -> RecipeError:
    return RecipeError(f"{'.'.join(keys)}: {message}" if keys else message, location)


def checked(value: Any, kind: type[T], fail: Failure = setting_error, strict: bool = True) -> T:
    """A Struct's limits hold only if it is made here. Unless `strict`, text may stand for a number."""
    try:
        return msgspec.convert(value, kind, strict=strict)
    except msgspec.ValidationError as error:
        message, _, where = str(error).partition(" - at `$")
        message = re.sub(r"`([a-z |]+)`", _plain_types, message) if message.startswith("Expected") else message
        message = message.replace("Object missing required field", "add the key")
        keys = tuple(re.findall(r"\.(\w+)", where.partition("[...]")[0]))
        raise fail(keys, f"{message[0].lower()}{message[1:]}.") from None


def _plain_types(names: re.Match[str]) -> str:
    return " or ".join(_TYPE_NAMES.get(name, name) for name in names[1].removesuffix(" | null").split(" | "))
