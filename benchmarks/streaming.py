"""Streaming against batch decoding: WER, the computation after each endpoint, and memory over an hour.

Each AN4 speaker's sentences are played in a row, with a second of their own room's silence between them, through a
loop over AN4's words. A speaker's first sentence is not scored. Prepare the corpus with local/an4.py.
"""

import argparse
import os
import resource
import time
from itertools import cycle, groupby
from pathlib import Path
from tempfile import TemporaryDirectory

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import jiwer
import numpy as np

from recipe import Recognizer
from recipe.audio.samples import read_audio
from recipe.corpus.load import load_test_set

RATE, PIECE = 16000, 800


def with_pause(utterance):
    """The pause is noise with the spectrum of the recording's quietest tenth of a second."""
    samples = read_audio(utterance.audio, RATE)
    stretches = samples[: len(samples) // 1600 * 1600].reshape(-1, 1600)
    spectrum = np.abs(np.fft.rfft(stretches[stretches.std(1).argmin()], RATE)) * (RATE / 1600) ** 0.5
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(spectrum)))
    spectrum[:20] = 0
    pause = np.fft.irfft(spectrum * phases) + samples.mean()
    return np.concatenate([samples, pause]).clip(-32768, 32767).astype(np.int16)


def play(stream, samples):
    """Each final result, with the CPU seconds of the call that gave it."""
    for start in range(0, len(samples), PIECE):
        before = time.process_time()
        updates = stream.feed(samples[start : start + PIECE])
        yield from ((update, time.process_time() - before) for update in updates if update.final)


def accuracy(recognizer, utterances):
    references, batch, streamed, delays = [], [], [], []
    for _, group in groupby(utterances, lambda utterance: utterance.speaker):
        spoken, stream = list(group), recognizer.stream(RATE)
        parts = list(map(with_pause, spoken))
        edges = np.cumsum([len(part) for part in parts]) / RATE - 0.5
        finals = [*play(stream, np.concatenate(parts)), *((update, 0) for update in stream.finish())]
        words = [word for update, _ in finals for word in update.words]
        places = np.searchsorted(edges[:-1], [(word.start + word.end) / 2 for word in words])
        delays += [seconds for _, seconds in finals[1:]]
        for number, utterance in list(enumerate(spoken))[1:]:
            references.append(utterance.text)
            batch.append(recognizer.recognize(utterance.audio.path).text)
            streamed.append(" ".join(word.text for word, place in zip(words, places, strict=True) if place == number))
    print(f"WER: batch {100 * jiwer.wer(references, batch):.1f}, streaming {100 * jiwer.wer(references, streamed):.1f}")
    print(f"computation at an endpoint: median {1000 * np.median(delays):.0f} ms, most {1000 * max(delays):.0f} ms")


def memory(recognizer, utterances, minutes):
    stream, parts, played = recognizer.stream(RATE), cycle(list(map(with_pause, utterances))), 0
    for mark in (minutes / 6, minutes / 2, minutes):
        while played < mark * 60 * RATE:
            list(play(stream, part := next(parts)))
            played += len(part)
        print(f"peak memory after {mark:g} min: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("exp/data/an4"))
    parser.add_argument("--split", choices=("dev", "test"), default="dev")
    parser.add_argument("--model", default="en-us")
    parser.add_argument("--minutes", type=float, default=60, help="of the stream whose memory is watched")
    args = parser.parse_args()
    utterances = load_test_set(args.data / args.split)
    with TemporaryDirectory() as folder:
        words = " | ".join((args.data / "words.txt").read_text().split())
        (grammar := Path(folder, "loop.gram")).write_text(f"#JSGF V1.0;\ngrammar loop;\npublic <s> = ({words})+;\n")
        recognizer = Recognizer(grammar, args.model)
    accuracy(recognizer, utterances)
    if args.minutes:
        memory(recognizer, utterances, args.minutes)


if __name__ == "__main__":
    main()
