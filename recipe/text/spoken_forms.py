"""Written text as it is spoken: punctuation, hyphens, abbreviations, symbols and numerals. English is read here."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import islice, product
from string import ascii_letters

import regex

from recipe.text import numerals
from recipe.text.languages import is_english, lower
from recipe.text.scripts import LETTER, plain_letters

Form = tuple[str, ...]

MAX_FORMS = 12  # a token with several numbers in it has a product of readings

# With or without the full stop.
_ABBREVIATIONS = {
    "mr": "mister", "mrs": "missus", "dr": "doctor|drive", "st": "saint|street", "mt": "mount", "jr": "junior",
    "sr": "senior", "vs": "versus", "etc": "et cetera", "e.g": "for example|e g", "i.e": "that is|i e",
    "rd": "road", "blvd": "boulevard", "dept": "department", "approx": "approximately", "ltd": "limited",
    "ok": "okay",
}  # fmt: skip
# Words in their own right, unless they have a capital and a full stop.
_SHORTENED = {
    "no": "no|number", "ms": "miz", "prof": "professor", "capt": "captain", "gen": "general", "rev": "reverend",
    "ave": "avenue", "co": "company", "inc": "incorporated|inc", "fig": "figure|fig", "vol": "volume",
    "jan": "january|jan", "feb": "february", "mar": "march", "apr": "april", "jun": "june", "jul": "july",
    "aug": "august", "sep": "september", "sept": "september", "oct": "october", "nov": "november", "dec": "december",
}  # fmt: skip
_SYMBOLS = {
    "&": "and", "%": "percent", "+": "plus", "=": "equals", "@": "at", "×": "times", "÷": "divided by",
    "°": "degrees", "$": "dollars", "£": "pounds", "€": "euros", "#": "number|pound|hash", "§": "section",
    "№": "number",
    "½": "a half|one half|and a half", "¼": "a quarter|one quarter|and a quarter",
    "¾": "three quarters|and three quarters",
}  # fmt: skip
_CURRENCIES = {"$": ("dollar", "cent", "cents"), "£": ("pound", "penny", "pence"), "€": ("euro", "cent", "cents")}
# A star marks where the plural has its s.
_UNITS = {
    "km": "kilometer*", "cm": "centimeter*", "mm": "millimeter*", "m": "meter*|million|mile*", "mi": "mile*",
    "ft": "foot*", "yd": "yard*", "kg": "kilogram*|kilo*", "mg": "milligram*", "g": "gram*", "lb": "pound*",
    "oz": "ounce*", "ml": "milliliter*", "l": "liter*", "gal": "gallon*", "tsp": "teaspoon*", "tbsp": "tablespoon*",
    "h": "hour*", "hr": "hour*", "min": "minute*", "sec": "second*", "s": "second*", "ms": "millisecond*",
    "yr": "year*", "mph": "mile* per hour|mile* an hour|m p h", "km/h": "kilometer* per hour|kilometer* an hour",
    "kph": "kilometer* per hour|kilometer* an hour", "m/s": "meter* per second|meter* a second", "kw": "kilowatt*",
    "hz": "hertz", "kb": "kilobyte*", "mb": "megabyte*", "gb": "gigabyte*", "sq": "square",
}  # fmt: skip
_POWERS = {"²": "square ", "³": "cubic "}
_DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_LONGEST_NUMBER = 15  # digits; a longer run is a code, not an amount

_WHOLE = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)"
_SIGNS = "|".join(
    [*sorted(_UNITS.keys() - {"s"}, key=lambda sign: (-len(sign), sign)), "lbs|hrs|mins|m?L|[KMG]B|kW|Hz"]
)
_END = rf"(?!{LETTER}|\d)"


def spoken_forms(token: str, language: str = "en") -> list[Form]:
    """The usual readings of one written token, in lower case, commonest first. Punctuation alone has none."""
    text = plain_letters(token, _SYMBOLS)
    if is_english(language):
        parts = [_READERS[match.lastgroup or ""](match.group()) for match in _PIECE.finditer(text)]
    else:
        parts = numerals.readings(lower(text, language), language)
    if not parts:
        return []
    readings = (tuple(lower(" ".join(choice), "en").split()) for choice in product(*parts))
    return list(dict.fromkeys(islice(readings, MAX_FORMS)))


def spoken_words(text: str, language: str = "en") -> list[str]:
    """Running text in its commonest reading."""
    tokens = whole_numbers(text, language).split()
    return [word for token in tokens for form in spoken_forms(token, language)[:1] for word in form]


def whole_numbers(text: str, language: str) -> str:
    """The text at the same length, without the spaces that other languages write within a large number."""
    return text if is_english(language) else numerals.join_groups(text)


def unit_names(written: str, is_one: bool = False) -> list[str]:
    """What a unit's sign is called after a number; nothing if it is none. A '5 kg bag' has the singular."""
    sign = written.lower().rstrip("".join(_POWERS))
    names = _UNITS.get(sign) or _UNITS.get(sign.removesuffix("s") if len(sign) > 2 else "")
    if not names or (len(sign) == 1 and written[0] not in (sign, "L")):
        return []
    endings = [""] if is_one else ["s", ""]
    said = (name.replace("*", ending).replace("foots", "feet") for ending in endings for name in names.split("|"))
    return _distinct(_POWERS.get(written[-1], "") + name for name in said)


def _word(text: str) -> list[str]:
    bare = text.rstrip(".").lower()
    if bare in _ABBREVIATIONS:
        return _ABBREVIATIONS[bare].split("|")
    if bare in _SHORTENED and text.endswith(".") and text.istitle():
        return _SHORTENED[bare].split("|")
    return [bare.replace(".", " ")]


def _spell(number: int, kind: str = "cardinal") -> list[str]:
    """Without and with the British 'and'."""
    from num2words import num2words

    british = num2words(number, to=kind).replace("-", " ").replace(",", "")
    return _distinct([british.replace(" and ", " "), british])


def _digit_by_digit(digits: str) -> list[str]:
    text = " ".join(_DIGITS[int(digit)] for digit in digits)
    return _distinct([text, text.replace("zero", "oh")])


def _amount(text: str) -> list[str]:
    digits = text.replace(",", "")
    if len(digits) > _LONGEST_NUMBER:
        return _digit_by_digit(digits)
    number = int(digits)
    forms = _spell(number)
    forms += [f"a {form[4:]}" for form in forms if form.startswith("one ")]
    if 1000 < number < 10000 and number % 100 == 0 and number % 1000:
        forms.append(f"{_spell(number // 100)[0]} hundred")
    return forms


def _in_pairs(number: int) -> str:
    """As years and room numbers are read: nineteen ninety, nineteen oh five, three twenty."""
    high, low = divmod(number, 100)
    tail = "hundred" if low == 0 else f"oh {_DIGITS[low]}" if low < 10 else _spell(low)[0]
    return f"{_spell(high)[0]} {tail}"


def _integer(text: str) -> list[str]:
    if "," in text:
        return _amount(text)
    if text.startswith("0") or len(text) > _LONGEST_NUMBER:
        return _digit_by_digit(text)
    number, forms = int(text), _amount(text)
    if 100 < number < 10000 and number % 1000:
        is_year = 1100 <= number < 2000 or 2010 <= number < 2100
        forms.insert(0 if is_year else len(forms), _in_pairs(number))
    return _distinct(forms + _digit_by_digit(text) if number >= 100 else forms)


def _decimal(text: str) -> list[str]:
    whole, _, fraction = text.partition(".")
    wholes = _amount(whole)[:2] if whole.strip("0,") else ["zero", "", "oh"] if whole else ["", "zero"]
    forms = [f"{left} point {right}" for right in _digit_by_digit(fraction) for left in wholes]
    return [*forms, f"{wholes[0]} and a half"] if fraction == "5" and whole.strip("0,") else forms


def _ordinal(text: str) -> list[str]:
    digits = text[:-2].replace(",", "")
    return _spell(int(digits), "ordinal") if len(digits) <= _LONGEST_NUMBER else _digit_by_digit(digits)


def _decade(text: str) -> list[str]:
    singular = _integer(text.rstrip("'sS"))[0]
    return [singular[:-1] + "ies" if singular.endswith("y") else singular + "s"]


def _counted(forms: Iterable[str], one: str, many: str) -> list[str]:
    return [f"{form} {one if form == 'one' else many}" for form in forms]


def _money(text: str) -> list[str]:
    unit, cent, cents = _CURRENCIES[text[0]]
    whole, _, fraction = text[1:].partition(".")
    if len(fraction) not in (0, 2):
        return _counted(_decimal(text[1:]), unit, f"{unit}s")
    units = _counted(_amount(whole), unit, f"{unit}s")
    if not fraction.strip("0"):
        return [*units, f"a {unit}"] if whole == "1" else units
    small = _spell(int(fraction))[0]
    [change] = _counted([small], cent, cents)
    if not whole.strip("0,"):
        return [change]
    short = f"{_amount(whole)[0]} {'oh ' * (fraction[0] == '0')}{small}"
    return [f"{units[0]} and {change}", f"{units[0]} {change}", f"{units[0]} {small}", short]


def _time(text: str) -> list[str]:
    hours, minutes = map(int, text.split(":"))
    hour = _spell(hours)[0]
    if minutes == 0:
        return [f"{hour} o'clock", hour, f"{hour} hundred"]
    named = {15: [f"quarter past {hour}"], 30: [f"half past {hour}"]}
    return [_in_pairs(hours * 100 + minutes), *named.get(minutes, [])]


def _fraction(text: str) -> list[str]:
    above, below = map(int, text.split("/"))
    top, bottom = _spell(above)[0], _spell(below)[0]
    if not 0 < above < below:
        return [f"{top} {bottom}", f"{top} over {bottom}"]
    names = {2: ["half"], 4: ["quarter", "fourth"]}.get(below) or _spell(below, "ordinal")
    forms = [f"{top} {name}{'s' * (above > 1)}" for name in names]
    if above == 1:
        forms.append(f"{'an' if names[0][0] == 'e' else 'a'} {names[0]}")
    return [*forms, f"{top} over {bottom}", f"{top} {bottom}"]


def _measure(text: str) -> list[str]:
    number = text.rstrip(ascii_letters + "/")
    amounts = _decimal(number) if "." in number else _amount(number)
    return [f"{amount} {unit}" for unit in unit_names(text[len(number) :], number == "1") for amount in amounts]


def _distinct(forms: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(forms))


# The kinds of piece that a token is cut into; at each place the first that fits wins. What fits none is punctuation.
_KINDS: dict[str, tuple[str, Callable[[str], list[str]]]] = {
    "money": (rf"[$£€]{_WHOLE}(?:\.\d+)?", _money),
    "time": (r"(?:2[0-4]|[01]?\d):[0-5]\d(?!\d)", _time),
    "meridiem": (rf"(?<=\d)(?i:[ap]\.?m){_END}", lambda text: [f"{text[0]} m"]),
    "fraction": (r"(?<!/)\d{1,2}/\d{1,2}(?![\d/])", _fraction),
    "ordinal": (rf"{_WHOLE}(?i:st|nd|rd|th){_END}", _ordinal),
    "decade": (rf"[1-9]\d{{0,2}}0'?[sS]{_END}", _decade),
    "measure": (rf"{_WHOLE}(?:\.\d+)?(?:{_SIGNS}){_END}", _measure),
    "decimal": (rf"(?:{_WHOLE}|(?<![^\W_]|[½¼¾])(?<!\.))\.\d+", _decimal),
    "integer": (_WHOLE, _integer),
    "minus": (r"^[-−](?=\d)", lambda _: ["minus", "negative"]),
    "range": (r"(?<=\d)[-–](?=[$£€]?\d)", lambda _: ["to", ""]),
    "point": (r"(?<=\d)\.(?=\d)", lambda _: ["point", "dot"]),
    "degrees": (rf"°[CF]{_END}", lambda text: [f"degrees {'celsius' if 'C' in text else 'fahrenheit'}", "degrees"]),
    "symbol": (f"[{regex.escape(''.join(_SYMBOLS))}]", lambda text: _SYMBOLS[text].split("|")),
    "initials": (rf"{LETTER}(?:\.{LETTER}(?!{LETTER}))+\.?", _word),
    "dot": (rf"(?<={LETTER})\.(?=(?:com|org|net|edu|gov){_END})|(?<=www)\.", lambda _: ["dot"]),
    "word": (rf"{LETTER}+(?:'{LETTER}+)*(?:\.(?!{LETTER}))?", _word),
}
_PIECE = regex.compile("|".join(f"(?P<{kind}>{pattern})" for kind, (pattern, _) in _KINDS.items()))
_READERS = {kind: reader for kind, (_, reader) in _KINDS.items()}
