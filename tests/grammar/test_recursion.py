"""The examples of the CMU lecture on grammars, and of Beneš's thesis."""

import pytest

from recipe.errors import RecipeError

ROBOT = """
public <command-list> = <turn> | <move> | <turn> <command-list> | <move> <command-list>;
<turn> = TURN <degrees> DEGREES <direction>;
<direction> = clockwise | anti clockwise;
<move> = GO <distance> <units>;
<units> = meters | centi meters;
<degrees> = TEN | TWENTY | THIRTY | FORTY | FIFTY | SIXTY | SEVENTY | EIGHTY | NINETY;
<distance> = /9/ <degrees> | /1/ HUNDRED;
"""
NESTED = "public <S> = a <S> b | c | <NULL>;"


def test_the_robot_grammar(jsgf):
    grammar = jsgf(ROBOT)
    assert len(grammar.graph().words()) == 17
    sentence = "turn ten degrees anti clockwise go hundred meters"
    assert grammar.probability(sentence) == pytest.approx((1 / 4 / 9 / 2) * (1 / 4 / 10 / 2))
    assert not grammar.match("turn hundred degrees clockwise")


def test_self_embedding_is_named_and_still_matched_exactly(jsgf):
    grammar = jsgf(NESTED)
    with pytest.raises(RecipeError, match=r"rule 'S' is self-embedding.*--depth.*--approximate"):
        grammar.graph()
    assert grammar.match("a " * 2000 + "c" + " b" * 2000) and grammar.match("")
    assert not grammar.match("a a c b")


def test_indirect_self_embedding_names_the_cycle(jsgf):
    with pytest.raises(RecipeError, match="'s' is self-embedding: it refers to itself through 't'"):
        jsgf("public <s> = a <t> | c; <t> = <s> b;").graph()


def test_a_depth_limit_accepts_less(jsgf):
    assert set(jsgf(NESTED, depth=2).sample(300, 1)) == {"", "c", "a b", "a c b", "a a b b", "a a c b b"}


def test_the_approximation_accepts_more(jsgf):
    grammar = jsgf(NESTED, approximate=True)
    assert all(grammar.probability(sentence) > 0 for sentence in ("a a c b b", "a a c b", "b"))
    assert grammar.probability("b a") == 0
    assert grammar.interpret(["a", "c"]) is None


@pytest.mark.parametrize("rule", ["/1/ <s> a | /3/ a", "/1/ a <s> | /3/ a"])
def test_left_and_right_recursion_are_exact(jsgf, rule):
    grammar = jsgf(f"public <s> = {rule};")
    assert [grammar.probability("a " * n) for n in range(4)] == pytest.approx([0, 3 / 4, 3 / 16, 3 / 64])


def test_the_thesis_example_with_an_endless_rule(jsgf):
    grammar = jsgf("public <S> = a <A> a | c; <A> = b <A> | a | c <B>; <B> = <B>;")
    assert grammar.probability("a b a a") == pytest.approx(1 / 8)
    assert grammar.probability("a c a") == 0
