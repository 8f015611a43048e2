"""Kaldi archives. Import kaldi_io from here only: its own import prints a banner and changes the environment."""

from __future__ import annotations

import contextlib
import io
import os
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from recipe.acoustic.model import Matrix


@cache
def kaldi_io() -> Any:
    before = {name: os.environ.get(name) for name in ("KALDI_ROOT", "PATH")}
    os.environ["KALDI_ROOT"] = "/"  # it hands the value to a shell, unquoted
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            import kaldi_io as module
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
    return module


def write_matrices(path: Path, matrices: Iterable[tuple[str, Matrix]]) -> None:
    with path.open("wb") as stream:
        for key, matrix in matrices:
            stream.write(key.encode() + b" ")  # kaldi_io would write the key in Latin-1
            kaldi_io().write_mat(stream, np.ascontiguousarray(matrix, np.float32))


def read_matrices(path: Path) -> Iterator[tuple[str, Matrix]]:
    with path.open("rb") as stream:
        while key := b"".join(iter(lambda: stream.read(1).strip(b" "), b"")):
            yield key.decode().strip(), kaldi_io().read_mat(stream)
