"""The features of `en-us`: 13 cepstra of 25 mel bands, with Sphinx's deltas."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.cepstra import cosine_transform
from recipe.acoustic.model import Matrix

RATE, WINDOW, SHIFT = 16000, 410, 160
BANDS, CEPSTRA = 25, 13
DELTA_CONTEXT = 3
_FFT = 512
_BLOCK = 60  # frames; the allocator reuses arrays this small, where larger ones cost page faults


def _mel(hertz: object) -> NDArray[np.float64]:
    return 1127 * np.log1p(np.asarray(hertz) / 700)


_CENTRES = np.linspace(_mel(130), _mel(6800), BANDS + 2)[1:-1]


def _mel_filters() -> Matrix:
    distance = np.abs(_mel(np.fft.rfftfreq(_FFT, 1 / RATE))[:, None] - _CENTRES) / (_CENTRES[1] - _CENTRES[0])
    return np.maximum(1 - distance, 0).astype(np.float32)


_FILTERS = np.repeat(_mel_filters(), 2, axis=0)  # a row for the real and the imaginary part of each bin
_HAMMING = np.hamming(WINDOW).astype(np.float32)
TO_CEPSTRA = cosine_transform(BANDS, CEPSTRA, lifter=22)
# The energy that a dither of one bit would add. It keeps digital silence finite, and involves no chance.
_FLOOR = np.abs(1 - 0.97 * np.exp(-2j * np.pi * np.fft.rfftfreq(_FFT))) ** 2 @ _FILTERS[::2] * (_HAMMING**2).sum()
FLOOR = _FLOOR.astype(np.float32)


def log_mel(samples: NDArray[np.float32]) -> Matrix:
    """Kaldi's filterbank features with a Hamming window."""
    if len(samples) < WINDOW:
        return np.empty((0, BANDS), np.float32)
    emphasized = samples.astype(np.float32)
    emphasized[1:] -= np.float32(0.97) * samples[:-1]
    frames = np.lib.stride_tricks.sliding_window_view(emphasized, WINDOW)[::SHIFT]
    energies = np.empty((len(frames), BANDS), np.float32)
    padded = np.zeros((_BLOCK, _FFT), np.float32)
    for start in range(0, len(frames), _BLOCK):
        block = frames[start : start + _BLOCK]
        np.multiply(block, _HAMMING, out=padded[: len(block), :WINDOW])
        parts = np.fft.rfft(padded[: len(block)]).view(np.float32)
        energies[start : start + _BLOCK] = np.square(parts, out=parts) @ _FILTERS
    return np.log(energies + FLOOR)


def add_deltas(cepstra: Matrix) -> Matrix:
    """c[t], then c[t+2] − c[t−2], then (c[t+3] − c[t−1]) − (c[t+1] − c[t−3])."""
    padded = np.pad(cepstra, ((DELTA_CONTEXT, DELTA_CONTEXT), (0, 0)), mode="edge")
    deltas = padded[4:] - padded[:-4]
    return np.hstack([cepstra, deltas[1:-1], deltas[2:] - deltas[:-2]])


@cache
def warp_matrix(factor: float) -> Matrix:
    """For cepstra and their deltas: each band takes the energy at `factor` times its frequency."""
    if factor == 1:
        return np.eye(3 * CEPSTRA, dtype=np.float32)
    places = _mel(700 * np.expm1(_CENTRES / 1127) * factor)
    bands = np.array([np.interp(places, _CENTRES, band) for band in np.eye(BANDS)])
    return np.kron(np.eye(3), np.linalg.pinv(TO_CEPSTRA) @ bands @ TO_CEPSTRA).astype(np.float32)
