"""Prepare the slice of Speech Commands (Warden 2018) in github.com/thegtagamer/PICO-tinyML-benchmark.

Give its folder MLTK_keyworkSpotting/dataset. Writes commands.jsgf, a grammar of the ten words, and the data directories
dev (speakers whose id starts with 0-7) and test (8-f, held out). Beside each go other words (dev_other, test_other) and
clips without speech (dev_no_speech has those with an even number).
"""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path

from recipe.audio.source import AudioSource
from recipe.corpus.datadir import save_corpus
from recipe.corpus.prepare import corpus_parser, run_script
from recipe.corpus.utterance import Utterance
from recipe.errors import Location, RecipeError

WORDS = ("yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go")
_NAME = re.compile(r"(?:([a-z]+)_)?([0-9a-f]{8})_nohash_(\d+)")


def prepare(corpus: Path, out: Path) -> dict[str, int]:
    """Write everything under `out`, and return the size of each data directory."""
    splits = defaultdict(list)
    for path in sorted(corpus.resolve().glob("*/*.wav")):
        folder, name, audio = path.parent.name, path.name.partition(".")[0], AudioSource(str(path))
        if folder == "_silence_" and name.isdigit():
            splits["test_no_speech" if int(name) % 2 else "dev_no_speech"].append(Utterance(name, name, "", audio))
        elif match := _NAME.fullmatch(name):
            word, speaker = match[1] or folder, match[2]
            split = ("dev" if speaker < "8" else "test") + ("" if word in WORDS else "_other")
            splits[split].append(Utterance(f"{speaker}-{word}-{match[3]}", speaker, word, audio))
        else:
            raise RecipeError("is not named as the clips of Speech Commands are. Move it away.", Location(path))
    if not splits:
        raise RecipeError("has no WORD/*.wav. Give the folder MLTK_keyworkSpotting/dataset.", Location(corpus))
    grammar = f"#JSGF V1.0;\ngrammar commands;\npublic <command> = {' | '.join(WORDS)};\n"
    save_corpus(out, splits, {"commands.jsgf": grammar})
    return {name: len(utterances) for name, utterances in sorted(splits.items())}


if __name__ == "__main__":
    run_script(corpus_parser("speech_commands", __doc__), lambda args: prepare(args.corpus, args.out))
