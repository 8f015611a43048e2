"""`graph`: a Kaldi graph directory for a grammar."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from recipe.cli.grammar_options import add_grammar_options, grammar_options
from recipe.cli.outputs import add_force_option, model_files
from recipe.cli.recognize import add_model_options


def add_parser(commands: Any) -> None:
    summary = "write a Kaldi graph directory for a grammar"
    parser = commands.add_parser("graph", help=summary, description=f"{summary.capitalize()}: HCLG.fst and its tables.")
    parser.add_argument("out", type=Path, metavar="OUT_DIR")
    parser.add_argument("--grammar", required=True, metavar="FILE")
    add_force_option(parser)
    add_model_options(parser)
    add_grammar_options(parser)
    parser.set_defaults(handler=graph)


def graph(args: argparse.Namespace) -> int:
    from recipe.acoustic.load import load_model
    from recipe.grammar.load import open_grammar
    from recipe.graph.directory import claim_graph, export_graph
    from recipe.graph.options import GraphOptions

    grammar = open_grammar(args.grammar, grammar_options(args))
    model = load_model(args.model, extra_lexicon=args.lexicon)
    claim_graph(args.out, [*grammar.files, *model_files(args.model), *model.lexicon.paths], args.force)
    options = GraphOptions(unknown_words="error" if args.no_guess else "guess")
    for step in export_graph(
        grammar.in_language(model.lexicon.language).graph(context=args.context), model, options, args.out
    ):
        print(step.describe())
    return 0
