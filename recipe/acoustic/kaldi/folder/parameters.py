"""Reading a model's parameters for the embedded engine, and checking that they belong together."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from recipe.acoustic.hmm import TransitionModel
from recipe.acoustic.kaldi.features.cmvn import Cmvn, OnlineCmvn
from recipe.acoustic.kaldi.features.extractor import Extractor
from recipe.acoustic.kaldi.folder.frontend import Frontend
from recipe.acoustic.kaldi.formats.header import Header
from recipe.acoustic.kaldi.gmm.acoustics import FirstPassModel, GmmAcoustics
from recipe.acoustic.kaldi.gmm.mixtures import Mixtures
from recipe.acoustic.kaldi.nnet3.acoustics import NetworkAcoustics
from recipe.acoustic.kaldi.nnet3.ivectors import IvectorExtractor
from recipe.acoustic.kaldi.nnet3.reader import read_network
from recipe.acoustic.kaldi.refusal import needs_kaldi
from recipe.acoustic.model import Acoustics
from recipe.errors import Location, RecipeError


def gmm_acoustics(home: Path, frontend: Frontend, transitions: TransitionModel, silences: Sequence[int]) -> Acoustics:
    extractor, mixtures, sat = _extractor(frontend), Mixtures.read(home / "final.mdl"), None
    _check_pdfs(len(mixtures.by_pdf), transitions, home)
    if (path := home / "final.alimdl").exists():
        sat = FirstPassModel(Mixtures.read(path), transitions, silences)
        if sat.aligner.shape != mixtures.shape:
            raise RecipeError("has other Gaussians than final.mdl. Take both from one run.", Location(path))
    assert frontend.expansion
    return GmmAcoustics(extractor, Cmvn(frontend.cmvn), frontend.expansion, mixtures, sat)


def network_acoustics(
    home: Path, frontend: Frontend, transitions: TransitionModel, header: Header, subsampling: int
) -> Acoustics:
    extractor, network, dim = _extractor(frontend), read_network(home / "final.mdl"), frontend.features.dim
    _check_pdfs(network.output_dim, transitions, home)
    cmvn = OnlineCmvn(frontend.cmvn, frontend.global_stats, dim) if frontend.global_stats else Cmvn(frontend.cmvn)
    ivectors = IvectorExtractor(frontend.ivectors, dim, header.ivector_dim) if frontend.ivectors else None
    return NetworkAcoustics(extractor, cmvn, network, ivectors, subsampling)


def _extractor(frontend: Frontend) -> Extractor:
    if frontend.pitch:
        raise needs_kaldi("pitch features", frontend.pitch)
    return Extractor(frontend.features)


def _check_pdfs(count: int, transitions: TransitionModel, home: Path) -> None:
    if count != (needed := transitions.pdf.max() + 1):
        message = f"is damaged: it scores {count} pdfs, but its HMMs have {needed}. Copy or download it again."
        raise RecipeError(message, Location(home / "final.mdl"))
