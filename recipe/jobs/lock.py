"""One writer for an experiment folder."""

from __future__ import annotations

import fcntl
import logging
import os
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
    with open(descriptor, "r+", errors="replace") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = file.readline().strip() or "just started"
            message = f"is in use by another run ({holder}). Wait for it to end, or choose another --exp."
            raise RecipeError(message, Location(folder)) from None
        except OSError as error:
            log.warning("%s: cannot be locked (%s). Start no second run in it.", folder, error.strerror)
        file.truncate()
        print(f"process {os.getpid()} on {os.uname().nodename}", file=file, flush=True)
        yield
