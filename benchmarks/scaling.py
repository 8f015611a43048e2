"""How whole experiments scale: with a grid, with two jobs, and with ten times the utterances.

It needs an idle machine with two cores, and AN4 as local/an4.py prepares it.
"""

import argparse
import csv
import os
import subprocess
import sys
import time
from itertools import cycle, islice, product
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from recipe.corpus.load import load_test_set

PARTS = ("grid", "jobs", "utterances")
GRID = {"lm_weight": [8, 9, 10, 11, 12], "insertion_penalty": [0, 0.5, 1, 2]}


def run(config, *flags):
    """One experiment in a new folder: wall seconds, CPU seconds, peak MB of one process, and MB on disk."""
    with TemporaryDirectory() as folder:
        (path := Path(folder, "config.yaml")).write_text(yaml.safe_dump(config))
        command = [sys.executable, "-m", "recipe", "run", path, "--exp", Path(folder, "exp"), *flags]
        start = time.monotonic()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - start
        if status:
            sys.exit(f"this experiment failed: {config}")
        disk = sum(file.stat().st_size for file in Path(folder).rglob("*") if file.is_file())
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, disk / 1e6


def grid(config):
    together = run(config | {"tuning": {"grid": GRID}})[1]
    apart = sum(run(config | {"search": dict(zip(GRID, point, strict=True))})[1] for point in product(*GRID.values()))
    print(f"a grid of 20 points: {together:.1f} CPU s; 20 runs: {apart:.1f} CPU s; ratio {together / apart:.2f}")


def jobs(config):
    one, two = run(config, "--nj", "1")[0], run(config, "--nj", "2")[0]
    print(f"one job: {one:.1f} s; two jobs: {two:.1f} s; {one / two:.2f} times as fast")


def utterances(config, train):
    """AN4's shortest recordings, over and over under new ids, with a grammar of their sentences."""
    short, times = sorted(load_test_set(train), key=lambda utterance: utterance.duration)[:100], []
    for count in (2500, 25000):
        with TemporaryDirectory() as folder:
            manifest, grammar = Path(folder, "test.csv"), Path(folder, "short.gram")
            rows = [(f"u{n}", u.audio.path, u.text, f"s{n // 20}") for n, u in enumerate(islice(cycle(short), count))]
            with manifest.open("w", newline="") as stream:
                csv.writer(stream).writerows([("id", "audio", "text", "speaker"), *rows])
            grammar.write_text(f"#JSGF V1.0;\ngrammar g;\npublic <s> = {' | '.join(sorted({u.text for u in short}))};")
            system = {"grammar": {"type": "grammar", "path": str(grammar)}}
            _, seconds, memory, disk = run(config | {"test_sets": {"test": str(manifest)}, "systems": system})
        hours = count * sum(utterance.duration for utterance in short) / len(short) / 3600
        print(f"{count} utterances, {hours:.2f} h: {seconds:.1f} CPU s, {memory:.0f} MB at most, {disk:.0f} MB on disk")
        times.append(seconds)
    print(f"ten times the utterances take {times[1] / times[0]:.1f} times as long")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("exp/data/an4"))
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    args = parser.parse_args()
    data = args.data.resolve()
    config = {"models": {"gmm": "en-us"}, "systems": {"loop": {"type": "loop", "words": str(data / "words.txt")}}}
    if "grid" in args.parts:
        grid(config | {"test_sets": {"dev": str(data / "dev")}})
    if "jobs" in args.parts:
        jobs(config | {"test_sets": {"train": str(data / "train")}})
    if "utterances" in args.parts:
        utterances(config, data / "train")


if __name__ == "__main__":
    main()
