"""Misses against false alarms, beside PocketSphinx's keyword search, on three wake phrases in hours of other speech.

Each runs once with a low threshold, and its detections are ranked by score. False alarms are for each phrase.
"""

import argparse
import resource
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from local.spotting_trials import RATE, Alarm, Stream
from recipe import Spotter
from recipe.api.spotter import FILE_STEP
from recipe.audio.source import Noise

SPELLED = {"snowboy": "snow boy"}  # both get the same words of one dictionary


def recipe(stream, model):
    names = {SPELLED.get(phrase, phrase): phrase for phrase in stream.phrases}
    live = Spotter(names, model, threshold=0.02)._stream(RATE, FILE_STEP, "pcm16")  # as `spot` does, without a file
    found = [each for samples in stream for each in live.feed(samples)] + live.finish()
    return [Alarm(names[each.text], each.end, each.confidence) for each in found]


def pocketsphinx(stream, _):
    from pocketsphinx import Decoder

    names, alarms, seconds = {SPELLED.get(phrase, phrase): phrase for phrase in stream.phrases}, [], 0.0
    with TemporaryDirectory() as folder:
        Path(folder, "list").write_text("".join(f"{text} /1e-45/\n" for text in names))
        decoder = Decoder(kws=f"{folder}/list", loglevel="FATAL")
    for samples in stream:  # each recording whole, which gives it that recording's cepstral mean
        decoder.start_utt()
        decoder.process_raw((samples * 32767).astype("<i2").tobytes(), full_utt=True)
        decoder.end_utt()
        alarms += [Alarm(names[s.word.strip()], seconds + s.end_frame / 100, s.prob) for s in decoder.seg() or ()]
        seconds += len(samples) / RATE
    return alarms


def race(name, stream):
    start = time.process_time()
    found, false = stream.judge((pocketsphinx if name == "pocketsphinx" else recipe)(stream, name))
    hours, found, false = stream.hours * len(stream.phrases), np.array(found), np.array([*false, -np.inf])
    misses = [f"{100 * np.mean(found <= false[min(int(rate * hours), len(false) - 1)]):.1f}" for rate in (0, 1, 5)]
    print(f"{name}: {len(found)} phrases in {stream.hours:.2f} h; missed at 0, 1 and 5 false alarms an hour:", *misses)
    if name != "pocketsphinx":
        print(f"  at 0.5: found {100 * np.mean(found >= 0.5):.1f}%, {np.sum(false >= 0.5) / hours:.2f} false an hour")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(f"  {(time.process_time() - start) / stream.hours:.0f} CPU seconds an hour; {peak} MB so far", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wake", type=Path, help="a clone of Picovoice/wake-word-benchmark")
    parser.add_argument("--models", nargs="+", default=["pocketsphinx", "en-us", "whisper-ctc"])
    parser.add_argument("--split", choices=["dev", "test"], default="dev")
    parser.add_argument("--snr", type=float, help="add the coffee corpus's kitchen noise")
    parser.add_argument("--every", type=int, default=1, help="take every N-th recording of a phrase")
    parser.add_argument("--data", type=Path, default=Path("exp/data"))
    args = parser.parse_args()
    noise = None if args.snr is None else Noise(args.snr, str(args.data / "coffee/kitchen.wav"))
    for name in args.models:
        race(name, Stream(args.wake, args.data, args.split, args.every, noise))
