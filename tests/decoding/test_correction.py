from collections import Counter

import numpy as np
import pytest

from recipe import RecipeError
from recipe.decoding.correction import Correction
from recipe.experiment.evaluation.confidence import calibration, reliability
from recipe.scoring.rejection import Verdict


def test_a_known_distortion_is_found():
    random = np.random.default_rng(0)
    odds = random.normal(0, 3, 20_000)
    found = Correction.fit(1 / (1 + np.exp(-odds)), random.random(len(odds)) < 1 / (1 + np.exp(1 - odds / 2)))
    assert (found.slope, found.offset) == pytest.approx((0.5, -1), abs=0.05)


def test_a_count_stands_for_so_many_results():
    confidences, is_right, counts = [0.2, 0.4, 0.9, 0.95], [False, True, False, True], [7, 1, 2, 30]
    listed = Correction.fit(np.repeat(confidences, counts), np.repeat(is_right, counts))
    assert Correction.fit(confidences, is_right, counts) == listed != Correction.fit(confidences, is_right)


def test_no_correction_changes_nothing():
    assert [Correction()(value) for value in (0.0, 0.0001, 0.3, 0.9999)] == [0, 0.0001, 0.3, 0.9999]


@pytest.mark.parametrize(
    "text", ["", "[]", '{"slope": 1}', '{"slope": -1, "offset": 0}', '{"slope": "a", "offset": 0}']
)
def test_another_file_is_refused(text, tmp_path):
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(RecipeError, match=r"c\.json: is no calibration"):
        Correction.read(tmp_path / "c.json")


def test_the_threshold_lets_through_the_chosen_share():
    confidences = [0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.92, 0.65, 0.8, 0.94, 0.99, None]
    verdicts = list(map(Verdict, confidences, [True] * 15, [False] * 10 + [True] * 4 + [False]))
    table = Counter(verdicts)
    rates = [(row["wrong_accepted"], row["right_rejected"]) for row in (calibration(table, n) for n in (0, 10, 25))]
    assert rates == [(0, 50), (10, 25), (20, 0)]
    assert calibration(Counter(verdicts[:10]), 1) is None
    assert list(reliability(table))[-1] == {"confidence": 95.0, "utterances": 3, "right": pytest.approx(66.67)}
