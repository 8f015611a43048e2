"""From raw features to what a Kaldi model reads: CMVN, deltas or LDA, fMLLR and i-vectors.

The bench holds `raw.ark` and its speakers. It gets `feats.scp`, and `ivectors.scp` if the model has an extractor.
"""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from pathlib import Path

from recipe.acoustic.model import Ids
from recipe.engines.kaldi.bench import Bench

ALIGNER = "gmm-latgen-faster", "model/final.alimdl"
_SILENCE_WEIGHT = 0.01
# Those of steps/online/nnet2/extract_ivectors_online.sh, with which networks are trained.
_IVECTOR_DEFAULTS = {"ivector-period": "10", "num-gselect": "5", "min-post": "0.025", "posterior-scale": "0.1"}
_EXTRACTOR = "model/ivector_extractor"


def binaries(folder: Path) -> list[str]:
    names = [stage[0] for stage in _stages(folder)] + ["compute-cmvn-stats"]
    if is_adapted(folder):
        names += [ALIGNER[0], "ali-to-post", "weight-silence-post", "gmm-post-to-gpost", "gmm-est-fmllr-gpost"]
        names += ["transform-feats"]
    return names + ["ivector-extract-online2"] * (folder / "ivector_extractor").is_dir()


def is_adapted(folder: Path) -> bool:
    return (folder / "final.alimdl").exists()


def normalize(bench: Bench) -> float:
    """Each step here returns its CPU seconds."""
    first, *later = map(shlex.join, _stages(bench / "model"))
    pipeline = " ark:- | ".join([f"{first} ark:raw.ark", *(f"{stage} ark:-" for stage in later)])
    return bench.run(
        "compute-cmvn-stats --spk2utt=ark:spk2utt ark,s,cs:raw.ark ark:cmvn.ark",
        f"{pipeline} ark,scp:feats.ark,feats.scp",
    )


def adapt(bench: Bench, alignments: Mapping[str, Ids]) -> float:
    """Apply one fMLLR transform to each speaker. One with too few aligned frames gets the identity."""
    if not alignments:
        return 0.0
    bench.write("ali", (f"{key} {' '.join(map(str, alignments[key].tolist()))}" for key in sorted(alignments)))
    return bench.run(
        "ali-to-post ark:ali ark:- |",
        f'  weight-silence-post {_SILENCE_WEIGHT} "$(cat model/phones/silence.csl)" model/final.alimdl ark:- ark:- |',
        "  gmm-post-to-gpost model/final.alimdl ark:feats.ark ark,s,cs:- ark:- |",
        "  gmm-est-fmllr-gpost --spk2utt=ark:spk2utt model/final.mdl scp:feats.scp ark,s,cs:- ark:fmllr.ark",
        "transform-feats --utt2spk=ark:utt2spk ark:fmllr.ark ark:feats.ark ark,scp:adapted.ark,feats.scp",
    )


def ivector_options(folder: Path) -> dict[str, str]:
    given = (option.removeprefix("--").partition("=") for option in _options(folder / "ivector_extractor/options.conf"))
    return _IVECTOR_DEFAULTS | {name: value or "true" for name, _, value in given}


def extract_ivectors(bench: Bench) -> float:
    """Each utterance is its own speaker. Every path is given here, so none in a model's configs is ever used."""
    bench.write("utt2utt", (f"{key} {key}" for key in bench.table("utt2spk")))
    options = ivector_options(bench / "model") | {
        "splice-config": f"{_EXTRACTOR}/splice.conf",
        "cmvn-config": f"{_EXTRACTOR}/online_cmvn.conf",
        "lda-matrix": f"{_EXTRACTOR}/final.mat",
        "global-cmvn-stats": f"{_EXTRACTOR}/global_cmvn.stats",
        "diag-ubm": f"{_EXTRACTOR}/final.dubm",
        "ivector-extractor": f"{_EXTRACTOR}/final.ie",
    }
    flags = shlex.join(f"--{name}={value}" for name, value in options.items())
    return bench.run(f"ivector-extract-online2 {flags} ark:utt2utt ark,s,cs:raw.ark ark,scp:ivectors.ark,ivectors.scp")


def _stages(folder: Path) -> list[list[str]]:
    """Programs with their arguments, but for the features that go in and come out."""
    cmvn = _options(folder / "cmvn_opts")
    if (folder / "online_cmvn").exists():
        stages = [["apply-cmvn-online", *cmvn, "model/global_cmvn.stats"]]
    else:
        stages = [["apply-cmvn", *cmvn, "--utt2spk=ark:utt2spk", "ark:cmvn.ark"]]
    if (folder / "final.mat").exists():
        stages += [["splice-feats", *_options(folder / "splice_opts")], ["transform-feats", "model/final.mat"]]
    elif (folder / "delta_opts").exists():
        stages += [["add-deltas", *_options(folder / "delta_opts")]]
    return stages


def _options(path: Path) -> list[str]:
    return shlex.split(path.read_text(encoding="utf-8"), comments=True) if path.exists() else []
