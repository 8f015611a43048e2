"""The results are those of VoiceXML 2.0, appendix P."""

import random
from functools import cache

import pytest
from num2words import num2words

from recipe.errors import RecipeError
from recipe.grammar.load import load_grammar


@cache
def builtin(name):
    return load_grammar(f"builtin:{name}")


@pytest.mark.parametrize(
    ("name", "sentence", "expected"),
    [
        ("boolean", "yes", True),
        ("boolean", "no thanks", False),
        ("digits", "oh four two", "042"),
        ("digits?length=2", "one two three", None),
        ("digits?minlength=2;maxlength=3", "one", None),
        ("digits?minlength=2;maxlength=3", "one two three", "123"),
        ("number", "minus twelve point oh five", "-12.05"),
        ("number", "fifteen hundred", "1500"),
        ("date", "july fourth nineteen seventy six", "19760704"),
        ("date", "the thirty first of december", "????1231"),
        ("date", "may two thousand and five", "200505??"),
        ("date", "march twenty twenty one", "202103??"),
        ("time", "seven thirty p m", "0730p"),
        ("time", "quarter to one", "1245?"),
        ("time", "twenty three fifteen", "2315h"),
        ("time", "noon", "1200p"),
        ("currency", "twelve dollars and five cents", "USD12.05"),
        ("currency", "three point five", "3.50"),
        ("phone", "eight hundred five double five one two three four extension nine", "8005551234x9"),
        ("dtmf/boolean?y=7;n=9", "9", False),
        ("dtmf/number", "12*5", "12.5"),
        ("dtmf/date", "20240229", "20240229"),
        ("dtmf/time", "0930", "0930?"),
        ("dtmf/phone", "555 star 1", "555x1"),
    ],
)
def test_results(name, sentence, expected):
    match = builtin(name).match(sentence)
    assert (match and match.semantics) == expected


def test_numbers_as_num2words_spells_them():
    rng = random.Random(0)
    for number in [*range(21), *(rng.randrange(10 ** rng.randint(2, 9)) for _ in range(80))]:
        words = num2words(number).replace("-", " ").replace(",", "")
        assert builtin("number").match(words).semantics == str(number)


def test_a_reference_has_the_value(xml):
    grammar = xml('<rule id="s">pin <ruleref uri="builtin:grammar/digits?length=2"/></rule>', strict=True)
    assert grammar.match("pin one two").semantics == "12"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("digit", "Did you mean 'digits'"),
        ("digits?size=1", "no parameter"),
        ("digits?length=3;maxlength=2", "contradict"),
    ],
)
def test_mistakes(name, cause):
    with pytest.raises(RecipeError, match=cause):
        builtin(name)
