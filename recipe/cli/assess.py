"""`assess`: how a text was read aloud in each recording."""

from __future__ import annotations

import argparse
import dataclasses
import json
import math
import os
import re
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from recipe.cli.outputs import add_force_option, model_files
from recipe.cli.recognize import add_model_options
from recipe.errors import Location, RecipeError
from recipe.locations import ENGLISH

if TYPE_CHECKING:
    from recipe.api.classroom import Assessed
    from recipe.reading.prompt import Prompt
    from recipe.reading.results import Reading

_ADVICE = "--model whisper-ctc hears misreadings best, above all those of children and learners."
_FEW = 3  # recordings whose audio a page holds without loss
# Each mark shows without colour too.
_MARKS = {
    "read": ("{}", "green"),
    "misread": ("*{}*", "bold red"),
    "skipped": ("[{}]", "magenta"),
    "not_reached": ("{}", "dim"),
    "optional": ("{}", "dim"),
    "note": ("({})", "yellow"),
    "pause": ("({})", "cyan"),
    "": ("{}", ""),
}


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "assess",
        help="assess readings of a text",
        description="Show how a text was read aloud: *misread* and [skipped] words, (what was added), and the pace. "
        f"{_ADVICE} Exits with 1 if a recording is silent or no reading of the text, and 2 if one cannot be read.",
    )
    add, source = parser.add_argument, parser.add_mutually_exclusive_group()
    add("audio", nargs="+", metavar="AUDIO", help="recordings, folders of them, or manifests with 'audio' and 'prompt'")
    source.add_argument("--prompt", metavar="TEXT", help="the text that was to be read, where no manifest gives one")
    source.add_argument("--prompt-file", metavar="FILE")
    add_model_options(parser)
    add("--align-with", metavar="M", help="time the words with this model: a GMM is more exact than a TDNN")
    add("--boost", type=float, default=1.0, metavar="B", help="above 1 finds fewer skips and repeats, below 1 more")
    add(
        "--strictness", type=float, default=0.5, metavar="S", help="0 to 1: higher marks more as misread (default: 0.5)"
    )
    add("--start", type=float, default=0.0, metavar="S", help="leave out what comes before this second")
    add("--end", type=float, metavar="S", help="leave out what comes after this second")
    add("--limit", type=float, metavar="SECONDS", help="count only so much of each reading: 60 is the usual score")
    add("--nj", type=int, metavar="N", help="how many recordings are assessed at once (default: one for each core)")
    add("--json", action="store_true", help="print one JSON object a line")
    add("--csv", metavar="FILE", help="also write a table with one row a recording")
    add("--html", metavar="FILE", help="also write a page with the class's table, on which clicking a word plays it")
    add("--textgrid", metavar="PATH", help="also write for Praat: a .TextGrid file, or a folder for one a recording")
    add_force_option(parser)
    parser.set_defaults(handler=assess)


def assess(args: argparse.Namespace) -> int:
    from recipe.api.classroom import Setup, assess_all
    from recipe.overwrite import claim, write_output
    from recipe.reading.roster import read_roster
    from recipe.report.class_table import class_csv
    from recipe.report.reading_page import exact_clip, page, small_clip
    from recipe.report.textgrid import textgrid

    _check(args)
    entries = read_roster(args.audio, args.prompt if args.prompt_file is None else Path(args.prompt_file))
    grids = _textgrid_paths(args.textgrid, [entry.name for entry in entries])
    inputs = [*args.audio, args.prompt_file, args.lexicon, *model_files(args.model), *model_files(args.align_with)]
    inputs += [entry.audio.path for entry in entries] + [e.prompt for e in entries if isinstance(e.prompt, Path)]
    claim([args.csv, args.html, *grids.values()], inputs, args.force)
    clip = (exact_clip if len(entries) <= _FEW else small_clip) if args.html else None
    options = args.boost, args.strictness, args.align_with, args.lexicon, not args.no_guess
    setup = Setup(args.model, *options, args.start, args.end, args.limit, clip)
    assessed, code, progress = [], 0, _Progress(len(entries))
    progress.show()
    with closing(assess_all(entries, setup, args.nj, progress.tick)) as results:
        for one in results:
            progress.show(False)
            _print(one, args.json, is_named=len(entries) > 1)
            if grids and one.reading:
                write_output(grids[one.entry.name], textgrid(one.reading, one.span[1]))
            assessed += [one] * bool(args.csv or args.html)
            code = max(code, one.reading.verdict != "reading" if one.reading else 2)
            progress.show()
    progress.show(False)
    if args.csv:
        write_output(args.csv, class_csv(assessed))
    if args.html:
        limit = f", on the first {args.limit:g} seconds of each reading" if args.limit else ""
        write_output(
            args.html, page(assessed, f"Model {Path(args.model).name}, strictness {args.strictness:g}{limit}.")
        )
    if args.model == ENGLISH and not args.json and code < 2:
        print(_ADVICE, file=sys.stderr)
    return int(code)


def _print(one: Assessed, as_json: bool, is_named: bool) -> None:
    if not one.prompt or not one.reading:
        print(one.error, file=sys.stderr)
    elif as_json:
        fields = {"audio": str(one.entry.audio), **dataclasses.asdict(one.reading), "name": one.entry.name}
        print(json.dumps(fields), flush=True)
    else:
        show_reading(one.entry.name if is_named else None, one.prompt, one.reading)


def _check(args: argparse.Namespace) -> None:
    if args.prompt and os.path.isfile(args.prompt) and Path(args.prompt).suffix:
        raise RecipeError("is a file, but --prompt takes the text itself. Use --prompt-file.", Location(args.prompt))
    if not 0 <= args.start < (math.inf if args.end is None else args.end):
        raise RecipeError("--start and --end leave nothing. Give two times in seconds from 0, the earlier first.")
    if args.limit is not None and not args.limit > 0:
        raise RecipeError(f"the limit is {args.limit:g}. Give the seconds of reading that count, such as 60.")
    if args.nj is not None and args.nj < 1:
        raise RecipeError(f"the number of jobs is {args.nj}. Give --nj a number from 1 up.")
    # `--html a.wav b.wav`, with the page's name forgotten, must not cost a recording even with --force.
    for path, kind, endings in ((args.html, "web page", (".html", ".htm")), (args.csv, "table", (".csv", ".txt"))):
        if path and os.path.isfile(path) and not path.lower().endswith(endings) and not path.startswith("/dev/"):
            raise RecipeError(f"exists and is no {kind}. Give a name that ends in {endings[0]}.", Location(path))


def _textgrid_paths(target: str | None, names: list[str]) -> dict[str, Path]:
    """In a folder each has its recording's name, without the ending unless that tells two apart."""
    if not target:
        return {}
    if target.lower().endswith(".textgrid") and not os.path.isdir(target):
        if len(names) > 1:
            raise RecipeError("two recordings would share one TextGrid. Give --textgrid a folder.")
        return dict.fromkeys(names, Path(target))
    if os.path.isfile(target):
        raise RecipeError("exists and is no TextGrid. Give --textgrid a folder, or a .TextGrid file.", Location(target))
    stems = {name: re.sub(r"\.[^\W\d]\w{1,3}$|\.3gpp?$", "", name) for name in names}
    uses = Counter(stem.casefold() for stem in stems.values())
    stems = {name: stem if uses[stem.casefold()] == 1 else name for name, stem in stems.items()}
    return {name: Path(target, stem.replace("/", "_") + ".TextGrid") for name, stem in stems.items()}


class _Progress:
    """A count that stays under the output on a screen. A log gets a line for each tenth."""

    def __init__(self, total: int) -> None:
        self._total, self._done, self._on_screen = total, 0, total > 1 and sys.stderr.isatty()

    def tick(self) -> None:
        self._done += 1
        self.show()
        if self._total > 1 and not self._on_screen and 10 * self._done % self._total < 10:
            print(self, file=sys.stderr, flush=True)

    def show(self, visible: bool = True) -> None:
        if self._on_screen:
            print(f"\x1b[K{self if visible else ''}\r", end="", file=sys.stderr, flush=True)

    def __str__(self) -> str:
        return f"{self._done} of {self._total} recordings assessed"


def show_reading(name: str | None, prompt: Prompt, reading: Reading) -> None:
    from rich.console import Console
    from rich.text import Text

    from recipe.report.markup import marked_up, sounds, summary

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
        for word in reading.words:
            expected, heard = sounds(word)
            if word.status == "misread" and expected != heard:
                written = "".join(filter(str.isprintable, word.text))
                console.print(Text(f"  {written}: expected {expected}, heard {heard or 'nothing'}"))
    console.print(Text(summary(reading)))
