"""Running Kaldi's binaries and scripts, on the host or in a container."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import sh

from recipe.errors import Location, RecipeError
from recipe.files import write_text
from recipe.jobs.causes import CommandError, find_cause
from recipe.jobs.container import Container
from recipe.jobs.guard import describe_status, guarded, lifeline
from recipe.jobs.job import ONE_THREAD
from recipe.jobs.options import ContainerSettings, SlurmSettings

_SCRIPTS = "egs/wsj/s5"
_PATH_SH = """\
export KALDI_ROOT={root}
[ -f "$KALDI_ROOT/tools/env.sh" ] && . "$KALDI_ROOT/tools/env.sh"
export PATH="$KALDI_ROOT/{scripts}/utils:$KALDI_ROOT/tools/openfst/bin:$PATH"
. "$KALDI_ROOT/tools/config/common_path.sh"
export LC_ALL=C PYTHONUNBUFFERED=1 PYTHONDONTWRITEBYTECODE=1 {blas}
"""
_RUN = 'cd "$1" && . ./path.sh && TIMEFORMAT="# CPU seconds: %3U + %3S" && time bash -e -o pipefail -c "$2"'


@dataclass(frozen=True)
class Shell:
    """It can be pickled to a job, and serves until `open_shell`'s context ends."""

    kaldi_root: str  # as commands see it
    slurm: SlurmSettings | None = None  # if Kaldi's scripts submit their own jobs
    container: Container | None = None
    running: str | None = None  # the name of the run's container; without one, each command starts its own

    @property
    def cmd(self) -> str:
        """The `--cmd` of Kaldi's scripts. It may hold spaces."""
        return "slurm.pl --config slurm.conf" if self.slurm else "run.pl"

    def run(self, command: str, folder: Path, log: Path) -> float:
        """Run bash lines in `folder` until one fails, and return their CPU seconds. All output goes to `log`.

        Kaldi's scripts split paths at spaces, so name files relative to `folder`. It gets steps, utils and path.sh.
        """
        self._furnish(folder)
        log.parent.mkdir(parents=True, exist_ok=True)
        log.write_text("".join(f"# {line}\n" for line in command.splitlines()), encoding="utf-8")
        with log.open("ab") as stream:
            status = self._call(_RUN, [str(folder.absolute()), command], stream)
        if status:
            cause, source = find_cause(log, folder)
            lines = [f"a Kaldi command failed ({describe_status(status)}).", f"command: {command}"]
            raise CommandError("\n  ".join([*lines, f"cause: {cause or 'its log gives none'}"]), source)
        times = re.findall(rb"# CPU seconds: ([\d.]+) \+ ([\d.]+)", log.read_bytes())
        return sum(map(float, times[-1])) if times else 0.0

    def require(self, binaries: Iterable[str]) -> None:
        """Raise one error that names all the binaries that are missing."""
        lines = self._ask('for name; do command -v "$name" >/dev/null || echo "lacks $name"; done', *binaries)
        if missing := sorted({line.removeprefix("lacks ") for line in lines if line.startswith("lacks ")}):
            raise RecipeError(f"{self._place} lacks {', '.join(missing)}. Use a complete build of Kaldi.")

    def require_plain(self, folder: Path) -> None:
        """For the Kaldi scripts that make paths absolute and then use them without quotes."""
        if odd := re.search(r"[^\w/.+@-]|JOB", f"{folder.absolute()}{folder.resolve()}"):
            message = f"Kaldi's scripts cannot work in a path with {odd[0]!r} in it. Choose another --exp."
            raise RecipeError(message, Location(folder))

    def versions(self) -> dict[str, str]:
        """Raises RecipeError if there is no Kaldi where it should be."""
        test = f'[ -f tools/config/common_path.sh -a -d {_SCRIPTS}/utils ] && echo "found $(cat src/.version)"'
        found = [line for line in self._ask(f'cd "$KALDI_ROOT" && {test}') if line.startswith("found ")]
        if not found:
            setting = "container_options.kaldi_root" if self.container else "KALDI_ROOT"
            raise RecipeError(f"{self._place} is missing. Set {setting} to the folder with Kaldi's src, tools and egs.")
        versions = {"kaldi": found[0].removeprefix("found ") or "unknown"}
        return versions | ({"image": f"{self.container.image} {self.container.identity}"} if self.container else {})

    @property
    def _place(self) -> str:
        return f"the Kaldi in {self.kaldi_root}" + (f" of the image '{self.container.image}'" if self.container else "")

    @property
    def _path_sh(self) -> str:
        # The choice of BLAS kernels changes the last bits of every sum, and training magnifies those. A container
        # or a job of slurm.pl would not inherit it.
        chosen = {name: value for name, value in os.environ.items() if name.startswith(("OPENBLAS_", "MKL_CBWR"))}
        blas = shlex.join(map("=".join, sorted((chosen | ONE_THREAD).items())))
        return _PATH_SH.format(root=shlex.quote(self.kaldi_root), scripts=_SCRIPTS, blas=blas)

    def _ask(self, script: str, *arguments: str) -> list[str]:
        with tempfile.TemporaryFile() as stream:
            self._call(self._path_sh + script, arguments, stream)
            stream.seek(0)
            return stream.read().decode(errors="replace").splitlines()

    def _call(self, script: str, arguments: Sequence[str], output: IO[bytes]) -> int:
        command = ["bash", "-c", script, "bash", *arguments]
        with ExitStack() as stack:
            if self.container:
                command[:0] = self.container.entry(self.running or stack.enter_context(self.container.started()))
            program, *rest = guarded(*command)
            process = None
            try:
                with lifeline() as line:
                    streams: dict[str, Any] = {"_in": line, "_out": output, "_err_to_out": True, "_tty_out": False}
                    process = sh.Command(program)(*rest, _bg=True, _bg_exc=False, _new_session=True, **streams)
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
        for name in ("steps", "utils"):
            target = Path(self.kaldi_root, _SCRIPTS, name)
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
    """A container sees only `inputs`, read-only, and the folders `outputs`. On the host, Kaldi is at KALDI_ROOT."""
    for folder in outputs:
        folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        if container:
            # A container has no sbatch, and the nodes of a cluster cannot enter one that runs here.
            checked = Container.checked(container, settings, inputs, outputs)
            shell = Shell(settings.kaldi_root, container=checked)
            if not slurm:
                shell = replace(shell, running=stack.enter_context(checked.started()))
        else:
            shell = Shell(_host_root(), slurm)
        if shell.slurm:
            if not shutil.which("sbatch"):
                raise RecipeError("Slurm's sbatch is not on PATH. Run on a login node, or use --cluster local.")
            for folder in outputs:
                shell.require_plain(folder)
        shell.versions()
        yield shell


def _host_root() -> str:
    if root := os.environ.get("KALDI_ROOT"):
        return os.path.abspath(root)
    if os.path.isdir(usual := ContainerSettings().kaldi_root):
        return usual
    raise RecipeError("the kaldi engine needs Kaldi. Set KALDI_ROOT, or add --container docker.")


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
