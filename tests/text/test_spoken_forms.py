import pytest
from hypothesis import given
from hypothesis import strategies as st

from recipe.text.spoken_forms import MAX_FORMS, spoken_forms, spoken_words


def readings(token):
    return [" ".join(form) for form in spoken_forms(token)]


@pytest.mark.parametrize(
    ("token", "commonest", "others"),
    [
        ("1990", "nineteen ninety", ["one thousand nine hundred and ninety", "one nine nine zero"]),
        ("2005", "two thousand five", ["two thousand and five", "twenty oh five"]),
        ("101", "one hundred one", ["a hundred and one", "one oh one"]),
        ("1,500", "one thousand five hundred", ["fifteen hundred"]),
        ("007", "zero zero seven", ["oh oh seven"]),
        ("3rd", "third", []),
        ("21st,", "twenty first", []),
        ("$5", "five dollars", []),
        ("$1", "one dollar", ["a dollar"]),
        ("£2.50", "two pounds and fifty pence", ["two pounds fifty", "two fifty"]),
        ("$0.01", "one cent", []),
        ("2.5", "two point five", ["two and a half"]),
        ("0.05", "zero point zero five", ["point oh five"]),
        ("1980s", "nineteen eighties", []),
        ("7:05pm", "seven oh five p m", []),
        ("9:00", "nine o'clock", ["nine"]),
        ("3/4", "three quarters", ["three fourths"]),
        ("-4°C", "minus four degrees celsius", []),
        ("10–12", "ten to twelve", ["ten twelve"]),
        ("50%", "fifty percent", []),
        ("5km", "five kilometers", []),
        ("B52", "b fifty two", []),
        ("Dr.", "doctor", ["drive"]),
        ("U.S.A.", "u s a", []),
        ("example.org", "example dot org", []),
        ("No.", "no", ["number"]),
    ],
)
def test_usual_readings(token, commonest, others):
    found = readings(token)
    assert found[0] == commonest
    assert set(others) <= set(found)


@pytest.mark.parametrize(
    ("token", "only"),
    [
        ("“Don’t!”", "don't"),
        ("‘well-known’", "well known"),
        ("dogs'", "dogs"),
        ("no.", "no"),
        ("IT", "it"),
        ("Cafe\u0301", "café"),
        ("ﬁ\u00adnal", "final"),
        ("_very_", "very"),
    ],
)
def test_words_have_one_reading(token, only):
    assert readings(token) == [only]


@pytest.mark.parametrize("token", ["", "—", "...", "“", "*", "'"])
def test_punctuation_is_not_spoken(token):
    assert spoken_forms(token) == []


def test_running_text():
    assert " ".join(spoken_words("Mr. Fox — 3 hens & a duck.")) == "mister fox three hens and a duck"


@given(st.text() | st.text("0123456789$.,:/-%stndrh'", max_size=40))
def test_any_token_gives_distinct_words_without_digits(token):
    forms = spoken_forms(token)
    assert len(set(forms)) == len(forms) <= MAX_FORMS
    for form in forms:
        assert form
        assert not any(letter.isdecimal() or letter.isspace() for word in form for letter in word)
