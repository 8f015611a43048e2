"""The jobs of stage 5. Each scores one shard for all the runs of its test set, so that it can pair them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from recipe.corpus.utterance import Utterance
from recipe.experiment.config.schema import Point
from recipe.experiment.evaluation.error_counts import Counted, Judge
from recipe.experiment.evaluation.reading_tables import Tagging, roc_points
from recipe.experiment.evaluation.tally import Tally
from recipe.experiment.evaluation.transcripts import Entry, entry
from recipe.experiment.evaluation.tuning import Choice, Grid
from recipe.experiment.runs import Outcome, Search
from recipe.experiment.shards import Shard
from recipe.lexicon.dictionary import Lexicon
from recipe.scoring.bootstrap import Sample, changes

Changes = dict[tuple[int, int], dict[str, Sample]]  # by the places of two runs, and by rate


class Plan(NamedTuple):
    """How one run is scored."""

    judge: Callable[[], Judge]
    points: Sequence[Point]
    choice: Choice
    groups: Sequence[str]  # the columns for whose values there are counts
    header: Sequence[str]  # of `utterances.csv`
    is_prompted: bool
    lexicon: Lexicon | None
    is_rated: bool  # whether the words' scores are held against raters'


class Scored(NamedTuple):
    tallies: list[Tally]  # by run
    entries: list[list[Entry]]
    changes: Changes


def score_grids(
    shard: Shard, folds: Mapping[str, int], runs: Sequence[tuple[Callable[[], Judge], int, Search]]
) -> list[Grid]:
    """Each run comes with the number of its points."""
    utterances, grids = {one.id: one for one in shard.utterances()}, list[Grid]()
    for new_judge, size, search in runs:
        judge, grid = new_judge(), Grid()
        for point in range(size):
            for one in _counted(judge, utterances, search.outcomes(point)):
                grid.setdefault((point, folds.get(one.utterance.speaker, 0)), Counter()).update(one.counts)
        grids.append(grid)
    return grids


def score_shard(
    shard: Shard, folds: Mapping[str, int], runs: Sequence[tuple[Plan, Search]], pairs: Sequence[tuple[int, int]]
) -> Scored:
    utterances, tallies, entries, units = {one.id: one for one in shard.utterances()}, [], [], []
    for plan, search in runs:
        judge, tally = plan.judge(), Tally()
        chosen = {id: plan.choice.points[folds.get(one.speaker, 0)] for id, one in utterances.items()}
        counted = list(_tuned(judge, utterances, search, chosen))
        tally.count(counted, plan.groups)
        if plan.is_prompted:
            tag = Tagging(plan.lexicon)
            tally.reading.count(counted, tag, plan.is_rated)
            for point in {point for _, point in roc_points(plan.points, plan.choice.commonest)}:
                tally.reading.count_point(point, _counted(judge, utterances, search.outcomes(point)), tag)
        tallies.append(tally)
        entries.append([entry(one, judge, plan.header) for one in counted])
        units.append([one.counts for one in sorted(counted, key=lambda one: one.utterance.id)])
    return Scored(tallies, entries, {(a, b): changes(units[a], units[b]) for a, b in pairs})


def _tuned(
    judge: Judge, utterances: Mapping[str, Utterance], search: Search, chosen: Mapping[str, int]
) -> Iterator[Counted]:
    """Each utterance at the point that was chosen for it."""
    for point in sorted(set(chosen.values())):
        outcomes = (outcome for outcome in search.outcomes(point) if chosen[outcome.id] == point)
        counted = {one.utterance.id: one for one in _counted(judge, utterances, outcomes)}
        for id, lattice in search.lattices(point):
            if id in counted:
                judge.count_lattice(counted[id], lattice)
        yield from counted.values()


def _counted(judge: Judge, utterances: Mapping[str, Utterance], outcomes: Iterable[Outcome]) -> Iterator[Counted]:
    return (judge.count(utterances[outcome.id], outcome) for outcome in outcomes)
