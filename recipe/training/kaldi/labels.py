"""Phone labels that follow an utterance through augmentation, so that the data is aligned only once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_LONGEST_RUN = 7  # the phones that one spoken noise may replace


@dataclass(frozen=True)
class Labels:
    phones: NDArray[np.int64]
    ends: NDArray[np.floating]  # in seconds

    @classmethod
    def parse(cls, line: str, frame_seconds: float) -> Labels:
        """A line of `ali-to-phones --write-lengths`, without its id."""
        phones, lengths = np.array(line.replace(";", " ").split(), np.int64).reshape(-1, 2).T
        return cls(phones, np.cumsum(lengths) * frame_seconds)

    def format(self, frames: int, frame_seconds: float) -> str | None:
        """The inverse of `parse`, for exactly `frames` frames; None if they are fewer than the phones."""
        if frames < len(self.phones):
            return None
        least = np.arange(1, len(self.phones) + 1)  # each phone keeps one frame, and the rest are shared out
        spare = np.rint(self.ends / frame_seconds).astype(np.int64) - least
        spare[-1] = frames - least[-1]
        lengths = np.diff(np.maximum.accumulate(spare.clip(0, spare[-1])) + least, prepend=0)
        return " ; ".join(f"{phone} {length}" for phone, length in zip(self.phones, lengths, strict=True))

    def at_speed(self, speed: float) -> Labels:
        return Labels(self.phones, self.ends / speed)

    def with_edges(self, before: float, after: float, silence: int) -> tuple[Labels, float]:
        """With so many seconds of silence at the two ends, and the time in the original at which that starts."""
        speech = np.flatnonzero(self.phones != silence)
        if not len(speech):
            return self, 0.0
        first, last = speech[0], speech[-1] + 1
        start = (self.ends[first - 1] if first else 0.0) - before
        phones = np.r_[silence, self.phones[first:last], silence]
        ends = np.r_[before, self.ends[first:last] - start, self.ends[last - 1] - start + after]
        kept = np.diff(ends, prepend=0) > 0
        return Labels(phones[kept], ends[kept]), float(start)

    def with_noise(self, share: float, silence: int, noise: int, random: np.random.Generator) -> Labels:
        """Call random runs of phones spoken noise, which thereby comes to fit any speech, and none too well."""
        phones, kept = self.phones.copy(), np.ones(len(self.phones), bool)
        starts = np.flatnonzero(random.random(len(phones)) < share / ((1 + _LONGEST_RUN) / 2))
        for start in starts:
            run = self.phones[start : start + random.integers(1, _LONGEST_RUN + 1)]
            if length := int(np.cumprod(run != silence).sum()):
                kept[start : start + length - 1] = False
                phones[start + length - 1] = noise
        return Labels(phones[kept], self.ends[kept])
