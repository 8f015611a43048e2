"""A model's files in the layout that this recipe trains: copies of the large ones, and configs written anew."""

from __future__ import annotations

from pathlib import Path

from recipe.acoustic.kaldi.features.expansion import Projection
from recipe.acoustic.kaldi.folder.frontend import Frontend
from recipe.acoustic.kaldi.formats.options import options_text
from recipe.acoustic.kaldi.nnet3.ivector_config import FILES

Contents = dict[str, Path | str]  # by name: the file to copy, or the text


def frontend_contents(frontend: Frontend) -> Contents:
    features, expansion, ivectors = frontend.features, frontend.expansion, frontend.ivectors
    contents: Contents = {f"conf/{features.kind}.conf": features.text(), "cmvn_opts": options_text(frontend.cmvn, " ")}
    if frontend.pitch:
        contents[f"conf/{frontend.pitch.name}"] = frontend.pitch
    if frontend.global_stats:
        contents |= {"online_cmvn": "", "global_cmvn.stats": frontend.global_stats}
    if isinstance(expansion, Projection):
        contents |= {"splice_opts": options_text(expansion.options, " "), "final.mat": expansion.path}
    elif expansion:
        contents["delta_opts"] = options_text(expansion.options, " ")
    if ivectors:
        contents |= {f"ivector_extractor/{name}": ivectors.folder / name for name in FILES}
        contents |= {f"ivector_extractor/{name}": text for name, text in ivectors.texts().items()}
    return contents
