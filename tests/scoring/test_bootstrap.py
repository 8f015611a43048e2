import math
import re
import subprocess

import numpy as np
import pytest

from recipe.scoring.bootstrap import Bootstrap, changes, samples
from recipe.scoring.rates import compare
from recipe.scoring.texts import score_files


def units(errors):
    """Utterances of one word each."""
    return [compare(["a"], ["x" if wrong else "a"]).counts for wrong in errors]


def table(errors):
    return samples(units(errors))


def test_the_interval_of_a_proportion_is_the_binomial_one():
    row = Bootstrap().intervals(table([1] * 80 + [0] * 320))
    reach = 100 * 1.96 * math.sqrt(0.2 * 0.8 / 400)
    for rate in ("wer", "ser"):
        assert [row[f"{rate}_low"], row[f"{rate}_high"]] == pytest.approx([20 - reach, 20 + reach], abs=0.12)


def test_one_unit_gives_no_interval():
    assert math.isnan(Bootstrap().intervals(table([1]))["wer_low"])


def test_the_seed_decides_and_the_order_does_not():
    errors = [1] * 9 + [0] * 30
    first, reordered = Bootstrap().intervals(table(errors)), Bootstrap().intervals(table(errors[::-1]))
    assert first == reordered != Bootstrap(seed=1).intervals(table(errors))


def test_pairing_finds_a_small_but_steady_gain():
    """The second mends 3 of 100 utterances and spoils none, so it wins unless a sample misses all three."""
    first, second = units([1] * 50 + [0] * 50), units([1] * 47 + [0] * 53)
    row = Bootstrap().paired(changes(first, second)["wer"], "wer")
    assert row["difference"] == -3
    assert row["second_better"] == pytest.approx(100 * (1 - 0.97**100), abs=0.7)
    assert row["p"] == pytest.approx(2 * 0.97**100, abs=0.015)
    assert Bootstrap().paired(changes(first, first)["wer"], "wer")["p"] == 1


def test_agreement_with_kaldi(kaldi_program, tmp_path):
    random = np.random.default_rng(0)
    references = [random.integers(50, size=random.integers(1, 15)) for _ in range(200)]
    for name, share in (("ref", 0), ("first", 0.2), ("second", 0.18)):
        texts = (np.where(random.random(len(words)) < share, 99, words) for words in references)
        (tmp_path / name).write_text(
            "".join(f"u{at:03d} {' '.join(map(str, text))}\n" for at, text in enumerate(texts))
        )
    command = [kaldi_program("compute-wer-bootci"), "ark:ref", "ark:first", "ark:second"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    first, second = (
        [one.counts for one in score_files(tmp_path / "ref", tmp_path / name, None, "none")]
        for name in ("first", "second")
    )
    for counts, theirs in zip((first, second), re.findall(r"\[ (\S+), (\S+) \]", output), strict=True):
        ours = Bootstrap().intervals(samples(counts))
        assert [ours["wer_low"], ours["wer_high"]] == pytest.approx(list(map(float, theirs)), abs=0.1)
    row = Bootstrap().paired(changes(first, second)["wer"], "wer")
    assert row["second_better"] == pytest.approx(float(output.split()[-1]), abs=2)
