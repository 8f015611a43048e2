"""The training utterances, and their Kaldi data directory."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from recipe.audio.samples import Samples, read_audio
from recipe.audio.source import AudioSource
from recipe.corpus.load import load_test_set
from recipe.errors import Location, RecipeError
from recipe.files import digest, file_digest
from recipe.lexicon.dictionary import Lexicon, fold
from recipe.text.spoken_forms import spoken_words
from recipe.text.tables import write_table
from recipe.training.kaldi.features import FrontEnd, compute_features, write_speakers
from recipe.training.kaldi.steps import Steps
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


def transcripts(items: Sequence[Item], lexicon: Lexicon) -> dict[str, list[str]]:
    """Each item's words as the lexicon has them. Those that it lacks become spoken noise."""
    spoken = {item.name: [word for token in item.text.split() for word in _words(token, lexicon)] for item in items}
    unknown = Counter(word for words in spoken.values() for word in words if word not in lexicon or word == "<eps>")
    del unknown[UNKNOWN]
    if unknown:
        total = sum(map(len, spoken.values()))
        commonest = _some([word for word, _ in unknown.most_common()])
        message = f"lacks {unknown.total()} of the {total} training words ({commonest})."
        if unknown.total() > total / 2:
            raise RecipeError(f"{message} Set 'lexicon' to one for this data.", Location(lexicon.paths[0]))
        log.warning("%s: %s They train the spoken-noise phone.", lexicon.paths[0], message)
    return {name: [UNKNOWN if word in unknown else word for word in words] for name, words in spoken.items()}


def features_step(work: Steps, items: Sequence[Item], front_end: FrontEnd) -> str:
    """A data directory without transcripts."""

    def audio() -> Iterator[tuple[str, Samples]]:
        return ((item.name, read_audio(item.audio, front_end.rate)) for item in items)

    def make(step: str) -> None:
        compute_features(work, step, front_end, audio())
        write_speakers(work / step, {item.name: item.speaker for item in items})
        write_table(work / step / "utt2original", {item.name: item.original for item in items})
        statistics = f"ark,scp:{step}/cmvn.ark,{step}/cmvn.scp"
        work.run(step, "cmvn", f"compute-cmvn-stats --spk2utt=ark:{step}/spk2utt scp:{step}/feats.scp {statistics}")

    return work.step("features", (front_end, [(item.name, item.content) for item in items]), make)


def data_step(work: Steps, features: str, text: dict[str, list[str]], hidden: float, seed: int) -> str:
    """The features with transcripts in which the share `hidden` of the words is called spoken noise.

    Transcripts seldom mark any, and a phone that was trained on nothing would match nothing.
    """
    random = np.random.default_rng(seed)
    lines = {name: " ".join(UNKNOWN if random.random() < hidden else w for w in words) for name, words in text.items()}

    def make(step: str) -> None:
        for name in ("feats.scp", "cmvn.scp", "utt2spk", "spk2utt"):
            (work / step / name).write_bytes((work / features / name).read_bytes())
        write_table(work / step / "text", lines)

    return work.step("data", (features, lines), make)


def _words(token: str, lexicon: Lexicon) -> list[str]:
    if token in lexicon or token[0] + token[-1] in ("<>", "[]"):
        return [fold(token)]
    return [fold(word) for word in spoken_words(token)]


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_SHOWN]) + (f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else "")
