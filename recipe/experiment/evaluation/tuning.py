"""Choosing the point of the grid at which each utterance is reported."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.corpus.utterance import Utterance
from recipe.errors import RecipeError
from recipe.experiment.config.schema import Tuning
from recipe.experiment.runs import Run
from recipe.report.cells import TUNED_ON_ITSELF

log = logging.getLogger(__name__)

Costs = NDArray[np.int32]  # the errors at each point of the grid (rows) in each utterance (columns)


class Choice(NamedTuple):
    points: NDArray[np.intp]  # for each utterance
    tuned_on: str  # empty if there was nothing to choose

    @property
    def commonest(self) -> int:
        return int(np.bincount(self.points).argmax())


def check_tuning(tuning: Tuning, test_set: str, utterances: Sequence[Utterance]) -> None:
    if tuning.folds and len({utterance.speaker for utterance in utterances}) < 2:
        raise RecipeError(
            f"the test set '{test_set}' has one speaker, so no folds can keep speakers apart. "
            "Name the speakers in 'utt2spk', or tune on another set with 'tuning.dev'."
        )


def choose(run: Run, peers: Sequence[tuple[Run, Costs]], tuning: Tuning, seed: int) -> Choice:
    """`peers` are the runs of the same model and system on every test set, this one included."""
    size, by_set = len(run.utterances), {peer.test_set: (peer, costs) for peer, costs in peers}
    if len(run.points) == 1:
        return Choice(np.zeros(size, np.intp), "")
    if tuning.folds:
        check_tuning(tuning, run.test_set, run.utterances)
        folds = speaker_folds([utterance.speaker for utterance in run.utterances], tuning.folds, seed)
        count = int(folds.max()) + 1
        if count < tuning.folds:
            log.warning("The test set '%s' has only %d speakers, so each is one fold.", run.test_set, count)
        best = np.array([_best(by_set[run.test_set][1][:, folds != fold]) for fold in range(count)])
        return Choice(best[folds], f"{count} folds")
    name = (tuning.dev.get(run.test_set) if isinstance(tuning.dev, dict) else tuning.dev) or run.test_set
    if name not in by_set:
        raise RecipeError(
            f"the system '{run.system}' is tuned on '{name}' but not run on it. Add it to its 'test_sets'."
        )
    dev, costs = by_set[name]
    return Choice(np.full(size, _best(costs)), TUNED_ON_ITSELF if _overlap(run, dev) else f"set {name}")


def speaker_folds(speakers: Sequence[str], count: int, seed: int) -> NDArray[np.intp]:
    """The fold of each utterance. The speakers are shuffled, then dealt out in turn."""
    names, numbers = np.unique(speakers, return_inverse=True)
    return (np.random.default_rng(seed).permutation(len(names)) % count)[numbers]


def _best(costs: Costs) -> int:
    """Among equals, the first in the grid's order."""
    return int(costs.sum(axis=1).argmin())


def _overlap(run: Run, dev: Run) -> bool:
    """Whether they share a recording, as a set does with itself under another name or in other noise."""
    first, second = ({(str(u.audio), u.audio.start, u.audio.channel) for u in one.utterances} for one in (run, dev))
    return not first.isdisjoint(second)
