"""Spoken forms and PLS lexicons."""

import pytest

from recipe.errors import RecipeError


def test_numerals_and_acronyms_are_spoken(abnf):
    grammar = abnf('$s = TUNE (GPS | VHF2 | 21) "now?";')
    for spoken, written in [("g p s", "GPS"), ("v h f two", "VHF2"), ("twenty one", "21")]:
        assert grammar.interpret(f"tune {spoken} now".split()).text == f"TUNE {written} now?"
        assert grammar.probability(f"tune {written} now?") == pytest.approx(1 / 3)
    assert not grammar.match("t u n e twenty one now")
    assert "TUNE 21 now?" in grammar.sample(20, 1)
    assert "TUNE twenty one now" in grammar.sample(20, 1, spoken=True)


def test_the_readings_of_a_token_share_its_probability(abnf):
    grammar = abnf("$s = 120 | ATIS;")
    assert 0 < grammar.probability("one hundred twenty") < grammar.probability("120") == pytest.approx(0.5)
    assert grammar.probability("a t i s") == pytest.approx(0.25)


def test_a_language_without_numerals_and_the_option_keep_words_as_written(abnf):
    assert abnf("$s = 21!zh;").graph().words() == abnf("$s = 21;", spoken_forms=False).graph().words() == ["21"]


def test_only_punctuation_goes_unsaid(abnf):
    assert abnf("$s = go , ✅;").graph().words() == ["go", "✅"]


def test_dtmf_is_for_matching_only(abnf):
    grammar = abnf("mode dtmf; $s = 1 star 2;")
    assert grammar.match("1*2").parse == '$s["1","*","2"]'
    with pytest.raises(RecipeError, match="DTMF"):
        grammar.graph()


def test_a_pls_lexicon(abnf, write, caplog):
    write(
        "words.pls",
        """<lexicon xmlns="http://www.w3.org/2005/01/pronunciation-lexicon" version="1.0" alphabet="ipa">
        <lexeme><grapheme>tomato</grapheme><phoneme>təˈmeɪtoʊ</phoneme><phoneme>təˈmɑːtəʊ</phoneme></lexeme>
        <lexeme><grapheme>judge</grapheme><phoneme alphabet="x-sampa">"dZVdZ</phoneme></lexeme>
        <lexeme><grapheme>SQL</grapheme><phoneme alphabet="x-cmu">s iy k w ah l</phoneme></lexeme>
        <lexeme><grapheme>W3C</grapheme><alias>web consortium</alias></lexeme>
        <lexeme><grapheme>loch</grapheme><phoneme>lɔx</phoneme></lexeme></lexicon>""",
    )
    grammar = abnf("lexicon <words.pls>; lexicon <absent.pls>; $s = Tomato | judge | SQL | W3C | loch;")
    known = grammar.graph().pronunciations
    assert {word: [" ".join(each.phones) for each in known[word]] for word in known} == {
        "Tomato": ["T AH M EY T OW", "T AH M AA T OW"],
        "judge": ["JH AH JH"],
        "SQL": ["S IY K W AH L"],
    }
    assert grammar.interpret(["web", "consortium"]).text == "W3C"
    assert "no phone 'x'" in caplog.text and "'absent.pls' does not exist" in caplog.text
