"""From samples to a Kaldi feature archive."""

from __future__ import annotations

import re
import wave
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from recipe.audio.samples import FULL_SCALE, Samples
from recipe.errors import Location, RecipeError
from recipe.text.encodings import read_lines
from recipe.text.tables import read_table, write_table
from recipe.training.kaldi.steps import Steps

_OPTION = re.compile(r"--([a-z][\w-]*)(?:=(\S+))?")
_RANGES = {"sample-frequency": (4000, 192_000), "frame-shift": (1, 100)}


@dataclass(frozen=True)
class FrontEnd:
    kind: str  # mfcc or plp
    options: dict[str, str]

    @classmethod
    def read(cls, kind: str, path: Path) -> FrontEnd:
        """Dither is always off, as it is in decoding: it would make no two runs alike."""
        options = {}
        for location, line in read_lines(path):
            if text := line.partition("#")[0].strip():
                name, value = _parse(text, location)
                options[name] = value
        return cls(kind, options | {"dither": "0"})

    @property
    def rate(self) -> int:
        return round(float(self.options.get("sample-frequency", 16_000)))

    @property
    def frame_seconds(self) -> float:
        return float(self.options.get("frame-shift", 10)) / 1000

    def at_tempo(self, tempo: float) -> FrontEnd:
        """Frames taken further apart are those of faster speech in the same voice."""
        shift = round(self.frame_seconds * tempo * self.rate)
        return FrontEnd(self.kind, self.options | {"frame-shift": f"{1000 * (shift + 0.01) / self.rate:.6f}"})

    def write(self, path: Path) -> None:
        path.parent.mkdir(exist_ok=True)
        path.write_text("".join(f"--{name}={value}\n" for name, value in self.options.items()), encoding="utf-8")


def compute_features(
    work: Steps, step: str, front_end: FrontEnd, audio: Iterable[tuple[str, Samples]]
) -> dict[str, int]:
    """Write the step's `feats.scp`, and return each utterance's number of frames."""
    folder = work / step
    numbers = range(1, work.jobs + 1)
    with ExitStack() as stack:
        archives = [stack.enter_context((folder / f"wav.{number}.ark").open("wb")) for number in numbers]
        for index, (name, samples) in enumerate(audio):
            archive = archives[index % len(archives)]
            archive.write(f"{name} ".encode())
            with wave.open(archive, "wb") as writer:
                writer.setparams((1, 2, front_end.rate, len(samples), "NONE", ""))
                writer.writeframes(np.rint(samples).clip(-FULL_SCALE, FULL_SCALE - 1).astype(np.int16).tobytes())
    front_end.write(folder / "features.conf")
    work.submit(
        step,
        "features",
        work.jobs,
        f"compute-{front_end.kind}-feats --config={step}/features.conf ark:{step}/wav.JOB.ark ark:- | "
        f"copy-feats --compress=true --write-num-frames=ark,t:{step}/frames.JOB ark:- "
        f"ark,scp:{step}/feats.JOB.ark,{step}/feats.JOB.scp "
        f"|| test ! -s {step}/wav.JOB.ark",
    )
    for number in numbers:
        (folder / f"wav.{number}.ark").unlink()
    for name, part in (("feats.scp", "feats.{}.scp"), ("utt2num_frames", "frames.{}")):
        write_table(folder / name, {k: v for n in numbers for k, v in read_table(folder / part.format(n)).items()})
    return {name: int(frames) for name, frames in read_table(folder / "utt2num_frames").items()}


def write_speakers(folder: Path, speakers: dict[str, str]) -> None:
    """`utt2spk` and its inverse."""
    inverse: dict[str, list[str]] = {}
    for name in sorted(speakers):
        inverse.setdefault(speakers[name], []).append(name)
    write_table(folder / "utt2spk", speakers)
    write_table(folder / "spk2utt", {speaker: " ".join(names) for speaker, names in inverse.items()})


def _parse(text: str, location: Location) -> tuple[str, str]:
    if not (match := _OPTION.fullmatch(text)):
        raise RecipeError(f"'{text}' is not an option. Write one a line, as in --num-ceps=13.", location)
    name, value = match[1].replace("_", "-"), match[2] or "true"
    if name in _RANGES:
        low, high = _RANGES[name]
        if not re.fullmatch(r"\d+\.?\d*", value) or not low <= float(value) <= high:
            raise RecipeError(f"--{name} is '{value}'. Give a number from {low} to {high}.", location)
    return name, value
