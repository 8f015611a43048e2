"""Lists of phrases, and Rhasspy's sentences. The expected values follow those projects' documentation."""

import pytest

from recipe.errors import RecipeError
from recipe.grammar.formats.phrases import read_phrases
from recipe.grammar.load import load_grammar

PHRASES = ["turn left", "mode one", "2 cafés"]
LISTS = {
    "plain.txt": "turn left\nmode one\n2 cafés\n",
    "typed.txt": "# Commands\n\n  turn  left.\nmode one!\n\n2 cafés\nturn left",
    "column.csv": 'turn left,\n,\n"mode one",\n2 cafés,\n',
    "vosk.json": '[\n "turn left", "mode one",\n "2 caf\\u00e9s", "[unk]"\n]',
    "sphinx.kws": "turn left /1e-40/\nmode one/1.0/\n2 cafés\n",
}
SENTENCES = """\
# A comment
[SetLight]
colors = (red | green
          | blue)
set the light to <colors>{color} [please]
\\[the] lamp to (0..100,5){level} [percent]

[Ask]
is the light (<SetLight.colors>){color!upper}
is ($rooms){room} warm on $rhasspy/days{day}

[Act]
(turn | switch) on the (desk lamp){name:light_1}
dim to (low:0 | medium:0.5){level!float}
open (the: big:large door :now){what} (:){domain:cover}
count to (75){n}
"""
MEANINGS = {
    "set the light to blue please": {"intent": "SetLight", "color": "blue"},
    "the lamp to forty five": {"intent": "SetLight", "level": 45},
    "is the light red": {"intent": "Ask", "color": "RED"},
    "is the playroom warm on monday": {"intent": "Ask", "room": "den", "day": "Monday"},
    "is front hall warm on friday": {"intent": "Ask", "room": "front hall", "day": "Friday"},
    "switch on the desk lamp": {"intent": "Act", "name": "light_1"},
    "dim to medium": {"intent": "Act", "level": 0.5},
    "open the big door": {"intent": "Act", "what": "large door now", "domain": "cover"},
    "count to seventy five": {"intent": "Act", "n": 75},
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", LISTS)
def test_a_list_is_the_grammar_of_its_phrases(write, abnf, name, encoding):
    path = write(name, LISTS[name].replace("\n", "\r\n").encode(encoding))
    listed, plain = load_grammar(path).graph(), abnf(f"$s = {' | '.join(PHRASES)};").graph()
    assert (listed.arcs, listed.finals) == (plain.arcs, plain.finals)
    assert read_phrases(path) == PHRASES


@pytest.mark.parametrize("text", ["1\n2\n3", "10 4\nover", "private call\nstop", "grammar check", "[unk]\nOK\nGO"])
def test_a_list_that_starts_like_another_format(write, text):
    assert load_grammar(write("list.txt", text)).match(text.split("\n")[-1])


def test_vosks_vocabulary_and_unk_within_a_phrase(write, caplog):
    digits = load_grammar(write("a.json", '["zero one two three four five six seven eight nine", "[unk]"]'))
    assert digits.match("one zero zero nine") and not digits.match("ten") and "in any order" in caplog.text
    assert load_grammar(write("b.json", '["call [unk] now"]')).match("call my aunt now")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.gram", "turn left"),
        ("g", "ABNF 1.0;\nroot $s;\n$s = a;"),
        ("g", "# JSGF V1.0\ngrammar g"),
        ("g", "turn left | stop;"),
        ("g", 'grammar root="s">\n<rule id="s">a</rule>'),
        ("g", "NUM_STATES 2\nSTART_STATE 0"),
        ("g", "junk\n0 1 a a\n1 2 b b 0.5\n2"),
        ("text", "utt001 turn left\nutt002 stop"),
        ("text", "000240010 turn left\n000240073 stop"),
        ("set.csv", "id,audio,text\nu,a.wav,go"),
        ("lexicon.txt", "go G OW\nstop S T AA1 P"),
        ("words.txt", "go 1\nleft 2\nstop 3"),
        ("files.txt", "a.wav\nb.wav"),
        ("ref.txt", "turn left (u1)"),
        ("story.txt", "It was late. The cat sat down."),
        ("config", "test_sets:\n  a: b"),
        ("g.json", '{"phrases": ["go"]}'),
    ],
)
def test_no_other_file_passes_for_a_list(write, name, text):
    for read in load_grammar, read_phrases:
        with pytest.raises(RecipeError, match=rf"{name}:\d+: is not a grammar, nor a list of phrases"):
            read(write(name, text))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_rhasspys_slots_are_the_meaning_also_after_conversion(write, cli, encoding):
    write("slots/rooms", "[the:] (den | playroom):den\n\nfront hall\n".encode(encoding))
    paths = [path := write("sentences.ini", SENTENCES.replace("\n", "\r\n").encode(encoding))]
    for suffix in (".grxml", ".abnf"):
        assert cli("grammar", "convert", path, path.with_suffix(suffix)) == (0, "", "")
        paths.append(path.with_suffix(suffix))
    assert load_grammar(write("remark.ini", "[A]\nstop # checked")).match("stop")
    for grammar in (load_grammar(each, strict=True) for each in paths):
        assert {text: grammar.match(text).semantics for text in MEANINGS} == MEANINGS
        assert grammar.match("lamp to forty six") is None
        assert grammar.probability("dim to low") == pytest.approx(1 / 3 / 4 / 2)


@pytest.mark.parametrize("name", LISTS)
def test_a_list_converts_to_srgs(write, cli, name):
    path = write(name, LISTS[name])
    assert cli("grammar", "convert", path, path.with_suffix(".grxml"))[0] == 0
    grammar = load_grammar(path.with_suffix(".grxml"), strict=True)
    assert [grammar.probability(phrase) for phrase in PHRASES] == pytest.approx([1 / 3] * 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[A]\n\nturn (on | off", r":3: '\)' is missing"),
        ("[A]\nturn on}", ":2: '}' is out of place"),
        ("[A]\ncolor = red\n<colour>", ":3: rule 'colour' is not defined. Did you mean 'color'"),
        ("[A]\nplay $films", r":2: \$films has no list"),
        ("[A]\nplay $../sentences.ini/../../x", r":2: .* has no list"),
        ("[A]\n(a){x!mine}", ":2: the converter 'mine' is not built in"),
        ("[A]\n0..999999", ":2: the range 0..999999 must hold"),
        ("[metadata]\nname = x", ":1: has sections, but no sentence"),
        ('["go", "stop"', ":1:14: is not valid JSON"),
        ('["go", 1]', ":1: is a list in JSON, but not of phrases"),
    ],
)
def test_errors_are_located(write, text, message):
    with pytest.raises(RecipeError, match=f"bad{message}"):
        load_grammar(write("bad", text))


def test_the_words_in_a_vendors_element_are_kept_and_the_warning_counts(write, xml, cli):
    grammar = xml('<rule id="s">play <sapi:subset>blue river</sapi:subset></rule>', 'xmlns:sapi="urn:sapi"')
    assert grammar.match("play blue river") and not grammar.match("play")
    assert "0 failures, 1 warnings" in cli("grammar", "check", grammar.path)[1]
    assert "<subset> is not SRGS" in cli("grammar", "check", "--json", grammar.path)[1]
    assert cli("grammar", "check", "--strict", grammar.path)[0] == 2
