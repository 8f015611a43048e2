"""The command-line form of `GrammarOptions`, for every command that takes a grammar."""

from __future__ import annotations

import argparse
import os
from typing import TYPE_CHECKING

from recipe.errors import RecipeError

if TYPE_CHECKING:
    from recipe.grammar.options import GrammarOptions


def add_grammar_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("grammar options").add_argument
    add("--rule", metavar="NAME", help="the active rule (default: the root, or else every public rule)")
    add("--context", metavar="NAME", help="make this context's rules active, with the global ones")
    add("--strict", action="store_true", help="refuse what the specification forbids, instead of warning")
    add("--depth", type=int, metavar="N", help="follow self-embedding rules N times")
    add("--approximate", action="store_true", help="let G accept more than a self-embedding grammar does")
    add("--allow", action="append", default=[], metavar="DIR", help="a folder that references may lead into")
    add("--as-written", action="store_true", help="do not give numerals and acronyms their spoken forms")
    add("--max-arcs", type=int, metavar="N", help="the limit on the size of the expanded grammar")
    add("--define-context", action="append", default=[], metavar="NAME=WHAT", help="a file, or RULE,RULE,...")
    add("--global-rule", action="append", metavar="NAME", help="a rule that is active in every context")


def grammar_options(args: argparse.Namespace) -> GrammarOptions:
    """All but `--context`, which is chosen for each utterance."""
    from recipe.grammar.options import checked_options

    contexts: dict[str, str | list[str]] = {}
    for definition in args.define_context:
        name, _, value = definition.partition("=")
        if not name or not value:
            raise RecipeError(f"--define-context {definition}: write NAME=FILE or NAME=RULE,RULE.")
        contexts[name] = value if "." in value or os.sep in value else value.split(",")
    fields = {name: getattr(args, name) for name in ("rule", "strict", "depth", "approximate", "allow", "max_arcs")}
    fields |= {"contexts": contexts, "global_rules": args.global_rule, "spoken_forms": not args.as_written}
    return checked_options({name: value for name, value in fields.items() if value is not None})
