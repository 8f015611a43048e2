"""Kaldi's options, as in `mfcc.conf` and `cmvn_opts`."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from recipe.errors import Location, RecipeError, did_you_mean
from recipe.text.encodings import read_lines

log = logging.getLogger(__name__)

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


def read_options(
    path: Path | None, defaults: Mapping[str, Any], ignore_others: bool = False, folders: Sequence[Path] = ()
) -> Options:
    """The defaults, overridden by the file if there is one. Each value has its default's type.

    A file that `--config` names is looked for beside this one, and in `folders`.
    """
    options = dict(defaults)
    for location, name, text in _with_configs(path, [path.parent, *folders]) if path else ():
        if name in defaults:
            options[name] = _typed(name, text, type(defaults[name]), location)
        elif not ignore_others:
            raise RecipeError(f"the option '--{name}' is unknown here.{did_you_mean(name, defaults)}", location)
    return options


def options_text(options: Mapping[str, Any], separator: str = "\n") -> str:
    texts = {name: str(value).lower() if isinstance(value, bool) else value for name, value in options.items()}
    return separator.join(f"--{name}={text}" for name, text in texts.items() if text != "") + "\n"


def _with_configs(path: Path, folders: Sequence[Path]) -> Iterator[tuple[Location, str, str]]:
    """As on Kaldi's command lines, the other options override a config's, and one config cannot name another."""
    written = list(written_options(path))
    for location, name, text in written:
        if name == "config" and path.suffix != ".conf" and (config := _find_config(text, folders, location)):
            yield from (option for option in written_options(config) if option[1] != "config")
    yield from (option for option in written if option[1] != "config")


def _find_config(text: str, folders: Sequence[Path], location: Location) -> Path | None:
    """The path is one of the machine that trained the model, so only its last parts count."""
    path = PurePosixPath(text)
    names = [f"{path.parent.name}/{path.name}"] * (path.parent.name not in ("", "..")) + [
        f"conf/{path.name}",
        path.name,
    ]
    if found := next((folder / name for folder in folders for name in names if (folder / name).is_file()), None):
        return found
    remedy = f"Copy it from training to {folders[0] / 'conf' / path.name}."
    if path.name != "online_cmvn.conf":
        raise RecipeError(f"--config names '{text}', which is not with the model. {remedy}", location)
    log.warning("%s: %s is missing, and is taken to set nothing, as in Kaldi's recipes. %s", location, text, remedy)
    return None


def _typed(name: str, text: str, kind: type, location: Location) -> Any:
    try:
        value = _TRUTH[text.lower()] if kind is bool else kind(text)
        if kind is str or math.isfinite(value):
            return value
    except (KeyError, ValueError, OverflowError):
        pass
    raise RecipeError(f"--{name} must be {_WANTED[kind]}, not '{text}'.", location)
