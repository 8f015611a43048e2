"""Prepare speechocean762 (Zhang et al. 2021, github.com/jimbozhang/speechocean762): learners of English read aloud.

Writes the data directories train, dev (test speakers with an even id) and test (those with an odd id), as far as the
folder has them, and lexicon.txt. The corpus has no transcripts: `text` repeats the prompt, so a real miscue counts as
a recognition error. The column `age_group` is child (up to 15 years) or adult.
"""

from __future__ import annotations

from pathlib import Path

from recipe.audio.source import AudioSource
from recipe.corpus.datadir import save_data_dir
from recipe.corpus.load import load_test_set
from recipe.corpus.prepare import corpus_parser, run_script
from recipe.corpus.utterance import Utterance
from recipe.files import write_text
from recipe.text.encodings import read_lines

ADULT_AGE = 18


def prepare(corpus: Path, out: Path) -> dict[str, int]:
    """Write everything under `out`, and return the size of each data directory."""
    test = _read_split(corpus / "test")
    splits = {
        "train": _read_split(corpus / "train") if (corpus / "train").is_dir() else [],
        "dev": [utterance for utterance in test if int(utterance.speaker) % 2 == 0],
        "test": [utterance for utterance in test if int(utterance.speaker) % 2 == 1],
    }
    splits = {name: utterances for name, utterances in splits.items() if utterances}
    for name, utterances in splits.items():
        save_data_dir(utterances, out / name)
    entries = read_lines(corpus / "resource/lexicon.txt")
    write_text(out / "lexicon.txt", "".join(" ".join(line.split()) + "\n" for _, line in entries))
    return {name: len(utterances) for name, utterances in splits.items()}


def _read_split(folder: Path) -> list[Utterance]:
    utterances = []
    for found in load_test_set(folder):
        extra = {"age_group": "adult" if int(found.extra["age"]) >= ADULT_AGE else "child"}
        extra["gender"] = found.extra["gender"]
        audio = AudioSource(str(Path(str(found.audio)).resolve()))
        utterances.append(Utterance(found.id, found.speaker, found.text, audio, prompt=found.text, extra=extra))
    return utterances


if __name__ == "__main__":
    run_script(corpus_parser("speechocean762", __doc__), lambda args: prepare(args.corpus, args.out))
