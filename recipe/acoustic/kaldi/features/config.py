"""The options of `compute-mfcc-feats`, `compute-fbank-feats` and `compute-plp-feats`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from recipe.acoustic.kaldi.formats.options import Options, options_text, read_options, written_options
from recipe.errors import Location, RecipeError

# fmt: off
_COMMON: Options = {
    "sample-frequency": 16000.0, "frame-length": 25.0, "frame-shift": 10.0, "snip-edges": True,
    "preemphasis-coefficient": 0.97, "remove-dc-offset": True, "window-type": "povey", "blackman-coeff": 0.42,
    "round-to-power-of-two": True, "num-mel-bins": 23, "low-freq": 20.0, "high-freq": 0.0,
    "use-energy": True, "energy-floor": 0.0, "raw-energy": True, "htk-compat": False,
    "subtract-mean": False, "vtln-warp": 1.0, "vtln-low": 100.0, "vtln-high": -500.0,
}
_CEPSTRAL = _COMMON | {"num-ceps": 13, "cepstral-lifter": 22.0}
DEFAULTS = {
    "mfcc": _CEPSTRAL,
    "plp": _CEPSTRAL | {"lpc-order": 12, "compress-factor": 0.33333, "cepstral-scale": 1.0, "cepstral-lifter": 22},
    "fbank": _COMMON | {"use-energy": False, "use-log-fbank": True, "use-power": True},
}
# The recipe converts the audio itself, and never dithers.
_DROPPED: Options = {
    "dither": 0.0, "allow-downsample": True, "allow-upsample": True, "channel": 0, "min-duration": 0.0,
    "max-feature-vectors": 0, "debug-mel": False, "output-format": "", "verbose": 0, "print-args": False,
}
# fmt: on
_WINDOWS = ("povey", "hamming", "hanning", "rectangular", "sine", "blackman")


@dataclass(frozen=True)
class FeatureConfig:
    kind: str  # a key of DEFAULTS
    options: Options  # all of them
    path: Path

    def __post_init__(self) -> None:
        for problem in self._problems():
            raise RecipeError(f"{problem}. Use the options that the model was trained with.", Location(self.path))

    @classmethod
    def read(cls, path: Path) -> FeatureConfig:
        """The kind is that in the file's name, else the first that has all its options."""
        names = {name for _, name, _ in written_options(path)} - set(_DROPPED)
        named = [kind for kind in DEFAULTS if kind in path.name.lower()]
        kind = [*named, *(kind for kind in DEFAULTS if names <= set(DEFAULTS[kind])), "mfcc"][0]
        options = read_options(path, DEFAULTS[kind] | _DROPPED)
        return cls(kind, {name: options[name] for name in DEFAULTS[kind]}, path)

    @property
    def rate(self) -> int:
        return round(self.options["sample-frequency"])

    @property
    def window(self) -> int:
        return self._samples("frame-length")

    @property
    def shift(self) -> int:
        return self._samples("frame-shift")

    @property
    def dim(self) -> int:
        options = self.options
        return options["num-mel-bins"] + options["use-energy"] if self.kind == "fbank" else options["num-ceps"]

    def text(self) -> str:
        changed = {name: value for name, value in self.options.items() if value != DEFAULTS[self.kind][name]}
        return options_text({"sample-frequency": self.rate} | changed | {"dither": 0})

    def _samples(self, name: str) -> int:
        return int(self.rate * 0.001 * self.options[name])

    def _problems(self) -> Iterator[str]:
        options, nyquist = self.options, self.rate / 2
        high = options["high-freq"] if options["high-freq"] > 0 else nyquist + options["high-freq"]
        if not 1000 <= self.rate <= 384_000:
            yield f"--sample-frequency={self.rate} is not a rate in Hz"
        if not (1 <= self.shift <= self.rate and 2 <= self.window <= self.rate):
            yield "--frame-length and --frame-shift must be milliseconds, at most 1000"
        if not 0 <= options["low-freq"] < high <= nyquist:
            yield f"the band from {options['low-freq']:g} to {high:g} Hz is not within 0 to {nyquist:g} Hz"
        if not 3 <= options["num-mel-bins"] <= self.window:
            yield f"--num-mel-bins must be from 3 to {self.window}"
        if not 1 <= options.get("num-ceps", 1) <= options["num-mel-bins"]:
            yield "--num-ceps must be from 1 to --num-mel-bins"
        if not 0 <= options["preemphasis-coefficient"] <= 1:
            yield "--preemphasis-coefficient must be from 0 to 1"
        if self.window % 2 and not options["round-to-power-of-two"]:
            yield "with --round-to-power-of-two=false a frame needs an even number of samples"
        if options["window-type"] not in _WINDOWS:
            yield f"--window-type must be one of {', '.join(_WINDOWS)}"
