import gzip
import math
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from recipe.errors import RecipeError
from recipe.lexicon.dictionary import english_lexicon
from recipe.lm.general import general_model
from recipe.lm.kneser_ney import kneser_ney
from recipe.lm.ngram import ngram_graph
from recipe.lm.options import NgramSettings

ARPA = r"""A comment.
\data\
ngram 1=4
ngram 2=3

\1-grams:
-99 <s> -0.3
-0.5 </s>
-0.4 yes -0.2
-0.6 no -0.1

\2-grams:
-0.1 <s> yes
-0.7 yes no
-0.25 yes </s>
\end\
"""


def log10(graph, sentence):
    """Back off only where the word has no arc."""
    arcs = {(arc.source, arc.label): arc for arc in graph.arcs}
    arcs |= {(state, "</s>"): (state, 0, "", cost) for state, cost in graph.finals.items()}
    state, total, words = 0, 0.0, [*sentence.split(), "</s>"]
    while words:
        _, state, _, cost = arcs[state, words.pop(0) if (state, words[0]) in arcs else "#0"]
        total += cost
    return -total / math.log(10)


def from_file(path, data, source="arpa", **settings):
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return ngram_graph(NgramSettings(**{source: str(path)}, **settings), english_lexicon())


def test_kneser_ney_by_hand():
    model = kneser_ney([["a", "b"], ["a", "a"]], 2, 0.5)
    # Five distinct bigrams: two end in a, one in b, two in </s>. After a come b, a and </s>, once each.
    assert model.probability(("a",)) == pytest.approx(2 / 5)
    assert model.probability(("a", "b")) == pytest.approx(0.5 / 3 + 0.5 * 1 / 5)
    assert model.probability(("<s>", "a")) == pytest.approx(1.5 / 2 + 0.25 * 2 / 5)
    assert model.probability(("b", "b")) == pytest.approx(0.5 * 1 / 5)


@given(st.lists(st.lists(st.sampled_from("abc"), max_size=6), min_size=1, max_size=4), st.integers(1, 4))
def test_every_history_sums_to_one_and_the_graph_agrees(sentences, order):
    model = kneser_ney(sentences, order, 0.3, {"x": 0.2, "y": 0.1})
    for pruned in (model, model.without(["y"], 2)):
        for history in product(["<s>", "a", "b"], "ac"):
            assert sum(pruned.probability((*history, word)) for word in [*"abcxy", "</s>"]) == pytest.approx(1)
    words = ("<s>", *sentences[0], "x", *sentences[-1], "</s>")
    expected = sum(math.log10(model.probability(words[:end])) for end in range(2, len(words) + 1))
    assert log10(model.graph("G"), " ".join(words[1:-1])) == pytest.approx(expected)


@pytest.mark.parametrize(
    "data",
    [ARPA, gzip.compress(ARPA.encode()), ARPA.replace("\n", "\r\n").encode("utf-16")],
    ids=["plain", "gz", "win"],
)
def test_arpa_by_hand(tmp_path, data):
    graph = from_file(tmp_path / "lm", data)
    assert log10(graph, "yes") == pytest.approx(-0.1 - 0.25)
    assert log10(graph, "no yes no") == pytest.approx((-0.3 - 0.6) + (-0.1 - 0.4) - 0.7 + (-0.1 - 0.5))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("yes no\n", "no ARPA file"),
        (ARPA[: ARPA.index("-0.25")], "cut short"),
        (ARPA.replace("-0.7 yes no", "yes no"), "lm:14: expected a log probability"),
        (ARPA.replace("-0.7", "nan"), "lm:14"),
        (ARPA.replace("</s>", "maybe"), "no sentence can end"),
        (gzip.compress(ARPA.encode())[:-9], "damaged"),
    ],
    ids=range(6),
)
def test_bad_arpa_files(tmp_path, data, message):
    with pytest.raises(RecipeError, match=message):
        from_file(tmp_path / "lm", data)


def test_a_word_without_a_pronunciation_is_left_out_aloud(tmp_path, caplog):
    assert from_file(tmp_path / "lm", ARPA.replace(" no", " 東京")).words() == ["yes"]
    assert "東京" in caplog.text


def test_text_is_read_aloud(tmp_path):
    graph = from_file(tmp_path / "text", "<s> Turn 2 left. </s>\n\nStop!\n", "text")
    assert graph.words() == ["left", "stop", "turn", "two"]


def test_an4s_model_scores_as_in_pocketsphinx(shared):
    pocketsphinx = pytest.importorskip("pocketsphinx", reason="it has no wheel for this Python", exc_type=ImportError)

    path = shared / "corpora/an4/etc/an4.lm"
    theirs, graph = (
        pocketsphinx.NGramModel.readfile(str(path)),
        ngram_graph(NgramSettings(arpa=str(path)), english_lexicon()),
    )
    words = ["<s>", *graph.words()[20:26], "</s>"]
    expected = sum(theirs.prob(words[max(end - 3, 0) : end][::-1]) for end in range(2, len(words) + 1))
    assert log10(graph, " ".join(words[1:-1])) == pytest.approx(expected * math.log10(1.0001), abs=0.01)


def test_the_general_model_keeps_pocketsphinxs_probabilities():
    pocketsphinx = pytest.importorskip("pocketsphinx", reason="it has no wheel for this Python", exc_type=ImportError)

    [path] = NgramSettings().files()
    model, theirs = (
        general_model(path, 300, 2000, ["altimeter", "zorblat"], bool),
        pocketsphinx.NGramModel.readfile(str(path)),
    )
    longer = [ngram for ngram in model.probabilities if len(ngram) > 1]
    assert 2000 <= len(longer) < 3000
    assert {("of", "the"), ("a", "lot", "of"), ("altimeter",), ("zorblat",)} <= model.probabilities.keys()
    for ngram in longer:
        assert math.log(model.probabilities[ngram], 1.0001) == pytest.approx(theirs.prob(ngram[::-1]), abs=2)
    assert sum(model.probability(("a", "lot", word)) for word in [*model.words(), "</s>"]) == pytest.approx(1)
