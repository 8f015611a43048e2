"""Running Kaldi's binaries and scripts, on the host or in a container."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import signal
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import sh

from recipe.errors import JobError, Location, RecipeError
from recipe.files import write_text
from recipe.jobs import queue
from recipe.jobs.causes import CommandError, find_cause
from recipe.jobs.container import Container
from recipe.jobs.guard import describe_status, guarded, lifeline
from recipe.jobs.installation import ACTIVATE, GET_CHECKOUT, SCRIPTS, in_image, named_checkout, on_host
from recipe.jobs.job import ONE_THREAD
from recipe.jobs.options import ContainerSettings, SlurmSettings
from recipe.jobs.waiting import Waiting

_RUN = 'cd "$1" && . ./path.sh && TIMEFORMAT="# CPU seconds: %3U + %3S" && time bash -e -o pipefail -c "$2"'
_OTHER_PROCESSOR = "This Kaldi, or its BLAS, was built for a newer processor. The one of `make kaldi` runs on any."


@dataclass(frozen=True)
class Shell:
    """It can be pickled to a job, and serves until `open_shell`'s context ends."""

    kaldi_root: str  # as commands see it: a source tree, a conda environment, or empty for the PATH
    slurm: SlurmSettings | None = None  # if Kaldi's scripts submit their own jobs
    container: Container | None = None
    running: tuple[str, ...] = ()  # what enters the run's container; without it, each command starts its own
    checkout: str | None = None  # with Kaldi's scripts, as commands see it
    version: str = "unknown"
    origin: str = ""  # which Kaldi this is, for people

    @property
    def cmd(self) -> str:
        """The `--cmd` of Kaldi's scripts. It may hold spaces."""
        return "slurm.pl --config slurm.conf" if self.slurm else "run.pl"

    def run(self, command: str, folder: Path, log: Path) -> float:
        """Run bash lines in `folder` until one fails, and return their CPU seconds. All output goes to `log`.

        Kaldi's scripts split paths at spaces, so name files relative to `folder`. It gets path.sh, and with a checkout
        steps and utils.
        """
        self._furnish(folder)
        log.parent.mkdir(parents=True, exist_ok=True)
        log.write_text("".join(f"# {line}\n" for line in command.splitlines()), encoding="utf-8")
        with log.open("ab") as stream:
            submits = self.slurm is not None and self.cmd in command
            status = self._call(_RUN, [str(folder.absolute()), command], stream, submits)
        if status:
            cause, source = find_cause(log, folder)
            lines = [f"a Kaldi command failed ({describe_status(status)}).", f"command: {command}"]
            lines.append(f"cause: {cause or 'its log gives none'}")
            lines += [_OTHER_PROCESSOR] * ("Illegal instruction" in cause or status == 128 + signal.SIGILL)
            raise CommandError("\n  ".join(lines), source)
        times = re.findall(rb"# CPU seconds: ([\d.]+) \+ ([\d.]+)", log.read_bytes())
        return sum(map(float, times[-1])) if times else 0.0

    def require(self, binaries: Iterable[str]) -> None:
        """Raise one error that names all the binaries that are missing."""
        script = 'for name; do command -v "$name" >/dev/null || echo "lacks $name"; done'
        lines = self._ask(self._path_sh + script, *binaries)
        if missing := sorted({line.removeprefix("lacks ") for line in lines if line.startswith("lacks ")}):
            remedy = "Use a complete build of Kaldi" + ("." if self.container else ", such as that of `make kaldi`.")
            raise RecipeError(f"{self._place} lacks {', '.join(missing)}. {remedy}")

    def require_scripts(self) -> None:
        if not self.checkout:
            raise RecipeError(f"training needs Kaldi's scripts, and {self._place} has programs only. {GET_CHECKOUT}")

    def require_plain(self, folder: Path) -> None:
        """For the Kaldi scripts that make paths absolute and then use them without quotes."""
        if odd := re.search(r"[^\w/.+@-]|JOB", f"{folder.absolute()}{folder.resolve()}"):
            message = f"Kaldi's scripts cannot work in a path with {odd[0]!r} in it. Choose another --exp."
            raise RecipeError(message, Location(folder))

    def versions(self) -> dict[str, str]:
        """What results depend on."""
        image = {"image": f"{self.container.image} {self.container.identity}"} if self.container else {}
        return {"kaldi": self.version} | image

    def describe(self) -> dict[str, str]:
        """For the record. A Kaldi that has only moved makes nothing stale."""
        scripts = {"kaldi_checkout": self.checkout} if self.checkout else {}
        return self.versions() | {"kaldi_programs": self.origin} | scripts

    @property
    def _place(self) -> str:
        place = f"the Kaldi in {self.kaldi_root}" if self.kaldi_root else "the Kaldi on the PATH"
        return place + (f" of the image '{self.container.image}'" if self.container else "")

    @property
    def _path_sh(self) -> str:
        # The choice of BLAS kernels changes the last bits of every sum, and training magnifies those. A container
        # or a job of slurm.pl would not inherit it.
        chosen = {name: value for name, value in os.environ.items() if name.startswith(("OPENBLAS_", "MKL_CBWR"))}
        blas = shlex.join(map("=".join, sorted((chosen | ONE_THREAD).items())))
        lines = [f"export KALDI_ROOT={shlex.quote(self.kaldi_root)}", *ACTIVATE.splitlines()]
        if self.checkout:
            lines.append(f'export PATH={shlex.quote(f"{self.checkout}/{SCRIPTS}/utils")}:"$PATH"')
        return "\n".join([*lines, f"export LC_ALL=C PYTHONUNBUFFERED=1 PYTHONDONTWRITEBYTECODE=1 {blas}\n"])

    def _ask(self, script: str, *arguments: str) -> list[str]:
        with tempfile.TemporaryFile() as stream:
            status = self._call(script, arguments, stream)
            stream.seek(0)
            lines = stream.read().decode(errors="replace").splitlines()
        if status:
            where = f"{self.container.engine} cannot start the image '{self.container.image}'" if self.container else ""
            raise RecipeError(f"{where or f'{self._place} cannot be set up'}: {' '.join(filter(None, lines))}")
        return lines

    def _call(self, script: str, arguments: Sequence[str], output: IO[bytes], submits: bool = False) -> int:
        name = f"kaldi-recipe-{os.urandom(6).hex()}"
        command = ["env", f"SBATCH_JOB_NAME={name}"] * submits + ["bash", "-c", script, "bash", *arguments]
        with ExitStack() as stack:
            if self.container:
                command[:0] = self.running or stack.enter_context(self.container.entered())
            program, *rest = guarded(*command)
            process = None
            try:
                with lifeline() as line:
                    streams: dict[str, Any] = {"_in": line, "_out": output, "_err_to_out": True, "_tty_out": False}
                    process = sh.Command(program)(*rest, _bg=True, _bg_exc=False, _new_session=True, **streams)
                    if self.slurm and submits:
                        _watch(process, name, self.slurm.poll_seconds)
                    process.wait()
            except sh.ErrorReturnCode as error:
                return int(error.exit_code)
            except BaseException:
                if process is not None:  # the guard is ending it
                    with suppress(sh.ErrorReturnCode, ChildProcessError):
                        process.process.wait()
                raise
        return 0

    def _furnish(self, folder: Path) -> None:
        files = {"path.sh": self._path_sh} | ({"slurm.conf": _slurm_conf(self.slurm)} if self.slurm else {})
        for name, text in files.items():
            if not (folder / name).is_file() or (folder / name).read_text(encoding="utf-8") != text:
                write_text(folder / name, text)
        for target in [Path(self.checkout, SCRIPTS, name) for name in ("steps", "utils")] if self.checkout else []:
            name = target.name
            if not (folder / name).is_symlink() or (folder / name).readlink() != target:
                draft = folder / f".{name}.{os.urandom(4).hex()}"
                draft.symlink_to(target)
                draft.replace(folder / name)


@contextmanager
def open_shell(
    container: str | None,
    settings: ContainerSettings,
    inputs: Sequence[Path],
    outputs: Sequence[Path],
    slurm: SlurmSettings | None,
) -> Iterator[Shell]:
    """A container sees only the folders `outputs` and, read-only, `inputs` and the scripts of KALDI_CHECKOUT."""
    for folder in outputs:
        folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        shell = Shell("", slurm)
        if container:
            # A container has no sbatch, and the nodes of a cluster cannot enter one that runs here.
            scripts = [Path(checkout, SCRIPTS)] if (checkout := named_checkout()) else []
            shell = Shell("", container=Container.checked(container, settings, [*inputs, *scripts], outputs))
        if not shutil.which("bash"):
            raise RecipeError("Kaldi's commands need bash, which is not on PATH. Install it.")
        if shell.container and not slurm:
            shell = replace(shell, running=stack.enter_context(shell.container.entered()))
        if shell.slurm:
            if not shutil.which("sbatch"):
                raise RecipeError("Slurm's sbatch is not on PATH. Run on a login node, or use --cluster local.")
            for folder in outputs:
                shell.require_plain(folder)
        found = in_image(shell._ask, settings) if container else on_host(shell._ask)
        yield replace(shell, kaldi_root=found.root, checkout=found.checkout, version=found.version, origin=found.origin)


def host_shell() -> Shell:
    """For commands on this machine, with the Kaldi that is found there."""
    with open_shell(None, ContainerSettings(), [], [], None) as shell:
        return shell


def _watch(process: sh.RunningCommand, name: str, longest_pause: float) -> None:
    """Until the process ends. slurm.pl itself waits in silence for as long as Slurm knows its job, even a dead one."""
    waiting, pause = Waiting(), 0.5
    while True:
        with suppress(sh.TimeoutException):
            process.wait(timeout=(pause := min(2 * pause, longest_pause)))
            return
        entries = [entry for _, entry in queue.listed([name])]
        waiting.check(entries)
        for entry in entries:
            if not entry.is_live and entry.state not in ("COMPLETED", "FAILED"):  # the script says why one failed
                remedy = queue.REMEDIES.get(entry.state, " Run again; finished steps are kept.")
                raise JobError(f"Slurm's job {entry.id}, a part of the training, ended as {entry.state}.{remedy}")


def _slurm_conf(settings: SlurmSettings) -> str:
    """How slurm.pl turns its options into sbatch's. The memory is the experiment's, whatever a script asks for."""

    def flag(name: str, value: object) -> str:
        return f" --{name}={value}" if value else ""

    shared = flag("account", settings.account) + flag("time", settings.time) + flag("mem", settings.memory)
    return (
        f"command sbatch --export=PATH --nodes=1 --ntasks=1{shared}\n"
        "option mem=* --comment=asked-for-$0\n"
        "option num_threads=* --cpus-per-task=$0\n"
        "default gpu=0\n"
        f"option gpu=0{flag('partition', settings.partition)}\n"
        f"option gpu=* --gres=gpu:$0{flag('partition', settings.gpu_partition or settings.partition)}\n"
    )
