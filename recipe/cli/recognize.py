"""`recognize`: what was said in each recording, by a grammar."""

from __future__ import annotations

import argparse
import dataclasses
import json
import sys
from typing import TYPE_CHECKING, Any

from recipe.cli.grammar_options import add_grammar_options, grammar_options
from recipe.errors import RecipeError

if TYPE_CHECKING:
    from recipe.api.recognizer import Recognizer
    from recipe.api.results import Result

_REJECTIONS = {"no_match": "(no match)", "no_speech": "(no match: no speech)", "ambiguous": "(no match: ambiguous)"}


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "recognize",
        help="recognise commands in recordings",
        description="Recognise commands in recordings. Exits with 1 if one is rejected, and 2 if one cannot be read.",
    )
    parser.add_argument("audio", nargs="+", metavar="AUDIO")
    parser.add_argument("--grammar", required=True, metavar="FILE")
    add_recognizer_options(parser)
    parser.set_defaults(handler=recognize)


def add_model_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", default="en-us", metavar="M", help="a built-in name or a folder (default: en-us)")
    parser.add_argument("--lexicon", metavar="FILE", help="pronunciations that add to the model's, and override them")
    parser.add_argument("--no-guess", action="store_true", help="list unknown words, instead of guessing their sounds")


def add_recognizer_options(parser: argparse.ArgumentParser) -> None:
    add_model_options(parser)
    add = parser.add_argument
    add("--json", action="store_true", help="print one JSON object a line")
    add("--threshold", type=float, default=0.5, metavar="T", help="the least confidence to accept (default: 0.5)")
    add("--calibration", metavar="FILE", help="fit the confidence to your recordings, as an experiment found")
    add("--nbest", type=int, default=1, metavar="N", help="also give the N best sentences")
    add("--beam", type=float, metavar="B", help="a wider beam is slower and makes fewer errors")
    add_grammar_options(parser)


def open_recognizer(args: argparse.Namespace, all_contexts: bool = False) -> Recognizer:
    from recipe.api.recognizer import Recognizer
    from recipe.grammar.load import open_grammar

    return Recognizer(
        open_grammar(args.grammar, grammar_options(args)),
        args.model,
        threshold=args.threshold,
        nbest=args.nbest,
        beam=args.beam,
        lexicon=args.lexicon,
        guess=not args.no_guess,
        contexts=None if all_contexts else [args.context],
        calibration=args.calibration,
    )


def recognize(args: argparse.Namespace) -> int:
    recognizer, code = open_recognizer(args), 0
    for path in args.audio:
        try:
            result = recognizer.recognize(path, context=args.context)
        except RecipeError as error:
            print(error, file=sys.stderr)
            code = 2
            continue
        if args.json:
            print(json.dumps({"audio": path, **dataclasses.asdict(result)}), flush=True)
        else:
            print(f"{path}\t" * (len(args.audio) > 1) + describe(result), flush=True)
        code = max(code, not result.accepted)
    return int(code)


def describe(result: Result) -> str:
    if not result.accepted:
        return _REJECTIONS[result.reason or "no_match"]
    line = result.text
    if result.semantics is not None and result.semantics != result.text:
        line += "\t" + json.dumps(result.semantics, ensure_ascii=False)
    return line + "".join(f"\n  +{other.cost:.2f}\t{other.text}" for other in result.alternatives[1:])
