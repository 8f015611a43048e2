"""The baseline for agreement with human raters: Kaldi's own `compute-gop` (Hu et al. 2015) on `learner-tdnn`.

Kaldi's programs compute the features, the network's outputs, the alignment with the raters' phones, and the GOP. As in
Kaldi's recipe gop_speechocean762, a quadratic for each phone turns GOP into a score. Those, and the line under which a
word's worst phone flags it, are fitted on the development set. Needs Kaldi.
"""

import argparse
import re
import shlex
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from recipe.acoustic.load import load_model
from recipe.corpus.load import load_test_set
from recipe.experiment.evaluation.human_tables import human_tables
from recipe.jobs.options import ContainerSettings
from recipe.jobs.shell import open_shell
from recipe.locations import bundled
from recipe.reading.human_scores import read_human_scores
from recipe.reading.results import Judged
from recipe.report.tables import to_markdown
from recipe.scoring.bootstrap import Bootstrap

MODEL = "learner-tdnn"
GOOD_FLAGGED = 2.5  # percent, on the development set
STEPS = (
    "compute-mfcc-feats --config={model}/conf/mfcc.conf scp:wav.scp ark:- | nnet3-compute --use-gpu=no "
    "--frame-subsampling-factor=3 --frames-per-chunk=150 {model}/final.mdl ark:- ark:output.ark",
    "fstcompile L.txt | fstarcsort --sort_type=olabel > L.fst",
    "compile-train-graphs-fsts --transition-scale=1 --self-loop-scale=1 {model}/tree {model}/final.mdl L.fst ark:G.txt "
    "ark:- | align-compiled-mapped --transition-scale=0 --self-loop-scale=0 --acoustic-scale=1 --beam=100 "
    "{model}/final.mdl ark:- ark:output.ark ark:ali.ark",
    "ali-to-phones --per-frame=true {model}/final.mdl ark:ali.ark ark:phones.ark",
    "compute-gop --skip-phones-string=0:1:2 {model}/final.mdl ark:ali.ark ark:phones.ark ark:output.ark ark,t:gop.txt "
    "ark:features.ark",
)


def phone_graph(words, symbols):
    """The phones in turn, with an optional silence around each word."""
    arcs, state = [], 0
    for phones in [*(word.phones for word in words), ()]:
        arcs += [(state, state + 1, symbols["SIL"]), (state, state + 1, 0)]
        arcs += [(state + n, state + n + 1, symbols[phone]) for n, phone in enumerate(phones, 1)]
        state += len(phones) + 1
    return "".join(f"{source} {target} {label} {label}\n" for source, target, label in arcs) + f"{state}\n"


def gops(utterances, ratings):
    """Of each utterance that could be aligned: each word's GOPs."""
    symbols = load_model(MODEL).phones.symbols
    with tempfile.TemporaryDirectory() as name, open_shell(None, ContainerSettings(), [], [], None) as shell:
        folder = Path(name)
        (folder / "wav.scp").write_text("".join(f"{one.id} {one.audio.path}\n" for one in utterances))
        (folder / "L.txt").write_text("".join(f"0 0 {n} {n}\n" for n in symbols.values() if n) + "0\n")
        graphs = (f"{one.id} \n{phone_graph(ratings[one.id].values(), symbols)}\n" for one in utterances)
        (folder / "G.txt").write_text("".join(graphs))
        for step in STEPS:
            shell.run(step.format(model=shlex.quote(str(bundled(f"data/models/{MODEL}")))), folder, folder / "log")
        lines = (folder / "gop.txt").read_text().splitlines()
    found = {line.split()[0]: np.array(re.findall(r"\[ \d+ (\S+) \]", line), float) for line in lines}
    ends = {name: np.cumsum([len(word.phones) for word in ratings[name].values()]) for name in found}
    return {name: np.split(values, ends[name][:-1]) for name, values in found.items()}


def scored(found, ratings, curves):
    """Each word of the utterances with its phones' scores."""
    for name, words in found.items():
        for word, values in zip(ratings[name].values(), words, strict=True):
            yield (
                name,
                word,
                [np.polyval(curves[p], gop).clip(0, 1) for p, gop in zip(word.phones, values, strict=True)],
            )


def fitted(found, ratings):
    pairs = defaultdict(list)
    for name, words in found.items():
        for word, values in zip(ratings[name].values(), words, strict=True):
            for phone, score, gop in zip(word.phones, word.scores, values, strict=True):
                pairs[phone].append((gop, score))
    pooled = np.polyfit(*zip(*(pair for own in pairs.values() for pair in own), strict=True), 2)
    own = {phone: np.polyfit(*zip(*own, strict=True), 2) for phone, own in pairs.items() if len(own) >= 50}
    curves = defaultdict(lambda: pooled, own)
    worst = [min(scores) for _, word, scores in scored(found, ratings, curves) if word.is_good]
    return curves, np.percentile(worst, GOOD_FLAGGED)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scores", help="the raters' table")
    parser.add_argument("--dev", default="exp/data/speechocean762/dev", help="default: %(default)s")
    parser.add_argument("--test", default="exp/data/speechocean762/test", help="default: %(default)s")
    args = parser.parse_args()
    dev, test = load_test_set(args.dev), load_test_set(args.test)
    ratings = read_human_scores(args.scores, [*dev, *test])
    curves, line = fitted(gops(dev, ratings), ratings)
    judged, groups = defaultdict(list), defaultdict(list, all=test)
    for name, word, scores in scored(gops(test, ratings), ratings, curves):
        judged[name].append(Judged(min(scores) >= line, min(scores), np.mean(scores), word.phones, scores))
    for one in test:
        groups[one.extra["age_group"]].append(one)
    print(f"{len(judged)} of {len(test)} utterances aligned")
    print(to_markdown(human_tables(groups, judged, ratings, Bootstrap("speaker"))["reading_human"]))


if __name__ == "__main__":
    main()
