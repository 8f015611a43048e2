import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from recipe.acoustic.kaldi.model import open_model
from recipe.acoustic.kaldi.nnet3.ivector_config import IvectorConfig
from recipe.acoustic.kaldi.nnet3.ivectors import IvectorExtractor
from recipe.acoustic.kaldi.nnet3.reader import read_network
from recipe.errors import RecipeError


def test_a_published_tdnnf_reproduces_its_output(shared):
    folder = shared / "models/tdnnf"
    features, ivector, expected = (
        np.loadtxt(folder / f"{name}.txt", np.float32) for name in ("input", "ivector", "output")
    )
    network = read_network(folder / "final.mdl")
    assert network.context == 34
    np.testing.assert_allclose(network.run(features, np.array([34]), 7, 3, ivector[None]), expected, atol=1e-3)


@pytest.mark.parametrize("name", ["chain", "ivector"])
def test_chain_scores_are_those_of_nnet3_compute(fixtures, kaldi_output, scores, name):
    found = scores(open_model(fixtures / name), kaldi_output("chain")["raw"])
    assert len(found) == 334  # of 1000 frames
    np.testing.assert_allclose(found[::11], kaldi_output(name)["likes"], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "options"), [("ivectors", ""), ("capped", "--max-count=30\n--online-cmvn-iextractor=true")]
)
def test_ivectors_are_those_of_ivector_extract_online2(assemble, kaldi_output, name, options):
    folder = assemble({"": Path("ivector/ivector_extractor"), "ivector_extractor.conf": options})
    extractor, raw = IvectorExtractor(IvectorConfig.read(folder, [], 0.0), 20, 20), kaldi_output("chain")["raw"]
    expected = kaldi_output("ivector")[name]
    np.testing.assert_allclose(extractor.online(raw), expected, atol=1e-3)
    # The last of Kaldi's has seen 991 frames, and has had time to converge.
    np.testing.assert_allclose(extractor.overall([raw[:500], raw[500:991]])[0], expected[-1], atol=0.05)


@pytest.mark.parametrize("file", ["components/final.mdl", "text/components.mdl"])
def test_every_component_and_descriptor_and_the_priors(random_network, kaldi_output, scores, file):
    model = open_model(random_network(file))
    assert (model.subsampling, model.acoustic_scale, model.self_loop_scale) == (1, 0.1, 0.1)
    found = scores(model, kaldi_output("mono")["raw"][:1000])
    np.testing.assert_allclose(found[::11], kaldi_output("components")["plain"], atol=1e-3)


def test_online_cmvn_is_that_of_apply_cmvn_online(random_network, kaldi_output, scores):
    parts = {
        "online_cmvn": "",
        "cmvn_opts": "--norm-vars=true",
        "global_cmvn.stats": Path("components/global_cmvn.stats"),
    }
    found = scores(open_model(random_network("components/final.mdl", parts)), kaldi_output("mono")["raw"][:1000])
    np.testing.assert_allclose(found[::11], kaldi_output("components")["online"], atol=1e-3)


def test_only_the_frames_that_subsampling_needs_are_computed(fixtures):
    """The factored layers have strides 1, 0 and 3. Each looks back in its linear part, and ahead in its affine one."""
    times = read_network(fixtures / "chain/final.mdl").plan(10, 3).times
    assert times["f3.batchnorm"].tolist() == list(range(0, 30, 3))
    assert times["f1.batchnorm"].tolist() == list(range(-3, 33, 3))
    assert times["f1.linear"].tolist() == [time for time in range(-3, 33) if time % 3 != 2]


def test_memory_does_not_grow_with_the_scores_of_a_long_recording(fixtures, kaldi_output):
    acoustics, raw = open_model(fixtures / "chain").acoustics, np.tile(kaldi_output("chain")["raw"], (60, 1))
    speaker = acoustics.adapt([raw])
    tracemalloc.start()
    frames = sum(len(block.background) for block in acoustics.score(raw, speaker, np.arange(30, dtype=np.int32)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frames == 20_000
    assert peak < 3 * raw.nbytes


def test_an_unknown_component_is_refused_by_name_but_exported(random_network, fixtures, tmp_path):
    text = (fixtures / "text/components.mdl").read_text().replace("TanhComponent>", "StatisticsPoolingComponent>")
    model = open_model(random_network("text/components.mdl", {"final.mdl": text}))
    model.export(tmp_path / "out")
    assert (tmp_path / "out/final.mdl").read_text() == text
    with pytest.raises(RecipeError, match=r"final.mdl: the model uses StatisticsPoolingComponent, which the embedded"):
        _ = model.acoustics


@pytest.mark.parametrize(
    ("descriptor", "part"),
    [
        ("IfDefined(sigmoid)", "a recurrence"),
        ("IfDefined(Offset(sigmoid, 1))", "a recurrence"),
        ("IfDefined(Offset(linear, -1))", "a recurrence"),
        ("Failover(Offset(linear, -1), linear)", "the descriptor Failover"),
    ],
)
def test_what_depends_on_kaldis_chunks_in_another_way_is_refused(random_network, fixtures, descriptor, part):
    text = (fixtures / "text/components.mdl").read_text().replace("input=linear", f"input={descriptor}")
    with pytest.raises(RecipeError, match=f"uses {part}"):
        _ = open_model(random_network("text/components.mdl", {"final.mdl": text})).acoustics
