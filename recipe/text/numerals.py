"""Numerals, and the signs around them, in languages other than English. What cannot be read stays as written."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import regex

from recipe.text.languages import base_language
from recipe.text.scripts import LETTER

_LONGEST_NUMBER = 12  # digits; a longer run is a code, not an amount
_ALIASES = {"nb": "no", "nn": "no", "kk": "kz", "am": ""}  # num2words' names; its Amharic hangs on large numbers
_DECIMAL_POINT = ("ar", "bn", "he", "ja", "kn", "ko", "te", "th", "es-mx", "es-us")  # the rest write a comma
# The numbers by whose words a language is known. The teens weigh less, since some lexicons have them in two words.
_TELLING = dict.fromkeys(range(11, 20), 0.2) | dict.fromkeys([*range(10), *range(10, 100, 10)], 1.0)


class _Words(NamedTuple):
    """`|` parts the alternatives, the commonest first."""

    comma: str
    point: str
    percent: str
    plus: str
    conjunction: str
    euros: str
    dollars: str
    degrees: str
    hours: str = ""  # between the hours and the minutes
    endings: str = ""  # `uno>una`: a number that ends in the first may end in the second, by gender
    ordinal: str = ""  # the pattern of what follows the digits
    ordinal_endings: str = ""


_WORDS = {
    "ca": _Words("coma", "punt", "per cent", "més", "i", "euros|euro", "dòlars|dòlar", "graus|grau", "i",
                 "un>una un>u dos>dues"),
    "cs": _Words("celá|celé|celých", "tečka", "procent|procenta|procento", "plus", "a", "eur|eura|euro",
                 "dolarů|dolary|dolar", "stupňů|stupně|stupeň", "", "jedna>jeden jedna>jedno dva>dvě"),
    "de": _Words("komma", "punkt", "prozent", "plus", "und", "euro", "dollar", "grad", "uhr",
                 "eins>ein eins>eine eins>einen eins>einem eins>einer", r"\.", "e>en e>er e>es e>em"),
    "es": _Words("coma|con", "punto", "por ciento", "más", "y", "euros|euro", "dólares|dólar|pesos|peso",
                 "grados|grado", "y", "veintiuno>veintiún uno>un uno>una ientos>ientas", r"\.?(?:o|a|er)",
                 "o>a primero>primer tercero>tercer"),
    "fr": _Words("virgule", "point", "pour cent", "plus", "et", "euros|euro", "dollars|dollar", "degrés|degré",
                 "heures|heure", "un>une", "ers?|res?|ères?|es?|èmes?", "premier>première"),
    "it": _Words("virgola", "punto", "per cento", "più", "e", "euro", "dollari|dollaro", "gradi|grado", "e",
                 "uno>un uno>una", "o|a", "o>a"),
    "ja": _Words("点", "点", "パーセント", "プラス", "と", "ユーロ", "ドル", "度", "時"),
    "ko": _Words("점", "점", "퍼센트|프로", "더하기|플러스", "앤드", "유로", "달러", "도", "시"),
    "nl": _Words("komma", "punt", "procent", "plus", "en", "euro", "dollar", "graden|graad", "uur", "één>een",
                 "e|de|ste"),
    "pl": _Words("przecinek", "kropka", "procent", "plus", "i", "euro", "dolarów|dolary|dolar",
                 "stopni|stopnie|stopień", "", "jeden>jedna jeden>jedno dwa>dwie"),
    "pt": _Words("vírgula", "ponto", "por cento", "mais", "e", "euros|euro", "dólares|dólar", "graus|grau", "e",
                 "um>uma dois>duas entos>entas", r"\.?[oa]", "o>a"),
    "ru": _Words("запятая|и", "точка", "процентов|процента|процент", "плюс", "и", "евро", "долларов|доллара|доллар",
                 "градусов|градуса|градус", "", "один>одна один>одно один>одну два>две", "-(?:й|я|е|го|м|ю)",
                 "ый>ая ый>ое ый>ого ый>ом ый>ую ой>ая ой>ое ой>ого ой>ом ой>ую ий>ья ий>ье ий>ьего ий>ьем ий>ью"),
    "sv": _Words("komma", "punkt", "procent", "plus", "och", "euro", "dollar", "grader|grad", "och", "ett>en"),
    "tr": _Words("virgül", "nokta", "yüzde", "artı", "ve", "avro|euro", "dolar", "derece", ordinal=r"\."),
    "uk": _Words("кома|і", "крапка", "відсотків|відсотки|відсоток", "плюс", "і", "євро", "доларів|долари|долар",
                 "градусів|градуси|градус", "", "один>одна один>одне один>одну два>дві"),
}  # fmt: skip
_SIGNS = {"%": "percent", "+": "plus", "&": "conjunction", "€": "euros", "$": "dollars", "°": "degrees"}
_NUMBER = r"\d+(?:[.,']\d+)*"
_GROUPED = regex.compile(r"[1-9]\d{0,2}([.,'])\d{3}(?:\1\d{3})*")
_GROUP_SPACE = regex.compile(r"(?<=(?<![\d.,])[1-9]\d{0,2}(?:[ \xa0\u202f]\d{3})*)[ \xa0\u202f](?=\d{3}(?!\d))")


def join_groups(text: str) -> str:
    """'10 000' as one token, with an apostrophe in the place of the space."""
    return _GROUP_SPACE.sub("'", text)


def readings(token: str, language: str) -> list[list[str]]:
    """The ways to say each piece of a token that is in lower case. Punctuation is no piece."""
    return list(_reader(language).pieces(token))


def number_words_known(is_known: Callable[[str], bool]) -> dict[str, float]:
    """By language, English too: the share of its words for 0 to 19 and the tens that are known."""
    from num2words import CONVERTER_CLASSES

    shares = {}
    for name in sorted(CONVERTER_CLASSES, key=len):
        reader = _reader(code := name.replace("_", "-"))
        words = {word: weight for n, weight in _TELLING.items() for said in reader.spell(n) for word in said.split()}
        shares[code] = sum(weight for word, weight in words.items() if is_known(word)) / (sum(words.values()) or 1)
    return shares


class _Reader:
    def __init__(self, language: str) -> None:
        self._base, self._code = base_language(language), language.lower().replace("_", "-")
        self._words = _WORDS.get(self._base)
        self._decimal = "." if {self._base, self._code} & set(_DECIMAL_POINT) else ","
        minutes = r":[0-5]\d|h(?:[0-5]\d)?" if self._base == "fr" else r":[0-5]\d"
        kinds = {
            "time": rf"(?:2[0-4]|[01]?\d)(?:{minutes})(?!\w)",
            "ordinal": rf"\d{{1,4}}(?:{(self._words and self._words.ordinal) or '(?!)'})(?!\w)",
            "money": rf"[$€]{_NUMBER}",
            "number": _NUMBER,
            "minus": r"^[-−](?=\d)",
            "sign": r"[%+&°=@×÷#§№½¼¾\p{Sc}]",
            "word": rf"{LETTER}+(?:['·׳״]{LETTER}+)*",
        }
        self._pattern = "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in kinds.items())

    def pieces(self, token: str) -> Iterator[list[str]]:
        for match in regex.finditer(self._pattern, token):
            kind, text = match.lastgroup, match[0]
            if kind == "word" or not self.spell(0):
                yield [text]
            elif kind == "time":
                yield self._time(*regex.split("[:h]", text))
            elif kind == "ordinal":
                yield self._ordinal(text)
            elif kind == "money":
                yield from (self._number(text[1:]), self._sign(text[0]))
            elif kind == "minus":
                yield [said.removesuffix(self.spell(2)[0]) for said in self.spell(-2)] or ["minus"]
            else:
                yield self._number(text) if kind == "number" else self._sign(text)

    def spell(self, number: int, kind: str = "cardinal") -> list[str]:
        """Nothing if num2words lacks the language, or that number in it."""
        from num2words import CONVERTER_CLASSES, num2words

        regional = f"{self._base}_{self._code.rpartition('-')[2].upper()}"
        name = regional if regional in CONVERTER_CLASSES else _ALIASES.get(self._base, self._base)
        if name not in CONVERTER_CLASSES:
            return []
        try:
            said = num2words(number, lang=name, to=kind)
        except (ArithmeticError, AttributeError, LookupError, NotImplementedError, TypeError, ValueError):
            return []
        return [" ".join(regex.split(r"[-,،\s]+", said.lower())).strip()] if isinstance(said, str) else []

    def _number(self, text: str) -> list[str]:
        if text.isdecimal():
            return self._integer(text)
        forms = []
        if grouped := _GROUPED.fullmatch(text):
            forms = self._amount(text.replace(grouped[1], ""))
            if grouped[1] == "'":
                return [*forms, " ".join(self._integer(group)[0] for group in text.split("'"))]
            if text.count(grouped[1]) > 1 or grouped[1] != self._decimal:
                return forms
        whole, mark, fraction = regex.fullmatch(r"(.*)(\D)(\d+)", text).groups()
        if not self._words or mark == "'":
            return [text]
        digits = regex.sub(r"\D", "", whole) if mark not in whole and _GROUPED.fullmatch(whole) else whole
        left = self._amount(digits)[0] if digits.isdecimal() else self._number(whole)[0]
        rights = dict.fromkeys([self._integer(fraction)[0], self._digits(fraction)])
        joints = (self._words.comma if mark == "," else self._words.point).split("|")
        return [f"{left} {joint} {right}" for joint in joints for right in rights] + forms

    def _integer(self, digits: str) -> list[str]:
        if digits.startswith("0"):
            return [self._digits(digits)]
        forms = self._amount(digits)
        if 1100 <= int(digits[:5]) < 2000 and self._base in ("de", "nl"):  # in hundreds, as years are
            forms = [*self.spell(int(digits), "year"), *forms]
        return [*forms, self._digits(digits)] if len(digits) > 2 else forms

    def _amount(self, digits: str) -> list[str]:
        forms = self.spell(int(digits)) if len(digits) <= _LONGEST_NUMBER else []
        return _inflected(forms, self._words.endings if self._words else "") or [self._digits(digits)]

    def _digits(self, digits: str) -> str:
        return " ".join(self.spell(int(digit))[0] for digit in digits)

    def _ordinal(self, text: str) -> list[str]:
        """A full stop may as well end the sentence."""
        assert self._words
        digits = regex.match(r"\d+", text)[0]
        forms = _inflected(self.spell(int(digits), "ordinal"), self._words.ordinal_endings)
        if text.endswith("."):
            return [*self._integer(digits)[:2], *forms]
        written = regex.sub(r"[\d.-]", "", text)
        return sorted(forms, key=lambda form: not form.endswith(written)) or [text]

    def _time(self, hours: str, minutes: str) -> list[str]:
        joints = [*(self._words.hours.split("|") if self._words else ()), ""]
        ends = self._amount(str(int(minutes)))[:1] if minutes.strip("0") else [""]
        if not ends[0] and self._words and self._words.hours == self._words.conjunction:
            joints = [""]
        return [f"{hour} {joint} {end}" for hour in self._amount(hours)[:3] for joint in joints for end in ends]

    def _sign(self, sign: str) -> list[str]:
        return getattr(self._words, _SIGNS[sign]).split("|") if self._words and sign in _SIGNS else [sign]


_reader = cache(_Reader)


def _inflected(forms: list[str], endings: str) -> list[str]:
    pairs = [pair.split(">") for pair in endings.split()]
    others = [form.removesuffix(old) + new for form in forms for old, new in pairs if form.endswith(old)]
    return [*forms, *others]
