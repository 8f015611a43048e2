"""The experiment folder. Each output is a folder that holds the hash of its inputs, and appears by rename."""

from __future__ import annotations

import json
import os
import re
import shutil
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from recipe.errors import Location, RecipeError
from recipe.files import INVENTORY, changed_files, read_inventory, write_text
from recipe.overwrite import FOREIGN, remove_folder, replacing_folder

FORMAT = 1
_KEY = ".key"
_DRAFT = re.compile(r"\..+\.[0-9a-f]{8}\.(tmp|old)")
_USUAL_FILES = (
    r"(utterances|failures|warnings|summary|model)\.json|feats\.ark|point\d+\.jsonl"
    r"|graph(-[0-9a-f]+)?/((lang|phones)/.*|\w+\.(fst|int)|(words|phones|lexiconp)\.txt|num_pdfs)"
    r"|final\.\w+|tree|\w+_opts|(phones|lexicon)\.txt|(conf|phones|ivector_extractor)/.*|frame_subsampling_factor"
    r"|online_cmvn|global_cmvn\.stats|\.?[a-z_\d]+-[0-9a-f]{12,}(/.*|\.lock|\.npz|\.json|\.pt)"
)


def is_fresh(output: Path, key: str) -> bool:
    """A damaged output is stale. A trained model is not, as its owner may have edited it."""
    with suppress(OSError, ValueError):
        if (output / _KEY).read_text() == key:
            if output.parent.name == "models" or not (output / INVENTORY).exists():  # release 1 wrote none
                return True
            return (listed := read_inventory(output)) is not None and not any(changed_files(output, listed))
    return False


def is_in_the_way(output: Path) -> bool:
    if not output.is_dir():
        return os.path.lexists(output)
    return not (output / _KEY).exists() and any(path.name != INVENTORY for path in output.iterdir())


def mark(output: Path, key: str) -> None:
    (output / _KEY).write_text(key)


def invalidate(output: Path) -> None:
    if (output / _KEY).exists():
        mark(output, "stale")


def produce(output: Path, key: str, fill: Callable[..., object], *arguments: Any) -> None:
    """Call `fill` with an empty folder and the arguments. That becomes `output` if it succeeds; a user's files stay."""
    if is_in_the_way(output):
        raise RecipeError(f"{FOREIGN}. Choose another --exp.", Location(output))
    with replacing_folder(output, _unlisted(output), _KEY) as draft:
        fill(draft, *arguments)
        mark(draft, key)


def prune(folder: Path, wanted: Collection[Path] | None = None) -> None:
    """Remove the drafts that a killed run left in `folder`, and the outputs that are not `wanted`."""
    for path in folder.iterdir() if folder.is_dir() else ():
        if _DRAFT.fullmatch(path.name) and path.is_file():
            path.unlink(missing_ok=True)
        elif _DRAFT.fullmatch(path.name):
            shutil.rmtree(path, ignore_errors=True)
        elif wanted is not None and path not in wanted and (path / _KEY).exists():
            remove_folder(path, _unlisted(path), _KEY)


def _unlisted(output: Path) -> str:
    """The recipe's files in a folder that release 1 wrote, or that is filled after it is produced."""
    if read_inventory(output):
        return ""
    if output.name.endswith("@audio"):
        return r"[^/]+\.wav"
    with suppress(OSError, ValueError, TypeError):
        tables = json.loads((output / "tables.json").read_bytes())
        return rf"tables\.json|({'|'.join(map(re.escape, tables))})\.(csv|md|tex)"
    return _USUAL_FILES


def has_manifest(folder: Path) -> bool:
    """Whether an experiment was run in this folder."""
    path = folder / "manifest.json"
    try:
        found = json.loads(path.read_text(encoding="utf-8"))["format"]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return False
    if type(found) is int and found != FORMAT:
        raise RecipeError(f"has format {found}, and this release reads {FORMAT}. Upgrade the recipe.", Location(path))
    return found == FORMAT


def write_manifest(folder: Path, config: Mapping[str, Any], versions: Mapping[str, str], **more: Any) -> None:
    manifest = {"format": FORMAT, "config": config, "versions": versions, **more}
    write_text(folder / "manifest.json", json.dumps(manifest, indent=1, ensure_ascii=False) + "\n")
