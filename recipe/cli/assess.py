"""`assess`: how a text was read aloud in each recording."""

from __future__ import annotations

import argparse
import dataclasses
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from recipe.cli.recognize import add_model_options
from recipe.errors import Location, RecipeError
from recipe.files import write_text

if TYPE_CHECKING:
    from recipe.api.assessor import Assessor
    from recipe.reading.assessment import Reading
    from recipe.reading.prompt import Prompt

# Each mark shows without colour too.
_MARKS = {
    "read": ("{}", "green"),
    "misread": ("*{}*", "bold red"),
    "skipped": ("[{}]", "magenta"),
    "not_reached": ("{}", "dim"),
    "note": ("({})", "yellow"),
    "pause": ("({})", "cyan"),
    "": ("{}", ""),
}


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "assess",
        help="assess readings of a text",
        description="Show how a text was read aloud: *misread* and [skipped] words, (what was added), and the pace. "
        "Exits with 1 if a recording is silent or no reading of the text, and 2 if one cannot be read.",
    )
    add, source = parser.add_argument, parser.add_mutually_exclusive_group(required=True)
    add("audio", nargs="+", metavar="AUDIO")
    source.add_argument("--prompt", metavar="TEXT", help="the text that was to be read")
    source.add_argument("--prompt-file", metavar="FILE")
    add_model_options(parser)
    add("--align-with", metavar="M", help="time the words with this model: a GMM is more exact than a TDNN")
    add("--boost", type=float, default=1.0, metavar="B", help="above 1 flags fewer miscues, below 1 more")
    add("--json", action="store_true", help="print one JSON object a line")
    add("--html", metavar="FILE", help="also write a page on which clicking a word plays it")
    add("--textgrid", metavar="PATH", help="also write for Praat: a .TextGrid file, or a folder for one a recording")
    parser.set_defaults(handler=assess)


def assess(args: argparse.Namespace) -> int:
    from recipe.audio.samples import read_as_recorded
    from recipe.report.reading_page import RATE, page
    from recipe.report.textgrid import textgrid

    grids = _textgrid_paths(args.textgrid, args.audio)
    _check_page_path(args.html)
    assessor, prompt = _prepare(args)
    readings, code = [], 0
    for path in args.audio:
        try:
            recorded = read_as_recorded(path)
        except RecipeError as error:
            print(error, file=sys.stderr)
            code = 2
            continue
        reading = assessor.assess(recorded, prompt)
        if args.json:
            print(json.dumps({"audio": path, **dataclasses.asdict(reading)}), flush=True)
        else:
            show_reading(path if len(args.audio) > 1 else None, prompt, reading)
        if grids:
            write_text(grids[path], textgrid(reading, len(recorded.samples) / recorded.rate))
        if args.html:
            readings.append((Path(path).name.encode(errors="replace").decode(), reading, recorded.at(RATE)))
        code = max(code, reading.verdict != "reading")
    if readings:
        write_text(args.html, page(prompt, readings))
    return int(code)


def _prepare(args: argparse.Namespace) -> tuple[Assessor, Prompt]:
    from recipe.api.assessor import Assessor
    from recipe.reading.prompt import read_prompt

    if args.prompt and os.path.isfile(args.prompt) and Path(args.prompt).suffix:
        raise RecipeError("is a file, but --prompt takes the text itself. Use --prompt-file.", Location(args.prompt))
    settings = {"boost": args.boost}
    assessor = Assessor(
        args.model, settings=settings, align_with=args.align_with, lexicon=args.lexicon, guess=not args.no_guess
    )
    text = args.prompt if args.prompt_file is None else read_prompt(args.prompt_file, assessor.lexicon)
    return assessor, assessor.prepare(text)


def _check_page_path(path: str | None) -> None:
    """`--html a.wav b.wav`, with the page's name forgotten, must not cost a recording."""
    if path and os.path.exists(path) and (os.path.isdir(path) or Path(path).suffix.lower() not in (".html", ".htm")):
        raise RecipeError("exists and is no web page. Give --html a name that ends in .html.", Location(path))


def _textgrid_paths(target: str | None, recordings: list[str]) -> dict[str, Path]:
    if not target:
        return {}
    if target.lower().endswith(".textgrid") and not os.path.isdir(target):
        paths = dict.fromkeys(recordings, Path(target))
    elif os.path.isfile(target):
        raise RecipeError("exists and is no TextGrid. Give --textgrid a folder, or a .TextGrid file.", Location(target))
    else:
        paths = {path: Path(target, f"{Path(path).stem}.TextGrid") for path in recordings}
    if len(set(paths.values())) < len(paths):
        raise RecipeError("two recordings would share one TextGrid. Give a folder, and recordings with distinct names.")
    return paths


def show_reading(name: str | None, prompt: Prompt, reading: Reading) -> None:
    from rich.console import Console
    from rich.text import Text

    from recipe.report.markup import marked_up, summary

    console = Console(soft_wrap=True, highlight=False)
    if name:
        console.print(Text(name, "bold"))
    if reading.verdict == "reading":
        text, stopped = Text(), False
        for piece in marked_up(prompt, reading):
            if piece.style == "not_reached" and not stopped:
                text.append("(stopped here) ", "yellow")
                stopped = True
            form, style = _MARKS[piece.style]
            text.append(form.format("".join(c for c in piece.text if c.isprintable() or c.isspace())), style)
        console.print(text)
    console.print(Text(summary(reading)))
