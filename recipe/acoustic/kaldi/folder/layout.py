"""Finding `final.mdl`, and the folders around it that may hold the rest of the model."""

from __future__ import annotations

import os
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from recipe.errors import Location, RecipeError
from recipe.files import cached, file_digest

_HOMES = ("", "am", "model")  # Vosk has final.mdl in the second, Zamia in the third


class Layout(NamedTuple):
    home: Path  # has final.mdl
    root: Path  # has conf/, data/, graph/ and so on; it is `home` if the model is self-contained

    def glob(self, *patterns: str) -> list[Path]:
        """What exists, in the order of the patterns. One that starts with / is relative to the root."""
        places = ((self.root if pattern[0] == "/" else self.home, pattern.lstrip("/")) for pattern in patterns)
        return list(
            {path: None for folder, pattern in places for path in sorted(folder.glob(pattern)) if path.exists()}
        )

    def find(self, *patterns: str) -> Path | None:
        return next(iter(self.glob(*patterns)), None)

    @property
    def lookahead_graph(self) -> Path | None:
        return self.find("/graph/HCLr.fst", "HCLr.fst")

    @property
    def is_vosk(self) -> bool:
        return bool(self.find("/conf/model.conf", "/ivector/final.ie") or self.lookahead_graph)


def find_layout(path: Path) -> Layout:
    """`path` is a zip file, `final.mdl`, its folder, or a folder above that holds only one model."""
    if path.name == "final.mdl":
        path = path.parent
    home = _home(_unzipped(path) if path.is_file() else Path(os.path.abspath(path)), path)
    if any((home / name).exists() for name in ("model.json", "meta.json", "meta.yaml")):
        layout = Layout(home, home)
    elif home.name in _HOMES and not _is_exp(home.parent):
        layout = Layout(home, home.parent)
    else:
        layout = Layout(home, next((up.parent for up in home.parents[:3] if _is_exp(up)), home))
    if not (home / "tree").is_file() and not layout.lookahead_graph:
        remedy = "Copy it from the folder in which the model was trained."
        if layout.is_vosk:
            remedy = "Use a Vosk model that has am/tree or graph/HCLr.fst."
        raise RecipeError(f"has no 'tree', without which no graph can be built. {remedy}", Location(path))
    return layout


def listed(paths: Iterable[Path], root: Path) -> str:
    return ", ".join(str(path.relative_to(root)) for path in paths)


def _is_exp(folder: Path) -> bool:
    return folder.name.partition("_")[0] == "exp"


def _home(folder: Path, shown: Path) -> Path:
    for name in _HOMES:
        if (folder / name / "final.mdl").is_file():
            return folder / name
    if (folder / "final.mdl").is_symlink():
        message = f"is a link to {(folder / 'final.mdl').readlink()}, which is missing. Copy the folder with cp -rL."
        raise RecipeError(message, Location(shown / "final.mdl"))
    found = [file.parent for depth in range(1, 5) for file in sorted(folder.glob("*/" * depth + "final.mdl"))]
    homes = [home for home in found if not home.relative_to(folder).parts[0].startswith(("__MACOSX", "."))]
    if not homes:
        raise RecipeError("has no final.mdl. Give the folder of a trained Kaldi model.", Location(shown))
    if len(homes) > 1:
        raise RecipeError(f"holds several models. Give the folder of one: {listed(homes, folder)}.", Location(shown))
    return homes[0]


def _unzipped(path: Path) -> Path:
    def extract(folder: Path) -> None:
        try:
            with zipfile.ZipFile(path) as archive:
                archive.extractall(folder)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError):
            message = "is neither a model folder nor a whole zip file. Unpack it, or download it again."
            raise RecipeError(message, Location(path)) from None

    return cached(f"zip-{file_digest(path)}", extract)
