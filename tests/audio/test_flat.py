import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from recipe.audio.flat import without_flats

RATE = 1000


def test_the_ends_go_and_a_little_of_what_is_inside_stays():
    sound = np.arange(1, 501, dtype=np.float32)
    samples, cuts = without_flats(np.r_[np.zeros(3000), sound, np.full(2000, 8), sound, np.zeros(1000)], RATE)
    assert samples.tolist() == [*sound, *[8] * 300, *sound]
    assert [cuts.start(0), cuts.end(0.5), cuts.start(0.8), cuts.end(1.3)] == pytest.approx([3, 3.5, 5.5, 6])


@pytest.mark.parametrize("samples", [np.zeros(5000), np.r_[np.zeros(2000), 9, 3, np.zeros(2000)], np.ones(1)])
def test_next_to_nothing_is_left_whole(samples):
    assert without_flats(samples, RATE)[0] is samples


@given(st.lists(st.tuples(st.integers(0, 900), st.integers(2, 300)), min_size=1, max_size=5))
def test_every_sample_of_sound_keeps_its_time(stretches):
    whole = np.concatenate([np.r_[np.zeros(flat), np.ones(loud)] for flat, loud in stretches])
    whole *= np.arange(1, len(whole) + 1)
    samples, cuts = without_flats(whole, RATE)
    times = [cuts.start((at + 0.5) / RATE) * RATE + 0.5 for at in np.flatnonzero(samples)]
    assert times == pytest.approx(whole[whole > 0])
