"""Finding out how a model's features were made."""

from __future__ import annotations

import logging
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from recipe.acoustic.kaldi.features.cmvn import read_cmvn_options
from recipe.acoustic.kaldi.features.config import DEFAULTS, FeatureConfig
from recipe.acoustic.kaldi.features.expansion import (
    DELTA_DEFAULTS,
    SPLICE_DEFAULTS,
    Deltas,
    Expansion,
    Projection,
    read_widths,
)
from recipe.acoustic.kaldi.folder.layout import Layout, listed
from recipe.acoustic.kaldi.folder.metadata import Card, Mfa
from recipe.acoustic.kaldi.formats.header import Header
from recipe.acoustic.kaldi.formats.options import Options
from recipe.acoustic.kaldi.nnet3.ivector_config import IvectorConfig
from recipe.errors import Location, RecipeError

log = logging.getLogger(__name__)

_PITCH_DIMS = 3
_VOSK_MAX_COUNT = 100.0  # it is in Vosk's code, not in its models


class Frontend(NamedTuple):
    features: FeatureConfig
    pitch: Path | None  # its config
    cmvn: Options
    global_stats: Path | None  # if CMVN is online
    expansion: Expansion | None  # a GMM has one
    ivectors: IvectorConfig | None


def find_frontend(layout: Layout, header: Header, card: Card, mfa: Mfa | None, feature_config: Path | None) -> Frontend:
    expansion = _expansion(layout, mfa) if header.kind == "gmm" else None
    pitch = layout.find("conf/online_pitch.conf", "conf/pitch.conf", "/conf/pitch.conf", "/conf/online_pitch.conf")

    def fits(dim: int) -> bool:
        return (expansion.output_dim(dim) if expansion else dim) == header.input_dim

    def fits_at_all(config: FeatureConfig) -> bool:
        return fits(config.dim) or bool(pitch and fits(config.dim + _PITCH_DIMS))

    if feature_config:
        features = FeatureConfig.read(feature_config)
    elif mfa and not layout.find("conf/mfcc.conf"):
        features = mfa.features.config(mfa.path)
    else:
        features = _find_features(layout, fits_at_all)
    if not fits_at_all(features):
        how = " through final.mat" if isinstance(expansion, Projection) else " with deltas" if expansion else ""
        message = f"gives {features.dim} features, which do not make the model's {header.input_dim} inputs{how}."
        if feature_config:
            raise RecipeError(f"{message} Set 'feature_config' to the file used in training.", Location(features.path))
        raise _needs_config(message, features.path, layout)

    global_stats = _global_stats(layout, card) if header.kind == "nnet3" else None
    cmvn_opts = layout.find("cmvn_opts", *["conf/online_cmvn.conf"] * bool(global_stats))
    ivectors = _find_ivectors(layout) if header.ivector_dim else None
    # A published model has no conf/, but its extractor keeps a copy of online_cmvn.conf.
    cmvn = read_cmvn_options(cmvn_opts, bool(global_stats), [layout.root, *([ivectors.folder] if ivectors else [])])
    # Kaldi's online decoders, which Vosk uses, apply no CMVN of a speaker, and their folders have no cmvn_opts.
    if not (cmvn_opts or global_stats) and (header.kind == "nnet3" or (mfa and not mfa.features.uses_cmvn)):
        cmvn["norm-means"] = False
    return Frontend(features, None if fits(features.dim) else pitch, cmvn, global_stats, expansion, ivectors)


def _expansion(layout: Layout, mfa: Mfa | None) -> Expansion:
    """As in Kaldi's scripts and in the aligner, the matrix decides by being there."""
    if mfa and (matrix := layout.find("lda.mat")):
        return Projection(mfa.features.splice, matrix)
    if matrix := layout.find("final.mat"):
        return Projection(read_widths(layout.find("splice_opts"), SPLICE_DEFAULTS, [layout.root]), matrix)
    return Deltas(read_widths(layout.find("delta_opts"), DELTA_DEFAULTS, [layout.root]))


def _find_features(layout: Layout, fits: Callable[[FeatureConfig], bool]) -> FeatureConfig:
    """The model's own config; else the one of its tree that has the right size, the usual name, and was used."""
    if own := layout.glob(*(f"{folder}{kind}.conf" for folder in ("conf/", "") for kind in DEFAULTS)):
        paths = own
    elif not (paths := layout.glob(*(f"/conf/{kind}*.conf" for kind in DEFAULTS))):
        message = "has no conf/mfcc.conf. A chain model's is conf/mfcc_hires.conf of its recipe."
        raise _needs_config(message, layout.home, layout)
    configs = [FeatureConfig.read(path) for path in paths]
    configs = [config for config in configs if fits(config)] or configs[:1]
    preferences: list[Callable[[FeatureConfig], object]] = [
        lambda config: layout.find(f"/exp/make_{config.kind}*", f"/{config.kind}", f"/data/*/data/raw_{config.kind}_*"),
        lambda config: config.path.stem.replace("-", "_") in (config.kind, f"{config.kind}_hires"),
    ]
    for is_preferred in preferences:
        configs = [config for config in configs if is_preferred(config)] or configs
    if len({(config.kind, config.text()) for config in configs}) > 1:
        choices = listed((config.path for config in configs), layout.root)
        raise _needs_config(f"several feature configs fit the model: {choices}.", layout.root, layout)
    if not own and not layout.is_vosk:
        log.info("%s: taking the features from %s", layout.home, configs[0].path)
    return configs[0]


def _needs_config(problem: str, place: Path, layout: Layout) -> RecipeError:
    remedy = f"Make the config of training the only mfcc.conf, fbank.conf or plp.conf in {layout.home / 'conf'}."
    return RecipeError(f"{problem} {remedy}", Location(place), "Or set 'feature_config' to it.")


def _global_stats(layout: Layout, card: Card) -> Path | None:
    stats = layout.find("global_cmvn.stats")
    if card.cmvn != "online" and not layout.find("online_cmvn"):
        return stats if layout.is_vosk else None
    if not stats:
        raise RecipeError(
            "uses online CMVN but has no global_cmvn.stats. Copy it from training.", Location(layout.home)
        )
    return stats


def _find_ivectors(layout: Layout) -> IvectorConfig:
    folders = layout.glob("ivector_extractor", "extractor", "/ivector", "/extractor")[:1]
    if not folders:
        folders = layout.glob("/exp*/extractor*", "/exp*/*/extractor*")
        # Training notes the extractor's id beside the model; recipes pair exp/chain_x with exp/nnet3_x.
        ids = [path.read_bytes() for path in layout.glob("final.ie.id")]
        same = [
            path for path in folders if (path / "final.ie.id").is_file() and (path / "final.ie.id").read_bytes() in ids
        ]
        paired = [path for path in folders if path.parent.name == layout.home.parent.name.replace("chain", "nnet3")]
        folders = same[:1] or paired or folders
    if len(folders) != 1:
        problem = f"there are several extractors: {listed(folders, layout.root)}" if folders else "it has no extractor"
        remedy = "Put or link the one that it was trained with here, as ivector_extractor."
        raise RecipeError(f"the model takes i-vectors, but {problem}. {remedy}", Location(layout.home))
    configs = layout.glob("conf", "ivectors_*/conf", "/ivectors_*/conf", "/conf")
    return IvectorConfig.read(folders[0], configs, _VOSK_MAX_COUNT if layout.is_vosk else 0.0)
