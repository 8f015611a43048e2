"""How high a voice is, by YIN's normalised difference function (de Cheveigné and Kawahara, 2002)."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from recipe.audio.samples import Recorded

_RATE, _STEP, _WINDOW = 4000, 80, 128  # hertz, and samples
_SHORTEST, _LONGEST = 8, 64  # periods, in samples: 500 to 62 Hz
_APERIODIC = 0.2
_LEAST_FRAMES = 8


def usual_pitch(recorded: Recorded, start: float, end: float) -> float | None:
    """The median in hertz between two times; None if too little there is voiced."""
    samples, rate = recorded
    if (end - start) * _RATE < _WINDOW + _LONGEST + _LEAST_FRAMES * _STEP:
        return None
    low = Recorded(samples[round(start * rate) : round(end * rate)], rate).at(_RATE)
    if len(low) <= _WINDOW + _LONGEST:
        return None
    frames = sliding_window_view(low, _WINDOW + _LONGEST)[::_STEP]
    lags = np.arange(1, _LONGEST + 1)
    differences = np.stack([np.square(frames[:, :_WINDOW] - frames[:, lag:][:, :_WINDOW]).sum(1) for lag in lags], 1)
    relative = (differences * lags + 1) / (differences.cumsum(1) + 1)
    is_dip = (relative[:, :-1] < _APERIODIC) & (relative[:, :-1] <= relative[:, 1:]) & (lags[:-1] >= _SHORTEST)
    periods = lags[is_dip.argmax(1)][is_dip.any(1)]
    return _RATE / float(np.median(periods)) if len(periods) >= _LEAST_FRAMES else None
