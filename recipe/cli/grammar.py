"""`grammar check|match|sample|compile|convert|draw`."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from recipe.cli.grammar_options import add_grammar_options, grammar_options
from recipe.cli.outputs import add_force_option, model_files
from recipe.errors import RecipeError

if TYPE_CHECKING:
    from recipe.grammar.analysis.check import Findings
    from recipe.grammar.grammar import Grammar

_LEVELS = ("G", "L", "LG", "CLG", "HCLGa", "HCLG")


class _Intermixed(argparse.ArgumentParser):
    """Lets options stand between FILE and the arguments after it."""

    _inside = False

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._inside:
            return super().parse_known_args(args, namespace)
        self._inside = True
        try:
            return self.parse_known_intermixed_args(args, namespace)
        finally:
            self._inside = False


def add_parser(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    summary = "check, try, compile, convert or draw a grammar"
    group = commands.add_parser("grammar", help=summary, description=summary)
    actions = group.add_subparsers(title="actions", metavar="ACTION", required=True, parser_class=_Intermixed)

    def action(name: str, handler: Callable[[argparse.Namespace], int], output: str = "") -> argparse.ArgumentParser:
        parser = actions.add_parser(name, help=handler.__doc__, description=handler.__doc__)
        parser.add_argument("file", metavar="FILE", help="a grammar in any format, or a list of phrases")
        if output:
            parser.add_argument("out", nargs="?", type=Path, metavar="OUT", help=f"{output} (default: print)")
            parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="the same")
            add_force_option(parser)
        add_grammar_options(parser)
        parser.set_defaults(handler=handler)
        return parser

    check = action("check", _check)
    check.add_argument("--json", action="store_true", help="print one JSON object for each context")
    match = action("match", _match)
    match.add_argument("words", nargs="*", metavar="WORD", help="one sentence (default: each line of standard input)")
    match.add_argument("--json", action="store_true", help="print one JSON object for each sentence")
    sample = action("sample", _sample)
    sample.add_argument("-n", "--count", type=int, default=10, help="how many (default: 10)")
    sample.add_argument("--seed", type=int, help="makes the choice repeatable")
    sample.add_argument("--spoken", action="store_true", help="print numerals and acronyms as they are said")
    action("compile", _compile, "the folder for G.txt, words.txt and G.fst")
    convert = action("convert", _convert, "the new file")
    convert.add_argument("--to", choices=("xml", "abnf", "jsgf", "fsg", "att"), help="default: by the suffix of OUT")
    draw = action("draw", _draw, "an .svg or .dot file")
    levels = {level.lower(): level for level in _LEVELS}
    draw.add_argument("--level", type=lambda text: levels.get(text.lower(), text), choices=_LEVELS, default="G")
    for parser in (check, draw):
        parser.add_argument("--model", default="en-us", help="a built-in name or a model folder (default: en-us)")
        parser.add_argument("--extra-lexicon", type=Path, metavar="FILE", help="adds to the model's lexicon")


def _check(args: argparse.Namespace) -> int:
    """find mistakes, count the sentences and run the examples"""
    import dataclasses
    import logging
    from logging.handlers import BufferingHandler

    from recipe.grammar.analysis.check import check
    from recipe.lexicon.dictionary import Lexicon, english_lexicon

    logged, logger = BufferingHandler(sys.maxsize), logging.getLogger("recipe")
    logger.addHandler(logged)
    try:
        grammar = _load(args)
    finally:
        logger.removeHandler(logged)
    on_loading = list(dict.fromkeys(each.getMessage() for each in logged.buffer if each.levelno >= logging.WARNING))
    if args.model == "en-us":  # without loading the model
        lexicon = Lexicon([*english_lexicon().paths, *filter(None, [args.extra_lexicon])])
    else:
        from recipe.acoustic.load import load_model

        lexicon = load_model(args.model, extra_lexicon=args.extra_lexicon).lexicon
    failed = False
    for findings in check(grammar.in_language(lexicon.language), lexicon, args.context):
        failed |= bool(findings.failures)
        findings.warnings[:0], on_loading = on_loading, []
        if args.json:
            small = findings.sentences is None or findings.sentences < 10**300
            _print_json(dataclasses.asdict(findings) | ({} if small else {"sentences": _amount(findings.sentences)}))
        else:
            print(*findings.warnings, *findings.failures, _summary(grammar, findings), sep="\n")
    return int(failed)


def _summary(grammar: Grammar, findings: Findings) -> str:
    rows = {
        "rules": findings.rules,
        "words": f"{findings.words} ({len(findings.unknown_words)} unknown)",
        "G": f"{findings.states} states, {findings.arcs} arcs",
        "sentences": _amount(findings.sentences),
        "perplexity": f"{findings.perplexity:.2f}",
        "examples": findings.examples,
        "result": f"{len(findings.failures)} failures, {len(findings.warnings)} warnings",
    }
    title = f"{grammar.path}, context {findings.context}" if findings.context else str(grammar.path)
    return "\n".join([title, *(f"  {name + ':':12}{value}" for name, value in rows.items())])


def _amount(count: float | None) -> str:
    if count is None or count == math.inf:
        return "infinite" if count else "too ambiguous to count"
    return str(count) if count < 10**30 else f"about 10^{math.log10(count):.0f}"


def _match(args: argparse.Namespace) -> int:
    """print the parse and the meaning of a sentence; exit with 1 if it has none"""
    from recipe.text.encodings import decode_text

    grammar, missed = _load(args), False
    grammar.active(context=args.context).required()
    lines = (
        sys.stdin if sys.stdin.isatty() or args.words else decode_text(sys.stdin.buffer.read(), "stdin").splitlines()
    )
    for text in [" ".join(args.words)] if args.words else map(str.strip, lines):
        match = grammar.match(text, context=args.context)
        missed |= match is None
        if match and not args.json:
            print(match.parse, flush=True)
            _print_json(match.semantics)
        elif args.json:
            found = {name: getattr(match, name, None) for name in ("rule", "parse", "semantics")}
            _print_json({"text": text, "matched": match is not None, **found})
        else:
            print(f"no match: {text}")
    return int(missed)


def _sample(args: argparse.Namespace) -> int:
    """print random sentences"""
    for sentence in _load(args).sample(args.count, args.seed, context=args.context, spoken=args.spoken):
        print(sentence)
    return 0


def _compile(args: argparse.Namespace) -> int:
    """write G as AT&T text with its symbols, and as G.fst"""
    from recipe.cli.grammar_outputs import is_compiled
    from recipe.grammar.formats.convert import COMPILED, att_text, write_compiled
    from recipe.overwrite import claim

    grammar, folder = _load(args), args.output or args.out
    if folder:
        claim([folder / name for name in COMPILED], grammar.files, args.force, lambda _: is_compiled(folder))
    graph = grammar.distribution(context=args.context).graph
    if folder:
        write_compiled(graph, folder)
        print(folder / "G.fst")
        return 0
    return _deliver(att_text(graph), None)


def _convert(args: argparse.Namespace) -> int:
    """write the grammar in another format"""
    from recipe.cli.grammar_outputs import is_converted
    from recipe.grammar.formats.convert import convert, format_of
    from recipe.overwrite import claim

    path = args.output or args.out
    if not (args.to or path):
        raise RecipeError("name the new file, or its format with --to xml, abnf, jsgf, fsg or att.")
    grammar = _load(args)
    text = convert(grammar, args.to or format_of(path), args.context)
    claim([path], grammar.files, args.force, lambda old: old.read_bytes() == text.encode() or is_converted(old))
    return _deliver(text, path)


def _draw(args: argparse.Namespace) -> int:
    """make an SVG of G or of a level below it"""
    from recipe.grammar.analysis.draw import dot_source, svg
    from recipe.overwrite import claim

    grammar, path = _load(args), args.output or args.out
    claim([path], [*grammar.files, args.extra_lexicon, *model_files(args.model)], args.force)
    if args.level == "G":
        graph = grammar.distribution(context=args.context).graph
        source = dot_source(graph.arcs, graph.finals, 0, f"G of {graph.name}")
    else:
        from recipe.acoustic.load import load_model
        from recipe.cli.grammar_draw import level_source

        model = load_model(args.model, extra_lexicon=args.extra_lexicon)
        source = level_source(
            grammar.in_language(model.lexicon.language).graph(context=args.context), model, args.level
        )
    return _deliver(source if path and path.suffix in (".dot", ".gv") else svg(source), path)


def _load(args: argparse.Namespace) -> Grammar:
    from recipe.grammar.load import open_grammar

    return open_grammar(args.file, grammar_options(args))


def _deliver(text: str, path: Path | None) -> int:
    from recipe.overwrite import write_output

    if path:
        write_output(path, text)
    else:
        sys.stdout.buffer.write(text.encode())  # a file's content, so UTF-8 in any locale
    return 0


def _print_json(value: object) -> None:
    import json

    print(json.dumps(value, ensure_ascii=False).encode(errors="backslashreplace").decode())
