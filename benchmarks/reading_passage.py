"""Time and memory of `assess` on a 1,000-word passage with ten minutes of audio, and on a tenth of that.

The passage strings together the utterances of a data directory, with pauses that bring it to 100 words a minute.
Each size runs in a process of its own; the time is from the text and the audio file to the result.
"""

import argparse
import logging
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle
from pathlib import Path

import numpy as np

from recipe import Assessor
from recipe.audio.samples import read_audio, write_wav
from recipe.corpus.load import load_test_set

RATE, SECONDS_A_WORD = 16_000, 0.6


def passage(utterances, words, path):
    """Whole utterances are added for as long as they fit in the time."""
    texts, parts, count, length = [], [], 0, round(words * SECONDS_A_WORD * RATE)
    for utterance in cycle(utterances):
        samples = read_audio(utterance.audio, RATE)
        if count >= words or sum(map(len, parts)) + len(samples) > length:
            break
        count += len(utterance.text.split())
        texts.append(f"{utterance.text.capitalize()}.")
        parts.append(samples)
    pause = (length - sum(map(len, parts))) // len(parts)
    samples = np.concatenate([np.pad(part, (0, pause)) for part in parts])
    write_wav(path, samples + np.random.default_rng(0).normal(0, 8, len(samples)), RATE)
    return " ".join(texts), len(samples) / RATE


def measure(model, text, path):
    logging.disable(logging.WARNING)
    assessor = Assessor(model)
    assessor.prepare("Zorblat warms the caches.")
    start = time.process_time()
    prompt = assessor.prepare(text)
    built = time.process_time()
    reading = assessor.assess(path, prompt)
    read = sum(word.status == "read" for word in reading.words)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return len(reading.words), read, built - start, time.process_time() - start, peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", default="exp/data/asterisk/dev", help="default: %(default)s")
    parser.add_argument("--model", default="en-us")
    parser.add_argument("--words", type=int, default=1000)
    args = parser.parse_args()
    utterances, totals = load_test_set(args.data), []
    with tempfile.TemporaryDirectory() as folder:
        for size in (args.words // 10, args.words):
            text, seconds = passage(utterances, size, path := Path(folder, "passage.wav"))
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                words, read, graph, total, peak = pool.submit(measure, args.model, text, path).result()
            totals.append(total)
            cost = f"{total:.2f} s of CPU ({graph:.2f} s for the graph), {peak:.0f} MB"
            print(f"{words} words ({read} read), {seconds:.0f} s: {cost}")
    print(f"ratio {totals[1] / totals[0]:.1f}")


if __name__ == "__main__":
    main()
