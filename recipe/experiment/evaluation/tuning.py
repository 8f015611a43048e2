"""Choosing the point of the grid at which each utterance is reported."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from recipe.corpus.utterance import Utterance
from recipe.disk_table import DiskTable
from recipe.errors import RecipeError
from recipe.experiment.config.schema import Tuning
from recipe.experiment.runs import Run
from recipe.report.cells import TUNED_ON_ITSELF

log = logging.getLogger(__name__)

Grid = dict[tuple[int, int], Counter[str]]  # a run's counts, by point and fold


class Folds(NamedTuple):
    """Without cross-validation, every speaker is in fold 0 and none is listed."""

    sizes: Counter[int]  # in utterances
    by_shard: Sequence[dict[str, int]] = ()  # each speaker's fold

    def of(self, shard: int) -> dict[str, int]:
        return self.by_shard[shard] if self.by_shard else {}


class Choice(NamedTuple):
    points: Mapping[int, int]  # by fold
    uses: Counter[int]  # how many utterances are reported at each point
    tuned_on: str  # empty if there was nothing to choose

    @property
    def commonest(self) -> int:
        return max(sorted(self.uses), key=self.uses.__getitem__)


def check_tuning(tuning: Tuning, test_set: str, utterances: Iterable[Utterance]) -> None:
    if tuning.folds and all(one.speaker == other.speaker for one, other in pairwise(utterances)):
        raise RecipeError(
            f"the test set '{test_set}' has one speaker, so no folds can keep speakers apart. "
            "Name the speakers in 'utt2spk', or tune on another set with 'tuning.dev'."
        )


def make_folds(runs: Sequence[Run], tuning: Tuning, seed: int) -> Folds:
    """For the runs of one test set."""
    test_set, data = runs[0].test_set, runs[0].data
    if not tuning.folds or all(len(run.points) == 1 for run in runs):
        return Folds(Counter({0: len(data)}))
    check_tuning(tuning, test_set, data)
    spoken = [Counter(utterance.speaker for utterance in shard.utterances()) for shard in data.shards]
    folds, sizes = speaker_folds({name for names in spoken for name in names}, tuning.folds, seed), Counter[int]()
    for name, count in sorted(entry for names in spoken for entry in names.items()):
        sizes[folds[name]] += count
    if len(sizes) < tuning.folds:
        log.warning("The test set '%s' has only %d speakers, so each is one fold.", test_set, len(sizes))
    return Folds(sizes, [{name: folds[name] for name in names} for names in spoken])


def speaker_folds(speakers: Iterable[str], count: int, seed: int) -> dict[str, int]:
    """The speakers are shuffled, then dealt out in turn."""
    names = sorted(set(speakers))
    return dict(zip(names, (np.random.default_rng(seed).permutation(len(names)) % count).tolist(), strict=True))


def choose(run: Run, grids: Mapping[Run, Grid], folds: Folds, tuning: Tuning) -> Choice:
    """`grids` are those of all the runs that have one."""
    if run not in grids:
        points, tuned_on = dict.fromkeys(folds.sizes, 0), ""
    elif tuning.folds:
        points, tuned_on = {fold: _best(grids[run], fold) for fold in folds.sizes}, f"{len(folds.sizes)} folds"
    else:
        name = (tuning.dev.get(run.test_set) if isinstance(tuning.dev, dict) else tuning.dev) or run.test_set
        dev = next(
            (one for one in grids if (one.test_set, one.model, one.system) == (name, run.model, run.system)), None
        )
        if dev is None:
            raise RecipeError(
                f"the system '{run.system}' is tuned on '{name}' but not run on it. Add it to its 'test_sets'."
            )
        points, tuned_on = {0: _best(grids[dev])}, TUNED_ON_ITSELF if _overlap(run, dev) else f"set {name}"
    uses = Counter[int]()
    for fold, size in folds.sizes.items():
        uses[points[fold]] += size
    return Choice(points, uses, tuned_on)


def _best(grid: Grid, held_out: int | None = None) -> int:
    """Among equals, the first in the grid's order."""
    costs = Counter[int]()
    for (point, fold), counts in grid.items():
        costs[point] += counts["cost"] * (fold != held_out)
    return min(sorted(costs), key=costs.__getitem__)


def _overlap(run: Run, dev: Run) -> bool:
    """Whether they share a recording, as a set does with itself under another name or in other noise."""
    if run is dev:
        return True
    first, second = ((repr((str(u.audio), u.audio.start, u.audio.channel)) for u in one.data) for one in (dev, run))
    recordings = DiskTable[None]()
    for recording in first:
        recordings.setdefault(recording, None)
    return any(recording in recordings for recording in second)
