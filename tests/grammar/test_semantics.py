import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from recipe.errors import RecipeError
from recipe.grammar.load import load_grammar

SCRIPT, LITERAL = "tag-format <semantics/1.0>;\n", "tag-format <semantics/1.0-literals>;\n"


@pytest.mark.parametrize(
    ("rules", "sentence", "expected"),
    [
        ("$s = New York;", "new york", "New York"),
        ("$s = from $a to $b; $a = x; $b = y z;", "from x to y z", "y z"),
        (LITERAL + r"$s = a {one} b { t\u0077o\n } $c; $c = c {three};", "a b c", "two\n"),
        ("$s = a {color=red};", "a", "color=red"),
        ("$s = a {out.n = 1};", "a", {"n": 1}),
        (SCRIPT + "$s = a {var x};", "a", {}),
        (SCRIPT + "$s = a {out = rules.t} [$t]; $t = b;", "a b", None),
        (SCRIPT + "$s = {out=[]} ($t {out.push(rules.t) // note})<1->; $t = a {out=1} | b;", "a b", [1, "b"]),
        (SCRIPT + "$s = a $t {out=[meta.current().text, meta.t.text, meta.latest().text]} c; $t = b;", "a b c",
         ["a b c", "b", "b"]),
        (SCRIPT + "{var base = 40}; $s = $t {var n = 2} {out = rules.t + n}; $t = a {var n = 9; out = base};", "a", 42),
        (SCRIPT + "$s = $t {$.x = $t} $u {$.y = $$; $.z = $t$.text}; $t = a {$ = 1}; $u = b {out = 2};", "a b",
         {"x": 1, "y": 2, "z": "a"}),
        ("tag-format <semantics-ms/1.0>; $s = $t {$.n = $$._value + 1} {$.t = $t}; $t = a {$._value = 1};", "a",
         {"n": 2, "t": 1}),
        ("tag-format <swi-semantics/1.0>; $s = $t {to = t.CODE; SWI_meaning = to}; $t = rome {CODE = 'FCO'};", "rome",
         {"to": "FCO", "SWI_meaning": "FCO"}),
        (SCRIPT + "$s = $GARBAGE [$t] $GARBAGE {out = rules.t}; $t = tea;", "some tea please", "tea"),
        (SCRIPT + "$s = a {out = 'é😀' + 1.5};", "a", "é😀1.5"),
    ],
)  # fmt: skip
def test_sisr(abnf, rules, sentence, expected):
    assert abnf(rules).match(sentence).semantics == expected


def test_jsgf_tags_come_in_order(jsgf):
    grammar = jsgf("public <s> = <verb> {act} [door {thing}] | hello; <verb> = open { OPEN };")
    assert grammar.match("open door").semantics == ["OPEN", "act", "thing"]
    assert grammar.match("hello").semantics == []


def test_a_deep_parse_does_not_overflow(abnf):
    assert abnf("$s = a $s {out = rules.s + 1} | b {out = 0};").match("a " * 1500 + "b").semantics == 1500


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("out = missing", r":4:3: .*missing is not defined"),
        ("out = (", r":4:3: the tag is not ECMAScript"),
        ("for (;;);", r":4:3: .*limit of 1 s"),
        ("out = 'a'.repeat(4e6).indexOf('a'.repeat(2e6) + 'b')", "limit of 1 s"),
        ("out = new ArrayBuffer(1e9)", "limit of 64 MB"),
        ("var f = () => f() + 1; f()", "stack"),
        ("out.self = out", "circular"),
    ],
)
def test_a_bad_script_is_an_error_and_the_next_one_runs(abnf, script, cause):
    grammar = abnf(f"{SCRIPT}$s = b {{out = 1}} |\na {{{script}}};")
    with pytest.raises(RecipeError, match=cause):
        _ = grammar.match("a").semantics
    assert grammar.match("b").semantics == 1


def test_scripts_see_no_host_and_leave_no_trace(abnf):
    grammar = abnf(SCRIPT + "$s = a {out = [typeof std, typeof os, typeof require, typeof print, typeof n]; n = 1};")
    assert grammar.match("a").semantics == grammar.match("a").semantics == ["undefined"] * 5


def test_declarations_work_in_strict_mode_and_in_repeats(abnf):
    shared = "{!{ const step = 2; function up(n) { return n + step } }!};"
    grammar = abnf(SCRIPT + shared + "$s = {out = 0} (a {let n = up(out); out = n})<1->;", strict=True)
    assert grammar.match("a a").semantics == 4


def test_an_unused_rule_is_undefined_in_the_older_form(abnf):
    assert abnf("$s = a [$t] {$ = $t || 'none'}; $t = b;").match("a").semantics == "none"


def test_strict_mode_refuses_undeclared_variables(abnf):
    with pytest.raises(RecipeError, match="n is not defined"):
        _ = abnf(SCRIPT + "$s = a {n = 1};", strict=True).match("a").semantics


def test_threads_and_forks_get_their_own_answers(abnf):
    grammar = abnf("$s = {out = 0} (a {out++})<1->;")

    def counts():
        with ThreadPoolExecutor(4) as pool:
            return list(pool.map(lambda n: grammar.match("a " * n).semantics, range(1, 30)))

    assert counts() == list(range(1, 30))
    if not (child := os.fork()):
        try:
            os._exit(counts() != list(range(1, 30)))
        finally:
            os._exit(1)
    assert counts() == list(range(1, 30))
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize(
    ("name", "sentence", "expected"),
    [
        ("ABNFDigits.gram", "one o two", "102"),
        ("en_digits.grxml", "one two", "1 2 "),
        ("SpeechGrammar.xml", "volume up", "VOLUME_UP"),
        ("en_animals.gram", "cat dog cat", {"selections": "cat dog", "num_animals": 2, "res_array": ["cat", "dog"],
                                            "skipped": 1}),
    ],
)  # fmt: skip
def test_vendors_files(shared, name, sentence, expected):
    [path] = (shared / "grammars/wild").rglob(name)
    assert load_grammar(path).match(sentence).semantics == expected


def test_every_wild_script_runs(shared):
    folder = shared / "grammars/wild"
    for path in [*folder.rglob("*.xml"), *folder.rglob("*.grxml")]:
        grammar = load_grammar(path)
        assert all(json.dumps(grammar.match(sentence).semantics) != "null" for sentence in grammar.sample(3, 1))
