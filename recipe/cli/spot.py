"""`spot`: where phrases are said in recordings of any length."""

from __future__ import annotations

import argparse
import dataclasses
import json
import sys
from typing import TYPE_CHECKING, Any

from recipe.cli.recognize import add_model_options
from recipe.errors import RecipeError

if TYPE_CHECKING:
    from recipe.api.results import Detection
    from recipe.api.spotter import Spotter


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "spot",
        help="find phrases in recordings of any length",
        description="Print the start, end and confidence of each phrase that is said. "
        "Exits with 1 if none is, and 2 if a recording cannot be read.",
    )
    add, source = parser.add_argument, parser.add_mutually_exclusive_group(required=True)
    add("audio", nargs="+", metavar="AUDIO")
    source.add_argument("--phrase", action="append", metavar="TEXT", help="one phrase; may be repeated")
    source.add_argument("--phrases", metavar="FILE", help="one a line, PocketSphinx's keyphrases, or a JSON list")
    add_model_options(parser)
    add("--threshold", type=float, default=0.5, metavar="T", help="the least confidence to report (default: 0.5)")
    add("--json", action="store_true", help="print one JSON object for each detection")
    parser.set_defaults(handler=spot)


def open_spotter(args: argparse.Namespace, phrases: list[str]) -> Spotter:
    from recipe.api.spotter import Spotter

    return Spotter(phrases, args.model, threshold=args.threshold, lexicon=args.lexicon, guess=not args.no_guess)


def spot(args: argparse.Namespace) -> int:
    from recipe.grammar.formats.phrases import read_phrases

    spotter, is_heard, has_failed = open_spotter(args, args.phrase or read_phrases(args.phrases)), False, False
    for path in args.audio:
        try:
            detections = spotter.spot(path)
        except RecipeError as error:
            print(error, file=sys.stderr)
            has_failed = True
            continue
        for found in detections:
            line = f"{path}\t" * (len(args.audio) > 1) + describe_detection(found)
            print(json.dumps({"audio": path, **dataclasses.asdict(found)}) if args.json else line, flush=True)
            is_heard = True
    if not is_heard and not has_failed:
        print("No phrase was heard.", file=sys.stderr)
    return 2 if has_failed else int(not is_heard)


def describe_detection(found: Detection) -> str:
    return f"{found.start:.2f}\t{found.end:.2f}\t{found.confidence:.2f}\t{found.text}"
