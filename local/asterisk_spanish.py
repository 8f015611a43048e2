"""Prepare Asterisk's Spanish prompts: one speaker, Allison Smith (CC BY-SA 3.0), and a lexicon by rule.

Install Debian's asterisk-core-sounds-es and asterisk-core-sounds-es-g722, and `pip install G722`; the corpus's folder
is then /usr/share. Writes `lexicon.txt`, which has the training words only, and these data directories:

  train     all that is not below
  commands  numbers, days and months, said alone; the numbers are written in digits
  reading   every fifth sentence, with the script as its prompt
  skipping  the same recordings, whose prompts have one more word, which the speaker thus skips
"""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from random import Random

from local.asterisk import BIT_RATE, convert, read_script
from recipe.audio.source import AudioSource
from recipe.corpus.datadir import save_data_dir
from recipe.corpus.prepare import corpus_parser, run_script
from recipe.corpus.utterance import Utterance
from recipe.errors import RecipeError
from recipe.files import write_text
from recipe.text.spoken_forms import spoken_words

SCRIPT = "doc/asterisk-core-sounds-es/core-sounds-es.txt.gz"
SOUNDS = "asterisk/sounds/es_MX_f_Allison"
LANGUAGE = "es-MX"
LEAST_WORDS, MOST_SECONDS = 5, 15  # of a sentence; the script of a longer recording often differs from it

_NOT_AS_SPELLED = re.compile(r"letters/|phonetic/|spy-|digits/\d+-and")  # names of letters, English, half a word
# Mexican Spanish. At each place, the first rule that fits gives the phones.
_RULES = {
    "ch": "tS", "ll": "y", "rr|^r|(?<=[lns])r": "rr", "qu": "k", "gu(?=[ei])": "g", "g(?=[ei])|j": "x",
    "c(?=[ei])|z": "s", "c|q": "k", "x": "k s", "h": "", "v": "b", "ñ": "ny", "y$": "i", "w|ü": "u", "[a-z]": None,
}  # fmt: skip
_RULE = re.compile("|".join(f"({pattern})" for pattern in _RULES))
_UNSTRESSED = str.maketrans("áéíóú", "aeiou")


def phones(word: str) -> list[str]:
    said = [*_RULES.values()]
    found = ((said[(match.lastindex or 0) - 1], match[0]) for match in _RULE.finditer(word.translate(_UNSTRESSED)))
    return " ".join(letter if sound is None else sound for sound, letter in found).split()


def prepare(corpus: Path, out: Path) -> dict[str, int]:
    """Write everything under `out`, and return the size of each data directory."""
    splits: dict[str, list[Utterance]] = {"train": [], "commands": [], "reading": []}
    places: dict[str, str] = {}  # a sentence that was recorded twice stays in one set
    script = dict(read_script(corpus / SCRIPT))
    script |= {
        f"digits/{path.stem}": path.stem for path in (corpus / SOUNDS).glob("digits/*.g722") if path.stem.isdigit()
    }
    for name, prompt in sorted(script.items()):
        words, recording = spoken_words(prompt, LANGUAGE), corpus / SOUNDS / f"{name}.g722"
        if not words or _NOT_AS_SPELLED.match(name) or not recording.exists():
            continue
        if recording.stat().st_size * 8 / BIT_RATE > MOST_SECONDS:
            continue
        id = f"allison-{name.replace('/', '-')}"
        convert(recording, path := out.absolute() / "wav" / f"{id}.wav")
        utterance = Utterance(id, "allison", " ".join(words), AudioSource(str(path)))
        if re.fullmatch(r"digits/(\d+|day-\d|mon-\d+)", name):
            splits["commands"].append(replace(utterance, text=prompt))
        elif len(words) >= LEAST_WORDS:
            place = places.setdefault(utterance.text.translate(_UNSTRESSED), "train" if len(places) % 5 else "reading")
            splits[place].append(replace(utterance, prompt=prompt))
        else:
            splits["train"].append(utterance)
    if not places:
        raise RecipeError(f"{corpus / SOUNDS}: has no recordings. Run: apt-get install asterisk-core-sounds-es-g722")
    vocabulary = sorted({word for utterance in splits["train"] for word in utterance.text.split() if phones(word)})
    splits["skipping"] = [_with_unread_word(utterance, vocabulary) for utterance in splits["reading"]]
    for name, utterances in splits.items():
        save_data_dir(utterances, out / name)
    write_text(out / "lexicon.txt", "".join(f"{word} {' '.join(phones(word))}\n" for word in vocabulary))
    return {name: len(utterances) for name, utterances in splits.items()} | {"lexicon": len(vocabulary)}


def _with_unread_word(utterance: Utterance, vocabulary: list[str]) -> Utterance:
    random, tokens = Random(utterance.id), (utterance.prompt or "").split()
    word = random.choice([word for word in vocabulary if word not in utterance.text.split()])
    tokens.insert(random.randrange(1, len(tokens)), word)
    return replace(utterance, prompt=" ".join(tokens))


if __name__ == "__main__":
    run_script(corpus_parser("asterisk_spanish", __doc__), lambda args: prepare(args.corpus, args.out))
