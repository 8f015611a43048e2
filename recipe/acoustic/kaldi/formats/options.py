"""Kaldi's options, as in `mfcc.conf` and `cmvn_opts`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from recipe.errors import Location, RecipeError, did_you_mean
from recipe.text.encodings import read_lines

Options = dict[str, Any]

_TRUTH = {"": True, "true": True, "t": True, "1": True, "false": False, "f": False, "0": False}
_WANTED = {bool: "true or false", int: "a whole number", float: "a number"}


def written_options(path: Path) -> Iterator[tuple[Location, str, str]]:
    """Each option's name and text. A config has one a line; a file such as `cmvn_opts` has all on one."""
    for location, line in read_lines(path):
        if not line.startswith(("--", "#")):
            raise RecipeError(f"expected an option such as --name=value, found '{line}'.", location)
        for option in re.split(r"(?:^|\s)--", line.partition("#")[0])[1:]:
            name, _, text = option.partition("=")
            yield location, name.strip().lower().replace("_", "-"), text.strip().strip("'\"")


def read_options(path: Path | None, defaults: Mapping[str, Any], ignore_others: bool = False) -> Options:
    """The defaults, overridden by the file if there is one. Each value has its default's type."""
    options = dict(defaults)
    for location, name, text in written_options(path) if path else ():
        if name in defaults:
            options[name] = _typed(name, text, type(defaults[name]), location)
        elif not ignore_others:
            raise RecipeError(f"the option '--{name}' is unknown here.{did_you_mean(name, defaults)}", location)
    return options


def options_text(options: Mapping[str, Any], separator: str = "\n") -> str:
    texts = {name: str(value).lower() if isinstance(value, bool) else value for name, value in options.items()}
    return separator.join(f"--{name}={text}" for name, text in texts.items() if text != "") + "\n"


def _typed(name: str, text: str, kind: type, location: Location) -> Any:
    try:
        value = _TRUTH[text.lower()] if kind is bool else kind(text)
        if kind is str or math.isfinite(value):
            return value
    except (KeyError, ValueError, OverflowError):
        pass
    raise RecipeError(f"--{name} must be {_WANTED[kind]}, not '{text}'.", location)
