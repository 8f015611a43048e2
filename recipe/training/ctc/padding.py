"""The keys and values that stand for Whisper's padding: see `acoustic/ctc/encoder.py`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from recipe.acoustic.ctc.encoder import Encoder, Padding
from recipe.acoustic.ctc.frontend import RATE, SUBSAMPLING, encoder_input, log_mel
from recipe.acoustic.model import Matrix
from recipe.audio.samples import read_audio
from recipe.files import replacing
from recipe.training.items import Item

_STEPS = 1500  # 30 seconds
_SPEECH, _PADDING = 150, 200  # the steps at which the speech is cut off, and from which the padding is taken
_EXAMPLES = 4
_SLOTS = 80
_ROUNDS = 10


def stored_padding(path: Path, encoder: Encoder, items: Sequence[Item], heads: int) -> Padding:
    if not path.exists():
        chosen = [items[at] for at in np.linspace(0, len(items) - 1, _EXAMPLES).astype(int)]
        padding = summarize_padding(encoder, [log_mel(read_audio(item.audio, RATE)) for item in chosen], heads)
        with replacing(path) as draft, draft.open("wb") as file:
            np.savez(file, allow_pickle=False, **padding)
    with np.load(path) as arrays:
        return dict(arrays)


def summarize_padding(encoder: Encoder, examples: Sequence[Matrix], heads: int) -> Padding:
    """Pad the bands of some utterances as Whisper does, and cluster each attention head's keys of the padding."""
    inputs = (encoder_input(bands[: _SPEECH * SUBSAMPLING], 0, _STEPS) for bands in examples)
    padding: dict[str, Matrix] = {}
    for layer, runs in enumerate(zip(*(encoder.keys_and_values(frames, heads) for frames in inputs), strict=True)):
        keys, values = (np.concatenate([each[:, _PADDING:] for each in kind], 1) for kind in zip(*runs, strict=True))
        centres, means, counts = map(np.stack, zip(*map(_clusters, keys, values), strict=True))
        found = {"keys": centres, "values": means, "log_counts": np.log(counts / len(examples))[:, None]}
        padding |= {f"{kind}{layer}": array.astype(np.float16).astype(np.float32) for kind, array in found.items()}
    return padding


def _clusters(keys: Matrix, values: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """K-means: each cluster's mean key, mean value and size."""
    centres = keys[np.linspace(0, len(keys) - 1, _SLOTS).astype(int)]
    for _ in range(_ROUNDS):
        nearest = (np.square(centres).sum(1) - 2 * keys @ centres.T).argmin(1)
        members = np.eye(_SLOTS, dtype=np.float32)[nearest].T
        counts = np.maximum(members.sum(1), 1e-6)
        centres = members @ keys / counts[:, None]
    return centres, members @ values / counts[:, None], counts
