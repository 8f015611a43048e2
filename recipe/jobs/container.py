"""Running commands in an image, with Docker, Podman or Apptainer. Every mount keeps its path from the host."""

from __future__ import annotations

import logging
import os
import platform
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import sh

from recipe.errors import Location, RecipeError, did_you_mean
from recipe.jobs.options import ContainerSettings

log = logging.getLogger(__name__)

ENGINES = ("docker", "podman", "apptainer")
_ARCHITECTURES = {"x86_64": "amd64", "amd64": "amd64", "aarch64": "arm64", "arm64": "arm64"}  # in an image's words
_READY = "kaldi-recipe is ready"
_WAIT = f"echo {_READY}; read -r"  # until the driver's end of the pipe closes
_PATIENCE = 60  # seconds


@dataclass(frozen=True)
class Container:
    engine: str
    image: str
    identity: str  # of the image's content
    options: tuple[str, ...]

    @classmethod
    def checked(
        cls, engine: str, settings: ContainerSettings, inputs: Sequence[Path], outputs: Sequence[Path]
    ) -> Container:
        """Raises RecipeError if the engine or the image is missing, or a path cannot be mounted."""
        if engine not in ENGINES:
            raise RecipeError(f"the container engine '{engine}' is unknown.{did_you_mean(engine, ENGINES)}")
        mounts = _mounts(engine, inputs, outputs, Path(settings.kaldi_root))
        if not shutil.which(engine):
            raise RecipeError(f"{engine} is not on PATH. Install it, or leave out --container.")
        if engine == "apptainer":
            if not os.path.exists(settings.image):
                message = (
                    f"the image '{settings.image}' is no file. Set container_options.image to the path of a .sif file."
                )
                raise RecipeError(message)
            # Run by root, it would otherwise ask for every capability, and fail where root lacks one.
            options = ["--no-privs", "--containall", "--net", "--network=none"]
            options += [f"--bind={mount}" for mount in mounts]
            identity = Path(settings.image).name
        else:
            about = _ask(engine, ["info"], f"{engine} does not answer. Start it, and check that you may use it.")
            missing = f"the image '{settings.image}' is missing. Run: {engine} pull {shlex.quote(settings.image)}"
            inspect = ["image", "inspect", "--format={{.Id}} {{.Architecture}}", settings.image]
            identity, _, architecture = _ask(engine, inspect, missing).strip().partition(" ")
            _warn_if_foreign(settings.image, architecture)
            # A rootless engine maps the container's root to the caller.
            rootless = re.search(r"^\s*rootless(: true)?$", about, re.MULTILINE)
            users = ["--user=0:0"] if rootless else [f"--user={os.getuid()}:{os.getgid()}"]
            users += [] if rootless else [f"--group-add={group}" for group in os.getgroups()]
            options = ["--network=none", "--pull=never", *users, *(f"--volume={mount}" for mount in mounts)]
        return cls(engine, settings.image, identity, (*options, *settings.options))

    @contextmanager
    def entered(self) -> Iterator[tuple[str, ...]]:
        """Yield what goes before a command to run it in the image.

        With Docker and Podman that enters one container, which ends with the context or with this process.
        Apptainer has no daemon: each command is an `exec` of its own, and stays a child of its job.
        """
        if self.engine == "apptainer":
            yield "apptainer", "--silent", "--nocolor", "exec", *self.options, self.image
            return
        name = f"kaldi-recipe-{os.getpid()}-{os.urandom(4).hex()}"
        pipe = subprocess.PIPE
        with tempfile.TemporaryFile("w+", errors="replace") as errors:
            own = ["--rm", "--interactive", f"--name={name}", "--entrypoint=bash"]
            command = [self.engine, "run", *own, *self.options, self.image, "-c", _WAIT]
            with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, start_new_session=True) as keeper:
                if not any(_READY.encode() in line for line in keeper.stdout or ()):
                    errors.seek(0)
                    cause = " ".join(errors.read().split())
                    raise RecipeError(f"{self.engine} cannot start the image '{self.image}': {cause}")
                try:
                    yield self.engine, "exec", name
                finally:
                    try:
                        keeper.communicate(timeout=_PATIENCE)
                    except subprocess.TimeoutExpired:
                        keeper.kill()


def _warn_if_foreign(image: str, architecture: str) -> None:
    """Kaldi's own images are made for amd64 alone."""
    own = _ARCHITECTURES.get(platform.machine().lower())
    if own and architecture and architecture != own:
        outcome = "It runs only under emulation, which is slow. Use `make kaldi`, or an image built on this machine."
        log.warning("the image '%s' is for %s, and this machine is %s. %s", image, architecture, own, outcome)


def _ask(engine: str, arguments: list[str], problem: str) -> str:
    try:
        return str(sh.Command(engine)(*arguments, _tty_out=False, _timeout=_PATIENCE))
    except sh.TimeoutException:
        raise RecipeError(problem) from None
    except sh.ErrorReturnCode as error:
        said = error.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise RecipeError(f"{problem}\n  {engine} said: {said}") from None


def _mounts(engine: str, inputs: Sequence[Path], outputs: Sequence[Path], kaldi_root: Path) -> list[str]:
    """As source:target:mode. A path through a link is mounted under both its names."""

    def names(paths: Sequence[Path]) -> set[Path]:
        return {name for path in paths if path.exists() for name in (Path(os.path.abspath(path)), path.resolve())}

    written = names(outputs)
    read = {path for path in names(inputs) if written.isdisjoint([path, *path.parents])}
    mounts = []
    for path in sorted(written | read):
        same_kind = written if path in written else read
        if any(path.resolve() == parent.resolve() / path.relative_to(parent) for parent in same_kind & {*path.parents}):
            continue
        if odd := re.search("[:,\n]" if engine == "apptainer" else "[:\n]", f"{path}{path.resolve()}"):
            raise RecipeError(f"{engine} cannot mount a path with {odd[0]!r} in it. Rename it.", Location(path))
        if kaldi_root.is_relative_to(path):
            raise RecipeError(f"would hide the image's {kaldi_root}. Use a folder of its own.", Location(path))
        mounts.append(f"{path.resolve()}:{path}:{'rw' if path in written else 'ro'}")
    return mounts
