from pathlib import Path

import numpy as np
import pytest

from recipe.acoustic.kaldi.gmm import acoustics as gmm
from recipe.acoustic.kaldi.gmm.fmllr import FmllrStats
from recipe.acoustic.kaldi.model import open_model

TEXT = {"final.mdl": Path("text/final.mdl"), "tree": Path("text/tree")}


def utterances(output, name="raw"):
    return np.split(output[name], np.cumsum(output["lengths"])[:-1])


@pytest.mark.parametrize(("name", "parts"), [("mono", {}), ("mono", TEXT), ("sat", {})])
@pytest.mark.parametrize("block", [256, 37])
def test_log_likelihoods_are_those_of_gmm_compute_likes(
    assemble, kaldi_output, scores, monkeypatch, name, parts, block
):
    monkeypatch.setattr(gmm, "_BLOCK", block)
    model, output = open_model(assemble({"": Path(name)} | parts)), kaldi_output(name)
    features = utterances(output)
    found = scores(model, features[0], model.acoustics.adapt(features))
    np.testing.assert_allclose(found[::11], output["likes"], rtol=1e-4, atol=1e-4)  # some are near zero


def test_two_passes_give_kaldis_transform_and_scores(fixtures, kaldi_output, scores):
    model, output = open_model(fixtures / "sat"), kaldi_output("sat")
    features, alignments = utterances(output), utterances(output, "alignment")

    def first_pass(number, score):
        if number == 0:  # it is scored by final.alimdl
            block = next(score(np.array([3, 5], np.int32)))
            np.testing.assert_allclose(block.likelihoods[0], output["likes"][0, [3, 5]], 1e-4)
            assert block.background[0] == pytest.approx(output["likes"][0].max(), rel=1e-4)
        return alignments[number]

    speaker = model.acoustics.adapt(features, first_pass)
    assert np.abs(output["fmllr"] - np.eye(20, 21)).max() > 0.2
    np.testing.assert_allclose(speaker.fmllr, output["fmllr"], atol=1e-3)
    np.testing.assert_allclose(scores(model, features[0], speaker)[::11], output["adapted_likes"], 1e-3)


def test_with_one_model_the_transform_is_that_of_gmm_est_fmllr(assemble, kaldi_output):
    model, output = open_model(assemble({"": Path("sat"), "final.alimdl": Path("sat/final.mdl")})), kaldi_output("sat")
    speaker = model.acoustics.adapt(utterances(output), lambda number, _: utterances(output, "alignment")[number])
    np.testing.assert_allclose(speaker.fmllr, output["plain_fmllr"], atol=1e-3)


def test_too_little_speech_gives_the_identity(fixtures, kaldi_output):
    acoustics, output = open_model(fixtures / "sat").acoustics, kaldi_output("sat")
    first = utterances(output, "alignment")[0]
    speaker = acoustics.adapt(utterances(output), lambda number, _: first if number == 0 else None)
    assert np.array_equal(speaker.fmllr, np.eye(20, 21))


def test_a_constant_signal_gives_the_identity(fixtures):
    mixtures = gmm.Mixtures.read(fixtures / "sat/final.mdl")
    stats = FmllrStats(mixtures, mixtures)
    stats.add(np.ones((900, 20), np.float32), np.full(900, 30), np.ones(900))
    assert np.array_equal(stats.solve(), np.eye(20, 21))


def test_skipped_dimensions_are_not_normalised(assemble, kaldi_output):
    raw = kaldi_output("mono")["raw"]
    acoustics = open_model(assemble({"": Path("mono"), "cmvn_opts": "--norm-vars=true --skip-dims=0:12"})).acoustics
    normalized = acoustics.adapt([raw]).normalize(raw)
    assert np.array_equal(normalized[:, [0, 12]], raw[:, [0, 12]])
    np.testing.assert_allclose([normalized[:, 1:12].mean(0) + 1, normalized[:, 1:12].std(0)], 1, atol=1e-4)
