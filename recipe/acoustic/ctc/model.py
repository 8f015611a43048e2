"""A folder with `model.json` and `head.npz`, such as the built-in `whisper-ctc`."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np

from recipe.acoustic.ctc.hmm import NON_SPEECH, PhoneTree, make_hmm
from recipe.acoustic.export import phone_symbols, transitions_text, write_phones
from recipe.acoustic.hmm import Hmm
from recipe.acoustic.model import Acoustics, Calibration, Model
from recipe.errors import Location, RecipeError
from recipe.files import StrPath, digest, file_digest, read_bytes
from recipe.lexicon.dictionary import Lexicon, english_lexicon
from recipe.lexicon.phones import PhoneSet
from recipe.locations import ENGLISH

CARD, HEAD = "model.json", "head.npz"
PADDING = "padding."  # begins the names of the arrays in HEAD that the encoder reads
FORMAT = 1
_SCORING = 1  # raise it when the same head would give other scores or HMMs


class Card(msgspec.Struct, frozen=True, omit_defaults=True):
    format: int
    encoder: str  # a name on Hugging Face, or a folder
    sha256: str  # of its weights
    layers: Annotated[tuple[Annotated[int, msgspec.Meta(gt=0)], ...], msgspec.Meta(min_length=1)]
    phones: tuple[str, ...]  # the head's outputs after the blank
    lexicon: str  # "en-us", or a file in the folder
    language: str | None = None


def open_model(path: StrPath, lexicon: Path | None, feature_config: Path | None) -> Model | None:
    if not Path(path, HEAD).is_file():
        return None
    if feature_config:
        raise RecipeError("has its own features. Remove 'feature_config'.", Location(path))
    return CtcModel(Path(path), lexicon)


class CtcModel(Model):
    kind, family = "ctc", "CTC"
    sample_rate = 16000
    subsampling = 2
    frame_seconds = 0.02
    acoustic_scale = 1.0
    self_loop_scale = 0.0
    live_step, live_past = 0.24, 2.0
    beam = 24.0
    calibration = Calibration(midpoint=-0.6, slope=8.0)

    def __init__(self, folder: Path, lexicon: Path | None) -> None:
        self._folder, self._card = folder, _read_card(folder / CARD)
        card, self.name = self._card, folder.resolve().name
        self.key = digest(_SCORING, card.sha256, card.layers, card.phones, file_digest(folder / HEAD))
        own = None if card.lexicon == ENGLISH else folder / card.lexicon
        self.lexicon = Lexicon([path]) if (path := lexicon or own) else english_lexicon()
        self.phones = PhoneSet(phone_symbols(card.phones, NON_SPEECH))
        self._tree = PhoneTree(self.phones, card.phones)

    @cached_property
    def hmm(self) -> Hmm:
        return make_hmm(self._tree)

    @cached_property
    def acoustics(self) -> Acoustics:
        from zipfile import BadZipFile

        from recipe.acoustic.ctc.acoustics import CtcAcoustics
        from recipe.acoustic.ctc.encoder import Encoder

        card, path = self._card, self._folder / HEAD
        try:
            with np.load(path) as stored:
                arrays = {name: stored[name].astype(np.float32) for name in stored.files}
            inputs, outputs, heads = len(arrays["mean"]), len(arrays["last.bias"]), len(arrays[f"{PADDING}keys0"])
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            raise RecipeError("is damaged, or is not a head. Copy the model again.", Location(path)) from None
        padding = {name.removeprefix(PADDING): array for name, array in arrays.items() if name.startswith(PADDING)}
        if (inputs, outputs, len(padding)) != (
            64 * heads * len(card.layers),
            len(card.phones) + 2,
            3 * max(card.layers),
        ):
            raise RecipeError(f"does not belong with its {CARD}. Take both from one run.", Location(path))
        return CtcAcoustics(Encoder(card.encoder, card.sha256, card.layers), padding, arrays)

    def export(self, folder: Path) -> None:
        _ = self.acoustics  # so that the encoder is fetched here, not by each job
        (folder / "tree").write_text(self._tree.text())
        (folder / "final.mdl").write_text(transitions_text(self.hmm.transitions))
        write_phones(self.phones, NON_SPEECH, folder)


def _read_card(path: Path) -> Card:
    try:
        card = msgspec.json.decode(read_bytes(path), type=Card)
    except msgspec.DecodeError as error:
        raise RecipeError(f"does not describe the {HEAD} beside it: {error}.", Location(path)) from None
    if card.format != FORMAT:
        raise RecipeError(f"has format {card.format}, and this release reads {FORMAT}. Upgrade it.", Location(path))
    return card
