import math
import unicodedata

import pytest

from recipe.errors import RecipeError
from recipe.grammar.load import load_grammar

FILES = {
    "xml": '<?xml version="1.0" encoding="UTF-8"?>\n<grammar root="s">\n<rule id="s">\n<one-of> <item weight="3">'
    "café noir</item>\n<item>tea</item></one-of></rule>\n</grammar>\n",
    "abnf": "#ABNF 1.0 UTF-8;\nlanguage en;\nroot $s;\n$s = /3/ café noir\n| tea;\n",
    "jsgf": "#JSGF V1.0;\ngrammar g;\npublic <s> = /3/ café noir\n| /1/ tea;\n",
    "fsg": "FSG_BEGIN g\nN 3\nS 0\nF 2\nT 0 1 0.75 café\nT 1 2 1 noir\nT 0 2 tea\nFSG_END\n",
    "att": f"0 1 café café {-math.log(0.75)}\n1 2 noir noir\n0 2 tea tea {math.log(4)}\n2\n",
}
SAVED = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", FILES)
def test_each_format_is_found_by_content_however_it_was_saved(write, name, saved):
    grammar = load_grammar(write("my files/the grammar.txt", SAVED[saved](FILES[name])))
    assert grammar.probability("Café noir") == pytest.approx(0.75)
    assert grammar.match("tea").text == "tea"


@pytest.mark.parametrize(("encoding", "word"), [("ISO-8859-2", "żółw"), ("Shift_JIS", "はい")])
def test_a_declared_encoding_is_used(write, encoding, word):
    text = f"#ABNF 1.0 {encoding};\nlanguage x-any; root $s; $s = {word};"
    assert load_grammar(write("g", text.encode(encoding)), strict=True).match(word)


def test_a_stale_encoding_declaration_does_not_garble_accents(write):
    assert load_grammar(write("g", FILES["abnf"].replace("UTF-8", "ISO-8859-1"))).match("café noir")


def test_what_is_missing_is_a_warning_unless_strict(write, caplog):
    path = write("g.xml", '<grammar root="s"><rule id="s" dynamic="true">go</rule></grammar>')
    assert load_grammar(path).match("go")
    assert all(word in caplog.text for word in ("namespace", "version", "language", "dynamic"))
    with pytest.raises(RecipeError, match=r"g\.xml:1:1: .*namespace"):
        load_grammar(path, strict=True)


@pytest.mark.parametrize(
    ("repeat", "expected"),
    [
        ('repeat="2"', [0, 0, 1, 0]),
        ('repeat="0-2"', [1 / 3, 1 / 3, 1 / 3, 0]),
        ('repeat="1-3" repeat-prob="0.8"', [0, 0.2, 0.16, 0.64]),
        ('repeat="1-"', [0, 0.5, 0.25, 0.125]),
    ],
)
def test_repeat_probabilities(xml, repeat, expected):
    grammar = xml(f'<rule id="s"><item {repeat}>a</item></rule>')
    assert [grammar.probability("a " * count) for count in range(4)] == pytest.approx(expected)


def test_the_reading_tutors_fsg_with_its_null_cycles(write):
    arcs = "T 0 1 0.9 ONCE\nT 0 1 0.1\nT 1 0 0.2\nT 1 2 0.8 UPON\n"
    grammar = load_grammar(write("g", f"FSG_BEGIN\nNUM_STATES 3\nSTART_STATE 0\nFINAL_STATE 2\n{arcs}FSG_END"))
    assert grammar.probability("upon") == pytest.approx(0.1 * 0.8 / (1 - 0.1 * 0.2))


def test_att_with_a_symbol_table(write):
    write("words.txt", "<eps> 0\nyes 1\nno 2\n")
    assert load_grammar(write("G.txt", "0 1 1 1\n0 1 2 2\n1\n")).probability("no") == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1: is empty"),
        ("hello = a | b", ":1: is not a grammar"),
        ('<grammar root="s">\n<rule id="s">a</rul></grammar>', ":2:.*not well-formed"),
        ('<grammar root="s">\n<rule id="s">a</rule>', ":.*not well-formed"),
        ('<grammar root="s">\n<rule id="s"><oneof/></rule></grammar>', ":2:14: .*Did you mean 'one-of'"),
        ("#ABNF 1.0;\n$s = a<3-2>;", ":2:7: .*below its start"),
        ("#JSGF V1.0;\npublic <s> = a\n<t> = b;", ":3:5: .*';' missing"),
        ("FSG_BEGIN\nN 2\nS 0\nF 1\nT 0 5 1 a\nFSG_END", ":5: state 5 is out of range"),
        ("FSG_BEGIN\nN 2\nS 0\nF 1\nT 0 1 0,5 a\nFSG_END", ":5: expected a number"),
        ("0 1 7 7\n1", ":1: label 7 has no name"),
    ],
)
def test_errors_are_located(write, text, message):
    with pytest.raises(RecipeError, match=f"bad{message}"):
        load_grammar(write("bad", text))


def test_a_wrong_option_is_named(jsgf):
    with pytest.raises(RecipeError, match="Did you mean 'depth'"):
        jsgf("public <s> = a;", dept=1)
    with pytest.raises(RecipeError, match="exclude each other"):
        jsgf("public <s> = a;", depth=1, approximate=True)
