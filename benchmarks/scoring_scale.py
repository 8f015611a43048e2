"""CPU time and peak memory of stages 5 and 6, on made-up decodings of 2,500 and of 25,000 utterances.

Each has twelve words of four phones, a tenth of them wrong, decoded by two systems; a speaker has 20 utterances.
"""

from __future__ import annotations

import argparse
import random
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import msgspec

from recipe.audio.source import AudioSource
from recipe.corpus.utterance import Utterance
from recipe.decoding.hypothesis import Phone, Word
from recipe.experiment.config.schema import Config, DataSettings, SystemScope, SystemSettings, Tuning
from recipe.experiment.runs import FAILURES, Outcome, Run, Search, outcome_file
from recipe.experiment.shards import DataSet, read_shards, write_shards
from recipe.experiment.stages.report import report_stage
from recipe.experiment.stages.score import score_stage
from recipe.experiment.systems.loop import LoopSettings
from recipe.experiment.workspace import Workspace
from recipe.jobs.local import LocalScheduler
from recipe.locations import bundled

SIZES = (2_500, 25_000)
SHARD = 360  # utterances of five seconds in half an hour
SYSTEMS = ("first", "second")
WORDS = [f"word{number}" for number in range(2000)]


def decodings(folder: Path, size: int, points: int) -> list[Run]:
    draw, phones = random.Random(0), (Phone("AH", 0.1, 0.2),) * 4
    audio = AudioSource(str(min(bundled("data/cockpit/test/audio").iterdir())))
    homes = [folder / str(first) for first in range(0, size, SHARD)]
    for home in homes:
        numbers = range(int(home.name), min(int(home.name) + SHARD, size))
        utterances = [Utterance(f"u{n}", f"s{n // 20}", " ".join(draw.choices(WORDS, k=12)), audio, 5) for n in numbers]
        for system in SYSTEMS:
            (home / system).mkdir(parents=True)
            for point in range(points):
                with outcome_file(home / system, point).open("wb") as lines:
                    for one in utterances:
                        heard = (word if draw.random() > 0.1 else draw.choice(WORDS) for word in one.text.split())
                        words = tuple(Word(word, 0.1, 0.5, 0.9, phones) for word in heard)
                        lines.write(msgspec.json.encode(Outcome(one.id, words, seconds=0.1, complete=True)) + b"\n")
        write_shards(home, [{"all": utterances}])
        (home / FAILURES).write_text("{}")
    data = DataSet([shard for home in homes for shard in read_shards(home)], "")
    grid = [{"lm_weight": point + 1} for point in range(points)]
    searches = {system: [Search(home / system, home) for home in homes] for system in SYSTEMS}
    return [
        Run("test", "gmm", system, "gmm", data, grid, [()] * points, 1, searches[system], None) for system in SYSTEMS
    ]


def measure(size: int, points: int) -> tuple[float, float]:
    systems = dict.fromkeys(SYSTEMS, SystemSettings(SystemScope(type="loop"), LoopSettings(words="words.txt")))
    config = Config(test_sets={"test": DataSettings(path="")}, models={}, systems=systems, tuning=Tuning(folds=10))
    with tempfile.TemporaryDirectory() as folder:
        runs, space = decodings(Path(folder), size, points), Workspace(config, Path(folder), 0, LocalScheduler(1))
        start = time.process_time()
        score_stage(space, runs)
        report_stage(space, runs, {})
        return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=1, help="of the tuning grid (default: %(default)s)")
    points, times = parser.parse_args().points, []
    for size in SIZES:
        with ProcessPoolExecutor(1) as fresh:
            seconds, megabytes = fresh.submit(measure, size, points).result()
        times.append(seconds)
        print(f"{size:>6} utterances: {seconds:5.1f} s, {megabytes:4.0f} MB")
    print(f"ten times the utterances take {times[1] / times[0]:.1f} times as long")
