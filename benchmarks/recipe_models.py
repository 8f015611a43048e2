"""Chain models with the networks of Kaldi's own recipes, made by Kaldi, for tdnn.py, kaldi_scores.py and the tests.

Each network config is read from its recipe's script. The weights are random, the output layer's too, and one step of
training gives batch-norm its statistics. The HMMs are those of learner-tdnn. Each model lies in a tree as its recipe
would leave it, with the recipe's conf/ and CMVN options. Needs Kaldi's programs and scripts.
"""

import argparse
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np

from recipe.audio.samples import read_audio, write_wav
from recipe.corpus.load import load_test_set
from recipe.engines.archives import read_matrices, write_matrices
from recipe.jobs.shell import host_shell
from recipe.lexicon.dictionary import english_lexicon
from recipe.locations import bundled

SCRIPTS = {
    "mini_librispeech-tdnn": "mini_librispeech/s5/local/chain/run_tdnn.sh",
    "mini_librispeech-cnn": "mini_librispeech/s5/local/chain/run_cnn_tdnn.sh",
    "librispeech-tdnn": "librispeech/s5/local/chain/run_tdnn.sh",
    "librispeech-cnn": "librispeech/s5/local/chain/run_cnn_tdnn.sh",
    "wsj-tdnn": "wsj/s5/local/chain/run_tdnn.sh",
    "wsj-cnn": "wsj/s5/local/chain/run_cnn_tdnn.sh",
    "wsj-lstm": "wsj/s5/local/chain/run_tdnn_lstm.sh",
    "tedlium-tdnn": "tedlium/s5_r3/local/chain/run_tdnn.sh",
    "tedlium-lstm": "tedlium/s5_r2/local/chain/run_tdnn_lstm.sh",
    "tedlium-attention": "tedlium/s5_r2/local/chain/run_tdnn_lstm_attention.sh",
}
HMMS, PDFS = bundled("data/models/learner-tdnn"), 424
MODEL, EXTRACTOR = "exp/chain/tdnn", "exp/nnet3/extractor"


def make_extractor(shell, folder, gaussians=512):
    """Of the recipes' size. It is fitted to a minute of synthetic speech only so far that its numbers are sane."""
    folder.mkdir(parents=True)
    speech = [read_audio(one.audio, 16000) for one in load_test_set(bundled("data/cockpit/test"))[:30]]
    write_wav(folder / "speech.wav", np.concatenate(speech), 16000)
    shutil.copyfile(HMMS / "conf/mfcc.conf", folder / "mfcc.conf")
    (folder / "splice_opts").write_text("--left-context=3 --right-context=3\n")
    _write_random(folder / "final.mat", 40, 280)
    commands = f"""
        compute-mfcc-feats --config=mfcc.conf "scp:echo u speech.wav |" ark:raw
        compute-cmvn-stats --binary=false ark:raw global_cmvn.stats
        apply-cmvn-online global_cmvn.stats ark:raw ark:- | splice-feats $(cat splice_opts) ark:- ark:- |
          transform-feats final.mat ark:- ark:projected
        gmm-global-init-from-feats --num-gauss={gaussians} --num-iters=2 --min-gaussian-occupancy=0 \
          --num-threads=1 ark:projected final.dubm
        gmm-global-to-fgmm final.dubm - | ivector-extractor-init --ivector-dim=100 --use-weights=false - final.ie"""
    shell.run(commands, folder, folder / "log")


def make_model(shell, name, extractor, root):
    """Returns the model's folder."""
    path = Path(shell.checkout, "egs", SCRIPTS[name])
    script, home = path.read_text(), root / MODEL
    shutil.copytree(path.parents[2] / "conf", root / "conf")
    shutil.copytree(HMMS, root / "data/lang", ignore=shutil.ignore_patterns("final.mdl", "conf", "model.json"))
    (root / "data/local/dict").mkdir(parents=True)
    shutil.copyfile(english_lexicon().paths[0], root / "data/local/dict/lexicon.txt")
    (home / "configs").mkdir(parents=True)
    (root / EXTRACTOR).mkdir(parents=True)
    (root / "exp/make_mfcc").mkdir()
    for file in "final.ie", "final.dubm", "final.mat", "global_cmvn.stats", "splice_opts":
        (root / EXTRACTOR / file).symlink_to(extractor.absolute() / file)
    shutil.copy(root / "conf/online_cmvn.conf", root / EXTRACTOR)
    for file in "tree", "frame_subsampling_factor", "phones.txt":
        shutil.copy(HMMS / file, home)
    (home / "cmvn_opts").write_text(re.search(r'--feat.cmvn-opts[= ]"(.*)"', script)[1] + "\n")
    if re.search("^online_cmvn=true", script, re.M):
        (home / "online_cmvn").touch()
        (root / EXTRACTOR / "online_cmvn_iextractor").touch()
        shutil.copy(extractor / "global_cmvn.stats", home)

    settings = re.findall(r'^ *((?:\w*opts|label_delay)=(?:"[^"$]*"|\d+))', script, re.M)
    xconfig = re.search(r"cat <<EOF > \$dir/configs/network.xconfig\n.*?\nEOF\n", script, re.S)[0]
    expand = f"{shlex.quote(sys.executable)} steps/nnet3/xconfig_to_configs.py --config-dir $dir/configs"
    lines = [f"dir={MODEL} num_targets={PDFS} learning_rate_factor=5", *settings, xconfig]
    shell.run("\n".join([*lines, f"{expand} --xconfig-file $dir/configs/network.xconfig"]), root, root / "xconfig.log")

    config = re.sub(r"param-stddev=0(\.0)? ", "", (home / "configs/final.config").read_text())
    (home / "configs/random.config").write_text(config)
    if "lda.mat" in config:
        size = int(re.search(r"name=lda .*input-dim=(\d+)", (home / "configs/ref.config").read_text())[1])
        _write_random(home / "configs/lda.mat", size, size + 1)
    (root / "raw").symlink_to(extractor.absolute() / "raw")
    frames = len(next(read_matrices(root / "raw"))[1])
    (root / "targets").write_text("u " + "[ 0 1 ] " * -(-frames // 3) + "\n")
    write_matrices(root / "ivectors", [("u", np.random.default_rng(0).standard_normal((frames // 10, 100), "f"))])
    cmvn = f"apply-cmvn-online {MODEL}/global_cmvn.stats" if (home / "online_cmvn").exists() else "copy-feats"
    commands = f"""
        {cmvn} ark:raw ark:- |
          nnet3-get-egs --num-pdfs={PDFS} --left-context=50 --right-context=50 --frame-subsampling-factor=3 \
            --num-frames=12 --online-ivectors=ark:ivectors --online-ivector-period=10 ark:- ark:targets ark:- |
          nnet3-subset-egs --n=48 ark:- ark:- | nnet3-merge-egs --minibatch-size=48 ark:- ark:egs
        nnet3-init {MODEL}/configs/random.config - | nnet3-copy --learning-rate=0 - - |
          nnet3-train --use-gpu=no - ark:egs - | nnet3-am-init data/lang/transitions - {MODEL}/final.mdl"""
    shutil.copyfile(HMMS / "final.mdl", root / "data/lang/transitions")
    shell.run(commands, root, root / "init.log")
    return home


def _write_random(path, rows, columns):
    matrix = np.random.default_rng(0).normal(size=(rows, columns)) * 0.1 / np.sqrt(columns)
    np.savetxt(path, matrix, "%.5f", header="[", footer="]", comments="")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder; it gets one for each model")
    parser.add_argument("--only", nargs="+", choices=SCRIPTS, default=SCRIPTS)
    args = parser.parse_args()
    (shell := host_shell()).require_scripts()
    if not (extractor := args.folder / ".extractor").exists():
        make_extractor(shell, extractor)
    for name in args.only:
        make_model(shell, name, extractor, args.folder / name)
        print(args.folder / name)


if __name__ == "__main__":
    main()
