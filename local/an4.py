"""Prepare CMU's AN4 corpus (github.com/cmusphinx/an4): spelled names, addresses, dates and numbers.

Writes the data directories test and, if their audio is there, train, train_fit and dev; the last two divide train by
speaker. Beside them go lexicon.txt, words.txt (the words of the training transcripts) and lm.arpa.
"""

from __future__ import annotations

import re
from pathlib import Path

from recipe.audio.source import AudioSource
from recipe.corpus.datadir import save_corpus
from recipe.corpus.prepare import corpus_parser, run_script
from recipe.corpus.utterance import Utterance
from recipe.errors import Location, RecipeError
from recipe.text.encodings import read_lines, read_text

DEV_EVERY = 7  # every seventh training speaker, in alphabetical order, goes to dev


def prepare(corpus: Path, out: Path) -> dict[str, int]:
    """Write everything under `out`, and return the size of each data directory."""
    train, test = _read_split(corpus, "train"), _read_split(corpus, "test")
    splits = {"test": test}
    if Path(str(train[0].audio)).exists():
        dev_speakers = sorted({utterance.speaker for utterance in train})[DEV_EVERY // 2 :: DEV_EVERY]
        splits["train"] = train
        splits["train_fit"] = [utterance for utterance in train if utterance.speaker not in dev_speakers]
        splits["dev"] = [utterance for utterance in train if utterance.speaker in dev_speakers]

    words = sorted({word for utterance in train for word in utterance.text.split()})
    entries = (re.sub(r"\(\d+\)", "", line).split() for _, line in read_lines(corpus / "etc/an4.dic"))
    model = read_text(corpus / "etc/an4.lm")
    files = {
        "words.txt": "".join(f"{word}\n" for word in words),
        "lexicon.txt": "".join(" ".join(entry) + "\n" for entry in entries),
        "lm.arpa": model[model.rfind("\n\\data\\\n") + 1 :],  # the preamble quotes ARPA's own headings
    }
    save_corpus(out, splits, files)
    return {name: len(utterances) for name, utterances in splits.items()}


def _read_split(corpus: Path, split: str) -> list[Utterance]:
    listing = corpus / f"etc/an4_{split}.fileids"
    paths = {Path(line).name.lower(): line for _, line in read_lines(listing)}
    utterances = []
    for location, line in read_lines(corpus / f"etc/an4_{split}.transcription"):
        *words, label = line.split()
        name = label.strip("()").lower()
        if name not in paths:
            raise RecipeError(f"'{name}' is not in {listing.name}.", location)
        sentence, speaker, microphone = name.split("-")
        text = " ".join(word for word in words if word not in ("<s>", "</s>"))
        audio = AudioSource(str(corpus.resolve() / "wav" / f"{paths[name]}.wav"))
        utterances.append(Utterance(f"{speaker}-{sentence}-{microphone}", speaker, text, audio))
    if not utterances:
        raise RecipeError("lists no utterances.", Location(listing))
    return utterances


if __name__ == "__main__":
    run_script(corpus_parser("an4", __doc__), lambda args: prepare(args.corpus, args.out))
