"""The model folder: copies of all that decoding reads, and no path to anything outside it."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path

from recipe.files import write_text
from recipe.lexicon.dictionary import lexicon_text
from recipe.locations import ENGLISH
from recipe.training.options import Training

GMM_FILES = ("final.mdl", "tree", "cmvn_opts", "final.alimdl", "final.mat", "splice_opts")


def copy_files(source: Path, names: Iterable[str], target: Path) -> None:
    """Those that exist and say something; links are followed."""
    for name in names:
        if (source / name).exists() and (data := (source / name).read_bytes()).strip():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (target / name).write_bytes(data)


def describe(settings: Training, lang: Path, folder: Path) -> None:
    """Add the phones, the lexicon and `model.json`."""
    copy_files(lang, ("phones.txt", "phones/silence.csl", "phones/optional_silence.txt"), folder)
    description: dict[str, object] = {"format": 1}
    if settings.lexicon == ENGLISH:
        description["lexicon"] = ENGLISH
    else:
        write_text(folder / "lexicon.txt", lexicon_text(settings.lexicon))
    if settings.language:
        description["language"] = settings.language
    if settings.calibration:
        description["calibration"] = settings.calibration
    write_text(folder / "model.json", json.dumps(description) + "\n")
