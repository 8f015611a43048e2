"""A long test set is cut into parts, and no process holds more than one."""

import gc
import shutil
from collections import Counter

import pytest

from recipe.corpus.utterance import Utterance
from recipe.experiment import driver
from recipe.experiment.listing import Listing, read_part

FLAGS = "--stop-stage=5", "--set=models.gmm=learner-tdnn", "--set=systems.loop.grid={insertion_penalty: [-3, 3]}"


@pytest.fixture
def short_parts(monkeypatch):
    return lambda size: monkeypatch.setattr("recipe.experiment.shards.PART", size)


def contents(exp):
    timed = ("speed.csv", "graphs.csv", "grid.csv")
    files = [*exp.glob("decode/*/*/*/*"), *(path for path in exp.glob("tables/*.csv") if path.name not in timed)]
    return {str(path.relative_to(exp)): path.read_text() for path in files}


def test_parts_change_no_result(few, short_parts):
    flags = *FLAGS, "--set=tuning.folds=3", "--set=test_sets.few.near_misses={every: 4}"
    few.run(*flags)
    whole = contents(few.exp)
    shutil.rmtree(few.exp)
    short_parts(5)
    few.run(*flags)
    assert len(list(few.exp.glob("data/few@shards/*"))) == 3
    assert contents(few.exp) == whole and {"tables/comparisons.csv", "tables/by_near_miss.csv"} < whole.keys()


def test_a_part_ends_with_a_speaker_unless_that_doubles_it(few, short_parts):
    few.rows = [[*row[:3], speaker] for row, speaker in zip(few.rows, "aabbbcccccccccccdd", strict=True)]
    few.write_manifest()
    short_parts(4)
    few.run("--stop-stage", 0)
    parts = map(read_part, Listing(few.exp / "data/few").files)
    assert ["".join(one.speaker for one in part.utterances) for part in parts] == ["aabbb", "cccccccc", "cccdd"]


def test_a_new_transcript_redoes_only_its_part(few, short_parts):
    def times():
        return [(folder / "shards.json").stat().st_mtime_ns for folder in sorted(few.exp.glob("data/few@shards/*"))]

    short_parts(5)
    few.run("--stop-stage", 0)
    before = times()
    few.rows[7][2] += " please"
    few.write_manifest()
    assert few.run("--stop-stage", 0) == [0]
    assert [old == new for old, new in zip(before, times(), strict=True)] == [True, False, True]


def test_between_stages_the_driver_holds_no_utterance(few, monkeypatch):
    def alive():
        gc.collect()
        return Counter(map(type, gc.get_objects()))[Utterance]

    def watched(*arguments, stages=driver._stages):
        for stage in stages(*arguments):
            counts.append(alive())
            yield stage

    counts, before = [], alive()
    monkeypatch.setattr(driver, "_stages", watched)
    few.run(*FLAGS[:2], "--set=systems.loop=null")
    assert len(counts) == 6 and max(counts) <= before
