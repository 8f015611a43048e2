import logging

import pytest

from recipe.errors import RecipeError
from recipe.grammar.formats.convert import convert
from recipe.grammar.load import load_grammar

FORMATS = ("xml", "abnf", "jsgf", "fsg", "att")


def assert_survives(grammar, write):
    sentences = grammar.sample(8, seed=1)
    assert all(map(grammar.match, sentences))
    for target in FORMATS:
        copy = load_grammar(write(f"converted/{target}.txt", convert(grammar, target)), strict=target != "jsgf")
        for sentence in {*sentences, *copy.sample(8, seed=2)}:
            assert copy.match(sentence), (grammar, target)
            expected = grammar.probability(sentence)
            assert expected > 0, (grammar, target, sentence)
            assert copy.probability(sentence) == pytest.approx(expected, rel=1e-6, abs=0), (grammar, target, sentence)


def test_wild_files_load_and_survive_or_get_a_located_error(shared, write):
    folder = shared / "grammars/wild"
    names = [line.split("\t")[0] for line in (folder / "SOURCES.tsv").read_text().splitlines()[1:]]
    refused = {}
    for name in names:
        try:
            grammar = load_grammar(folder / name)
        except RecipeError as error:
            refused[name.rpartition("/")[2]] = str(error)
        else:
            assert_survives(grammar, write)
    assert list(refused) == ["blood-pressure.gram"]
    assert "blood-pressure.gram:" in refused["blood-pressure.gram"]
    assert "network is never used" in refused["blood-pressure.gram"]


def test_w3c_files_survive(shared, write):
    for stem in ("abnf-precedence", "dtmf-full", "example-2-booking", "lang-sequence", "tag-delimit-2", "token-quoted"):
        assert_survives(load_grammar(shared / f"grammars/w3c/test/{stem}.gram"), write)


@pytest.mark.parametrize(
    "rules",
    [
        "$s = (a | /0.00000001/ b)<2-5 /0.9/> c<3- /0.2/> [d] e<0>;",
        '$s = $GARBAGE call 911 "New York" AT&T "a|b" | $VOID never;',
        "$s = 1 | 2 3;",
        "$s = $<builtin:grammar/digits?length=2> {done};",
    ],
)
def test_hard_constructs_survive(abnf, write, rules):
    assert_survives(abnf(rules), write)


@pytest.mark.parametrize("target", ["xml", "abnf"])
def test_files_are_merged_and_keep_their_meaning(abnf, write, target):
    write("city.gram", "#ABNF 1.0;\nlanguage en; root $s; $s = rome {FCO} | $n; $n = oslo {O'SL};")
    grammar = abnf("$s = $<city.gram> {out.to=rules.latest()} $n {!{ if (1 < 2) {out.n=rules.n} }!}; $n = two;")
    copy = load_grammar(write("elsewhere/copy", convert(grammar, target)))
    assert copy.match("oslo two").semantics == {"to": "O'SL", "n": "two"}


def test_jsgf_tags_come_back_unchanged(jsgf, write):
    copy = load_grammar(write("copy", convert(jsgf(r"public <s> = (a+) {x\}y} {z} b;"), "jsgf")), strict=True)
    assert copy.match("a a b").semantics == ["x}y", "z"]


def test_pocketsphinx_reads_what_is_written(abnf, write):
    pocketsphinx = pytest.importorskip("pocketsphinx", reason="it has no wheel for this Python", exc_type=ImportError)
    grammar = abnf("$s = (/3/ go | turn) (left {L})<1-3 /0.3/> [now];")
    decoder = pocketsphinx.Decoder(lm=None, dict=str(write("dict", "go G OW\n")), loglevel="FATAL")
    jsgf, fsg = (str(write(f"copy.{target}", convert(grammar, target))) for target in ("jsgf", "fsg"))
    for model in (decoder.read_jsgf(jsgf), decoder.read_fsg(fsg)):
        assert model.accept("turn left left now") and model.accept("go left")
        assert not model.accept("go left left left left")


def test_what_is_lost_is_named(abnf, caplog):
    with caplog.at_level(logging.WARNING):
        convert(abnf("$s = oui!fr {yes};"), "fsg")
    assert "tags, language attachments" in caplog.text
