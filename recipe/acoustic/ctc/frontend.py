"""Whisper's 80 mel bands, and the windows in which the encoder reads them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from recipe.acoustic.model import Matrix

RATE, WINDOW, SHIFT, BANDS = 16000, 400, 160, 80
SUBSAMPLING = 2  # frames to one step of the encoder
STEP_SECONDS = SUBSAMPLING * SHIFT / RATE
FLOOR = -20.0  # digital silence
_BLOCK = 60  # frames; the allocator reuses arrays this small
_RANGE = 8.0  # Whisper hears so many powers of ten under the peak
# In steps:
MARGIN = 10  # of quiet that is read on either side of a sound
_GAP = 50  # a shorter quiet is read too
_NEAR = 250  # a step is quiet if it is _QUIET powers of ten under the peak within about this reach
_LONGEST, _OVERLAP = 600, 50  # attention's cost grows with the square of a window
_QUIET = 5.0


class Window(NamedTuple):
    """The steps from `first` to `last` are read, for the sake of those from `start` to `end`."""

    first: int  # may lie before the recording, and `last` after it
    start: int
    end: int
    last: int


def _mel_filters() -> Matrix:
    """Slaney's: evenly spaced up to 1 kHz and by ratios above it, each of the same area."""
    ratio = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(RATE / 2000) / ratio, BANDS + 2)
    edges = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp((mels - 15) * ratio))
    hertz = np.fft.rfftfreq(WINDOW, 1 / RATE)
    filters = [np.interp(hertz, edges[n : n + 3], [0, 2 / (edges[n + 2] - edges[n]), 0]) for n in range(BANDS)]
    return np.array(filters, np.float32).T


_FILTERS = np.repeat(_mel_filters(), 2, axis=0)  # a row for the real and the imaginary part of each bin
_HANN = np.hanning(WINDOW + 1)[:-1].astype(np.float32)


def log_mel(samples: NDArray[np.float32], shift: int = SHIFT) -> Matrix:
    """Powers of ten. Only frames that lie wholly within the samples are taken."""
    if len(samples) < WINDOW:
        return np.empty((0, BANDS), np.float32)
    frames = sliding_window_view(samples.astype(np.float32, copy=False), WINDOW)[::shift]
    energies = np.empty((len(frames), BANDS), np.float32)
    for start in range(0, len(frames), _BLOCK):
        parts = np.fft.rfft(frames[start : start + _BLOCK] * _HANN).view(np.float32)
        energies[start : start + _BLOCK] = np.square(parts, out=parts) @ _FILTERS
    return np.log10(np.maximum(energies, 10**FLOOR, out=energies), out=energies)


def windows(bands: Matrix) -> Iterator[Window]:
    """In order. The steps that none is for hold no sound."""
    if not len(bands):
        return
    levels = np.maximum.reduceat(bands.max(1), np.arange(0, len(bands), SUBSAMPLING))
    peaks = sliding_window_view(np.pad(levels, _NEAR, constant_values=FLOOR), 2 * _NEAR + 1).max(1)
    loud = np.flatnonzero(levels > np.maximum(peaks - _QUIET, FLOOR + 1))
    for sound in np.split(loud, np.flatnonzero(np.diff(loud) > _GAP) + 1) if len(loud) else ():
        first, last = int(sound[0]) - MARGIN, int(sound[-1]) + 1 + MARGIN
        parts = -((first - last) // _LONGEST)
        for start, end in pairwise(first + (last - first) * part // parts for part in range(parts + 1)):
            yield Window(max(first, start - _OVERLAP), max(start, 0), min(end, len(levels)), min(last, end + _OVERLAP))


def encoder_input(bands: Matrix, first: int, last: int) -> Matrix:
    """The frames of these steps, with digital silence beyond the recording, scaled as if their peak were 10."""
    frames = bands[max(first, 0) * SUBSAMPLING : last * SUBSAMPLING]
    before = max(-first, 0) * SUBSAMPLING
    margins = (before, (last - first) * SUBSAMPLING - before - len(frames)), (0, 0)
    return (np.pad(np.maximum(frames - frames.max(), -_RANGE), margins, constant_values=-_RANGE) + 5) / 4
