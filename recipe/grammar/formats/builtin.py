"""The builtin types of VoiceXML 2.0 (appendix P), in English and for DTMF, with the results that it prescribes."""

from __future__ import annotations

import re
from pathlib import Path

from recipe.errors import Location, RecipeError, did_you_mean
from recipe.grammar.digraph import reachable
from recipe.grammar.formats.abnf import parse_abnf
from recipe.grammar.formats.source import Sources
from recipe.grammar.tree import Document, Ref, walk

_PARAMETERS = {
    "boolean": ("y", "n"), "digits": ("length", "minlength", "maxlength"), "number": (), "date": (), "time": (),
    "currency": (), "phone": (),
}  # fmt: skip
_MAX_DIGITS = 1000


def builtin_document(uri: str, mode: str, where: Location) -> Document:
    """`builtin:grammar/TYPE` is spoken and `builtin:dtmf/TYPE` is keyed; `builtin:TYPE` has the referrer's mode."""
    address, _, query = uri.removeprefix("builtin:").partition("?")
    kind, _, name = address.rpartition("/")
    if name not in _PARAMETERS or kind not in ("", "grammar", "voice", "speech", "dtmf"):
        raise RecipeError(f"there is no builtin grammar '{address}'.{did_you_mean(name, _PARAMETERS)}", where)
    mode = "dtmf" if kind == "dtmf" else "voice" if kind else mode
    values = {key: value for key, _, value in (part.partition("=") for part in re.split("[;&]", query) if part)}
    for key, value in values.items():
        if key not in _PARAMETERS[name]:
            raise RecipeError(f"'{name}' has no parameter '{key}'.{did_you_mean(key, _PARAMETERS[name])}", where)
        if not re.fullmatch("[0-9]{1,4}", value) or int(value) > _MAX_DIGITS:
            raise RecipeError(f"'{key}' is '{value}'. Write a number up to {_MAX_DIGITS}.", where)
    text = Path(__file__).with_name(f"builtin_{mode}.gram").read_text(encoding="utf-8")
    for mark, value in {
        "COUNT": _count(values, where),
        "YES": values.get("y", "1"),
        "NO": values.get("n", "2"),
    }.items():
        text = text.replace(f"%{mark}%", value if mark == "COUNT" else " ".join(value))
    document = parse_abnf(Path(uri), text, Sources([], strict=False))
    document.root, document.builtin = Ref(name, where), True
    rules = document.rules
    used = reachable([name], lambda each: [node.name or "" for node in walk(rules[each].body) if isinstance(node, Ref)])
    document.rules = {each: rules[each] for each in used}
    return document


def _count(values: dict[str, str], where: Location) -> str:
    low, high = values.get("minlength", values.get("length", "1")), values.get("maxlength", values.get("length", ""))
    length = int(values.get("length", low))
    if not int(low) <= length <= int(high or length):
        raise RecipeError("the lengths of 'digits' contradict each other. Correct one.", where)
    return values.get("length") or f"{low}-{high}"
