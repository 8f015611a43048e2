"""Noise added to a test set at a given signal-to-noise ratio."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal, Self

import msgspec


class Noise(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Either a recording of noise (`path`) or a generated `kind`, at `snr` decibels below the speech."""

    snr: Annotated[float, msgspec.Meta(ge=-30, le=100)]
    path: str | None = None
    kind: Literal["white", "pink", "hum", "babble"] | None = None
    seed: Annotated[int, msgspec.Meta(ge=0)] = 0

    def __post_init__(self) -> None:
        if (self.path is None) == (self.kind is None):
            raise ValueError("noise needs either 'path' (a recording) or 'kind' (white, pink, hum or babble)")

    def relative_to(self, folder: Path) -> Self:
        return msgspec.structs.replace(self, path=str(folder / self.path)) if self.path else self
