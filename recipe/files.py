"""Writing files that are whole or absent, their keys and checksums, and the cache."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from recipe.errors import Location, RecipeError
from recipe.locations import cache_dir

StrPath = str | os.PathLike[str]
Inventory = dict[str, str]  # each file's checksum, by its path within a folder

INVENTORY = ".checksums"
_ALWAYS_VERIFIED = 2**18  # bytes of a cached file; a larger one is read only if it was touched


def read_bytes(path: StrPath) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise RecipeError(f"cannot be read: {error.strerror}. Check the path.", Location(path)) from None


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a free path beside `path`. The file or folder made there is renamed to `path` on success only."""
    with drafting(Path(path)) as draft:
        yield draft
        put_in_place(draft, Path(path))


def put_in_place(draft: Path, target: Path) -> None:
    if draft.is_dir() and target.is_dir():
        old = draft.with_suffix(".old")
        target.rename(old)
        shutil.rmtree(old)
    draft.replace(target)


@contextmanager
def drafting(target: Path) -> Iterator[Path]:
    """Yield a free path beside `target`, and remove whatever is left there."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
    try:
        yield draft
    except OSError as error:
        error.filename = str(error.filename or target).replace(draft.name, target.name)  # a failed write names none
        raise
    finally:
        if draft.is_dir():
            shutil.rmtree(draft, ignore_errors=True)
        else:
            draft.unlink(missing_ok=True)


def write_text(path: StrPath, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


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


def checksum(path: Path) -> str:
    """The size and CRC of a file, which is quick and tells damage or an edit. A link is not followed."""
    if path.is_symlink() or not path.is_file():
        return f"link {path.readlink()}" if path.is_symlink() else "no file"
    check = 0
    with path.open("rb") as stream:
        while block := stream.read(2**18):
            check = zlib.crc32(block, check)
        return f"{stream.tell()} {check:08x}"


def file_names(folder: Path) -> Iterator[str]:
    """The files and links at any depth, by their paths within `folder`."""
    with os.scandir(folder) as entries:
        for entry in sorted(entries, key=lambda entry: entry.name):
            if entry.is_dir(follow_symlinks=False):
                yield from (f"{entry.name}/{name}" for name in file_names(Path(entry)))
            else:
                yield entry.name


def write_inventory(folder: Path, inventory: Inventory | None = None) -> None:
    """Note which files in `folder` are the recipe's: by default all, as they are now."""
    if inventory is None:
        inventory = {name: checksum(folder / name) for name in file_names(folder) if name != INVENTORY}
    write_text(folder / INVENTORY, json.dumps(inventory, indent=0))


def read_inventory(folder: Path) -> Inventory | None:
    with suppress(OSError, ValueError, RecursionError):
        inventory = json.loads((folder / INVENTORY).read_bytes())
        if isinstance(inventory, dict) and all(isinstance(check, str) for check in inventory.values()):
            return inventory
    return None


def changed_files(folder: Path, inventory: Inventory, verified: int = 0) -> Iterator[Path]:
    """Those that differ or are gone. A file of over `verified` bytes is read only if it is newer than the inventory."""
    written = (folder / INVENTORY).stat().st_mtime_ns if inventory else 0
    for name, check in inventory.items():
        with suppress(OSError):
            status = (folder / name).lstat()
            untouched = status.st_ctime_ns < written and check.startswith(f"{status.st_size} ")
            if (untouched and status.st_size > verified) or checksum(folder / name) == check:
                continue
        yield folder / name


def cached(name: str, make: Callable[[Path], object]) -> Path:
    """The cache's folder `name`, which `make` fills if it is absent or damaged. It holds the file `INVENTORY` too.

    The name must change when the content would.
    """
    folder = cache_dir() / name
    if _is_whole(folder):
        return folder
    draft = folder.with_name(f".{folder.name}.{os.urandom(4).hex()}.tmp")
    (draft / "new").mkdir(parents=True)
    try:
        make(draft / "new")
        write_inventory(draft / "new")
        if not _is_whole(folder):
            with suppress(FileNotFoundError):
                folder.rename(draft / "damaged")
            (draft / "new").rename(folder)
    except OSError as error:
        if not _is_whole(folder):  # else another process made the same thing first
            error.filename = error.filename or str(folder.parent)
            raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return folder


def _is_whole(folder: Path) -> bool:
    inventory = read_inventory(folder)
    return inventory is not None and not any(changed_files(folder, inventory, _ALWAYS_VERIFIED))
