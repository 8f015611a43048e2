"""Augmented copies of the training data, as the encoder's states. The head is trained on them many times over."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from msgspec.structs import replace
from numpy.typing import NDArray

from recipe.acoustic.ctc import frontend
from recipe.acoustic.ctc.encoder import Encoder, Padding
from recipe.acoustic.ctc.frontend import RATE, SHIFT, STEP_SECONDS
from recipe.acoustic.model import Matrix
from recipe.audio.samples import Samples, read_audio
from recipe.files import digest, replacing
from recipe.training.ctc.alignment import Spoken
from recipe.training.ctc.sounds import Sounds
from recipe.training.items import Item
from recipe.training.options import CtcAugmentation

_VERSION = 1
_TALKERS = 20  # the utterances that babble is made from
_CODES = 20  # to a standard deviation, in a stored state
_EDGE_SECONDS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.8)
_EXCERPTS, _EXCERPT_WORDS, _SHORTEST_EXCERPT = 3, (1, 1, 1, 2, 3, 5), 0.25
_LATE = 0.02  # seconds by which an alignment tends to lag, between words that touch
_SLIGHT_NOISE = (18.0, 45.0)


class Clip(NamedTuple):
    item: int  # in its part; -1 without speech
    words: slice
    times: NDArray[np.float32]  # where each step lies in the item's recording, in seconds
    codes: NDArray[np.int8]
    mean: Matrix
    unit: Matrix

    @property
    def states(self) -> Matrix:
        return self.codes * self.unit + self.mean


class _Cut(NamedTuple):
    item: int
    words: tuple[int, int]  # the first, and the one after the last; (0, 0) for all
    start: float  # the time of the first sample
    samples: Samples


@dataclass(frozen=True)
class Copier:
    folder: Path
    encoder: Encoder
    padding: Padding
    key: str  # of those two and the items
    items: Sequence[Item]  # all of them
    settings: CtcAugmentation
    seed: int

    def plain(self, part: Sequence[Item]) -> list[Clip]:
        """Each item whole and little distorted, to be aligned."""
        mild = CtcAugmentation(speeds=(1.0,), tempos=(1.0,), snr_db=_SLIGHT_NOISE, noise=0.3, reverberation=0.1)
        return self._part(part, replace(mild, edges=0, telephone=0, codec=0, excerpts=0, no_speech=0), 0, None)

    def augmented(self, number: int, part: Sequence[Item], spoken: Sequence[Sequence[Spoken]]) -> list[Clip]:
        return self._part(part, replace(self.settings, copies=1), number, spoken)

    def _part(
        self, part: Sequence[Item], settings: CtcAugmentation, number: int, spoken: Sequence[Sequence[Spoken]] | None
    ) -> list[Clip]:
        contents = [(item.content, item.repeat if spoken else 1) for item in part]
        seed = digest(_VERSION, self.key, contents, settings, self.seed, number)
        if not (folder := self.folder / f"copy{number}-{digest(seed, spoken)}").is_dir():
            random = np.random.default_rng(int(seed, 16))
            talkers = [self.items[at] for at in random.integers(len(self.items), size=_TALKERS)]
            talk = [read_audio(item.audio, RATE) for item in talkers]
            sounds = Sounds(settings, RATE, np.concatenate([each / (each.std() + 1) for each in talk]), random)
            cuts = list(_cuts(part, spoken, settings, random))
            with replacing(folder) as draft:
                _write(draft, cuts, [self._encoded(cut, sounds, settings) for cut in cuts])
        return _read(folder)

    def _encoded(self, cut: _Cut, sounds: Sounds, settings: CtcAugmentation) -> tuple[Matrix, NDArray[np.float16]]:
        random = sounds.random
        speed, tempo = float(random.choice(settings.speeds)), float(random.choice(settings.tempos))
        if cut.item < 0:
            samples = sounds.alone(len(cut.samples))
        else:
            samples = sounds(cut.samples if speed == 1 else soxr.resample(cut.samples, RATE * speed, RATE))
        if random.random() < settings.telephone:
            samples = sounds.telephone(samples)
        elif random.random() < settings.codec:
            samples = sounds.codec(samples)
        shift = round(SHIFT * tempo / speed)
        margins = (frontend.MARGIN * frontend.SUBSAMPLING, frontend.MARGIN * frontend.SUBSAMPLING), (0, 0)
        bands = np.pad(frontend.log_mel(samples, shift), margins, constant_values=frontend.FLOOR)
        steps, states = [], []
        for first, start, end, last in list(frontend.windows(bands)) or [frontend.Window(0, 0, 1, 1)]:
            found = self.encoder.states(frontend.encoder_input(bands, first, last), self.padding)
            states.append(found[start - first : end - first].astype(np.float16))
            steps.append(np.arange(start, end))
        times = cut.start + (np.concatenate(steps) - frontend.MARGIN + 0.5) * STEP_SECONDS * speed * shift / SHIFT
        return times.astype(np.float32), np.concatenate(states)


def _cuts(
    part: Sequence[Item],
    spoken: Sequence[Sequence[Spoken]] | None,
    settings: CtcAugmentation,
    random: np.random.Generator,
) -> Iterator[_Cut]:
    def cut(at: int, first: int, last: int, start: float, end: float, recording: Samples) -> _Cut:
        """With new silence at either end, which noise may fill."""
        samples = recording[max(0, round(start * RATE)) : round(end * RATE)].copy()
        fade = np.linspace(0, 1, min(len(samples) // 2, RATE // 100) + 1, dtype=np.float32)
        samples[: len(fade)] *= fade
        samples[-len(fade) :] *= fade[::-1]
        before, after = (random.choice(_EDGE_SECONDS, 2) * RATE).astype(int)
        return _Cut(at, (first, last), max(0, start) - before / RATE, np.pad(samples, (before, after)))

    for at, item in enumerate(part):
        recording = read_audio(item.audio, RATE)
        if spoken is None:
            yield _Cut(at, (0, 0), 0.0, recording)
            continue
        words = spoken[at]
        for _ in range(item.repeat if words else 0):
            if random.random() < settings.excerpts and (spans := _excerpts(words, random)):
                for first, last in spans:
                    start = max(words[first].start - 0.1, words[first - 1].end - _LATE if first else 0)
                    end = min(words[last - 1].end + 0.15, words[last].start - _LATE if last < len(words) else np.inf)
                    yield cut(at, first, last, start, end, recording)
            elif random.random() < settings.edges:
                before, after = random.uniform(0.02, 0.3, 2)
                yield cut(at, 0, len(words), words[0].start - before, words[-1].end + after, recording)
            else:
                yield _Cut(at, (0, len(words)), 0.0, recording)
            if random.random() < settings.no_speech:
                yield _Cut(-1, (0, 0), 0.0, np.zeros(round(random.uniform(0.4, 3) * RATE), np.float32))


def _excerpts(words: Sequence[Spoken], random: np.random.Generator) -> list[tuple[int, int]]:
    """A few short runs of known words. Those next to a pause are likelier, as they are cut more cleanly."""
    size = min(int(random.choice(_EXCERPT_WORDS)), len(words))
    pauses = [True, *(words[at].start > words[at - 1].end for at in range(1, len(words))), True]
    weights = {
        first: 4.0 ** (pauses[first] + pauses[first + size])
        for first in range(len(words) - size + 1)
        if all(word.phones for word in words[first : first + size])
        and words[first + size - 1].end - words[first].start >= _SHORTEST_EXCERPT
    }
    if not weights:
        return []
    chances = np.array(list(weights.values())) / sum(weights.values())
    firsts = random.choice(list(weights), min(_EXCERPTS, len(weights)), replace=False, p=chances)
    return [(first, first + size) for first in firsts.tolist()]


def _write(folder: Path, cuts: Sequence[_Cut], encoded: Sequence[tuple[Matrix, NDArray[np.float16]]]) -> None:
    folder.mkdir()
    if not cuts:
        return
    times, states = zip(*encoded, strict=True)
    some = np.concatenate([each[::8] for each in states]).astype(np.float32)
    mean, unit = some.mean(0), (some.std(0) + 1e-3) / _CODES
    codes = [np.clip(np.rint((each - mean) / unit), -127, 127).astype(np.int8) for each in states]
    np.save(folder / "codes", np.concatenate(codes))
    rows = [(cut.item, *cut.words, len(each)) for cut, each in zip(cuts, times, strict=True)]
    np.savez(folder / "index", rows=rows, times=np.concatenate(times), mean=mean, unit=unit)


def _read(folder: Path) -> list[Clip]:
    if not (folder / "index.npz").exists():
        return []
    with np.load(folder / "index.npz") as index:
        rows, times, mean, unit = (index[name] for name in ("rows", "times", "mean", "unit"))
    codes, ends = np.load(folder / "codes.npy", mmap_mode="r"), np.cumsum(rows[:, 3]).tolist()
    return [
        Clip(item, slice(first, last or None), times[end - size : end], codes[end - size : end], mean, unit)
        for (item, first, last, size), end in zip(rows.tolist(), ends, strict=True)
    ]
