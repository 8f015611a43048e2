"""The experiment folder. Each output is a folder that holds the hash of its inputs, and appears by rename."""

from __future__ import annotations

import json
import re
import shutil
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from recipe.errors import Location, RecipeError
from recipe.files import replacing, write_text

FORMAT = 1
_KEY = ".key"
_DRAFT = re.compile(r"\..+\.[0-9a-f]{8}\.(tmp|old)")


def is_fresh(output: Path, key: str) -> bool:
    with suppress(OSError):
        return (output / _KEY).read_text() == key
    return False


def mark(output: Path, key: str) -> None:
    (output / _KEY).write_text(key)


def invalidate(output: Path) -> None:
    if (output / _KEY).exists():
        mark(output, "stale")


def produce(output: Path, key: str, fill: Callable[..., object], *arguments: Any) -> None:
    """Call `fill` with an empty folder and the arguments. That folder becomes `output` if it succeeds."""
    if output.exists() and not (output / _KEY).exists() and (output.is_file() or any(output.iterdir())):
        raise RecipeError("is in the way, and the recipe did not write it. Choose another --exp.", Location(output))
    with replacing(output) as draft:
        draft.mkdir()
        fill(draft, *arguments)
        mark(draft, key)


def prune(folder: Path, wanted: Collection[Path] | None = None) -> None:
    """Remove the drafts that a killed run left in `folder`, and the outputs that are not `wanted`."""
    for path in folder.iterdir() if folder.is_dir() else ():
        if _DRAFT.fullmatch(path.name) and path.is_file():
            path.unlink(missing_ok=True)
        elif _DRAFT.fullmatch(path.name) or (wanted is not None and path not in wanted and (path / _KEY).exists()):
            invalidate(path)
            shutil.rmtree(path, ignore_errors=True)


def check_format(folder: Path) -> None:
    path = folder / "manifest.json"
    try:
        found = json.loads(path.read_text(encoding="utf-8"))["format"]
    except FileNotFoundError:
        return
    except (ValueError, KeyError, TypeError):
        raise RecipeError("is not an experiment's manifest. Choose another --exp.", Location(path)) from None
    if found != FORMAT:
        raise RecipeError(f"has format {found}, and this release reads {FORMAT}. Upgrade the recipe.", Location(path))


def write_manifest(folder: Path, config: Mapping[str, Any], versions: Mapping[str, str], **more: Any) -> None:
    manifest = {"format": FORMAT, "config": config, "versions": versions, **more}
    write_text(folder / "manifest.json", json.dumps(manifest, indent=1, ensure_ascii=False) + "\n")
