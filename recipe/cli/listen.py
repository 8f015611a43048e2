"""`listen`: commands or a reading, live."""

from __future__ import annotations

import argparse
import dataclasses
import json
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from recipe.cli.recognize import add_recognizer_options, describe, open_recognizer
from recipe.cli.spot import describe_detection, open_spotter
from recipe.errors import RecipeError

if TYPE_CHECKING:
    from recipe.audio.live import LiveAudio

_CLEAR_LINE = "\r\x1b[K"


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "listen",
        help="recognise commands, spot phrases or follow a reader, live",
        description="Listen to WAV or raw audio on standard input, or to the microphone if nothing is piped in. "
        "Ctrl-C ends it. Exits with 1 if no command was accepted, no phrase heard, or nothing read.",
    )
    add, source = parser.add_argument, parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--grammar", metavar="FILE")
    source.add_argument("--prompt-file", metavar="FILE")
    source.add_argument("--phrase", action="append", metavar="TEXT", help="spot this phrase; may be repeated")
    add("--microphone", nargs="?", const="", metavar="DEVICE", help="use a microphone, by number or name")
    add("--rate", type=int, default=16000, metavar="HZ", help="of raw input, which is mono (default: 16000)")
    add("--encoding", choices=("pcm16", "mulaw", "alaw"), default="pcm16", help="of raw input (default: pcm16)")
    add("--timeout", type=float, metavar="S", help="stop when nobody has spoken a command for so long")
    add("--longest", type=float, default=30.0, metavar="S", help="end a command after so long (default: 30)")
    add("--pause", type=float, metavar="S", help="the silence that ends a command (0.6), or is long in reading (2)")
    add("--switch-on", metavar="KEY", help="change to the context that a command's semantics give under this key")
    add_recognizer_options(parser)
    parser.set_defaults(handler=listen)


def listen(args: argparse.Namespace) -> int:
    pause = {} if args.pause is None else {"pause": args.pause}
    if args.timeout is not None and not args.grammar:
        raise RecipeError("--timeout is for commands. Leave it out, or give --grammar.")
    return int(
        True not in set(_phrases(args) if args.phrase else (_commands if args.grammar else _reading)(args, pause))
    )


def _commands(args: argparse.Namespace, pause: dict[str, float]) -> Iterator[bool]:
    """Yields whether each utterance was accepted."""
    recognizer = open_recognizer(args, all_contexts=bool(args.switch_on))
    audio = _open_audio(args)
    stream = recognizer.stream(
        audio.rate, args.context, pause.get("pause", 0.6), timeout=args.timeout, longest=args.longest
    )
    for update in _updates(stream, audio, args.json):
        if not args.json:
            _show(describe(update) if update.final else update.text, update.final)
        if update.accepted and isinstance(update.semantics, dict) and args.switch_on in update.semantics:
            stream.context = update.semantics[args.switch_on] and str(update.semantics[args.switch_on])
        yield update.accepted
        if args.timeout and update.reason == "no_speech" and not update.words:
            return


def _phrases(args: argparse.Namespace) -> Iterator[bool]:
    spotter, audio = open_spotter(args, args.phrase), _open_audio(args)
    for found in _updates(spotter.stream(audio.rate), audio, args.json):
        if not args.json:
            _show(describe_detection(found), final=True)
        yield True


def _reading(args: argparse.Namespace, pause: dict[str, float]) -> Iterator[bool]:
    """Yields whether each update holds a reading of the text."""
    from recipe.api.assessor import Assessor
    from recipe.cli.assess import show_reading
    from recipe.reading.prompt import read_prompt

    assessor = Assessor(args.model, lexicon=args.lexicon, guess=not args.no_guess)
    prompt = assessor.prepare(read_prompt(args.prompt_file, assessor.lexicon))
    audio, words = _open_audio(args), [*(word.text for word in prompt.words), "(end)"]
    for update in _updates(assessor.stream(prompt, audio.rate, **pause), audio, args.json):
        yield update.final and update.reading.verdict == "reading"
        if args.json:
            continue
        place = f"word {min(update.position + 1, len(words) - 1)} of {len(words) - 1}: {words[update.position]}"
        if update.final:
            _show("", final=False)
            show_reading(None, prompt, update.reading)
        else:
            _show(f"long pause before {place}" if update.pause else place, final=bool(update.pause))


def _open_audio(args: argparse.Namespace) -> LiveAudio:
    from recipe.audio.live import microphone_audio, piped_audio

    if args.microphone is None and not sys.stdin.isatty():
        return piped_audio(sys.stdin.buffer, args.rate, args.encoding)  # type: ignore[arg-type]
    audio = microphone_audio(args.microphone)
    print("Listening. Ctrl-C ends it.", file=sys.stderr)
    return audio


def _updates(stream: Any, audio: LiveAudio, as_json: bool) -> Iterator[Any]:
    def heard() -> Iterator[Any]:
        try:
            for piece in audio.pieces:
                yield from stream.feed(piece)
        except KeyboardInterrupt:
            pass
        yield from stream.finish()

    for update in heard():
        if as_json:
            print(json.dumps(dataclasses.asdict(update)), flush=True)
        yield update


def _show(line: str, final: bool) -> None:
    """What is not final is shown on a terminal only, and overwritten."""
    if sys.stderr.isatty():
        print(_CLEAR_LINE + ("" if final else line[-75:]), end="", file=sys.stderr, flush=True)
    if final:
        print(line, flush=True)
