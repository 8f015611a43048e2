import pytest

from recipe.errors import RecipeError
from recipe.grammar.load import load_grammar

RULES = "public <global_help> = help; public <map> = zoom in; public <radio> = tune; <squelch> = squelch;"
HEAD = """<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en" root="input">
<rule id="global_show">SHOW <ruleref uri="showable_object"/></rule>
"""
FRAGMENT = """<rule id="input"><one-of><item><ruleref uri="#global_show"/></item><item>{}</item></one-of></rule>
<rule id="showable_object">{}</rule></grammar>"""


def language(grammar, context=None):
    return set(grammar.sample(60, 1, context=context))


def test_public_rules_are_contexts_beside_the_global_ones(jsgf):
    grammar = jsgf(RULES)
    assert grammar.contexts == ("map", "radio")
    assert language(grammar, "map") == {"help", "zoom in"}
    assert language(grammar) == {"help", "zoom in", "tune"}
    assert grammar.interpret(["tune"], "radio").rule == "radio"
    assert grammar.interpret(["tune"], "map") is None
    with pytest.raises(RecipeError, match=r"no context 'mop'\. Did you mean 'map'"):
        grammar.graph(context="mop")


def test_contexts_from_options_and_from_meta(jsgf, abnf):
    grammar = jsgf(RULES, contexts={"talk": ["radio", "squelch"]}, global_rules=["map"])
    assert language(grammar, "talk") == {"tune", "squelch", "zoom in"}
    assert language(abnf('meta "context:two" is "s t"; $s = a; $t = b;'), "two") == {"a", "b"}
    with pytest.raises(RecipeError, match="no rule 'radoi'"):
        jsgf(RULES, contexts={"talk": ["radoi"]})


def test_global_rules_refer_to_the_objects_of_each_fragment(write):
    head = write("global.xml", HEAD)
    write("map.xml", FRAGMENT.format("ZOOM", "TERRAIN"))
    cross = write("cross.xml", FRAGMENT.format("SET ALTITUDE", "SPEED"))
    grammar = load_grammar(head)
    assert grammar.contexts == ("cross", "map")
    assert language(grammar, "map") == {"SHOW TERRAIN", "ZOOM"}
    assert language(grammar, "cross") == {"SHOW SPEED", "SET ALTITUDE"}
    assert grammar.graph(context="cross").origins["SPEED"][:2] == (cross, 2)
    assert language(grammar.with_words("showable_object", ["fuel"]), "map") == {"SHOW fuel", "ZOOM"}
    assert load_grammar(head, contexts={"only": cross}).contexts == ("only",)
    with pytest.raises(RecipeError, match="needs a context"):
        grammar.graph()


def test_a_word_list_is_replaced_in_a_copy(abnf):
    grammar = abnf("$s = call $name {out.who = rules.name}; $name = nobody;")
    changed = grammar.with_words("name", ["Ann  Lee", "Bo"])
    assert language(changed) == {"call Ann Lee", "call Bo"}
    assert language(grammar) == {"call nobody"}
    assert changed.match("call ann lee").semantics == {"who": "Ann Lee"}
    assert changed.with_words("name", {"mum": 'a"}b'}).match("call mum").semantics == {"who": 'a"}b'}
    assert language(grammar.with_words("s", ["stop"])) == {"stop"}
    assert len({grammar.key, changed.key, grammar.with_words("name", ["Bo"]).key}) == 3


@pytest.mark.parametrize(("rule", "words"), [("nmae", ["a"]), ("name", "ann"), ("name", [" "])])
def test_a_bad_word_list_is_refused(abnf, rule, words):
    with pytest.raises(RecipeError, match="name"):
        abnf("$s = call $name; $name = nobody;").with_words(rule, words)


def test_the_key_follows_every_file_and_option(abnf, write):
    def key(word, **options):
        write("part.gram", f"#ABNF 1.0;\nlanguage en; root $p; $p = {word};")
        return abnf("$s = $<part.gram>;", **options).key

    assert key("a") == key("a")
    assert len({key("a"), key("b"), key("a", depth=1)}) == 3


def test_choosing_a_rule(jsgf):
    assert language(jsgf(RULES, rule="squelch")) == {"squelch"}
    assert jsgf(RULES).match("tune", rule="map") is None
    with pytest.raises(RecipeError, match="private"):
        jsgf(RULES, strict=True).match("squelch", rule="squelch")
