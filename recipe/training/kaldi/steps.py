"""The folder in which training happens: one subfolder for each step, named after all that the step depends on."""

from __future__ import annotations

import logging
import shlex
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from recipe.files import digest
from recipe.jobs.lock import in_turn
from recipe.jobs.shell import Shell

log = logging.getLogger(__name__)

_DONE = ".done"


@dataclass(frozen=True)
class Steps:
    """Steps are known by their folder's name. Commands run in `root`, so Kaldi never meets the path to it."""

    shell: Shell
    root: Path
    jobs: int

    def __truediv__(self, name: str) -> Path:
        return self.root / name

    @property
    def cmd(self) -> str:
        """The `--cmd` option of Kaldi's scripts."""
        return f"--cmd {shlex.quote(self._runner)}"

    def step(self, kind: str, inputs: object, make: Callable[[str], object], resumes: bool = False) -> str:
        """The step's folder, which `make` fills unless it has done so before.

        Kaldi's files name their own folder, so it cannot be renamed into place; a mark says that it is complete.
        """
        name = f"{kind}-{digest(inputs)[:12]}"
        folder = self / name
        with in_turn(self / f".{name}.lock"):  # another model's job may be at the same step
            if not (folder / _DONE).exists():
                log.info("training: %s", name)
                if folder.exists() and not resumes:
                    shutil.rmtree(folder)
                folder.mkdir(exist_ok=True)
                make(name)
                (folder / _DONE).touch()
        return name

    def run(self, step: str, name: str, *lines: str) -> None:
        """Run a script that starts its own jobs, or light work."""
        self.shell.run("\n".join(lines), self.root, self / step / "log" / f"{name}.log")

    def submit(self, step: str, name: str, count: int, pipeline: str, gpu: bool = False) -> None:
        """Run `pipeline` with JOB replaced by each number from 1 to `count`."""
        words = shlex.join(["set", "-o", "pipefail", "&&", *shlex.split(pipeline)])
        self.run(step, name, f"{self._runner}{' --gpu 1' * gpu} JOB=1:{count} {step}/log/{name}.JOB.log {words}")

    @property
    def _runner(self) -> str:
        return f"{self.shell.cmd} --max-jobs-run {self.jobs}"
