"""The files that describe a model: this recipe's `model.json`, and the Montreal Forced Aligner's `meta.json`."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

import msgspec
from msgspec import Struct

from recipe.acoustic.kaldi.features.config import DEFAULTS, FeatureConfig
from recipe.acoustic.kaldi.folder.layout import Layout
from recipe.acoustic.kaldi.formats.options import Options
from recipe.errors import Location, RecipeError
from recipe.lexicon.phones import POSITIONS
from recipe.text.encodings import read_text

FORMAT = 1
T = TypeVar("T")


class Card(Struct, frozen=True, omit_defaults=True):
    """`model.json`. Other keys are allowed, and say how the model was made."""

    format: int = 0
    lexicon: str | None = None  # "en-us", or a file in the folder
    calibration: tuple[float, float] | None = None
    cmvn: Literal["speaker", "online"] = "speaker"


class MfaFeatures(Struct, frozen=True):
    """Under the aligner's names. What an old model leaves out had Kaldi's default."""

    type: Literal["mfcc"] = "mfcc"
    sample_frequency: float = 16000
    frame_length: float = 25
    frame_shift: float = 10
    snip_edges: bool = True
    use_energy: bool = False
    raw_energy: bool = True
    energy_floor: float = 0
    preemphasis_coefficient: float = 0.97
    low_frequency: float = 20
    high_frequency: float = 0
    num_mel_bins: int = 23
    num_coefficients: int = 13
    cepstral_lifter: float = 22
    uses_cmvn: bool = True
    splice_left_context: int | None = None
    splice_right_context: int | None = None
    use_pitch: bool = False
    pitch: bool = False

    def config(self, path: Path) -> FeatureConfig:
        renamed = {"low-freq": "low_frequency", "high-freq": "high_frequency", "num-ceps": "num_coefficients"}
        defaults = DEFAULTS["mfcc"].items()
        options = {name: getattr(self, renamed.get(name, name.replace("-", "_")), value) for name, value in defaults}
        return FeatureConfig("mfcc", options, path)

    @property
    def splice(self) -> Options:
        widths = {"left-context": self.splice_left_context, "right-context": self.splice_right_context}
        return {name: 3 if width is None else width for name, width in widths.items()}


class MfaMeta(Struct, frozen=True):
    phones: list[str]
    features: MfaFeatures | Literal["mfcc+deltas"] = MfaFeatures()
    optional_silence_phone: str = "sil"

    def numbered_phones(self, count: int) -> dict[str, int] | None:
        """Older zips have no `phones.txt`. The aligner sorts the silences, then the others, with word positions."""
        marks = sorted(POSITIONS)
        for silences in ("sil", "sp", "spn"), ("sil", "spn"):
            names = [phone + mark for phone in silences for mark in ("", *marks)]
            names += [phone + mark for phone in sorted(set(self.phones) - set(silences)) for mark in marks]
            if len(names) == count:
                return {name: number for number, name in enumerate(["<eps>", *names])}
        return None


class Mfa(NamedTuple):
    meta: MfaMeta
    features: MfaFeatures
    path: Path


def read_card(layout: Layout) -> Card:
    if not (path := layout.find("model.json")):
        return Card()
    card = _read(path, Card)
    if card.format > FORMAT:
        raise RecipeError(f"has format {card.format}, which is newer than this recipe. Upgrade it.", Location(path))
    return card


def read_mfa(layout: Layout) -> Mfa | None:
    if not (path := layout.find("meta.json", "meta.yaml")):
        return None
    meta = _read(path, MfaMeta)
    features = meta.features if isinstance(meta.features, MfaFeatures) else MfaFeatures()
    if features.use_pitch or features.pitch:
        message = "the model uses the aligner's own pitch features, which neither engine computes. Use one without."
        raise RecipeError(message, Location(path))
    return Mfa(meta, features, path)


def _read(path: Path, kind: type[T]) -> T:
    text = read_text(path)
    try:
        return msgspec.convert(msgspec.json.decode(text) if path.suffix == ".json" else _yaml(text), kind)
    except (msgspec.MsgspecError, ValueError) as error:
        raise RecipeError(f"is damaged: {error}. Mend it, or copy the model again.", Location(path)) from None


def _yaml(text: str) -> Any:
    import yaml

    try:
        return yaml.safe_load(text)
    except yaml.YAMLError:
        raise ValueError("it is not YAML") from None
