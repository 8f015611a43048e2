import csv

import numpy as np
import pytest

from recipe.audio.source import AudioSource
from recipe.corpus.utterance import Utterance
from recipe.errors import RecipeError
from recipe.experiment.evaluation.human_tables import human_tables
from recipe.reading.human_scores import read_human_scores
from recipe.reading.results import Judged
from recipe.scoring.bootstrap import Bootstrap

HEADER = "utterance\tindex\tword\tphones\tscores\n"
UTTERANCES = [Utterance(name, name, "", AudioSource(""), prompt="We see, Ann.") for name in "ab"]


def ratings(tmp_path, *rows):
    (path := tmp_path / "scores.tsv").write_text(HEADER + "".join(row.replace("|", "\t") + "\n" for row in rows))
    return read_human_scores(path, UTTERANCES)


def test_the_figures_by_hand(tmp_path):
    rated = ratings(
        tmp_path, "a|0|WE|W IY0|2 1.5", "a|1|SEE|S IY|0.4 2", "a|2|ANN|AE N|0 1", "b|0|WE|W IY|2 2", "b|1|SEE|S IY|1 2"
    )
    judged = [
        Judged(True, 0.85, 0.8, ["W", "IY"], [0.9, 0.7]),
        Judged(False, 0.25, 0.5, ["S", "IY"], [0.2, 0.8]),
        Judged(True, 0.65, 0.6, ["N"], [0.4]),  # in another pronunciation
    ]  # and b was not decoded
    tables = human_tables({"all": UTTERANCES, "one": UTTERANCES[:1]}, {"a": judged}, rated, Bootstrap(replications=200))
    both, one = tables["reading_human"]
    assert [both[name] for name in ("words", "wrong", "good", "wrong_flagged", "good_flagged")] == [5, 2, 2, 50, 50]
    phones = np.corrcoef([2, 1.5, 0.4, 2, 0, 1, 2, 2, 1, 2], [0.9, 0.7, 0.2, 0.8, 0.6, 0.4, 0, 0, 0, 0])[0, 1]
    words = np.corrcoef([1.75, 1.2, 0.5, 2, 1.5], [0.8, 0.5, 0.6, 0, 0])[0, 1]
    assert (both["phone_correlation"], both["word_correlation"]) == pytest.approx((phones, words), abs=0.001)
    assert (both["good_flagged_low"], both["good_flagged_high"]) == (0, 100)
    assert np.isnan(one["good_flagged_low"])
    curve = {row["strictness"]: (row["wrong_flagged"], row["good_flagged"]) for row in tables["reading_strictness"]}
    assert (curve[0.2], curve[0.5], curve[0.7], curve[0.9]) == ((0, 50), (50, 50), (100, 50), (100, 100))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a|1|WE|W IY|2 2", ":3: 'WE' is not word 1"),
        ("a|x|WE|W IY|2 2", ":3: 'WE' is not word x"),
        ("a|1|SEE|S IY|2", ":3: give one score"),
        ("a|1|SEE|S IY|2 10", ":3: give one score"),
        ("a|1|SEE|S IY|2 good", ":3: give one score"),
        ("a|0|WE|W IY|2 1", ":3: word 0 of 'a' is scored twice"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    with pytest.raises(RecipeError, match=f"scores.tsv{cause}"):
        ratings(tmp_path, "a|0|WE|W IY|2 2", row)


def test_scores_of_another_test_set(tmp_path):
    with pytest.raises(RecipeError, match="scores no utterance"):
        ratings(tmp_path, "c|0|WE|W IY|2 2")


def test_an_experiment_agrees_with_the_experts(cli, shared, tmp_path):
    from local.speechocean762 import prepare

    corpus = shared / "corpora/speechocean762"
    prepare(corpus, tmp_path)
    (tmp_path / "conf.yaml").write_text(
        f"test_sets: {{learners: {{path: dev, human_scores: {corpus}/expert-scores.tsv}}}}\n"
        "models: {tdnn: learner-tdnn}\nsystems: {miscue: {type: miscue}}\nscoring: {bootstrap: speaker}\n"
    )
    assert cli("run", tmp_path / "conf.yaml", "--exp", tmp_path / "exp", "--stop-stage", 5)[0] == 0
    with open(tmp_path / "exp/tables/reading_human.csv", encoding="utf-8-sig") as stream:
        everyone, adults, children = csv.DictReader(stream)
    assert (everyone["wrong"], everyone["good"], adults["group"], children["group"]) == ("44", "575", "adult", "child")
    # Kaldi's compute-gop, fitted on these very recordings, flags 25% and 2.6%, and correlates by 0.46.
    assert float(everyone["wrong_flagged"]) > 25 and float(everyone["good_flagged"]) < 5
    assert float(everyone["phone_correlation"]) > 0.46
