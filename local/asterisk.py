"""Prepare Asterisk's English prompts of five words or more: one native speaker, Allison Smith (CC BY-SA 3.0).

Install Debian's asterisk-core-sounds-en and asterisk-core-sounds-en-g722, and `pip install G722`; the corpus's folder
is then /usr/share. Writes the data directories dev and test, which take the sentences in turn. `prompt` is the script
as written, and `text` its commonest reading.
"""

from __future__ import annotations

import gzip
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from recipe.audio.samples import write_wav
from recipe.audio.source import AudioSource
from recipe.corpus.datadir import save_data_dir
from recipe.corpus.prepare import corpus_parser, run_script
from recipe.corpus.utterance import Utterance
from recipe.errors import RecipeError
from recipe.files import read_bytes
from recipe.text.encodings import decode_text
from recipe.text.spoken_forms import spoken_words

SCRIPT = "doc/asterisk-core-sounds-en/core-sounds-en.txt.gz"
SOUNDS = "asterisk/sounds/en_US_f_Allison"
LEAST_WORDS = 5
RATE, BIT_RATE = 16_000, 64_000

_UNSPOKEN = re.compile(r"\[.*?\]|\(.*?\)|<.*?>")  # such as "(simple tone sound plays)"


def prepare(corpus: Path, out: Path) -> dict[str, int]:
    """Write everything under `out`, and return the size of each data directory."""
    splits: dict[str, list[Utterance]] = {"dev": [], "test": []}
    halves: dict[str, str] = {}  # a sentence that was recorded twice stays in one half
    for name, prompt in sorted(read_script(corpus / SCRIPT)):
        words, recording = spoken_words(prompt), corpus / SOUNDS / f"{name}.g722"
        if len(words) >= LEAST_WORDS and recording.exists():
            text, id = " ".join(words), f"allison-{name.replace('/', '-')}"
            path = out.absolute() / "wav" / f"{id}.wav"
            convert(recording, path)
            half = halves.setdefault(text, "test" if len(halves) % 2 else "dev")
            splits[half].append(Utterance(id, "allison", text, AudioSource(str(path)), prompt=prompt))
    if not halves:
        raise RecipeError(f"{corpus / SOUNDS}: has no recordings. Run: apt-get install asterisk-core-sounds-en-g722")
    for name, utterances in splits.items():
        save_data_dir(utterances, out / name)
    return {name: len(utterances) for name, utterances in splits.items()}


def read_script(path: Path) -> Iterator[tuple[str, str]]:
    for line in decode_text(gzip.decompress(read_bytes(path)), path).split("\n"):
        name, colon, prompt = line.partition(":")
        if colon and not name.startswith(";"):
            yield name.strip(), " ".join(_UNSPOKEN.sub("", prompt).replace("*", "star").replace("#", "pound").split())


def convert(recording: Path, wav: Path) -> None:
    try:
        from G722 import G722
    except ImportError:
        raise RecipeError("the recordings are in G.722. Run: pip install G722") from None
    write_wav(wav, np.asarray(G722(RATE, BIT_RATE).decode(read_bytes(recording))), RATE)


if __name__ == "__main__":
    run_script(corpus_parser("asterisk", __doc__), lambda args: prepare(args.corpus, args.out))
