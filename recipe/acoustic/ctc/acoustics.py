"""From samples to the log posteriors of the pdfs in `hmm.py`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from recipe.acoustic.ctc import frontend
from recipe.acoustic.ctc.encoder import Encoder, Padding
from recipe.acoustic.ctc.head import run_head
from recipe.acoustic.ctc.hmm import BLANK, SILENCE
from recipe.acoustic.model import FirstPass, FrameScores, Ids, Matrix

_BLOCK = 1000  # steps of a pause
_LAG = 2  # steps from the start of a phone to its mark, as a rule
_SURE_BLANK = -0.1
_SUREST = 4.0  # the log odds of speech are held within this, so that they alone never lose a word
_PAUSE_PENALTY = 20.0  # for a phone where there is no sound
_FILLER_PENALTIES = 0.5, 0.3  # spoken noise scores as the best phone does or as the blank, less these


class CtcAcoustics:
    window, shift = frontend.WINDOW, frontend.SHIFT
    context = 20  # the encoder hears much further, but this much of the future serves a stream

    def __init__(self, encoder: Encoder, padding: Padding, head: Mapping[str, Matrix]) -> None:
        self._encoder, self._padding, self._head = encoder, padding, head
        self._threads = ThreadpoolController()  # more than one would only spin, on products this small

    def features(self, samples: NDArray[np.float32]) -> Matrix:
        with self._threads.limit(limits=1):
            return frontend.log_mel(samples)

    def adapt(self, features: Sequence[Matrix], first_pass: FirstPass | None = None) -> None:
        """There is nothing to learn of a speaker."""

    def score(self, features: Matrix, adaptation: None, pdfs: Ids) -> Iterator[FrameScores]:
        done, steps = 0, -(-len(features) // frontend.SUBSAMPLING)
        for first, start, end, last in frontend.windows(features):
            yield from _pause(start - done, pdfs)
            states = self._encoder.states(frontend.encoder_input(features, first, last), self._padding)
            with self._threads.limit(limits=1):
                scores = _by_pdf(*run_head(self._head, states), max(-first, 0), max(last - steps, 0))
            scores = scores[start - max(first, 0) : end - max(first, 0)]
            yield FrameScores(scores[:, pdfs], scores.max(1))
            done = end
        yield from _pause(steps - done, pdfs)


def _by_pdf(posteriors: Matrix, odds: NDArray[np.float32], before: int, after: int) -> Matrix:
    """Without the steps `before` and `after` the recording. The blank is split between silence and speech."""
    posteriors = np.pad(posteriors, ((0, _LAG), (0, 0)), mode="edge")
    posteriors = _shortened(_shortened(posteriors, before + _LAG)[::-1], after)[::-1]
    blank, phones = posteriors[:, 0], posteriors[:, 1:]
    odds = np.clip(odds[before : len(odds) - after], -_SUREST, _SUREST)
    silence, within = blank - np.logaddexp(0, odds), blank - np.logaddexp(0, -odds)
    filler = np.maximum(phones.max(1) - _FILLER_PENALTIES[0], within - _FILLER_PENALTIES[1])
    return np.column_stack([silence, filler, within, phones])


def _shortened(posteriors: Matrix, steps: int) -> Matrix:
    """Less its first blanks. The head may mark a phone just outside a recording that is cut off in a word."""
    return np.delete(posteriors, np.argsort(posteriors[: 2 * steps, 0] < _SURE_BLANK, kind="stable")[:steps], axis=0)


def _pause(steps: int, pdfs: Ids) -> Iterator[FrameScores]:
    row = np.select([pdfs == SILENCE, pdfs <= BLANK], [0, -2 * _SUREST], -_PAUSE_PENALTY).astype(np.float32)
    for start in range(0, steps, _BLOCK):
        size = min(_BLOCK, steps - start)
        yield FrameScores(np.broadcast_to(row, (size, len(pdfs))), np.zeros(size, np.float32))
