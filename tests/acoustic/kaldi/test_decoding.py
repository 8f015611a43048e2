"""What the search and streaming rely on, for every kind of model."""

import jiwer
import numpy as np
import pytest

from recipe.acoustic.kaldi.model import open_model
from recipe.api.recognizer import Recognizer
from recipe.corpus.load import load_test_set
from recipe.locations import bundled

MODELS = ["mono", "sat", "chain", "ivector"]


@pytest.mark.parametrize("name", [*MODELS, "components"])
def test_a_window_with_its_context_scores_as_the_whole_does(fixtures, random_network, kaldi_output, scores, name):
    model = open_model(fixtures / name if name in MODELS else random_network("components/final.mdl"))
    raw = kaldi_output("chain" if model.subsampling > 1 else "mono")["raw"][:400]
    speaker, context, step = model.acoustics.adapt([raw]), model.acoustics.context, model.subsampling
    window = scores(model, raw[120 - context : 180 + context], speaker)[context // step :][: 60 // step]
    np.testing.assert_allclose(window, scores(model, raw, speaker)[120 // step : 180 // step], rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("samples", [400, 560, 16000])
def test_digital_silence_of_any_length_has_finite_scores(fixtures, scores, name, samples):
    model = open_model(fixtures / name)
    features = model.acoustics.features(np.zeros(samples, np.float32))
    found = scores(model, features)
    assert len(found) == -(-len(features) // model.subsampling)
    assert np.isfinite(found).all()


@pytest.mark.parametrize("name", MODELS)
def test_a_model_recognises_speech_like_that_which_it_was_trained_on(fixtures, name):
    recognizer = Recognizer(bundled("data/cockpit/cockpit.grxml"), fixtures / name, contexts=[None])
    utterances = load_test_set(bundled("data/cockpit/test"))[::10]
    heard = [recognizer.recognize(one.audio.path).text for one in utterances]
    assert jiwer.wer([one.text for one in utterances], heard) < 0.25  # the models are tiny
