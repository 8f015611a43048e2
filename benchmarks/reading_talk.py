"""How far ten seconds of another voice, before and after a reading or within it, move its words correct per minute.

A reading is two utterances of one speaker. The other voice is drawn from a second test set, brought to the reader's
loudness. Last comes how often a reading is called unrelated, and how often the other voice alone is.
"""

import argparse
import logging
from itertools import groupby
from random import Random

import numpy as np

from recipe import Assessor
from recipe.audio.samples import FULL_SCALE, read_audio
from recipe.corpus.load import load_test_set

RATE, SECONDS = 16_000, 10


def cases(readers, others, count):
    """The prompt, and the samples of each condition."""
    random = Random(0)
    speakers = [list(group) for _, group in groupby(readers, lambda one: one.speaker)]
    for number in range(count):
        pair = random.sample(speakers[number * len(speakers) // count], 2)
        first, second = (read_audio(one.audio, RATE) for one in pair)
        talks = []
        for _ in range(2):
            talk = np.concatenate([read_audio(one.audio, RATE) for one in random.sample(others, 8)])[: SECONDS * RATE]
            talks.append(talk * first.std() / talk.std())
        conditions = {
            "alone": [first, second],
            "before and after": [talks[0], first, second, talks[1]],
            "within": [first, talks[0], second],
            "only the other voice": talks[1:],
        }
        prompt = " ".join((one.prompt or one.text).rstrip(".") + "." for one in pair)
        yield prompt, {name: np.concatenate(parts) / FULL_SCALE for name, parts in conditions.items()}


def report(results):
    def repeats(reading):
        return sum(event.kind in ("repetition", "jump_backward") for event in reading.events)

    for name in ("before and after", "within"):
        pairs = [(one["alone"], one[name]) for one in results if one["alone"].wcpm]
        changes = np.array([100 * abs(mixed.wcpm / alone.wcpm - 1) for alone, mixed in pairs])
        invented = sum(max(repeats(mixed) - repeats(alone), 0) for alone, mixed in pairs)
        spread = f"median {np.median(changes):.1f}%, mean {changes.mean():.1f}%, {(changes < 5).sum()} of {len(pairs)}"
        print(f"{name}: {spread} under 5%; {invented} more repetitions")
    for name in ("alone", "only the other voice"):
        print(f"{name}: {sum(one[name].verdict != 'reading' for one in results)} of {len(results)} are no reading")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("readers", nargs="?", default="exp/data/speechocean762/test", help="default: %(default)s")
    parser.add_argument("others", nargs="?", default="exp/data/asterisk/test", help="default: %(default)s")
    parser.add_argument("--model", default="whisper-ctc")
    parser.add_argument("--readings", type=int, default=30)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    assessor, drawn = (
        Assessor(args.model),
        cases(load_test_set(args.readers), load_test_set(args.others), args.readings),
    )
    report([{name: assessor.assess(audio, prompt, RATE) for name, audio in audios.items()} for prompt, audios in drawn])


if __name__ == "__main__":
    main()
