"""How whole experiments scale: with a grid, with two jobs, and with ten times the utterances.

`grid` and `jobs` need AN4 as local/an4.py prepares it, and `jobs` an idle machine with two cores.
"""

import argparse
import csv
import json
import subprocess
import sys
import time
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import yaml

PARTS = ("grid", "jobs", "utterances")
GRID = {"lm_weight": [8, 9, 10, 11, 12], "insertion_penalty": [0, 0.5, 1, 2]}
FIXTURES = Path(__file__).resolve().parent.parent / "tests/fixtures"
WORDS = ("two", "eight")
# The command line, which then says what it used by itself, and what its jobs did.
DRIVER = """
import json, resource, sys
from recipe.cli.main import main
code = main(sys.argv[1:])
used = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
print(json.dumps([figure for one in used for figure in (one.ru_utime + one.ru_stime, one.ru_maxrss / 1024)]))
sys.exit(code)
"""


class Cost(NamedTuple):
    wall: float
    disk: float  # in MB, as memory is
    driver_cpu: float
    driver_memory: float
    job_cpu: float
    job_memory: float  # of the largest

    @property
    def cpu(self):
        return self.driver_cpu + self.job_cpu


def run(config, *flags):
    """One experiment in a new folder, from stage 0 to the report."""
    with TemporaryDirectory() as folder:
        (path := Path(folder, "config.yaml")).write_text(yaml.safe_dump(config))
        command, start = (
            [sys.executable, "-c", DRIVER, "run", path, "--exp", Path(folder, "exp"), *flags],
            time.monotonic(),
        )
        done = subprocess.run(command, capture_output=True, text=True)
        wall = time.monotonic() - start
        if done.returncode:
            sys.exit(done.stderr)
        disk = sum(file.stat().st_size for file in Path(folder).rglob("*") if file.is_file())
    return Cost(wall, disk / 1e6, *json.loads(done.stdout.splitlines()[-1]))


def grid(config):
    together = run(config | {"tuning": {"grid": GRID}}).cpu
    apart = sum(run(config | {"search": dict(zip(GRID, point, strict=True))}).cpu for point in product(*GRID.values()))
    print(f"a grid of 20 points: {together:.1f} CPU s; 20 runs: {apart:.1f} CPU s; ratio {together / apart:.2f}")


def jobs(config):
    with TemporaryDirectory() as folder:  # one recording fills the caches, which would count against the first
        (manifest := Path(folder, "one.csv")).write_text(f"audio,text\n{FIXTURES / 'speech.wav'},two\n")
        run(config | {"test_sets": {"one": str(manifest)}})
    one, two = run(config, "--nj", "1"), run(config, "--nj", "2")
    print(f"one job: {one.wall:.1f} s; two jobs: {two.wall:.1f} s; {one.wall / two.wall:.2f} times as fast")
    print(
        f"CPU time of one job: {one.cpu:.1f} s; of two: {two.job_cpu:.1f} s, and {two.driver_cpu:.1f} s in the driver"
    )


def utterances(sizes):
    """As little work for each as can be: the tests' monophone model, a loop of two words, and 20 to a speaker.

    Every tenth lasts 0.1 s and gets a word. The others last 0.03 s, in which no word fits, and count as errors.
    """

    def row(number):
        start, length = number % 61 / 100, 0.03 if number % 10 else 0.1
        return f"u{number}", FIXTURES / "speech.wav", WORDS[number % 3 % 2], f"s{number // 20}", start, start + length

    costs = []
    for size in sizes:
        with TemporaryDirectory() as folder:
            manifest, words = Path(folder, "test.csv"), Path(folder, "words.txt")
            with manifest.open("w", newline="") as stream:
                csv.writer(stream).writerow(("id", "audio", "text", "speaker", "start", "end"))
                csv.writer(stream).writerows(map(row, range(size)))
            words.write_text("\n".join(WORDS))
            config = {"test_sets": {"test": str(manifest)}, "models": {"mono": str(FIXTURES / "mono")}}
            cost = run(config | {"systems": {"loop": {"type": "loop", "words": str(words)}}}, "--nj", "2")
        print(
            f"{size} utterances: the driver takes {cost.driver_memory:.0f} MB and {cost.driver_cpu:.1f} CPU s; "
            f"the jobs {cost.job_memory:.0f} MB each and {cost.job_cpu:.1f} CPU s; {cost.disk:.0f} MB on disk",
            flush=True,
        )
        costs.append(cost)
    memory, cpu = costs[1].driver_memory / costs[0].driver_memory, costs[1].cpu / costs[0].cpu
    print(f"the second needs {memory:.2f} times the driver's memory, and {cpu:.1f} times the CPU time")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("exp/data/an4"))
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--split", default="train", help="of AN4, for `jobs`")
    parser.add_argument("--sizes", nargs=2, type=int, default=(25_000, 250_000), help="in utterances")
    args = parser.parse_args()
    data = args.data.resolve()
    config = {"models": {"gmm": "en-us"}, "systems": {"loop": {"type": "loop", "words": str(data / "words.txt")}}}
    if "grid" in args.parts:
        grid(config | {"test_sets": {"dev": str(data / "dev")}})
    if "jobs" in args.parts:
        jobs(config | {"test_sets": {"test": str(data / args.split)}})
    if "utterances" in args.parts:
        utterances(args.sizes)


if __name__ == "__main__":
    main()
