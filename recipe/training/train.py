"""Stage 2's way in, for each kind of training."""

from __future__ import annotations

from pathlib import Path

from recipe.jobs.shell import Shell
from recipe.training.ctc import train as ctc
from recipe.training.kaldi import train as kaldi
from recipe.training.options import Training


def training_key(settings: Training) -> str:
    """Changes with the settings and with the content of the files that they name, wherever those lie."""
    return ctc.training_key(settings, settings.ctc) if settings.ctc else kaldi.training_key(settings)


def train(settings: Training, shell: Shell | None, work: Path, out: Path, jobs: int) -> None:
    """Write the model folder `out`. What is complete in `work` is not redone."""
    if settings.ctc:
        ctc.train(settings, settings.ctc, work, out, jobs)
    else:
        assert shell
        kaldi.train(settings, shell, work, out, jobs)
