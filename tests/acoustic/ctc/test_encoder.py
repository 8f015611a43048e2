"""The front end and the encoder, against the implementation in transformers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from recipe.acoustic.ctc.encoder import Encoder, find_weights, no_padding, sha256_of, shape_of
from recipe.acoustic.ctc.frontend import FLOOR, MARGIN, Window, encoder_input, log_mel, windows
from recipe.locations import bundled


@pytest.fixture(scope="module")
def transformers():
    pytest.importorskip("torch").set_num_threads(1)
    return pytest.importorskip("transformers")


@pytest.fixture(scope="module")
def reference(model, transformers, sentences):
    """One second of speech, padded to 30, and whisper-base's standardised layers 3 and 5 and last output for it."""
    import torch

    frames = encoder_input(log_mel(sentences[0][0][8000:24240]), 0, 1500)
    encoder = transformers.WhisperModel.from_pretrained("openai/whisper-base").encoder
    encoder.layer_norm = torch.nn.Identity()
    with torch.no_grad():
        found = encoder(torch.from_numpy(frames.T[None]), output_hidden_states=True)
    layers = [found.hidden_states[3], found.hidden_states[5], found.last_hidden_state]
    return frames, torch.cat([torch.nn.functional.layer_norm(each[0], (512,)) for each in layers], 1).numpy()


def error(found, expected):
    """Relative to how much the states vary over time."""
    return np.sqrt(np.square(found - expected).mean() / expected.var(0).mean())


def test_the_bands_are_whispers(transformers, sentences):
    samples = sentences[0][0]
    theirs = transformers.WhisperFeatureExtractor()(samples / 32768, sampling_rate=16000).input_features[0].T
    ours = encoder_input(log_mel(samples[120:]), 0, 100)  # their frame 2 is centred on sample 320
    assert ours - ours.max() == pytest.approx(theirs[2:202] - theirs.max(), abs=2e-3)


def test_in_float32_the_graph_is_whispers_encoder(reference, tmp_path, monkeypatch):
    monkeypatch.setenv("KALDI_RECIPE_CACHE", str(tmp_path))
    weights = find_weights("openai/whisper-base")
    assert shape_of(weights) == (6, 8)
    encoder = Encoder("openai/whisper-base", sha256_of(weights), (3, 5, 6), int8=False)
    assert error(encoder.states(reference[0], no_padding(6, 8)), reference[1]) < 1e-3


def test_8_bits_cost_little_and_the_stored_padding_stands_for_30_seconds(reference):
    frames, expected = reference[0], reference[1][:50]
    encoder = Encoder("openai/whisper-base", sha256_of(find_weights("openai/whisper-base")), (3, 5, 6))
    with np.load(bundled("data/models/whisper-ctc/head.npz")) as head:
        stored = {name: head[f"padding.{name}"].astype(np.float32) for name in no_padding(6, 8)}
    assert error(encoder.states(frames, no_padding(6, 8))[:50], expected) < 0.12
    assert error(encoder.states(frames[:120], stored)[:50], expected) < 0.3
    assert error(encoder.states(frames[:120], no_padding(6, 8))[:50], expected) > 0.5


def bands_of(stretches):
    """From pairs of a level and a number of frames."""
    return np.repeat([level for level, _ in stretches], [size for _, size in stretches])[:, None].astype(np.float32)


def test_a_long_quiet_is_not_read_and_a_short_one_is():
    bands = bands_of([(FLOOR, 100), (9, 40), (2, 60), (9, 40), (2, 200), (6, 20)])
    assert list(windows(bands)) == [Window(40, 40, 130, 130), Window(210, 210, 230, 240)]
    assert list(windows(bands_of([(FLOOR, 300)]))) == []


@given(st.lists(st.tuples(st.sampled_from([FLOOR, 1, 6, 9]), st.integers(1, 3000)), min_size=1, max_size=6))
def test_windows_are_bounded_and_serve_each_loud_step_once(stretches):
    bands = bands_of(stretches)
    served = np.zeros((len(bands) + 1) // 2, int)
    for first, start, end, last in windows(bands):
        assert -MARGIN <= first <= start < end <= last <= first + 700
        assert len(encoder_input(bands, first, last)) == 2 * (last - first)
        served[start:end] += 1
    assert served.max() <= 1
    assert served[np.flatnonzero(bands[:, 0] >= 6) // 2].all()
