import shutil

import numpy as np
import pytest

from recipe.audio.noise import read_with_noise
from recipe.audio.samples import read_audio, write_wav
from recipe.audio.source import AudioSource, Noise
from recipe.errors import RecipeError

RATE = 16_000


@pytest.fixture
def speech(tmp_path):
    """A loud second between two quiet ones."""
    samples = np.sin(np.arange(3 * RATE) / 5) * np.repeat([30, 3000, 30], RATE)
    write_wav(path := tmp_path / "speech.wav", samples, RATE)
    return path


def added(path, /, **settings):
    return read_with_noise(AudioSource(str(path), noise=Noise(**settings)), RATE) - read_audio(path, RATE)


def loudest_frame(samples):
    return max(np.sum(samples[at : at + 2048].astype(float) ** 2) for at in range(0, len(samples) - 2047, 2048))


def band(samples, low, high):
    hertz = np.fft.rfftfreq(len(samples), 1 / RATE)
    return np.sum(np.abs(np.fft.rfft(samples))[(hertz >= low) & (hertz < high)] ** 2)


@pytest.mark.parametrize("kind", ["white", "pink", "hum", "babble"])
@pytest.mark.parametrize("snr", [0, 18])
def test_the_ratio_compares_the_loudest_frames(speech, kind, snr):
    ratio = loudest_frame(read_audio(speech, RATE)) / loudest_frame(added(speech, snr=snr, kind=kind))
    assert 10 * np.log10(ratio) == pytest.approx(snr, abs=0.01)


def test_spectra(speech):
    white, pink, hum = (added(speech, snr=10, kind=kind) for kind in ("white", "pink", "hum"))
    assert band(white, 2000, 4000) / band(white, 250, 500) == pytest.approx(8, rel=0.15)
    assert band(pink, 2000, 4000) / band(pink, 250, 500) == pytest.approx(1, rel=0.15)  # the same in each octave
    assert sum(band(hum, 50 * k - 1, 50 * k + 1) for k in range(1, 21)) > 0.999 * band(hum, 0, RATE)


def test_the_noise_depends_on_the_recording_and_the_seed_but_not_the_path(speech, tmp_path):
    noise = added(speech, snr=10, kind="white")
    copy = shutil.copy(speech, tmp_path / "elsewhere.wav")
    np.testing.assert_array_equal(added(copy, snr=10, kind="white"), noise)
    np.testing.assert_allclose(added(speech, snr=30, kind="white") * 10, noise, atol=0.01)
    write_wav(other := tmp_path / "other.wav", read_audio(speech, RATE)[::-1], RATE)
    for unrelated in (added(speech, snr=10, kind="white", seed=1), added(other, snr=10, kind="white")):
        assert abs(np.corrcoef(noise, unrelated)[0, 1]) < 0.05


@pytest.mark.parametrize("seconds", [0.5, 10])
def test_recorded_noise_is_resampled_and_repeats_if_short(speech, tmp_path, seconds):
    write_wav(path := tmp_path / "whistle.wav", 900 * np.sin(2 * np.pi * np.arange(seconds * 8000) / 8), 8000)
    noise = added(speech, snr=10, path=str(path))
    assert band(noise, 990, 1010) > 0.99 * band(noise, 0, RATE)
    assert noise[-RATE:].std() == pytest.approx(noise[:RATE].std(), rel=0.01)


def test_loud_noise_does_not_clip(speech):
    peaks = np.sort(np.abs(read_with_noise(AudioSource(str(speech), noise=Noise(-30, kind="white")), RATE)))
    assert peaks[-2] < peaks[-1] <= 32767


def test_silent_noise_is_refused(speech, tmp_path):
    write_wav(path := tmp_path / "quiet.wav", np.zeros(RATE), RATE)
    with pytest.raises(RecipeError, match=r"quiet\.wav: is silent"):
        added(speech, snr=10, path=str(path))
