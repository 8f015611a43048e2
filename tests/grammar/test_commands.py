import io
import json
import shutil
import subprocess
import sys

import kaldifst
import pytest

from recipe.cli.main import main
from recipe.grammar.load import load_grammar


@pytest.fixture
def run(write, capsys):
    def run(action, rules, *arguments):
        path = write("g.jsgf", f"#JSGF V1.0; grammar g;\n{rules}")
        code = main(["grammar", action, str(path), *map(str, arguments)])
        return code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def check(run, write):
    def check(rules, *arguments):
        return json.loads(run("check", rules, "--json", *arguments)[1].splitlines()[0])

    return check


def test_check_counts_sentences_and_perplexity(check):
    digits = check("public <s> = <d> <d> <d>; <d> = one | three | five | seven;")
    assert (digits["sentences"], digits["perplexity"], digits["warnings"]) == (64, pytest.approx(4), [])
    assert check("public <s> = go [home] | go | go home;")["sentences"] == 2
    endless = check("public <s> = go+;")  # two bits in two words, on average
    assert (endless["sentences"], endless["perplexity"]) == ("infinite", pytest.approx(2))
    assert check("public <s> = " + "[go] " * 40 + ";")["sentences"] == 41


def test_check_lists_unknown_words_and_unreachable_rules(run):
    code, output = run("check", "public <s> = call qwrtp;\n<spare> = a;")
    assert code == 0
    assert "g.jsgf:2:19: 'qwrtp' is not in the lexicon" in output
    assert "g.jsgf:3:1: rule 'spare' is unreachable" in output


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("public <s> = go (to | two) now;", "'go to now' and 'go two now' sound alike"),
        ("public <s> = i scream {a} | ice cream {b};", "'i scream' and 'ice cream' sound alike"),
        ("public <s> = go (to | two) {same};", None),
        ("public <s> = to go | two stop;", None),
        ("public <s> = <a> | <b>; <a> = go [on] {a}; <b> = go {b};", """'go' is ambiguous: ["a"] wins over ["b"]"""),
    ],
)
def test_check_finds_what_sounds_alike_but_differs(check, rules, expected):
    warnings = check(rules)["warnings"]
    assert len(warnings) == bool(expected)
    assert not expected or expected in warnings[0]


def test_check_runs_the_examples(run):
    rules = "/**\n * @example Go <way>!\n * @example go {}\n */\npublic <s> = go <way>; <way> = left;"
    assert run("check", rules.format("left"))[0] == 0
    code, output = run("check", rules.format("right"))
    assert code == 1 and "g.jsgf:4:4: the example 'go right' does not match" in output


def test_check_finds_a_broken_script(write, capsys):
    path = write("g.gram", "#ABNF 1.0;\nlanguage en; root $s;\n$s = a {out = 1} | /0.00001/ b {out = (};")
    assert main(["grammar", "check", str(path)]) == 1
    assert "g.gram:3:32: the tag is not ECMAScript" in capsys.readouterr().out


def test_check_names_self_embedding(run):
    code, output = run("check", "public <s> = a <s> b | c;")
    assert code == 2 and "'s' is self-embedding" in output
    assert run("check", "public <s> = a <s> b | c;", "--depth", 2)[0] == 0


def test_match(run, monkeypatch):
    rules = "public <s> = turn left {L};"
    assert run("match", rules, "turn left") == (0, '$s["turn","left",{!{L}!}]\n["L"]\n')
    assert run("match", rules, "--rule", "s", "turn", "left")[0] == 0
    assert run("match", rules, "turn", "right")[0] == 1
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("turn left\r\nno\r\n".encode("utf-16"))))
    code, output = run("match", rules, "--json")
    assert (code, [json.loads(line)["semantics"] for line in output.splitlines()]) == (1, [["L"], None])


def test_sample(run):
    assert run("sample", "public <s> = gate 12;", "-n", 2) == (0, "gate 12\ngate 12\n")
    assert run("sample", "public <s> = gate 12;", "-n", 1, "--spoken") == (0, "gate twelve\n")


def test_compile(run, tmp_path):
    assert run("compile", "public <s> = /1/ yes | /3/ no way;", tmp_path / "out")[0] == 0
    assert (tmp_path / "out/words.txt").read_text() == "<eps> 0\nno 1\nway 2\nyes 3\n#0 4\n"
    assert load_grammar(tmp_path / "out/G.txt").probability("yes") == pytest.approx(0.25)
    assert kaldifst.StdVectorFst.read(str(tmp_path / "out/G.fst")).num_states == 3


def test_openfst_compiles_the_text_to_the_same_g(run, tmp_path, kaldi_program):
    run("compile", "public <s> = (/9/ a | /1/ b)* c | (/1/ a | /9/ b)* d;", tmp_path)
    tables = ["--isymbols=words.txt", "--osymbols=words.txt"]
    subprocess.run([kaldi_program("fstcompile"), *tables, "G.txt", "H.fst"], cwd=tmp_path, check=True)
    assert subprocess.run([kaldi_program("fstisomorphic"), "G.fst", "H.fst"], cwd=tmp_path).returncode == 0


def test_convert(run, tmp_path):
    assert run("convert", "public <s> = /10/ yes | /1/ no;", "-o", tmp_path / "new.grxml")[0] == 0
    assert load_grammar(tmp_path / "new.grxml", strict=True).probability("yes") == pytest.approx(10 / 11)
    assert run("convert", "public <s> = a;", "--to", "abnf")[1].startswith("#ABNF 1.0")
    assert run("convert", "public <s> = a;", tmp_path / "g.jsgf")[0] == 2


@pytest.mark.parametrize(
    ("level", "label"), [("G", "go"), ("L", "G_B:go"), ("LG", "OW_E"), ("CLG", "/OW_E"), ("HCLG", ":go")]
)
def test_draw(run, tmp_path, level, label):
    assert run("draw", "public <s> = go;", tmp_path / "g.dot", "--level", level)[0] == 0
    assert label in (tmp_path / "g.dot").read_text()


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_draw_makes_an_svg(run):
    code, output = run("draw", "public <s> = /1/ yes | /3/ no;")
    assert code == 0 and "<svg" in output and "yes/1.39" in output


def test_interpreting_imports_nothing_heavy(write):
    path = write("g.xml", '<grammar root="s"><rule id="s">go <tag>out=1</tag></rule></grammar>')
    program = (
        "import sys; from recipe.grammar.load import load_grammar;"
        f"print(load_grammar({str(path)!r}).interpret(['go']).semantics, {{'numpy', 'num2words'}} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "1 set()\n"
