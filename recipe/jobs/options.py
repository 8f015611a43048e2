"""The settings of containers and of Slurm."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Self

from msgspec import Meta, Struct
from msgspec.structs import replace

# Kaldi's slurm.pl hands these to a shell without quotes.
Name = Annotated[str, Meta(pattern=r"^[\w.,:@+-]+\Z")]


class ContainerSettings(Struct, frozen=True, forbid_unknown_fields=True):
    # An image that is on the machine already; for Apptainer, the path of a .sif file.
    image: Annotated[str, Meta(pattern=r"^[^-\s]")] = "kaldiasr/kaldi:cpu-debian12-openblas"
    kaldi_root: Annotated[str, Meta(pattern="^/")] = "/opt/kaldi"  # inside the image
    options: tuple[str, ...] = ()  # added to the command that starts the container: --gpus=all, say

    def relative_to(self, folder: Path) -> Self:
        return replace(self, image=str(folder / self.image)) if self.image.endswith(".sif") else self


class SlurmSettings(Struct, frozen=True, forbid_unknown_fields=True):
    partition: Name | None = None
    gpu_partition: Name | None = None  # for training on a GPU; by default `partition`
    account: Name | None = None
    # Of one job: minutes, or a form that sbatch knows, such as "2:00:00" or "1-12".
    time: Annotated[int, Meta(gt=0)] | Annotated[str, Meta(pattern=r"^(\d+-)?\d+(:\d+){0,2}\Z")] = 240
    memory: Annotated[str, Meta(pattern=r"^\d+[KMGT]\Z")] = "2G"  # of one job
    retries: Annotated[int, Meta(ge=0, le=100)] = 2  # of a job that failed, or was cancelled or pre-empted
    poll_seconds: Annotated[float, Meta(ge=0.05, le=600)] = 10.0  # the longest pause between two calls of squeue
