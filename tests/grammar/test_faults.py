"""Small inputs of kinds that broke other tools."""

import math

import pytest

from recipe.errors import RecipeError
from recipe.grammar.load import load_grammar
from recipe.wordgraph import FILLER


def test_a_grammar_without_the_twins_property_keeps_its_weights(jsgf):
    grammar = jsgf("public <s> = (/9/ a | /1/ b)* c | (/1/ a | /9/ b)* d;")
    assert len(grammar.graph().arcs) < 500
    for count in (0, 3, 60):
        assert grammar.probability("a " * count + "c") == pytest.approx(0.25 * 0.45**count, rel=1e-6, abs=0)
        assert grammar.probability("a " * count + "d") == pytest.approx(0.25 * 0.05**count, rel=1e-6, abs=0)


def test_two_grammars_are_active_together(jsgf, write):
    other = write("other.jsgf", "#JSGF V1.0; grammar other; public <s> = go (home | back);")
    grammar = jsgf("public <s> = go home;", contexts={"both": other})
    assert set(grammar.sample(50, 1, context="both")) == {"go home", "go back"}
    assert grammar.probability("go home", context="both") == pytest.approx(0.75)
    assert not grammar.match("go back")


def test_an_ambiguous_tag_warns_and_the_first_wins(jsgf, caplog):
    grammar = jsgf("public <s> = to {x} | to {y} | two;")
    assert "g.jsgf:2:23: 'to' is ambiguous" in caplog.text
    assert grammar.match("to").semantics == ["x"]
    assert grammar.graph().words() == ["to", "two"]
    assert jsgf("public <s> = /1/ to {x} | /2/ to {y};").match("to").semantics == ["y"]


def test_weights_are_normalised(jsgf):
    graph = jsgf("public <s> = /100/ a | /300/ b;").graph()
    assert {arc.label: math.exp(-arc.cost) for arc in graph.arcs} == pytest.approx({"a": 0.25, "b": 0.75})
    assert jsgf("public <s> = /10/ yes | /1/ no;").probability("no") == pytest.approx(1 / 11)


def test_a_weight_inside_a_sequence_is_a_located_error(jsgf):
    with pytest.raises(RecipeError, match=r"g\.jsgf:2:16: a weight belongs"):
        jsgf("public <t> = a /10/ b;")


def test_a_blowup_is_refused_before_it_is_expanded(jsgf):
    rules = "".join(f"{'public ' * (n == 30)}<r{n}> = <r{n - 1}> <r{n - 1}>;\n" for n in range(1, 31))
    with pytest.raises(RecipeError, match=r"rule 'r30' would expand .* limit of 3,000,000 arcs"):
        jsgf("<r0> = a | b;\n" + rules).graph()


def test_an_empty_language_is_named(jsgf):
    with pytest.raises(RecipeError, match=r"g\.jsgf:2:1: rule 's' accepts no sentence"):
        jsgf("public <s> = go <VOID>;").graph()


def test_each_word_knows_where_it_is_written(jsgf):
    origins = jsgf("public <s> = call (zzyzx |\nqwrtp);").graph().origins
    assert (origins["zzyzx"][1:], origins["qwrtp"][1:]) == ((2, 20), (3, 1))


def test_word_order_is_kept(jsgf):
    grammar = jsgf("public <s> = turn left | go home;")
    assert not grammar.match("turn home") and not grammar.match("turn")
    assert grammar.probability("turn home") == 0.0


def test_imports_are_found_from_another_directory(write, monkeypatch):
    main = write("in/a.gram", "#JSGF V1.0; grammar a;\nimport <b.x>; public <s> = <x> now;")
    monkeypatch.chdir(main.parent.parent)
    with pytest.raises(RecipeError, match=r"a\.gram:2:1: the grammar 'b' is not found"):
        load_grammar("in/a.gram")
    write("in/b.gram", "#JSGF V1.0; grammar b; <x> = stop;")
    with pytest.raises(RecipeError, match=r"a\.gram:2:1: rule 'x' is private"):
        load_grammar("in/a.gram")
    write("in/b.gram", "#JSGF V1.0; grammar b; public <x> = stop;")
    assert load_grammar("in/a.gram").match("stop now")


def test_an_undefined_rule_gets_a_suggestion(jsgf):
    with pytest.raises(RecipeError, match=r"g\.jsgf:2:14: rule 'color' is not defined\. Did you mean 'colour'\?"):
        jsgf("public <s> = <color>; <colour> = red;")


def test_the_special_rules(xml):
    garbage, null, void = (
        xml(f'<rule id="s"><ruleref special="{n}"/> stop</rule>') for n in ("GARBAGE", "NULL", "VOID")
    )
    assert garbage.match("oh please stop").parse == garbage.match("stop").parse == '$s["stop"]'
    assert garbage.interpret([FILLER, FILLER, "stop"]).text == "stop"
    assert garbage.graph().words() == [FILLER, "stop"]
    assert null.match("stop") and not null.match("please stop")
    assert not void.match("stop")
