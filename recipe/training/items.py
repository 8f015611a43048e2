"""The training utterances, and their words and phones."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache

from recipe.audio.source import AudioSource
from recipe.corpus.load import load_test_set
from recipe.errors import Location, RecipeError
from recipe.files import digest, file_digest
from recipe.lexicon.dictionary import Lexicon, fold
from recipe.lexicon.phones import POSITIONS
from recipe.lexicon.spoken import tokens_for, words_for
from recipe.training.options import Corpus

log = logging.getLogger(__name__)

UNKNOWN = "<unk>"
_SHORTEST_SECONDS = 0.1
_SHOWN = 10


@dataclass(frozen=True)
class Item:
    name: str  # the id that Kaldi sees; it starts with the speaker's, and no two corpora share one
    speaker: str
    original: str  # the user's id
    text: str
    audio: AudioSource
    content: str  # changes with the audio, wherever that lies
    repeat: int


def load_items(corpora: Sequence[Corpus], rate: int) -> list[Item]:
    items: list[Item] = []
    speakers: dict[tuple[int, str], str] = {}
    content = cache(file_digest)  # segments share their recording
    for number, corpus in enumerate(corpora):
        utterances = load_test_set(corpus.path, rate)
        usable = [u for u in utterances if u.transcribed and u.text and u.duration >= _SHORTEST_SECONDS]
        lack = f"a transcript or {_SHORTEST_SECONDS} s of audio"
        if not usable:
            raise RecipeError(f"every utterance lacks {lack}, so nothing can be trained.", Location(corpus.path))
        warn_left_out(sorted({u.id for u in utterances} - {u.id for u in usable}), f"of {corpus.path} lack {lack}")
        for utterance in usable:
            speaker = speakers.setdefault((number, utterance.speaker), f"s{len(speakers):06d}")
            audio = utterance.audio
            key = digest(content(audio.path), replace(audio, path=None, folder=None)) if audio.path else audio.key()
            name = f"{speaker}-{len(items):08d}"
            items.append(Item(name, speaker, utterance.id, utterance.text, audio, key, corpus.repeat))
    return items


def warn_left_out(names: Sequence[str], reason: str) -> None:
    if names:
        log.warning("%d training utterance(s) %s, and are left out: %s", len(names), reason, _some(names))


def transcripts(
    items: Sequence[Item], lexicon: Lexicon, fate: str = "train the spoken-noise phone"
) -> dict[str, list[str]]:
    """Each item's words as the lexicon has them. Those that it lacks become UNKNOWN, whose `fate` a warning tells."""
    spoken = {
        item.name: [word for token in tokens_for(item.text, lexicon) for word in _words(token, lexicon)]
        for item in items
    }
    unknown = Counter(word for words in spoken.values() for word in words if word not in lexicon or word == "<eps>")
    del unknown[UNKNOWN]
    if unknown:
        total = sum(map(len, spoken.values()))
        commonest = _some([word for word, _ in unknown.most_common()])
        message = f"lacks {unknown.total()} of the {total} training words ({commonest})."
        if unknown.total() > total / 2:
            raise RecipeError(f"{message} Set 'lexicon' to one for this data.", Location(lexicon.paths[0]))
        log.warning("%s: %s They %s.", lexicon.paths[0], message, fate)
    return {name: [UNKNOWN if word in unknown else word for word in words] for name, words in spoken.items()}


def lexicon_phones(lexicon: Lexicon) -> set[str]:
    origins = {phone: word for word in lexicon for phones, _ in lexicon.lookup(word) for phone in phones}
    for phone, word in origins.items():
        if phone.endswith(POSITIONS) or phone.startswith("#") or phone == "<eps>":
            message = f"'{word}' has the phone '{phone}', a name that Kaldi keeps for itself. Rename the phone."
            raise RecipeError(message, lexicon.location(word))
    return set(origins)


def warn_unheard(phones: Collection[str]) -> None:
    if phones:
        names = " ".join(sorted(phones))
        log.warning("no training word has the phone(s) %s, so words with them will be misheard.", names)


def _words(token: str, lexicon: Lexicon) -> list[str]:
    if token in lexicon or token[0] + token[-1] in ("<>", "[]"):
        return [fold(token)]
    return [fold(word) for word in words_for(token, lexicon)]


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_SHOWN]) + (f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else "")
