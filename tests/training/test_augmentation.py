import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from recipe.training.distortion import Distorter
from recipe.training.kaldi.labels import Labels
from recipe.training.options import Augmentation

RATE = 16_000
SIL, SPN = 1, 2
NOTHING = Augmentation(peak_db=None, noise=0, reverberation=0, microphone=0, gate=0)


def labels(line="1 50 ; 7 10 ; 9 20 ; 1 30"):
    return Labels.parse(line, 0.01)


def burst():
    """A second of silence, a second of loud noise, a second of silence."""
    return np.pad(np.random.default_rng(0).normal(0, 3000, RATE), RATE).astype(np.float32)


def distort(samples, seed=0, **settings):
    return Distorter(replace(NOTHING, **settings), RATE, burst(), np.random.default_rng(seed))(samples)


def decibels(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)) + 1e-20)


def test_labels_are_written_as_they_were_read():
    assert labels().format(110, 0.01) == "1 50 ; 7 10 ; 9 20 ; 1 30"


def test_speed_and_tempo_shorten_every_phone():
    assert labels().at_speed(2).format(55, 0.01) == "1 25 ; 7 5 ; 9 10 ; 1 15"
    assert labels().format(55, 0.02) == "1 25 ; 7 5 ; 9 10 ; 1 15"


@given(st.lists(st.integers(1, 30), min_size=1, max_size=20), st.integers(1, 300), st.floats(0.005, 0.05))
def test_every_phone_keeps_a_frame_and_the_lengths_add_up(lengths, frames, seconds):
    line = labels(" ; ".join(f"5 {length}" for length in lengths)).format(frames, seconds)
    if frames < len(lengths):
        assert line is None
    else:
        written = [int(pair.split()[1]) for pair in line.split(";")]
        assert (len(written), sum(written), min(written) > 0) == (len(lengths), frames, True)


@pytest.mark.parametrize(
    ("before", "after", "start", "frames", "line"),
    [
        (0.1, 0.5, 0.4, 90, "1 10 ; 7 10 ; 9 20 ; 1 50"),
        (0.8, 0, -0.3, 110, "1 80 ; 7 10 ; 9 20"),
        (0, 0, 0.5, 30, "7 10 ; 9 20"),
    ],
)
def test_edges_are_cut_or_lengthened_around_the_speech(before, after, start, frames, line):
    moved, offset = labels().with_edges(before, after, SIL)
    assert (moved.format(frames, 0.01), offset) == (line, pytest.approx(start))


def test_spoken_noise_takes_its_share_of_speech_and_no_silence():
    original = labels(" ; ".join((["1 20"] + ["7 10"] * 40) * 1000))
    noisy = original.with_noise(0.05, SIL, SPN, np.random.default_rng(1))
    lengths = np.diff(noisy.ends, prepend=0)
    assert lengths[noisy.phones == SPN].sum() / 4000 == pytest.approx(0.05, abs=0.01)
    assert lengths[noisy.phones == SIL] == pytest.approx([0.2] * 1000)
    assert noisy.ends[-1] == original.ends[-1]


def test_with_every_share_at_zero_the_audio_is_unchanged():
    assert np.array_equal(distort(burst()), burst())


def test_volume_sets_the_peak():
    assert np.abs(distort(burst(), peak_db=(-20, -20))).max() == pytest.approx(3276.8, rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_loudest_frame_of_any_noise_lies_at_the_ratio_asked_for(seed):
    added = distort(burst(), seed, noise=1, snr_db=(20, 20)) - burst()
    loudest = max(decibels(added[start : start + 2048]) for start in range(0, len(added) - 2047, 2048))
    assert decibels(burst()[RATE:-RATE]) - loudest == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize("kind", ["reverberation", "microphone"])
def test_filters_change_the_sound_but_do_not_move_it(kind):
    click = np.zeros(RATE, np.float32)
    click[5000] = 10_000
    heard = distort(click, **{kind: 1})
    assert (len(heard), np.abs(heard).argmax()) == (RATE, 5000)
    assert np.abs(heard - click).max() > 10


def test_the_gate_lowers_the_floor_and_spares_the_speech():
    noisy = burst() + np.random.default_rng(1).normal(0, 5, 3 * RATE).astype(np.float32)
    gated = distort(noisy, gate=1)
    assert decibels(gated[: RATE // 2]) < decibels(noisy[: RATE // 2]) - 20
    assert np.allclose(gated[RATE:-RATE], noisy[RATE:-RATE])


@pytest.mark.parametrize("seed", range(12))
def test_short_and_silent_recordings_stay_finite(seed):
    everything = {"peak_db": (-30, 0), "noise": 1, "reverberation": 1, "microphone": 1, "gate": 1}
    assert not distort(np.zeros(800, np.float32), seed, **everything).any()
    assert np.isfinite(distort(burst()[RATE : RATE + 800], seed, **everything)).all()
