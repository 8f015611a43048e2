"""Stage 2's way in, for each kind of training."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from recipe.jobs.guard import require_unix
from recipe.training.ctc import train as ctc
from recipe.training.options import Training

if TYPE_CHECKING:
    from recipe.jobs.shell import Shell


def training_key(settings: Training) -> str:
    """Changes with the settings and with the content of the files that they name, wherever those lie."""
    if settings.ctc:
        return ctc.training_key(settings, settings.ctc)
    require_unix("Kaldi")
    from recipe.training.kaldi import train as kaldi

    return kaldi.training_key(settings)


def train(settings: Training, shell: Shell | None, work: Path, out: Path, jobs: int) -> None:
    """Write the model folder `out`. What is complete in `work` is not redone."""
    if settings.ctc:
        ctc.train(settings, settings.ctc, work, out, jobs)
    else:
        from recipe.training.kaldi import train as kaldi

        assert shell
        kaldi.train(settings, shell, work, out, jobs)
