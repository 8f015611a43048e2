"""Writing files that are whole or absent, their keys, and the cache."""

from __future__ import annotations

import hashlib
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from recipe.errors import Location, RecipeError
from recipe.locations import cache_dir

StrPath = str | os.PathLike[str]


def read_bytes(path: StrPath) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise RecipeError(f"cannot be read: {error.strerror}. Check the path.", Location(path)) from None


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a free path beside `path`. The file or folder made there is renamed to `path` on success only."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
    try:
        yield draft
        if draft.is_dir() and target.is_dir():
            old = draft.with_suffix(".old")
            target.rename(old)
            shutil.rmtree(old)
        draft.replace(target)
    finally:
        if draft.is_dir():
            shutil.rmtree(draft, ignore_errors=True)
        else:
            draft.unlink(missing_ok=True)


def write_text(path: StrPath, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def digest(*parts: object) -> str:
    """A short key for values whose `repr` says all about them."""
    return hashlib.blake2b(repr(parts).encode(errors="backslashreplace"), digest_size=12).hexdigest()


def file_digest(path: StrPath) -> str:
    """A short key for a file's content."""
    try:
        with open(path, "rb") as stream:
            return hashlib.file_digest(stream, "sha1").hexdigest()
    except OSError as error:
        raise RecipeError(f"cannot be read: {error.strerror}. Check the path.", Location(path)) from None


def cached(name: str, make: Callable[[Path], object]) -> Path:
    """The cache's folder `name`, which `make` fills if it is absent. The name must change when the content would."""
    folder = cache_dir() / name
    if not folder.is_dir():
        draft = folder.with_name(f".{folder.name}.{os.urandom(4).hex()}.tmp")
        draft.mkdir(parents=True)
        try:
            make(draft)
            draft.rename(folder)
        except OSError:
            if not folder.is_dir():  # else another process made the same thing first
                raise
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return folder
