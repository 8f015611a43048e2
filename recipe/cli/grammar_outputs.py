"""Knowing what `grammar compile` and `grammar convert` wrote by its content, where there is no record of it."""

from __future__ import annotations

import logging
import re
from pathlib import Path

from recipe.grammar.formats.convert import COMPILED, convert
from recipe.grammar.load import load_grammar
from recipe.wordgraph import Arc, WordGraph

_ATT_FORM = re.compile(r"(?:\d+\t\d+\t\S+\t\S+\t[-+.e\d]+\n)*+(?:\d+\t[-+.e\d]+\n)+")
_FSG_FORM = re.compile(
    r"FSG_BEGIN \S+\nNUM_STATES \d+\nSTART_STATE 0\nFINAL_STATE (\d+)\n"
    r"(?:TRANSITION \d+ \d+ [.\d]+(?: \S+)?\n)*(?:TRANSITION \d+ \1 (?:1|0\.\d*[1-9])\n)FSG_END\n"
)


def is_compiled(folder: Path) -> bool:
    """Whether the files there are as `write_compiled` leaves them."""
    arcs, table = ((folder / name).read_text("utf-8") for name in COMPILED[:2])
    labels = [Arc(0, 0, fields[2], 0) for fields in map(str.split, arcs.splitlines()) if len(fields) > 2]
    expected = "".join(f"{word} {number}\n" for word, number in WordGraph(labels, {}).symbols().items())
    return _ATT_FORM.fullmatch(arcs) is not None and sorted(table.split()) == sorted(expected.split())


def is_converted(path: Path) -> bool:
    """Whether a file is just as `convert` writes one: converting it again changes nothing."""
    if _ATT_FORM.fullmatch(text := path.read_text("utf-8")) or _FSG_FORM.fullmatch(text):
        return True
    if not text.startswith(("<?xml", "#ABNF", "#JSGF")):
        return False
    level = logging.root.manager.disable
    logging.disable()
    try:
        grammar = load_grammar(path)
        return convert(grammar, grammar.active().ruleset.documents[0].format) == text
    finally:
        logging.disable(level)
