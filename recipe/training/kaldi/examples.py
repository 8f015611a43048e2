"""What chain training needs besides a network: a tree, the denominator graph, and archives of examples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from recipe.text.tables import read_table
from recipe.training.kaldi import ivectors
from recipe.training.kaldi.network import Network
from recipe.training.kaldi.steps import Steps
from recipe.training.options import Chain

SUBSAMPLING = 3
_CHUNK_FRAMES = "150,111,69"


class Examples(NamedTuple):
    step: str  # holds den.fst, and egs.<archive>.<copy>
    archives: int


def tree_step(work: Steps, leaves: int, data: str, lang: str, gmm: str) -> str:
    """Left biphones, with the topology in which a phone can be crossed in one frame."""

    def make(step: str) -> None:
        phones = f"$(cat {lang}/phones/nonsilence.csl) $(cat {lang}/phones/silence.csl)"
        work.run(
            step,
            "tree",
            f"cp -r {lang} {step}/lang",
            f"python3 steps/nnet3/chain/gen_topo.py {phones} > {step}/lang/topo",
            f"steps/nnet3/chain/build_tree.sh {work.cmd} --frame-subsampling-factor {SUBSAMPLING} "
            f"--context-opts '--context-width=2 --central-position=1' {leaves} {data} {step}/lang {gmm} {step}",
            f"copy-transition-model --binary=true {step}/final.mdl {step}/transitions",
            f"tree-info {step}/tree > {step}/info",
        )

    return work.step("tree", (leaves, gmm), make)


def examples_step(
    work: Steps, settings: Chain, copies: Sequence[str], tree: str, network: Network, extractor: str | None
) -> Examples:
    """Each archive draws on every copy. The context has a frame to spare, as epochs shift the input by one.

    This is the one step that does not repeat exactly: Kaldi places the chunks in an utterance without using its seed.
    """
    frames = sum(int(count) for copy in copies for count in read_table(work / copy / "utt2num_frames").values())
    archives = settings.parallel * math.ceil(frames / settings.frames_per_iteration / settings.parallel)
    context = f"--left-context={network.left_context + 1} --right-context={network.right_context + 1}"

    def make(step: str) -> None:
        for number, copy in enumerate(copies, 1):
            (work / step / f"copy.{number}").symlink_to(f"../{copy}")
        model, source = f"{tree}/tree {tree}/transitions", f"{step}/copy.JOB"
        work.run(
            step,
            "denominator",
            f"cat {step}/copy.*/sequences | "
            f"chain-est-phone-lm --ngram-order=3 --num-extra-lm-states=0 ark:- {step}/phone_lm.fst",
            f"chain-make-den-fst {model} {step}/phone_lm.fst {step}/den.fst {step}/normalization.fst",
        )
        options = f"{context} --num-frames={_CHUNK_FRAMES} --srand=JOB"
        if extractor:
            work.submit(step, "ivectors", len(copies), ivectors.extraction(extractor, source, f"{step}/ivectors.JOB"))
            options += f" --online-ivectors=scp:{step}/ivectors.JOB.scp --online-ivector-period={ivectors.PERIOD}"
        subsampling = f"--frame-subsampling-factor={SUBSAMPLING}"
        outputs = " ".join(f"ark:{step}/egs.{archive}.JOB" for archive in range(archives))
        work.submit(
            step,
            "examples",
            len(copies),
            f"chain-get-supervision {subsampling} --left-tolerance=5 --right-tolerance=5 {model} "
            f"ark:{source}/phones ark:- | nnet3-chain-get-egs {options} {subsampling} {step}/normalization.fst "
            f"scp:{source}/feats.scp ark,s,cs:- ark:- | nnet3-chain-copy-egs --random=true --srand=JOB ark:- {outputs}",
        )

    return Examples(work.step("examples", (copies, tree, context, extractor, archives), make), archives)
