"""The built-in model `en-us`. Its files are converted once, into the cache."""

from __future__ import annotations

import shutil
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.export import phone_symbols, transitions_text, write_phones
from recipe.acoustic.hmm import Hmm
from recipe.acoustic.model import Acoustics, Calibration, Model
from recipe.acoustic.phone_models import PhoneModels, Stage
from recipe.acoustic.sphinx.files import FILES, read_model
from recipe.acoustic.sphinx.hmm import NON_SPEECH, TableTree, make_hmm, transition_states, tree_text
from recipe.errors import RecipeError
from recipe.files import INVENTORY, StrPath, cached, digest, file_digest
from recipe.lexicon.dictionary import Lexicon, english_lexicon
from recipe.lexicon.phones import PhoneSet
from recipe.locations import bundled, pocketsphinx_file

_CONVERSION = 1  # raise it when the cached arrays change
_DENOISER = "data/models/denoiser.npz"


def open_model(name: StrPath, lexicon: Path | None, feature_config: Path | None) -> Model | None:
    if name != SphinxModel.name:
        return None
    if feature_config:
        raise RecipeError("the model 'en-us' has its own features. Remove 'feature_config'.")
    return SphinxModel(lexicon)


class SphinxModel(Model):
    name = "en-us"
    kind, family = "sphinx", "GMM"
    is_strict = True
    verifier, rival_beam = "sphinx", 3.0
    sample_rate = 16000
    subsampling = 1
    frame_seconds = 0.01
    acoustic_scale = 0.1
    self_loop_scale = 0.1
    beam = 10.0
    calibration = Calibration(midpoint=-2.45, slope=2.0)

    def __init__(self, lexicon: Path | None = None) -> None:
        sources = [bundled(_DENOISER), *(pocketsphinx_file(f"en-us/{name}") for name in FILES)]
        self.key = digest(_CONVERSION, *map(file_digest, sources))
        self._folder = cached(f"en-us-{self.key}", _convert)
        self.lexicon = Lexicon([lexicon]) if lexicon else english_lexicon()
        self._bases: list[str] = self._array("phones").tolist()
        self.phones = PhoneSet(phone_symbols(self._bases, NON_SPEECH))

    @cached_property
    def hmm(self) -> Hmm:
        return make_hmm(self._tree, self._array("transition_states"), self._array("transitions"))

    @cached_property
    def acoustics(self) -> Acoustics:
        from recipe.acoustic.sphinx.acoustics import SphinxAcoustics
        from recipe.acoustic.sphinx.mixtures import TiedMixtures

        mixtures = TiedMixtures(*map(self._array, ("means", "variances", "weight_codes", "codebooks")))
        network = {name: self._array(f"denoiser-{name}") for name in self._array("denoiser")}
        return SphinxAcoustics(mixtures, dict(zip(self._bases, self._array("own_pdfs"), strict=True)), network)

    @cached_property
    def phone_models(self) -> PhoneModels:
        """The model has each phone without context too, which is far cheaper than the best of all contexts."""
        own = dict(zip(self._bases, self._array("own_pdfs").tolist(), strict=True))
        stages = {base: [Stage((pdf,), (pdf,)) for pdf in own[base]] for base in own if base not in NON_SPEECH}
        return PhoneModels(stages | {"SIL": [Stage((pdf,), (pdf,)) for pdf in own["SIL"]]}, self.acoustic_scale)

    def export(self, folder: Path) -> None:
        def write(into: Path) -> None:
            (into / "tree").write_text(tree_text(self._tree, self._array("own_pdfs").shape[1]))
            (into / "final.mdl").write_text(transitions_text(self.hmm.transitions))

        entry = cached(f"en-us-kaldi-{self.key}", write)
        shutil.copytree(entry, folder, ignore=shutil.ignore_patterns(INVENTORY), dirs_exist_ok=True)
        write_phones(self.phones, NON_SPEECH, folder)

    @cached_property
    def _tree(self) -> TableTree:
        return TableTree(self._bases, self._array("pdfs"))

    def _array(self, name: str) -> NDArray[Any]:
        return np.load(self._folder / f"{name}.npy")


def _convert(folder: Path) -> None:
    arrays = read_model(pocketsphinx_file("en-us"))
    tree = TableTree(arrays["phones"].tolist(), arrays["pdfs"])
    arrays["transition_states"] = transition_states(tree, arrays["own_pdfs"].shape[1])
    with np.load(bundled(_DENOISER)) as network:
        arrays["denoiser"] = np.array(network.files)
        arrays |= {f"denoiser-{name}": network[name].astype(np.float32) for name in network.files}
    for name, array in arrays.items():
        np.save(folder / name, array)
