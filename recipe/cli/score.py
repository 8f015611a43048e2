"""`kaldi-recipe score`: error rates of a file of hypotheses against a file of references."""

from __future__ import annotations

import argparse
import re
from collections import defaultdict
from pathlib import Path


def add_parser(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "word, sentence and letter error rates of hypotheses against references"
    forms = "Each file may be Kaldi's text, sclite's trn, CSV, TSV or xlsx."
    parser = commands.add_parser(
        "score",
        help=summary,
        description=f"Print the {summary}, paired by utterance id. {forms}",
    )
    parser.add_argument("reference", type=Path, metavar="REF", help="an id and what was said, on each line")
    parser.add_argument("hypothesis", type=Path, metavar="HYP", help="an id and what was recognised, on each line")
    parser.add_argument("--by", choices=["speaker", "utterance"], help="a row for each, before the total")
    parser.add_argument(
        "--utt2spk", type=Path, metavar="FILE", help="the speakers (default: REF's column, or utt2spk beside it)"
    )
    level = parser.add_mutually_exclusive_group().add_argument
    summary = "full (default) ignores what cannot be heard; case counts as sclite does, and none as sclite -s"
    level("--normalization", choices=["full", "case", "none"], default="full", help=summary)
    level("--exact", action="store_true", help="the same as --normalization none")
    parser.add_argument("--language", default="en", metavar="CODE", help="in which numerals are read (default: en)")
    parser.add_argument("--json", action="store_true", help="one object for each row")
    parser.set_defaults(handler=score)


def score(args: argparse.Namespace) -> int:
    import msgspec

    from recipe.cli.table import print_table
    from recipe.errors import RecipeError
    from recipe.scoring.bootstrap import Bootstrap, samples
    from recipe.scoring.normalization import Normalization
    from recipe.scoring.rates import figures, summed
    from recipe.scoring.texts import score_files
    from recipe.text.languages import LANGUAGE_CODE

    if not re.fullmatch(LANGUAGE_CODE, args.language):
        raise RecipeError(f"the language '{args.language}' is no code. Give one such as es or pt-BR.")
    normalization: Normalization = "none" if args.exact else args.normalization
    beside = args.reference.parent / "utt2spk"
    utt2spk = args.utt2spk or (beside if args.by == "speaker" and beside.is_file() else None)
    scores = score_files(args.reference, args.hypothesis, utt2spk, normalization, args.language)
    if args.by == "speaker" and not utt2spk and not any(one.speaker for one in scores):
        raise RecipeError(f"the speakers are unknown, as there is no {beside}. Give --utt2spk FILE.")
    column, groups = "id" if args.by == "utterance" else args.by, defaultdict(list)
    for id, speaker, counts in scores if column else ():
        groups[speaker if speaker and column == "speaker" else id].append(counts)
    stated, units = {"normalization": normalization}, [one.counts for one in scores]
    rows = [{column: name} | figures(summed(groups[name])) | stated for name in sorted(groups)]
    total = figures(summed(units)) | Bootstrap().intervals(samples(units)) | stated
    if args.json:
        for row in [*rows, total]:
            print(msgspec.json.format(msgspec.json.encode(row), indent=0).decode())  # NaN becomes null
    else:
        print_table([*rows, ({column: "all"} if column else {}) | total])
    return 0
