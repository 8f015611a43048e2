"""One writer for an experiment folder, and for a step of training."""

from __future__ import annotations

import logging
import os
import platform
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from recipe.errors import Location, RecipeError

log = logging.getLogger(__name__)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder and hold it. The kernel keeps the lock, so it ends with the process, however that ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise RecipeError(f"cannot be written: {error.strerror}. Choose another --exp.", Location(folder)) from None
    with open(descriptor, "r+", encoding="utf-8", errors="replace") as file:
        try:
            _take(descriptor, folder)
        except BlockingIOError:
            holder = file.readline().strip() or "just started"
            message = f"is in use by another run ({holder}). Wait for it to end, or choose another --exp."
            raise RecipeError(message, Location(folder)) from None
        file.truncate()
        print(f"process {os.getpid()} on {platform.node()}", file=file, flush=True)
        yield


@contextmanager
def in_turn(path: Path) -> Iterator[None]:
    """Hold the file `path`, once whoever has it lets go."""
    with path.open("ab") as file:
        while True:
            try:
                _take(file.fileno(), path.parent)
                break
            except BlockingIOError:
                time.sleep(0.2)
        yield


def _take(descriptor: int, folder: Path) -> None:
    """Raises BlockingIOError if another has the lock. Some network file systems have no locks at all."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 2**20, os.SEEK_SET)  # a locked byte cannot be read, so it lies beyond the text
            try:
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            except PermissionError:
                raise BlockingIOError from None
            finally:
                os.lseek(descriptor, 0, os.SEEK_SET)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except OSError as error:
        log.warning("%s: cannot be locked (%s). Start no second run in it.", folder, error.strerror)
