"""Prepare one part of LibriSpeech (Panayotov et al. 2015, openslr.org/12), such as the folder test-clean.

Writes the data directories train and dev. The four speakers in dev are those that `whisper-ctc` was not trained on.
"""

from __future__ import annotations

from pathlib import Path

from recipe.audio.source import AudioSource
from recipe.corpus.datadir import save_corpus
from recipe.corpus.prepare import corpus_parser, run_script
from recipe.corpus.utterance import Utterance
from recipe.errors import Location, RecipeError
from recipe.text.encodings import read_lines

DEV_SPEAKERS = ("1580", "4970", "2830", "7176")  # two women and two men


def prepare(corpus: Path, out: Path) -> dict[str, int]:
    """Write everything under `out`, and return the size of each data directory."""
    splits: dict[str, list[Utterance]] = {}
    for listing in sorted(corpus.resolve().glob("*/*/*.trans.txt")):
        speaker = listing.parent.parent.name
        for _, line in read_lines(listing):
            name, _, text = line.partition(" ")
            utterance = Utterance(name, speaker, text, AudioSource(str(listing.with_name(f"{name}.flac"))))
            splits.setdefault("dev" if speaker in DEV_SPEAKERS else "train", []).append(utterance)
    if not splits:
        raise RecipeError("has no SPEAKER/CHAPTER/*.trans.txt. Give a folder such as test-clean.", Location(corpus))
    save_corpus(out, splits, {})
    return {name: len(utterances) for name, utterances in splits.items()}


if __name__ == "__main__":
    run_script(corpus_parser("librispeech", __doc__), lambda args: prepare(args.corpus, args.out))
