"""HCLG against G, against calculations by hand, and the hclg-* rows of the known faults."""

import math
import random
from collections import defaultdict

import pytest

from recipe import RecipeError, load_grammar
from recipe.acoustic.load import load_model
from recipe.fst import read_symbols
from recipe.graph.hclg import GraphBuilder
from recipe.graph.options import GraphOptions
from recipe.lexicon.dictionary import Lexicon
from recipe.lexicon.phones import PhoneSet
from recipe.lexicon.pronounce import Pronouncer
from recipe.lexicon.transducer import Lang
from recipe.wordgraph import Arc, Pronunciation, WordGraph, is_disambiguation

WORDS = ["to", "two", "too", "tool", "a", "ate", "eight"]  # homophones, prefixes and alternative pronunciations


@pytest.fixture(scope="module")
def model():
    return load_model("en-us")


@pytest.fixture
def srgs(tmp_path):
    def srgs(body):
        head = '<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en-US" root="s">'
        (tmp_path / "g.grxml").write_text(f'{head}\n<rule id="s">\n{body}</rule></grammar>')
        return tmp_path / "g.grxml"

    return srgs


def one_of(*items):
    return "<one-of>" + "".join(f'<item weight="{weight}">{body}</item>' for weight, body in items) + "</one-of>"


def build(model, graph, **options):
    graph, builder = (
        Pronouncer(model.lexicon, model.phones).pronounce(graph),
        GraphBuilder(model, GraphOptions(**options)),
    )
    return builder.build(graph, lang := builder.lang(graph)), list(lang.words)


def language(start, arcs, finals, longest=3):
    """The label sequences up to a length, by walking (source, label or None, target) arcs."""
    leaving, seen, waiting = defaultdict(list), {(start, ())}, [(start, ())]
    for source, label, target in arcs:
        leaving[source].append((label, target))
    while waiting:
        state, words = waiting.pop()
        for label, target in leaving[state]:
            step = target, (*words, label) if label else words
            if len(step[1]) <= longest and step not in seen:
                seen.add(step)
                waiting.append(step)
    return {" ".join(words) for state, words in seen if state in finals}


def output_language(hclg, labels):
    arcs = zip(hclg.sources.tolist(), hclg.arcs["olabel"].tolist(), hclg.arcs["target"].tolist(), strict=True)
    finals = {state for state, cost in enumerate(hclg.finals) if cost < math.inf}
    return language(hclg.start, [(source, label and labels[label], target) for source, label, target in arcs], finals)


def random_rule(rng, depth):
    kind = rng.choice(["word"] + ["series", "choice", "repeat"] * depth)
    if kind == "word":
        return f" {rng.choice(WORDS)} "
    if kind == "repeat":
        return f'<item repeat="{rng.choice(["0-1", "1-", "0-", "1-2"])}">{random_rule(rng, depth - 1)}</item>'
    parts = [random_rule(rng, depth - 1) for _ in range(2)]
    return "".join(parts) if kind == "series" else one_of(*((rng.randint(1, 9), part) for part in parts))


@pytest.mark.parametrize("seed", range(30))
def test_the_output_language_of_hclg_is_that_of_g(seed, model, srgs):
    rng = random.Random(seed)
    g = load_grammar(srgs(one_of((1, random_rule(rng, 3)), (2, random_rule(rng, 1))))).graph()
    arcs = [(arc.source, None if is_disambiguation(arc.label) else arc.label, arc.target) for arc in g.arcs]
    hclg, labels = build(model, g, silence_probability=rng.choice([0, 0.5, 1]))
    assert output_language(hclg, labels) == language(0, arcs, g.finals) != set()
    assert 0 <= hclg.arcs["ilabel"].min() <= hclg.arcs["ilabel"].max() < len(model.hmm.transitions.pdf)


def test_hclg_determinize_a_grammar_without_the_twins_property_builds(model, srgs):
    def branch(a, b, end):
        return f'<item repeat="0-">{one_of((a, "a"), (b, "b"))}</item>{end}'

    hclg, labels = build(model, load_grammar(srgs(one_of((1, branch(9, 1, "c")), (1, branch(1, 9, "d"))))).graph())
    starts = ["", "a ", "b ", "a a ", "a b ", "b a ", "b b "]
    assert output_language(hclg, labels) == {start + end for start in starts for end in "cd"}


def test_hclg_determinize_a_union_with_a_common_start(model, srgs):
    grammar = load_grammar(srgs(one_of((1, "go home"), (1, "go" + one_of((1, "home"), (1, "back"))))))
    assert output_language(*build(model, grammar.graph())) == {"go home", "go back"}


def test_hclg_disambig_homophones_stay_apart_and_tags_stay_out(model, srgs):
    grammar = load_grammar(srgs(one_of((1, "to<tag>x</tag>"), (1, "to<tag>y</tag>"), (1, "two"))))
    assert output_language(*build(model, grammar.graph())) == {"to", "two"}


def test_hclg_disambig_symbols_continue_the_models_table():
    phones = PhoneSet({"<eps>": 0, "SIL": 1, "T": 2, "UW": 3, "L": 4, "#0": 5, "#1": 6})
    spoken = {word: [Pronunciation(("T", "UW"))] for word in ("to", "too", "two")}
    spoken |= {"tool": [Pronunciation(("T", "UW", "L"))], "tools": [Pronunciation(("T", "UW", "L", "T"), 0.5)]}
    lang = Lang([WordGraph([Arc(0, 0, word, 0) for word in spoken], {0: 0}, pronunciations=spoken)], phones, 0.5)
    assert lang.disambig == {"#0": 5, "#1": 6, "#2": 7, "#3": 8}
    assert {entry.word: entry.mark for entry in lang.entries} == {"to": 1, "too": 2, "two": 3, "tool": 1, "tools": 0}
    assert lang.entries[-1].cost == pytest.approx(math.log(2))


def test_hclg_stochastic_every_step_is_logged_and_sums_to_one(cli, srgs, tmp_path):
    code, out, _ = cli("graph", "--grammar", srgs(one_of((100, "go"), (300, "stop"))), tmp_path / "graph")
    steps = {line.split()[0]: line for line in out.splitlines()}
    assert (code, list(steps)) == (0, ["G", "L", "LG", "CLG", "HCLGa", "HCLG"])
    for name in ("G", "LG", "CLG", "HCLGa"):
        assert list(map(float, steps[name].split()[-2:])) == pytest.approx([0, 0], abs=2e-3)
    assert {"go", "stop"} < set(read_symbols(tmp_path / "graph/words.txt"))
    assert (tmp_path / "graph/HCLG.fst").read_bytes()[:4] == bytes.fromhex("d6fdb27e")  # OpenFst's magic number


def test_hclg_empty_inputs_are_named_and_leave_no_graph(cli, srgs, tmp_path):
    (tmp_path / "lexicon.txt").touch()
    code, _, err = cli("graph", "--grammar", srgs("go"), "--lexicon", tmp_path / "lexicon.txt", tmp_path / "graph")
    assert code == 2 and "lexicon.txt: the lexicon is empty" in err
    code, _, err = cli("graph", "--grammar", srgs('go <ruleref special="VOID"/>'), tmp_path / "graph")
    assert code == 2 and "g.grxml" in err
    assert not (tmp_path / "graph").exists()


def test_hclg_oov_all_unknown_words_are_listed_or_guessed(cli, srgs, tmp_path):
    grammar = srgs("call" + one_of((1, "zzyzx"), (1, "\nqwrtp")))
    code, _, err = cli("graph", "--no-guess", "--grammar", grammar, tmp_path / "graph")
    assert code == 2 and "g.grxml:3" in err and "'zzyzx'" in err and "g.grxml:4" in err and "'qwrtp'" in err
    code, _, err = cli("graph", "--grammar", grammar, tmp_path / "graph")
    assert code == 0 and "guessed" in err and "zzyzx " in err and "qwrtp " in err


def test_a_graph_above_the_limit_is_refused(model, cockpit):
    with pytest.raises(RecipeError, match=r"cockpit.grxml: .* over 500 states. Make the input smaller.$") as error:
        build(model, load_grammar(cockpit / "cockpit.grxml").graph(), max_states=500)
    assert "graph.max_states" in error.value.in_experiment


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_data_crlf_a_lexicon_is_read_as_people_save_it(encoding, tmp_path):
    text = ";;; a comment\r\nCAFÉ\tK AE F EY\r\n\r\nread 0.7 R IY D \r\nread(2)\t0.3\tR EH D\r\n"
    (tmp_path / "my words.txt").write_bytes(text.encode(encoding))
    lexicon = Lexicon([tmp_path / "my words.txt"])
    assert lexicon.lookup("cafe\u0301") == ((("K", "AE", "F", "EY"), 1.0),)
    assert lexicon.lookup("Read") == ((("R", "IY", "D"), 0.7), (("R", "EH", "D"), 0.3))
