"""`kaldi-recipe score`: error rates of one Kaldi `text` file against another."""

from __future__ import annotations

import argparse
from pathlib import Path


def add_parser(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "word, sentence and letter error rates of two Kaldi text files"
    parser = commands.add_parser("score", help=summary, description=f"Print the {summary}, paired by utterance id.")
    parser.add_argument("reference", type=Path, metavar="REF", help="an id and what was said, on each line")
    parser.add_argument("hypothesis", type=Path, metavar="HYP", help="an id and what was recognised, on each line")
    parser.add_argument("--by", choices=["speaker", "utterance"], help="a row for each, before the total")
    parser.add_argument("--utt2spk", type=Path, metavar="FILE", help="the speakers (default: utt2spk beside REF)")
    parser.add_argument("--exact", action="store_true", help="count a difference in case or punctuation as an error")
    parser.add_argument("--json", action="store_true", help="one object for each row")
    parser.set_defaults(handler=score)


def score(args: argparse.Namespace) -> int:
    import msgspec

    from recipe.cli.table import print_table
    from recipe.errors import RecipeError
    from recipe.scoring.bootstrap import Bootstrap
    from recipe.scoring.rates import breakdown, totals
    from recipe.scoring.texts import score_files

    utt2spk = args.utt2spk
    if args.by == "speaker" and not utt2spk and not (utt2spk := args.reference.parent / "utt2spk").is_file():
        raise RecipeError(f"the speakers are unknown, as there is no {utt2spk}. Give --utt2spk FILE.")
    table = score_files(args.reference, args.hypothesis, utt2spk, args.exact)
    column = "id" if args.by == "utterance" else args.by
    rows = breakdown(table, table[column].tolist(), column) if column else []
    total = totals(table) | Bootstrap().intervals(table)
    if args.json:
        for row in [*rows, total]:
            print(msgspec.json.format(msgspec.json.encode(row), indent=0).decode())  # NaN becomes null
    else:
        print_table([*rows, ({column: "all"} if column else {}) | total])
    return 0
