"""Set the two weights of spotting in a model's verifier, on the development phrases. Run it after fit_verifier.

    python -m local.fit_spotter en-us WAKE_CORPUS

Common words that nobody says are listened for too, which gives many more hours in which to count false alarms.
"""

from __future__ import annotations

import argparse
import dataclasses
from pathlib import Path
from random import Random

import numpy as np

from local.spotting_trials import RATE, Alarm, Stream
from recipe.acoustic.load import load_model
from recipe.acoustic.verifier import load_verifier, save_verifier
from recipe.corpus.prepare import run_script, script_parser
from recipe.decoding.decoder import Decoder
from recipe.decoding.live_phrases import LivePhrases, Phrase, phrase_graph
from recipe.lm.near_misses import common_words

FALSE_ALARMS = 0.3  # an hour, for each phrase, at a confidence of 0.5
_DECOYS = 12
_LOST = 1.0  # percent of the phrases that would be found, which the search may miss


def _main(args: argparse.Namespace) -> dict[str, object]:
    model, stream = load_model(args.model), Stream(args.wake, args.data, "dev", every=4)
    verifier, decoder, stems = load_verifier(model.verifier), Decoder(model), {word[:5] for word in stream.words}
    unsaid = [
        w for w in common_words()[:5000] if w[:5] not in stems and 6 <= len(model.lexicon.lookup(w)[0].phones) <= 8
    ]
    words = [*stream.phrases, *Random(0).sample(unsaid, _DECOYS)]
    verifier.spotting[:] = args.least_fit, 0
    search = LivePhrases(model, [Phrase([w], decoder.compile(phrase_graph([w], w))) for w in words], RATE, step=4.0)
    heard = [each for samples in stream for each in search.advance(samples)]

    found, false = stream.judge([Alarm(words[each.phrase], each.end, each.confidence) for each in heard])
    threshold = np.clip(false[int(FALSE_ALARMS * stream.hours * len(words))], 0.01, 0.999)
    fits, _ = stream.judge(
        [Alarm(words[each.phrase], each.end, each.fit) for each in heard if each.confidence > threshold]
    )
    least_fit = np.percentile([fit for fit in fits if fit > -np.inf], _LOST) - 0.2
    spotting = np.array([least_fit, np.log(1 / threshold - 1)], np.float32)
    save_verifier(dataclasses.replace(verifier, spotting=spotting), model.verifier)
    share = np.mean(np.array(found) > threshold)
    return {"candidates": len(heard), "hours": round(stream.hours, 2), "found": f"{share:.1%}", "weights": spotting}


if __name__ == "__main__":
    parser = script_parser(__doc__)
    parser.add_argument("model")
    parser.add_argument("wake", type=Path)
    parser.add_argument("--data", type=Path, default=Path("exp/data"))
    parser.add_argument("--least-fit", type=float, default=-2.5, help="lower looks at more candidates")
    run_script(parser, _main)
