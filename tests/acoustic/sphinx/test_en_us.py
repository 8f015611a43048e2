"""The NumPy front end and scorer of `en-us` against Kaldi's features and the plain formula."""

import kaldi_native_fbank
import numpy as np
import pytest

from recipe.acoustic.sphinx import frontend
from recipe.acoustic.sphinx.files import read_model
from recipe.acoustic.sphinx.mixtures import TiedMixtures
from recipe.audio.samples import read_audio
from recipe.locations import pocketsphinx_file


@pytest.fixture(scope="module")
def samples(cockpit):
    speech = read_audio(cockpit / "test/audio/en_GB-cori-high-004.opus", 16000)
    return speech + np.random.default_rng(0).normal(0, 30, len(speech)).astype(np.float32)


def test_the_cepstra_are_kaldis(samples):
    """But for the floor of one bit, and pre-emphasis across the edges of frames."""
    options = kaldi_native_fbank.MfccOptions()
    options.use_energy = False
    frame, mel = options.frame_opts, options.mel_opts
    frame.dither, frame.window_type, frame.frame_length_ms, frame.remove_dc_offset = 0, "hamming", 25.625, False
    mel.num_bins, mel.low_freq, mel.high_freq = 25, 130, 6800
    kaldi = kaldi_native_fbank.OnlineMfcc(options)
    kaldi.accept_waveform(16000, samples.tolist())
    expected = np.array([kaldi.get_frame(number) for number in range(kaldi.num_frames_ready)])
    assert np.abs(frontend.log_mel(samples) @ frontend.TO_CEPSTRA - expected).mean() < 0.005 * np.abs(expected).mean()


def test_the_deltas_are_sphinxs():
    squares = np.arange(10, dtype=np.float32)[:, None] ** 2
    assert frontend.add_deltas(squares)[5].tolist() == [25, 49 - 9, (64 - 16) - (36 - 4)]


def test_a_warp_moves_a_formant_down_by_its_factor():
    hertz = 700 * np.expm1(np.linspace(np.log1p(130 / 700), np.log1p(6800 / 700), 27)[1:-1])

    def formant(centre):
        return np.tile(5 * np.exp(-((np.log(hertz / centre) / 0.3) ** 2)) @ frontend.TO_CEPSTRA, 3)

    assert formant(1800) @ frontend.warp_matrix(1.2) == pytest.approx(formant(1500), abs=2)
    assert np.abs(formant(1800) - formant(1500)).max() > 10


def test_the_likelihoods_are_those_of_the_formula(samples):
    arrays = read_model(pocketsphinx_file("en-us"))
    assert arrays["means"].shape == (42, 3, 128, 13) and len(arrays["codebooks"]) == 5126
    mixtures = TiedMixtures(*(arrays[name] for name in ("means", "variances", "weight_codes", "codebooks")))
    cepstra = frontend.log_mel(samples)[60:160] @ frontend.TO_CEPSTRA
    frames, pdfs = frontend.add_deltas(cepstra - cepstra.mean(0)), np.arange(130, 5126, 50, dtype=np.int32)
    selection = mixtures.select(pdfs)
    found = mixtures.log_likelihoods(frames, selection)[selection.rows]

    expected = np.zeros(found.shape)
    for row, (book, weights) in enumerate(zip(arrays["codebooks"][pdfs], mixtures.weights(pdfs), strict=True)):
        variances = np.maximum(arrays["variances"][book].astype(float), 1e-4)
        distances = (frames.reshape(-1, 3, 1, 13) - arrays["means"][book]) ** 2 / variances
        densities = np.exp(-0.5 * (distances + np.log(2 * np.pi * variances)).sum(-1))
        expected[row] = np.log((densities * weights).sum(-1)).sum(-1)
    found, expected = found - found.max(0), expected - expected.max(0)  # a frame's constant does not matter
    assert np.abs(found - expected)[expected > -20].max() < 0.2
