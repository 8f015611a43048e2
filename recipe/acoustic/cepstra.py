"""From the log energies of mel bands to cepstra."""

from __future__ import annotations

import numpy as np

from recipe.acoustic.model import Matrix


def cosine_transform(bands: int, cepstra: int, lifter: float) -> Matrix:
    """A row for each band. A lifter of 0 is none."""
    order = np.arange(cepstra)
    basis = np.cos(np.pi / bands * (np.arange(bands)[:, None] + 0.5) * order) * np.sqrt((1 + (order > 0)) / bands)
    return (basis * (1 + lifter / 2 * np.sin(np.pi * order / lifter) if lifter else 1)).astype(np.float32)
