"""What verification accepts, at the default threshold: commands, other words, sounds, near misses and orders.

Prepare the corpora with the scripts in local/. Figures are percentages of each row's trials.
"""

import argparse
from collections import defaultdict
from pathlib import Path
from statistics import mean

from local.verification_trials import Trials, shares

PARTS = ("commands", "sounds", "orders", "sentences", "keywords")


def confidence(trial):
    return trial.found.confidence if trial.found else 0.0


def report(trials, threshold=0.5):
    groups = defaultdict(list)
    for trial in trials:
        groups[trial.group, trial.condition].append(trial)
    print(f"{'':26}{'':10}{'trials':>7}{'right':>7}{'and accepted':>14}{'wrong, accepted':>17}{'no_speech':>11}")
    for (group, condition), own in sorted(groups.items()):
        rates = [
            mean(trial.is_right for trial in own),
            mean(trial.is_right and confidence(trial) >= threshold for trial in own),
            mean(not trial.is_right and confidence(trial) >= threshold for trial in own),
            mean(bool(trial.found) and trial.found.doubt == "no_speech" for trial in own),
        ]
        print(
            f"{group:26}{condition:10}{len(own):7}"
            + "{:7.1f}{:14.1f}{:17.1f}{:11.1f}".format(*(100 * r for r in rates))
        )
    bins = defaultdict(list)
    for trial, share in zip(trials, shares(trials), strict=True):
        bins[min(int(confidence(trial) * 5), 4)].append((share, share * confidence(trial), share * trial.is_right))
    for _, rows in sorted(bins.items()):
        weight, claimed, right = map(sum, zip(*rows, strict=True))
        print(f"{len(rows):6} trials of mean confidence {claimed / weight:.2f}: {right / weight:.2f} are right")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="en-us")
    parser.add_argument("--split", choices=["dev", "test"], default="dev")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--every", type=int, default=1, help="take every N-th recording")
    parser.add_argument("--clean", action="store_true", help="without the noisy and the telephone copies")
    parser.add_argument("--data", type=Path, default=Path("exp/data"))
    args = parser.parse_args()
    source = Trials(args.model, args.data, args.split, args.every, only_clean=args.clean)
    report([trial for part in args.parts for trial in getattr(source, part)()])
