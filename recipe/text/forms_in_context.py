"""The readings that a token owes to its neighbours: dates, Roman numerals, units and large sums of money."""

from __future__ import annotations

import re
from collections.abc import Iterator

from recipe.text.spoken_forms import Form, spoken_forms, unit_names

_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november",
    "december",
)  # fmt: skip
_SHORT_MONTHS = {month[:3]: month for month in _MONTHS} | {"sept": "september"}
_NUMBERED = (
    "chapter|part|book|volume|vol|act|scene|section|article|unit|lesson|level|grade|stage|phase|type|class|war|bowl|"
    "psalm|table|figure|appendix|episode|apollo|title"
)
# 'I' is a numeral after these names only. Any name will do for a longer numeral.
_RULERS = (
    "alexander|catherine|charles|constantine|darius|edward|elizabeth|ferdinand|francis|frederick|george|henry|isabella|"
    "ivan|james|john|leo|louis|mary|napoleon|nicholas|otto|paul|peter|philip|rameses|ramses|richard|robert|william"
)
_ROMAN = re.compile(r"(?=.)M{0,3}(?:CM|CD|D?C{0,3})(?:XC|XL|L?X{0,3})(?:IX|IV|V?I{0,3})")
_VALUES = {"I": 1, "V": 5, "X": 10, "L": 50, "C": 100, "D": 500, "M": 1000}
_AMOUNT = re.compile(r".*[\d½¼¾]|(?i:one|two|three|four|five|six|seven|eight|nine|ten|twenty|fifty|hundred|thousand)")
_MONEY = re.compile(r"([$£€])(\d[\d,.]*)")
_LARGE = ("thousand", "million", "billion", "trillion")
_OPENING, _CLOSING = "\"'“‘([{*_", "\"'”’)]}*_.,;:!?"


def forms_in_context(before: str, token: str, after: str) -> list[Form]:
    """Commonest first; all three are as written. They add to the token's own `spoken_forms`."""
    before, core, following = before.lstrip(_OPENING), _core(token), _core(after)
    following = following if token.endswith(core) or _month(core) else ""  # punctuation parts them
    kinds = (_dates, _roman, _measures)
    return list(dict.fromkeys(tuple(text.split()) for kind in kinds for text in kind(before, core, following)))


def _core(token: str) -> str:
    return token.lstrip(_OPENING).rstrip(_CLOSING)


def _said(written: object) -> list[str]:
    return [" ".join(form) for form in spoken_forms(str(written))]


def _month(token: str) -> str | None:
    name = token.rstrip(".").lower()
    return (name if name in _MONTHS else _SHORT_MONTHS.get(name)) if token[:1].isupper() else None


def _day(token: str) -> str | None:
    match = re.fullmatch(r"(0?[1-9]|[12][0-9]|3[01])(?i:st|nd|rd|th)?", token)
    return _said(f"{int(match[1])}th")[0] if match else None


def _dates(before: str, core: str, after: str) -> Iterator[str]:
    if (day := _day(core)) and _month(before):
        yield from (day, f"the {day}")
    elif day and (_month(after) or (after == "of" and core.isdecimal() and before.lower() in ("the", "on"))):
        openings = ["", "the "] if before.lower() != "the" else [""]
        yield from (f"{the}{day}{of}" for of in ([" of", ""] if after != "of" else [""]) for the in openings)
    elif (month := _month(core)) and (_day(before) or after[:1].isdecimal()):
        yield month
    elif _month(before) and (days := [_day(part) for part in re.split("[-–]", core)])[1:] and all(days):
        yield from (f" {link} {the}".join(map(str, days)) for link in ("to", "through") for the in ("", "the "))
    elif match := re.fullmatch(r"([0-9]{1,2})([/.-])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})", core):
        yield from _whole_date(match[4], match[1], match[3])
        yield from _whole_date(match[4], match[3], match[1])
    elif match := re.fullmatch(r"([0-9]{4})-([0-9]{2})-([0-9]{2})", core):
        yield from _whole_date(*match.groups())


def _whole_date(year: str, month: str, day: str) -> Iterator[str]:
    if (ordinal := _day(day)) and 1 <= int(month) <= len(_MONTHS):
        name = _MONTHS[int(month) - 1]
        for said in _said(year)[:2]:
            yield from (f"{name} {ordinal} {said}", f"the {ordinal} of {name} {said}", f"{name} the {ordinal} {said}")


def _roman(before: str, core: str, after: str) -> Iterator[str]:
    numeral, owner = re.subn("['’]s$", "", core)
    if not _ROMAN.fullmatch(numeral):
        return
    values = [_VALUES[letter] for letter in numeral]
    number = sum(-value if value < later else value for value, later in zip(values, [*values[1:], 0], strict=True))
    cardinal, ordinal = (_said(written)[0] + "'s" * owner for written in (number, f"{number}th"))
    is_clear = len(numeral) > 3 or (len(numeral) > 1 and number < 40)  # not CD, DC, MIX or XL
    is_name = before[:1].isupper() and before[-1].isalpha()
    if re.fullmatch(_NUMBERED, before.lower().rstrip(".")) and (is_name or numeral != "I"):
        yield cardinal
    elif is_name and (is_clear or (number < 40 and re.fullmatch(_RULERS, before.lower()))):
        yield from (f"the {ordinal}", ordinal, cardinal)
    elif is_clear:
        yield from (cardinal, ordinal)


def _measures(before: str, core: str, after: str) -> Iterator[str]:
    if _AMOUNT.fullmatch(before) and core not in ("in", "a"):
        yield from unit_names(core, is_one=before.lower() in ("1", "one"))
    if (money := _MONEY.fullmatch(core)) and after.lower() in _LARGE:
        yield from _said(money[2])
    if (money := _MONEY.fullmatch(before)) and core.lower() in _LARGE:
        yield from (f"{core.lower()} {unit}" for unit in (_said(money[1])[0], _said(money[1])[0][:-1]))
    if before.isdecimal() and re.fullmatch(r"[1-9]/[2-9]", core):
        yield from (f"and {form}" for form in _said(core))
    if core in ("p", "pp") and after[:1].isdecimal():
        yield "page" + "s" * (core == "pp")
