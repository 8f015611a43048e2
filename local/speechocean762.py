"""Prepare speechocean762 (Zhang et al. 2021, github.com/jimbozhang/speechocean762): learners of English read aloud.

Writes the data directories train, dev (test speakers with an even id) and test (those with an odd id), as far as the
folder has them, and lexicon.txt. The corpus has no transcripts: `text` repeats the prompt, so a real miscue counts as
a recognition error. The column `age_group` is child (up to 15 years) or adult.

Given the experts' scores, it copies them, and divides train by speaker. Every fifth goes to train_held_out. The
others go to train_well_said, where each word that the experts faulted is <unk>, so that no model learns it as right.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from recipe.audio.source import AudioSource
from recipe.corpus.datadir import save_corpus
from recipe.corpus.load import load_test_set
from recipe.corpus.prepare import corpus_parser, run_script
from recipe.corpus.utterance import Utterance
from recipe.errors import RecipeError
from recipe.text.encodings import read_lines

ADULT_AGE = 18
HELD_OUT_EVERY = 5
WELL_SAID = 1.7  # the least mean score of each phone of a word, out of 2


def prepare(corpus: Path, out: Path, scores: Path | None = None) -> dict[str, int]:
    """Write everything under `out`, and return the size of each data directory."""
    test = _read_split(corpus / "test")
    splits = {
        "train": _read_split(corpus / "train") if (corpus / "train").is_dir() else [],
        "dev": [utterance for utterance in test if int(utterance.speaker) % 2 == 0],
        "test": [utterance for utterance in test if int(utterance.speaker) % 2 == 1],
    }
    if scores:
        held_out = sorted({utterance.speaker for utterance in splits["train"]})[HELD_OUT_EVERY - 1 :: HELD_OUT_EVERY]
        splits["train_held_out"] = [utterance for utterance in splits["train"] if utterance.speaker in held_out]
        splits["train_well_said"] = _well_said([u for u in splits["train"] if u.speaker not in held_out], scores)
    splits = {name: utterances for name, utterances in splits.items() if utterances}
    entries = read_lines(corpus / "resource/lexicon.txt")
    files = {"lexicon.txt": "".join(" ".join(line.split()) + "\n" for _, line in entries)}
    if scores:
        files["expert-scores.tsv"] = "".join(f"{line}\n" for _, line in read_lines(scores))
    save_corpus(out, splits, files)
    return {name: len(utterances) for name, utterances in splits.items()}


def _read_split(folder: Path) -> list[Utterance]:
    utterances = []
    for found in load_test_set(folder):
        extra = {"age_group": "adult" if int(found.extra["age"]) >= ADULT_AGE else "child"}
        extra["gender"] = found.extra["gender"]
        audio = AudioSource(str(Path(str(found.audio)).resolve()))
        utterances.append(Utterance(found.id, found.speaker, found.text, audio, prompt=found.text, extra=extra))
    return utterances


def _well_said(utterances: list[Utterance], scores: Path) -> list[Utterance]:
    """Those in which more than half of the words were said well."""
    words: dict[str, list[str]] = defaultdict(list)
    for location, line in list(read_lines(scores))[1:]:
        try:
            name, _, _, word, _, marks = line.split("\t")
            words[name].append(word if min(map(float, marks.split())) >= WELL_SAID else "<unk>")
        except ValueError:
            raise RecipeError("needs the columns utterance, split, index, word, phones and scores.", location) from None
    kept = [utterance for utterance in utterances if 2 * words[utterance.id].count("<unk>") < len(words[utterance.id])]
    return [replace(utterance, text=" ".join(words[utterance.id])) for utterance in kept]


if __name__ == "__main__":
    parser = corpus_parser("speechocean762", __doc__)
    parser.add_argument("--scores", type=Path, help="a TSV file: utterance, split, index, word, phones, scores")
    run_script(parser, lambda args: prepare(args.corpus, args.out, args.scores))
