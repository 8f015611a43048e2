"""The lang directory for training: every phone of the lexicon, and the words of the transcripts."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from itertools import groupby

from recipe.errors import RecipeError
from recipe.files import write_text
from recipe.lexicon.dictionary import Lexicon
from recipe.lexicon.phones import POSITIONS
from recipe.training.kaldi.data import UNKNOWN
from recipe.training.kaldi.steps import Steps

log = logging.getLogger(__name__)

SILENCE, NOISE = "SIL", "SPN"


def dictionary_files(lexicon: Lexicon, words: Iterable[str]) -> dict[str, list[str]]:
    """The lines of each file that `prepare_lang.sh` reads. Phones that differ only in stress share a tree root."""
    entries = [(word, phones) for word in sorted(set(words) - {UNKNOWN}) for phones, _ in lexicon.lookup(word)]
    speech = sorted(_phones(lexicon) - {SILENCE, NOISE}, key=lambda phone: (_plain(phone), phone))
    heard = {_plain(phone) for _, phones in entries for phone in phones}
    if unheard := sorted(set(map(_plain, speech)) - heard):
        log.warning("no training word has the phone(s) %s, so words with them will be misheard.", " ".join(unheard))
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


def _phones(lexicon: Lexicon) -> set[str]:
    origins = {phone: word for word in lexicon for phones, _ in lexicon.lookup(word) for phone in phones}
    for phone, word in origins.items():
        if phone.endswith(POSITIONS) or phone.startswith("#") or phone == "<eps>":
            message = f"'{word}' has the phone '{phone}', a name that Kaldi keeps for itself. Rename the phone."
            raise RecipeError(message, lexicon.location(word))
    return set(origins)


def _plain(phone: str) -> str:
    return phone.rstrip("012") or phone
