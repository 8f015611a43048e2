import math
from collections import Counter, defaultdict

import pytest
from hypothesis import given
from hypothesis import strategies as st

from recipe.acoustic.load import load_model
from recipe.decoding.decoder import Decoder
from recipe.lexicon.dictionary import english_lexicon
from recipe.reading.baselines import biased_graph, forced_graph
from recipe.reading.miscue import miscue_graph
from recipe.reading.options import BiasedSettings, MiscueSettings
from recipe.reading.prompt import parse_prompt
from recipe.wordgraph import is_disambiguation

LEXICON = english_lexicon()
TOKENS = "the the The a to two too. 2 had had. there their! for four forty 1990 3:00 $5 one-eyed 101 beautiful US"
prompts = st.lists(st.sampled_from(TOKENS.split()), min_size=1, max_size=30).map(" ".join)
weights = st.sampled_from([0, 0.01, 5, 2000])
settings = st.builds(
    MiscueSettings,
    boost=st.sampled_from([0.001, 1, 1000]),
    decay=st.floats(0.01, 1),
    omission=st.floats(0.01, 1),
    window=st.integers(1, 12),
    **dict.fromkeys(["repetition", "skip", "jump_forward", "jump_backward", "truncation", "noise"], weights),
    **dict.fromkeys(["substitution", "premature_end"], weights),
)


def miscue(text, **changes):
    return miscue_graph(parse_prompt(text, LEXICON), LEXICON, MiscueSettings(**changes))


def leaving(graph, state):
    chances = {arc.label: math.exp(-arc.cost) for arc in graph.arcs if arc.source == state}
    return chances | ({"end": math.exp(-graph.finals[state])} if state in graph.finals else {})


def accepts(graph, sentence):
    def closure(states):
        reached = {arc.target for arc in graph.arcs if arc.source in states and is_disambiguation(arc.label)}
        return states if reached <= states else closure(states | reached)

    states = closure({0})
    for word in sentence.split():
        states = closure({arc.target for arc in graph.arcs if arc.source in states and arc.label == word})
    return not states.isdisjoint(graph.finals)


def assert_deterministic_and_stochastic(graph):
    assert max(Counter((arc.source, arc.label) for arc in graph.arcs).values()) == 1
    mass = defaultdict(float, {state: math.exp(-cost) for state, cost in graph.finals.items()})
    for arc in graph.arcs:
        mass[arc.source] += math.exp(-arc.cost)
    assert {arc.target for arc in graph.arcs} <= mass.keys()
    assert list(mass.values()) == pytest.approx([1.0] * len(mass))


@given(prompts, settings)
def test_the_miscue_graph_is_deterministic_and_stochastic(text, settings):
    prompt = parse_prompt(text, LEXICON)
    graph = miscue_graph(prompt, LEXICON, settings)
    assert_deterministic_and_stochastic(graph)
    assert accepts(graph, " ".join(prompt.spoken()))
    silent = [arc for arc in graph.arcs if is_disambiguation(arc.label)]
    for _ in range(2):  # so no loop is silent
        silent = [arc for arc in silent if any(arc.source == other.target for other in silent)]
    assert not silent


@given(prompts)
def test_the_forced_graph_is_deterministic_and_stochastic(text):
    assert_deterministic_and_stochastic(forced_graph(parse_prompt(text, LEXICON)))


def test_the_weights_are_the_papers():
    paper = {"correct": 1000, "repetition": 30, "skip": 10, "jump_backward": 5, "jump_forward": 2, "decay": 0.9}
    paper |= {"noise": 5, "truncation": 5, "premature_end": 3, "substitution": 0, "boost": 2, "omission": 1}
    expected = {"family": 2000, "real": 30, "this": 5, "is": 4.5, "life": 10, "or": 2, "not": 1.8}
    expected |= {"family-": 5, "<unk>": 5, "end": 3}
    total = sum(expected.values())
    found = leaving(miscue("is this real family life or not", **paper), 3)
    assert found == pytest.approx({label: weight / total for label, weight in expected.items()})


def test_each_further_word_left_out_costs_the_omission_factor():
    found = leaving(miscue("a b c d e", omission=0.5, decay=1, jump_forward=8, premature_end=16), 0)
    assert [1000 * found[label] / found["a"] for label in ("c", "d", "e", "end")] == pytest.approx([8, 4, 2, 1])


def test_a_word_that_is_in_reach_twice_leads_to_the_likelier_place():
    [arc] = [arc for arc in miscue("the cat and the dog").arcs if arc[::2] == (2, "the")]
    assert arc.target == 4  # a skip, not a jump back


def test_homophones_and_repeated_words_do_not_blow_up_hclg():
    decoder = Decoder(load_model("en-us"))
    texts = "right write rite right to two too to two write", "red green blue pink black white brown grey gold teal"
    alike, distinct = (len(decoder.compile(miscue(text)).search.hclg.arcs) for text in texts)
    assert alike < distinct


def test_a_truncation_has_from_two_phones_to_all_but_two():
    graph = miscue("the robot")
    assert [" ".join(phones) for phones, _ in graph.pronunciations["robot-"]] == ["R OW", "R OW B"]
    assert "the-" not in graph.words()


def test_the_graph_grows_linearly():
    words = [word for word in LEXICON if word.isalpha()][::100]
    small, large = (
        len(miscue(" ".join(w + "." * (n % 9 == 8) for n, w in enumerate(words[:size]))).arcs) for size in (100, 1000)
    )
    assert large < 11 * small


def test_a_far_jump_lands_on_any_sentence_though_they_open_alike():
    graph = miscue("The cat sat. The dog ran off. The bird sang well. The fish swam.", window=1, noise=0)
    assert accepts(graph, "the cat the fish swam")
    assert not accepts(graph, "the cat swam")


def test_forced_alignment_takes_each_reading_of_a_numeral_and_nothing_else():
    graph = forced_graph(parse_prompt("At 3:00 in 1990"))
    assert accepts(graph, "at three o'clock in nineteen ninety")
    assert accepts(graph, "at three in one thousand nine hundred and ninety")
    assert not accepts(graph, "at three in nineteen")
    assert not accepts(graph, "at in nineteen ninety")


def test_the_biased_ngram_prefers_the_prompt_but_takes_any_order():
    graph = biased_graph(parse_prompt("is this the robot"), LEXICON, BiasedSettings(noise=0, truncation=0))
    assert leaving(graph, 0) == pytest.approx({"is": 0.9 + 0.1 / 5, "#0": 0.1})
    assert accepts(graph, "robot robot is")
    assert leaving(biased_graph(parse_prompt("in 1990"), LEXICON, BiasedSettings()), 0)["#0"] == pytest.approx(0.1)
    assert accepts(biased_graph(parse_prompt("the robot"), LEXICON, BiasedSettings()), "the <unk> robot- robot")
