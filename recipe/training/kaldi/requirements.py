"""What each kind of training calls, so that a missing program or script is named before hours are spent."""

from __future__ import annotations

from recipe.jobs.shell import Shell
from recipe.training.options import LdaMllt, Mono, Sat, Training, Triphone

_TREE = "acc-tree-stats sum-tree-stats cluster-phones compile-questions build-tree gmm-init-model convert-ali"
_POSTERIORS = "ali-to-post weight-silence-post transform-feats compose-transforms"
_GMM = {
    Mono: "perl python3 fstcompile fstarcsort fstaddselfloops copy-feats compute-cmvn-stats apply-cmvn add-deltas "
    "feat-to-dim subset-feats gmm-init-mono compile-train-graphs align-equal-compiled gmm-align-compiled "
    "gmm-boost-silence gmm-acc-stats-ali gmm-sum-accs gmm-est gmm-info ali-to-phones",
    Triphone: f"{_TREE} gmm-mixup",
    LdaMllt: f"{_TREE} {_POSTERIORS} splice-feats acc-lda est-lda gmm-acc-mllt est-mllt gmm-transform-means",
    Sat: f"{_TREE} {_POSTERIORS} gmm-est-fmllr gmm-acc-stats-twofeats",
}
_SAT_ALIGNMENT = "gmm-post-to-gpost gmm-est-fmllr-gpost"
_CHAIN = (
    f"{_TREE} compute-mfcc-feats subsample-feats copy-transition-model tree-info chain-est-phone-lm "
    "chain-make-den-fst chain-get-supervision nnet3-init nnet3-info nnet3-copy nnet3-average nnet3-am-init "
    "nnet3-chain-get-egs nnet3-chain-copy-egs nnet3-chain-shuffle-egs nnet3-chain-merge-egs nnet3-chain-subset-egs "
    "nnet3-chain-train nnet3-chain-combine"
)
_IVECTORS = (
    "est-pca matrix-sum apply-cmvn-online splice-feats transform-feats gmm-global-init-from-feats gmm-gselect "
    "gmm-global-acc-stats gmm-global-sum-accs gmm-global-est gmm-global-to-fgmm gmm-global-get-post scale-post "
    "ivector-extractor-init ivector-extractor-acc-stats ivector-extractor-sum-accs ivector-extractor-est "
    "ivector-extract-online2"
)


def require_tools(settings: Training, shell: Shell) -> None:
    names = [f"compute-{settings.features}-feats", *(_GMM[type(step)] for step in settings.gmm)]
    if chain := settings.chain:
        names += [_CHAIN, _SAT_ALIGNMENT * isinstance(settings.gmm[-1], Sat), _IVECTORS * bool(chain.ivectors)]
    shell.require(" ".join(names).split())
    shell.require_scripts()
