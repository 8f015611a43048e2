"""The folder in which one job runs Kaldi. Commands name only files in it, so a user's paths may hold anything."""

from __future__ import annotations

import logging
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from recipe.jobs.shell import Shell

log = logging.getLogger(__name__)

T = TypeVar("T")


@dataclass(frozen=True)
class Bench:
    shell: Shell
    folder: Path  # its `model` is the prepared model

    def __truediv__(self, name: str) -> Path:
        return self.folder / name

    def run(self, *lines: str) -> float:
        """Returns the CPU seconds. Kaldi's log joins the job's, which outlasts this folder."""
        path = self / "kaldi.log"
        try:
            return self.shell.run("\n".join(lines), self.folder, path)
        finally:
            if path.exists():
                log.info("ran Kaldi:\n%s", path.read_text(encoding="utf-8", errors="replace"))

    def link(self, name: str, target: Path) -> None:
        (self / name).unlink(missing_ok=True)
        (self / name).symlink_to(target.absolute())

    def write(self, name: str, lines: Iterable[str]) -> None:
        (self / name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")

    def table(self, name: str) -> dict[str, str]:
        """A script file or a text archive: what follows each key."""
        rows = (line.partition(" ") for line in (self / name).read_text(encoding="utf-8").splitlines())
        return {key: value.strip() for key, _, value in rows}


@contextmanager
def open_bench(shell: Shell, model_folder: Path, work: Path) -> Iterator[Bench]:
    """The folder is removed on success only."""
    bench = Bench(shell, work / ".kaldi")
    bench.folder.mkdir()
    bench.link("model", model_folder)
    yield bench
    shutil.rmtree(bench.folder)


def batches(items: Iterable[T], size: Callable[[T], int], limit: int) -> Iterator[list[T]]:
    """Runs of items, each ending once its sizes add up to the limit."""
    batch, total = [], 0
    for item in items:
        batch.append(item)
        if (total := total + size(item)) >= limit:
            yield batch
            batch, total = [], 0
    if batch:
        yield batch
