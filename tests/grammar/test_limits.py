"""A grammar is untrusted input."""

import pytest

from recipe.errors import RecipeError
from recipe.grammar.formats import source
from recipe.grammar.formats.convert import convert
from recipe.grammar.load import load_grammar

PART = "#ABNF 1.0;\nlanguage en; root $p; $p = secret;"


def test_external_entities_are_never_read(xml, write):
    secret = write("secret.txt", "secret")
    with pytest.raises(RecipeError, match="entity 'x' is external"):
        xml('<rule id="s">&x;</rule>', prolog=f'<!DOCTYPE grammar [<!ENTITY x SYSTEM "{secret.as_uri()}">]>')
    dtd = write("g.dtd", '<!ENTITY x "secret">')
    with pytest.raises(RecipeError, match="entity 'x' is not defined"):
        xml('<rule id="s">&x;</rule>', prolog=f'<!DOCTYPE grammar SYSTEM "{dtd.as_uri()}">')


def test_plain_entities_work_and_nested_ones_do_not(xml):
    assert xml('<rule id="s">&x;</rule>', prolog='<!DOCTYPE grammar [<!ENTITY x "go">]>').match("go")
    with pytest.raises(RecipeError, match="holds other entities"):
        xml('<rule id="s">&y;</rule>', prolog='<!DOCTYPE grammar [<!ENTITY x "go"><!ENTITY y "&x;&x;">]>')


@pytest.mark.parametrize("uri", ["../part.gram", "%2e%2e/part.gram", "link.gram", "{absolute}", "file://{absolute}"])
def test_references_stay_in_allowed_folders(write, tmp_path, uri):
    part = write("part.gram", PART)
    main = write("inner/g.gram", f"#ABNF 1.0;\nlanguage en; root $s; $s = $<{uri.format(absolute=part)}>;")
    (main.parent / "link.gram").symlink_to(part)
    with pytest.raises(RecipeError, match="outside the grammar's folder"):
        load_grammar(main)
    assert load_grammar(main, allow=[tmp_path]).match("secret")


def test_the_size_of_files_is_limited(abnf, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    with pytest.raises(RecipeError, match="limit of 1 MB"):
        abnf("$s = a;" + " " * 2**20)


def test_nesting_is_limited(abnf, xml):
    with pytest.raises(RecipeError, match="rule 's' is nested deeper"):
        abnf("$s = " + "(" * 5000 + "a" + ")" * 5000 + ";")
    with pytest.raises(RecipeError, match="rule 's' is nested deeper"):
        xml('<rule id="s">' + "<item>" * 50_000 + "a" + "</item>" * 50_000 + "</rule>")


def test_nesting_up_to_the_limit_works(abnf):
    grammar = abnf("$s = " + "(b | " * 198 + "a" + ")" * 198 + ";")
    assert grammar.probability("a") == pytest.approx(0.5**198, rel=1e-6, abs=0)
    assert all("a" in convert(grammar, target) for target in ("xml", "abnf", "jsgf"))


def test_a_long_chain_of_rules_is_no_nesting(abnf):
    grammar = abnf("$s = $r0;" + "".join(f"$r{n} = $r{n + 1} a;" for n in range(2000)) + "$r2000 = b;")
    assert grammar.probability("b" + " a" * 2000) == 1
    assert grammar.match("b" + " a" * 2000).semantics == "b"


@pytest.mark.parametrize("rule", ["a<999999999>", "((a<1000>)<1000>)<1000>", "(a | b)<0-9000><0-9000>"])
def test_repeats_are_limited(abnf, rule):
    with pytest.raises(RecipeError, match=r"rule 's' .*limit"):
        abnf(f"$s = {rule};").graph()


def test_depth_is_limited_by_size(abnf):
    with pytest.raises(RecipeError, match=r"rule 's' would expand"):
        abnf("$s = a $s $s b | c;", depth=50).graph()
