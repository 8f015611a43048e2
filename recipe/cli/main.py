"""The command `kaldi-recipe`: finds the subcommand, and turns errors into a message and an exit code."""

from __future__ import annotations

import argparse
import errno
import importlib
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence

from recipe.errors import JobError, RecipeError
from recipe.locations import PACKAGE

COMMANDS = ("run", "recognize", "assess", "spot", "listen", "grammar", "graph", "score")


class _Messages(logging.StreamHandler):  # type: ignore[type-arg]
    """Shows each warning once."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self._shown:
            super().emit(record)
        if record.levelno >= logging.WARNING:
            self._shown.add(record.getMessage())

    def format(self, record: logging.LogRecord) -> str:
        return ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    # Jobs run side by side instead; and one thread makes sums, and so results, the same on any number of cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = _parser(arguments).parse_args(arguments)
    handler, logger = _Messages(), logging.getLogger("recipe")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that jobs and containers are stopped too
    try:
        code: int = args.handler(args)
        sys.stdout.flush()
        return code
    except RecipeError as error:
        remedy = f" {error.in_experiment}" if error.in_experiment and arguments[0] == "run" else ""
        return _fail(f"{error}{remedy}", 1 if isinstance(error, JobError) else 2)
    except KeyboardInterrupt:
        return _fail("interrupted", 128 + signal.SIGINT)
    except BrokenPipeError:  # the reader has seen enough, as `head` has
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141  # as if by SIGPIPE
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some space and run again; finished work is kept." if full else "Check the path and its rights."
        place = f"{error.filename}: " if error.filename else ""
        # For `run`, 1 is a failed job. For the others it is speech that was refused.
        return _fail(f"{place}{error.strerror or error}. {remedy}", 1 if full and arguments[0] == "run" else 2)
    except MemoryError:
        return _fail("out of memory. Use fewer jobs, a smaller grammar or shorter recordings.", 1)
    finally:
        logger.removeHandler(handler)


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kaldi-recipe", description="Speech recognition for command grammars and texts read aloud."
    )
    if not arguments or arguments[0] not in COMMANDS:  # finding it takes time
        from importlib.metadata import version

        parser.add_argument("--version", action="version", version=f"kaldi-recipe {version(PACKAGE)}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS:
        importlib.import_module(f"recipe.cli.{name}").add_parser(commands)
    return parser


def _fail(message: str, code: int) -> int:
    print(message, file=sys.stderr)
    return code
