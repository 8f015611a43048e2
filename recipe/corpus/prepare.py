"""The command line that the preparation scripts under `local/` share."""

from __future__ import annotations

import argparse
import logging
from collections.abc import Callable, Mapping
from pathlib import Path

from recipe.errors import RecipeError


def script_parser(description: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)


def corpus_parser(name: str, description: str | None) -> argparse.ArgumentParser:
    parser = script_parser(description)
    parser.add_argument("corpus", type=Path, help="the corpus's folder")
    parser.add_argument("out", type=Path, nargs="?", default=Path("exp/data", name), help="default: %(default)s")
    return parser


def run_script(parser: argparse.ArgumentParser, work: Callable[[argparse.Namespace], Mapping[str, object]]) -> None:
    """Parse the arguments, do the work, and print what it returns. Bad input gets a message and exit code 2."""
    logging.basicConfig(format="%(message)s")
    args = parser.parse_args()
    try:
        results = work(args)
    except (RecipeError, OSError) as error:
        parser.exit(2, f"{error}\n")
    for name, value in results.items():
        print(f"{name}: {value}")
