"""Where the recipe keeps its own files."""

from __future__ import annotations

import os
import zlib
from importlib.util import find_spec
from pathlib import Path

from recipe.errors import RecipeError

PACKAGE = "kaldi-grammar-recipe"
ENGLISH = "en-us"  # the default model, and its lexicon


def bundled(relative: str) -> Path:
    """A path under `conf/` or `data/`: inside the package in a wheel, beside it in a clone."""
    package = Path(__file__).resolve().parent
    root = package / "bundled"
    return (root if root.is_dir() else package.parent) / relative


def built_in_models() -> list[str]:
    return [ENGLISH, *sorted(path.parent.name for path in bundled("data/models").glob("*/model.json"))]


def pocketsphinx_file(name: str) -> Path:
    """A file of the English model in the pocketsphinx wheel, found without importing that package."""
    spec = find_spec("pocketsphinx")
    if spec is None or spec.origin is None:
        raise RecipeError("the 'en-us' model comes from the pocketsphinx package. Run: pip install pocketsphinx")
    return Path(spec.origin).parent / "model" / "en-us" / name


def cache_dir() -> Path:
    """The folder for things that can be made again. Without a writable home it is a private temporary one."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("KALDI_RECIPE_CACHE") or Path(base, "kaldi-recipe")).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except OSError:
        pass
    import atexit
    import shutil
    import tempfile

    os.environ["KALDI_RECIPE_CACHE"] = temporary = tempfile.mkdtemp(prefix="kaldi-recipe-")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return Path(temporary)


def source_digest() -> str:
    """For the record: it tells apart two checkouts of one release."""
    package = Path(__file__).resolve().parent
    check = 0
    for folder, inner, names in os.walk(package):
        inner[:] = sorted(set(inner) - {"__pycache__", "bundled"})
        for name in sorted(names):
            if name.endswith((".py", ".html", ".js")):
                with open(os.path.join(folder, name), "rb", buffering=0) as source:
                    check = zlib.crc32(source.read(), check)
    return f"{check:08x}"
