"""A YAML file that knows the line of each key, and turns its parts into checked settings."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import yaml

from recipe.errors import Location, RecipeError, did_you_mean, raise_all
from recipe.settings import Keys, checked, setting_error
from recipe.text.encodings import read_text

T = TypeVar("T")

_MOST_NODES = 100_000  # aliases can make a small file stand for a huge one


class Document:
    """Values are text, lists, mappings or None. The setting's type decides what `no` or `1e-3` means."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._places: dict[Keys, Location] = {}
        text = re.sub(r"(?m)^[ \t]*\t", lambda indent: indent[0].expandtabs(4), read_text(path))
        self.data: dict[str, Any] = self._parse(text.replace("\t", " ").replace("\xa0", " "), (), Location(path, 1))
        if not isinstance(self.data, dict):
            raise RecipeError("is no experiment. It needs the keys test_sets and systems.", Location(path))

    def set(self, assignment: str) -> Keys:
        """Apply `key.path=value` from the command line. Return the keys."""
        name, equals, value = assignment.partition("=")
        keys, place = tuple(name.strip().split(".")), Location(f"--set {assignment}")
        if not equals or not all(keys):
            raise RecipeError("write a key, '=' and a value, as in --set search.beam=20", place)
        section = self.data
        for depth, key in enumerate(keys[:-1], 1):
            self._places.setdefault(keys[:depth], place)
            if not isinstance(old := section.get(key), dict):
                section[key] = {"path": old} if depth == 2 and isinstance(old, str) and keys[0] != "tuning" else {}
            section = section[key]
        self._places = {known: where for known, where in self._places.items() if known[: len(keys)] != keys}
        self._places[keys] = place
        section[keys[-1]] = self._parse(value, keys, place)
        return keys

    def place(self, keys: Keys) -> Location:
        return next(
            filter(None, (self._places.get(keys[:end]) for end in range(len(keys), 0, -1))), Location(self.path)
        )

    def error(self, keys: Keys, message: str) -> RecipeError:
        return setting_error(keys, message, self.place(keys))

    def convert(self, value: Any, kind: type[T], keys: Keys, siblings: Sequence[str] = ()) -> T:
        """`value` is at `keys`. The `siblings` are keys that are valid there too, but are read elsewhere."""
        raise_all(list(self._unknown_keys(value, msgspec.inspect.type_info(kind), keys, siblings)))
        return checked({} if value is None else value, kind, lambda inner, why: self.error(keys + inner, why), False)

    def _unknown_keys(self, value: Any, info: Any, keys: Keys, siblings: Sequence[str] = ()) -> Iterator[RecipeError]:
        options = getattr(info, "types", [info])
        for option in options:
            if isinstance(value, dict) and isinstance(option, msgspec.inspect.StructType):
                if option.tag_field and len(options) > 1 and value.get(option.tag_field) != option.tag:
                    continue
                fields = {field.encode_name: field.type for field in option.fields}
                for key, inner in value.items():
                    if key in fields:
                        yield from self._unknown_keys(inner, fields[key], (*keys, key))
                    elif key != option.tag_field:
                        yield self.error((*keys, key), f"unknown key.{did_you_mean(key, [*fields, *siblings])}")
            elif isinstance(value, list) and hasattr(option, "item_type"):
                for item in value:
                    yield from self._unknown_keys(item, option.item_type, keys)
            elif isinstance(value, str) and value not in (
                choices := list(map(str, getattr(option, "values", [value])))
            ):
                yield self.error(keys, f"'{value}' is unknown.{did_you_mean(value, choices)}")

    def _parse(self, text: str, keys: Keys, place: Location) -> Any:
        budget = _MOST_NODES

        def at(mark: yaml.Mark | None) -> Location:
            return place._replace(line=mark.line + 1) if place.line and mark else place

        def value(node: yaml.Node | None, keys: Keys) -> Any:
            nonlocal budget
            if (budget := budget - 1) < 0 or len(keys) > 30:
                raise RecipeError("is too large or too deeply nested. Check its aliases.", place)
            if isinstance(node, yaml.SequenceNode):
                return [value(item, (*keys, "[]")) for item in node.value]
            if not isinstance(node, yaml.MappingNode):
                return _scalar(node)
            merged: dict[str, Any] = {}
            own: dict[str, Any] = {}
            for key, inner in node.value:
                name = str(key.value)
                if name in own:
                    raise RecipeError(f"the key '{name}' is given twice. Remove one.", at(key.start_mark))
                if name == "<<" and isinstance(inner, yaml.MappingNode):
                    merged |= value(inner, keys)
                else:
                    self._places[(*keys, name)] = at(key.start_mark)
                    own[name] = value(inner, (*keys, name))
            return merged | own

        try:
            return value(yaml.compose(text, yaml.SafeLoader), keys)
        except (yaml.YAMLError, RecursionError) as error:
            cause = getattr(error, "problem", None) or str(error).partition("\n")[0]
            message = f"is not valid YAML: {cause}. Check the indentation, and put odd values in single quotes."
            raise RecipeError(message, at(getattr(error, "problem_mark", None))) from None


def _scalar(node: yaml.Node | None) -> str | None:
    return None if node is None or node.tag.endswith(":null") else node.value
