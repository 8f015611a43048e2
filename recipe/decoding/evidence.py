"""What speaks for and against each phone of a path, and the path as a whole, as numbers that a `Verifier` weighs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.model import Matrix, Model
from recipe.decoding.edits import ANY, Edits, weigh_edits
from recipe.decoding.paths import BestPath
from recipe.decoding.segments import Segments

_NEAR = 0.3  # seconds of a pause that may hold the rest of the word beside it
_SYLLABLE = 0.16  # seconds
_PRIOR_PHONES = 5


class Evidence(NamedTuple):
    """Rows are the phones of the path, silences included."""

    names: tuple[str, ...]  # of the columns in `edits`; silence is the last
    numbers: NDArray[np.intp]  # of each phone among `names`, or ANY
    spans: list[tuple[int, int]]  # the rows of each word
    edits: Edits
    features: Matrix
    speech: Matrix  # how much better speech fits than silence: in the clearest syllable, and in all
    unexplained: float  # how much of the speech the path calls silence
    # By frame, of the recording without its digital silence:
    edges: NDArray[np.intp]  # where each phone starts, and the last ends
    sounds: Matrix
    margins: Matrix


def gather(path: BestPath, segments: Segments, model: Model) -> Evidence:
    models, edges, seconds = model.phone_models, segments.edges, model.frame_seconds
    known = {name: number for number, name in enumerate(models.names)}
    numbers = np.array([known.get(name, ANY) for name in segments.phones])
    edits = weigh_edits(models, path.sounds, numbers, edges, seconds)

    is_quiet = np.zeros(path.sounds.shape[1], bool)
    is_quiet[models.later[:, -1]] = True
    voiced = path.sounds[:, ~is_quiet].max(1) - path.sounds[:, is_quiet].max(1)
    is_silence = numbers == known[model.phones.silence]
    missed = np.maximum(voiced, 0) * np.repeat(is_silence, np.diff(edges))
    heard = float(np.maximum(voiced, 0).sum())
    width = min(len(voiced), max(1, round(_SYLLABLE / seconds)))
    speech = np.arcsinh([np.convolve(voiced, np.ones(width), "valid").max(), heard], dtype=np.float32)

    columns = [
        *_of_edits(edits, numbers, np.isin(np.arange(len(numbers)), [first for first, _ in segments.spans])),
        *_of_frames(path.margins, voiced, edges, model),
    ]
    columns += _of_words(segments, numbers, columns[1], missed, round(_NEAR / seconds))
    features = np.stack(columns, 1, dtype=np.float32)
    overall = speech, float(missed.sum()) / (heard + 1)
    return Evidence(models.names, numbers, segments.spans, edits, features, *overall, edges, path.sounds, path.margins)


def _of_edits(edits: Edits, numbers: NDArray[np.intp], starts_word: NDArray[np.bool_]) -> list[Matrix]:
    """The gain of the best substitute, of all of them, of the deletion, and of an insertion after and before."""
    rows = np.arange(len(numbers))
    substituted, inserted = edits.substituted.copy(), edits.inserted.copy()
    substituted[rows, numbers] = inserted[rows, numbers] = inserted[rows, np.roll(numbers, -1)] = -60
    after = inserted[:, :-1].max(1)
    before = np.where(starts_word & (np.roll(numbers, 1) != ANY) & (rows > 0), np.roll(after, 1), -3)
    others = np.log(np.exp(substituted[:, :-1]).sum(1))
    gains = substituted[:, :-1].max(1), others, np.maximum(edits.deleted, substituted[:, -1]), after, before
    return [np.arcsinh(gain) for gain in gains]


def _of_frames(margins: Matrix, voiced: Matrix, edges: NDArray[np.intp], model: Model) -> list[Matrix]:
    """How the phone fits in its context, beside each frame's best: on average, in all and at worst. And its length."""
    lengths, (midpoint, slope) = np.diff(edges), model.calibration
    total = np.add.reduceat(margins, edges[:-1])
    return [
        np.arcsinh(slope * (total / lengths - midpoint)),
        np.arcsinh(total * model.acoustic_scale),
        np.arcsinh(np.minimum.reduceat(margins, edges[:-1]) * model.acoustic_scale),
        np.arcsinh(np.add.reduceat(voiced, edges[:-1]) / lengths),
        np.log(lengths * model.frame_seconds / 0.08),
    ]


def _of_words(segments: Segments, numbers: NDArray[np.intp], misfit: Matrix, missed: Matrix, near: int) -> list[Matrix]:
    """The phone's place in its word, what borders on the word, and how the other words fit, as noise spoils all."""
    columns, sums, edges = np.zeros((8, len(numbers)), np.float32), np.r_[0, missed.cumsum()], segments.edges
    spoken = [(first, last) for first, last in segments.spans if numbers[first] != ANY]
    total, count = sum(misfit[first:last].sum() for first, last in spoken), sum(last - first for first, last in spoken)
    padded = np.pad(numbers, 1)
    for first, last in spoken:
        start, end, others = edges[first], edges[last], count - (last - first)
        columns[0, first] = columns[1, last - 1] = 1
        columns[2, first] = np.arcsinh(sums[start] - sums[max(0, start - near)])
        columns[3, last - 1] = np.arcsinh(sums[min(len(missed), end + near)] - sums[end])
        columns[4:, first:last] = [
            [np.log(last - first)],
            [ANY in padded[max(0, first - 1) : last + 3]],
            [(total - misfit[first:last].sum()) / (others + _PRIOR_PHONES)],
            [others / (others + _PRIOR_PHONES)],
        ]
    return list(columns)
