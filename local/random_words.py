"""Make training data of synthetic speech in which no sound can be guessed: random words of CMU's dictionary.

Most are rare names, as good as nonsense words; many stand alone. Needs the programs flite and espeak-ng. A word that
the voice does not say as the dictionary has it is written <unk>.
"""

from __future__ import annotations

import re
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from recipe.audio.source import AudioSource
from recipe.corpus.datadir import new_data_dir
from recipe.corpus.prepare import run_script, script_parser
from recipe.corpus.utterance import Utterance
from recipe.errors import RecipeError
from recipe.lexicon.dictionary import english_lexicon

FLITE = ("slt", "rms", "awb", "kal16")
ESPEAK = ("m1", "m2", "m3", "m4", "m7", "f1", "f2", "f3", "f4", "f5", "klatt", "klatt2", "Annie", "steph", "max")
_ESPEAK_SHARE = 0.2
_PAIRS = """a AE aa AE A: AA 0 AA V AH @ AH a# AH O: AO O AO O2 AO aU AW aI AY E EH 3 ER 3: ER eI EY I IH I2 IH I# IH
i IY i: IY oU OW OI OY U UH u: UW tS CH D DH h HH dZ JH N NG S SH T TH j Y Z ZH t# T t2 T"""
_FROM_ESPEAK = dict(zip(_PAIRS.split()[::2], _PAIRS.split()[1::2], strict=True))
_FROM_ESPEAK |= {"A@": "AA R", "O@": "AO R", "o@": "AO R", "e@": "EH R", "i@3": "IH R", "U@": "UH R", "@L": "AH L"}


def synthesize(out: Path, count: int, seed: int) -> dict[str, int]:
    if missing := [program for program in ("flite", "espeak-ng") if not shutil.which(program)]:
        raise RecipeError(f"{missing[0]} is not installed. On Debian, run: apt-get install flite espeak-ng")
    with TemporaryDirectory() as audio:
        utterances = list(_utterances(Path(audio), count, np.random.default_rng(seed)))
        with new_data_dir(utterances, out) as folder:
            shutil.copytree(audio, folder / "audio")
    return {"utterances": len(utterances)}


def _utterances(audio: Path, count: int, random: np.random.Generator) -> Iterator[Utterance]:
    """Short words are likelier: most of them differ from another by one sound."""
    lexicon = english_lexicon()
    words = [word for word in lexicon if re.fullmatch("[a-z]{2,}", word)]
    chances = np.array([3.0 ** -max(len(lexicon.lookup(word)[0].phones), 3) for word in words])
    drawn = iter(random.choice(words, 6 * count, p=chances / chances.sum()).tolist())
    for number in range(count):
        voice = str(random.choice(ESPEAK if random.random() < _ESPEAK_SHARE else FLITE))
        said = [next(drawn) for _ in range(random.choice([1, 1, 2, 4, 6]))]
        name = f"{voice}-{number:05d}"
        phones = (_flite if voice in FLITE else _espeak)(voice, " ".join(said), audio / f"{name}.wav", random)
        known = [any(f" {' '.join(each.phones)} " in f" {phones} " for each in lexicon.lookup(word)) for word in said]
        if any(known):
            text = " ".join(word if is_known else "<unk>" for word, is_known in zip(said, known, strict=True))
            yield Utterance(name, voice, text, AudioSource(f"audio/{name}.wav"))


def _flite(voice: str, text: str, path: Path, random: np.random.Generator) -> str:
    """Speak into `path`, and return the phones that were spoken."""
    pitch = random.uniform(140, 260) if voice == "slt" else random.uniform(85, 170)
    settings = [f"duration_stretch={random.uniform(0.85, 1.35):.2f}", f"int_f0_target_mean={pitch:.0f}"]
    options = [part for setting in settings for part in ("--setf", setting)]
    phones = _run(["flite", "-voice", voice, *options, "-ps", "-t", text, "-o", str(path)])
    return " ".join("AH" if phone == "ax" else phone.upper() for phone in phones)


def _espeak(voice: str, text: str, path: Path, random: np.random.Generator) -> str:
    options = ["-v", f"en-us+{voice}", "-s", str(random.integers(120, 190)), "-p", str(random.integers(25, 80))]
    phones = [phone.strip("',") for phone in _run(["espeak-ng", *options, "-x", "--sep= ", "-w", str(path), text])]
    return " ".join(_FROM_ESPEAK.get(phone, phone.upper()) for phone in phones)


def _run(command: Sequence[str]) -> list[str]:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()


if __name__ == "__main__":
    parser = script_parser(__doc__)
    parser.add_argument("out", type=Path, nargs="?", default=Path("exp/data/random_words"), help="default: %(default)s")
    parser.add_argument("--count", type=int, default=2600, help="utterances to try (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    run_script(parser, lambda args: synthesize(args.out, args.count, args.seed))
