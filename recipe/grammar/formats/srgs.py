"""What the XML and ABNF forms of SRGS 1.0 have in common."""

from __future__ import annotations

import math
import re

from recipe.errors import Location, RecipeError
from recipe.grammar.tree import DTMF_NAMES, MAX_REPEAT, Document, Node, Ref, Repeat, Token

NAMESPACE = "http://www.w3.org/2001/06/grammar"


_DECIMAL = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+")
_RANGE = re.compile(r"\s*([0-9]{1,30})\s*(?:(-)\s*([0-9]{1,30})?\s*)?")
_RULE_NAME = re.compile(r"[^\W\d][\w\u00b7\u0300-\u036f\u0900-\u0eff]*")
_LANGUAGE = re.compile(r"[A-Za-z]{1,8}(-[A-Za-z0-9]{1,8})*")
_DTMF_KEYS = frozenset("0123456789*#ABCD")


def number(text: str, what: str, document: Document, location: Location) -> float:
    """A weight or a probability."""
    try:
        value = float(text.strip().rstrip("fF") if document.format == "jsgf" else text)
    except ValueError:
        value = math.nan
    if not 0 <= value < 1e300:
        raise RecipeError(f"the {what} '{text}' is not a positive number. Write one such as 2 or 0.5.", location)
    if document.format != "jsgf" and not _DECIMAL.fullmatch(text.strip()):
        document.deviation(f"the {what} '{text}' must be written without sign or exponent.", location)
    return value


def repeat(item: Node, counts: str, chance: str | None, rule: str, document: Document, location: Location) -> Repeat:
    if not (found := _RANGE.fullmatch(counts)):
        raise RecipeError(f"'{counts}' is not a repeat count. Write one such as 3, 0-1 or 2-.", location)
    low = int(found[1])
    high = int(found[3]) if found[3] else None if found[2] else low
    if high is not None and high < low:
        raise RecipeError(f"the repeat '{counts}' ends below its start. Write {high}-{low}.", location)
    if max(low, high or 0) > MAX_REPEAT:
        raise RecipeError(
            f"rule '{rule}' repeats an item more often than the limit of {MAX_REPEAT:,} times. "
            "For any number of times, leave the upper count out, as in 1-.",
            location,
        )
    probability = None if chance is None else number(chance, "repeat probability", document, location)
    if probability is not None and probability > 1:
        raise RecipeError(f"the repeat probability {chance} is above 1. Write one from 0 to 1.", location)
    if probability == 1 and high is None:
        document.warn("a repeat with probability 1 and no upper count would never end, so 0.99 is used.", location)
        probability = 0.99
    return Repeat(item, low, high, probability)


def token(text: str, document: Document, location: Location) -> Token:
    if not (words := text.split()):
        raise RecipeError("the token is empty. Write a word in it, or refer to the special rule NULL.", location)
    if document.mode == "dtmf":
        words = [DTMF_NAMES.get(word, word) for word in words]
        if not _DTMF_KEYS.issuperset(words):
            message = f"'{text}' is not a DTMF key. Write 0-9, *, # or A-D, with spaces between keys."
            if not _DTMF_KEYS.issuperset("".join(words).upper()):
                raise RecipeError(message, location)
            document.deviation(message, location)
            words = list("".join(words).upper())
    return Token(" ".join(words), location)


def reference(uri: str, media_type: str | None, location: Location) -> Ref:
    address, mark, name = uri.strip().partition("#")
    if not (name if mark else address):
        raise RecipeError(f"the reference '{uri}' names no rule. Write #rule, file or file#rule.", location)
    return Ref(name or None, location, address or None, media_type)


def check_rule_name(name: str, document: Document, location: Location) -> None:
    if not _RULE_NAME.fullmatch(name):
        document.deviation(f"'{name}' is not a legal rule name. Use letters, digits and underscores.", location)


def language(code: str, document: Document, location: Location) -> str:
    if not _LANGUAGE.fullmatch(code):
        document.deviation(f"'{code}' is not a language code. Write one such as en-US.", location)
    return code


def set_mode(mode: str, document: Document, location: Location) -> None:
    if mode.lower() not in ("voice", "dtmf"):
        raise RecipeError(f"the mode '{mode}' is unknown. Choose from: voice, dtmf.", location)
    if not mode.islower():
        document.deviation(f"the mode '{mode}' must be in lower case.", location)
    document.mode = mode.lower()


def require_language(document: Document, location: Location) -> None:
    if document.mode == "voice" and not document.language:
        example = 'xml:lang="en-US"' if document.format == "xml" else "language en-US;"
        document.deviation(f"the grammar declares no language. Add {example}", location)
