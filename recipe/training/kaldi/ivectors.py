"""An online i-vector extractor, and the i-vectors of the training data."""

from __future__ import annotations

from recipe.files import write_text
from recipe.training.kaldi.steps import Steps
from recipe.training.options import Ivectors

PERIOD = 10
EXTRACTOR_FILES = ("final.ie", "final.dubm", "final.mat", "global_cmvn.stats", "online_cmvn.conf", "splice_opts")
_SPLICE = ("--left-context=3", "--right-context=3")


def extractor_step(work: Steps, settings: Ivectors, copy: str, shards: int) -> str:
    """Each process has one thread, since threads would add up their sums in no fixed order."""

    def make(step: str) -> None:
        write_text(work / step / "online_cmvn.conf", "# Kaldi's defaults\n")
        write_text(work / step / "splice.conf", "\n".join(_SPLICE) + "\n")
        data, scripts = f"{step}/data", "steps/online/nnet2"
        work.run(
            step,
            "train",
            f"mkdir {data}; cp {copy}/{{feats.scp,utt2spk,spk2utt}} {data}",
            f"compute-cmvn-stats scp:{data}/feats.scp ark,scp:{data}/cmvn.ark,{data}/cmvn.scp",
            f"{scripts}/get_pca_transform.sh {work.cmd} --splice-opts '{' '.join(_SPLICE)}' {data} {step}/pca",
            f"{scripts}/train_diag_ubm.sh {work.cmd} --nj {shards} --num-threads 1 "
            f"--online-cmvn-config {step}/online_cmvn.conf {data} {settings.gaussians} {step}/pca {step}/ubm",
            f"{scripts}/train_ivector_extractor.sh {work.cmd} --nj 1 --num-processes 1 --num-threads 1 "
            f"--ivector-dim {settings.dimension} {data} {step}/ubm {step}/extractor",
        )

    return work.step("extractor", (settings, copy, shards), make)


def extraction(extractor: str, copy: str, out: str) -> str:
    """The command that writes `out`.scp, with the options of Kaldi's `extract_ivectors_online.sh`."""
    files = f"{extractor}/extractor"
    return (
        f"ivector-extract-online2 --cmvn-config={files}/online_cmvn.conf --splice-config={extractor}/splice.conf "
        f"--lda-matrix={files}/final.mat --global-cmvn-stats={files}/global_cmvn.stats "
        f"--diag-ubm={files}/final.dubm --ivector-extractor={files}/final.ie --ivector-period={PERIOD} "
        "--num-gselect=5 --min-post=0.025 --posterior-scale=0.1 --max-remembered-frames=1000 --max-count=0 "
        f"ark:{copy}/spk2utt scp:{copy}/feats.scp ark,scp:{out}.ark,{out}.scp"
    )
