"""Time of `assess` on a class: thirty recordings of one minute, each with its own text, to a table and a page.

The recordings string together the utterances of a data directory, so they have next to no silence.
"""

import argparse
import csv
import resource
import subprocess
import sys
import tempfile
import time
from itertools import cycle
from pathlib import Path

import numpy as np

from recipe.audio.samples import read_audio, write_wav
from recipe.corpus.load import load_test_set

RATE, SECONDS = 16_000, 60


def write_class(utterances, size, folder):
    rows, supply = [("audio", "prompt")], cycle(utterances)
    for number in range(size):
        texts, parts = [], []
        while sum(map(len, parts)) < SECONDS * RATE:
            one = next(supply)
            texts.append(f"{one.text.capitalize()}.")
            parts.append(read_audio(one.audio, RATE))
        write_wav(folder / f"{number}.wav", np.concatenate(parts)[: SECONDS * RATE], RATE)
        rows.append((f"{number}.wav", " ".join(texts)))
    with open(folder / "class.csv", "w", newline="") as stream:
        csv.writer(stream).writerows(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", default="exp/data/speechocean762/dev", help="default: %(default)s")
    parser.add_argument("--model", default="whisper-ctc")
    parser.add_argument("--recordings", type=int, default=30)
    parser.add_argument("--nj", default="2", help="with 1, the CPU time covers all the work")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        write_class(load_test_set(args.data), args.recordings, folder := Path(name))
        options = ["--model", args.model, "--nj", args.nj, "--csv", "scores.csv", "--html", "page.html"]
        start = time.monotonic()
        command = [sys.executable, "-m", "recipe", "assess", *options, "class.csv"]
        subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
        wall, usage = time.monotonic() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        page = (folder / "page.html").stat().st_size / 1e6
    print(f"{wall:.1f} s, {usage.ru_utime + usage.ru_stime:.1f} s of CPU; the page has {page:.1f} MB")


if __name__ == "__main__":
    main()
