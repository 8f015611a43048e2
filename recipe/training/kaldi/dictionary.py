"""The lang directory for training: every phone of the lexicon, and the words of the transcripts."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

from recipe.files import write_text
from recipe.lexicon.dictionary import Lexicon
from recipe.training.items import UNKNOWN, lexicon_phones, warn_unheard
from recipe.training.kaldi.steps import Steps

SILENCE, NOISE = "SIL", "SPN"


def dictionary_files(lexicon: Lexicon, words: Iterable[str]) -> dict[str, list[str]]:
    """The lines of each file that `prepare_lang.sh` reads. Phones that differ only in stress share a tree root."""
    entries = [(word, phones) for word in sorted(set(words) - {UNKNOWN}) for phones, _ in lexicon.lookup(word)]
    speech = sorted(lexicon_phones(lexicon) - {SILENCE, NOISE}, key=lambda phone: (_plain(phone), phone))
    heard = {_plain(phone) for _, phones in entries for phone in phones}
    warn_unheard(set(map(_plain, speech)) - heard)
    stresses = sorted({phone.removeprefix(_plain(phone)) for phone in speech})
    by_stress = [" ".join(phone for phone in speech if phone == _plain(phone) + stress) for stress in stresses]
    return {
        "lexicon.txt": [f"{UNKNOWN} {NOISE}", *(" ".join([word, *phones]) for word, phones in entries)],
        "nonsilence_phones.txt": [" ".join(group) for _, group in groupby(speech, _plain)],
        "silence_phones.txt": [SILENCE, NOISE],
        "optional_silence.txt": [SILENCE],
        "extra_questions.txt": [f"{SILENCE} {NOISE}", *by_stress],
    }


def lang_step(work: Steps, files: dict[str, list[str]], word_positions: bool) -> str:
    def make(step: str) -> None:
        for name, lines in files.items():
            write_text(work / step / "dict" / name, "".join(f"{line}\n" for line in lines))
        positions = f"--position-dependent-phones {str(word_positions).lower()}"
        work.run(step, "lang", f"utils/prepare_lang.sh {positions} {step}/dict '{UNKNOWN}' {step}/tmp {step}/lang")

    return work.step("lang", (files, word_positions), make) + "/lang"


def _plain(phone: str) -> str:
    return phone.rstrip("012") or phone
