"""The Kaldi data directory of the training utterances."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from recipe.audio.samples import Samples, read_audio
from recipe.text.tables import write_table
from recipe.training.items import UNKNOWN, Item
from recipe.training.kaldi.features import FrontEnd, compute_features, write_speakers
from recipe.training.kaldi.steps import Steps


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
