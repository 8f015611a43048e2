"""Networks as Kaldi's recipes write them, made by real Kaldi and scored by it from the model's own files."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from benchmarks import recipe_models
from recipe.acoustic.kaldi.model import open_model
from recipe.audio.samples import read_audio, write_wav
from recipe.decoding.live_scores import LiveScores
from recipe.engines.archives import read_matrices
from recipe.engines.kaldi.bench import open_bench
from recipe.engines.kaldi.features import raw_features
from recipe.engines.kaldi.likelihoods import Keyed, kaldi_scores, likelihoods
from recipe.errors import RecipeError

MODEL, EXTRACTOR = recipe_models.MODEL, recipe_models.EXTRACTOR


def nnet3_compute(shell, root, samples):
    """What steps/nnet3/decode.sh gives its decoder, with the chunks of the recipes' own decoding."""
    write_wav(root / "u.wav", samples, 16000)
    home, is_normalized = root / MODEL, (root / EXTRACTOR / "online_cmvn_iextractor").exists()
    cmvn = f"apply-cmvn $(cat {MODEL}/cmvn_opts) ark:cmvn"
    if (home / "online_cmvn").exists():
        cmvn = f"apply-cmvn-online $(cat {MODEL}/cmvn_opts) {MODEL}/global_cmvn.stats"
    chunks = "--frames-per-chunk=150 --extra-left-context=50 --extra-left-context-initial=0"
    commands = f"""
        compute-mfcc-feats --config=conf/mfcc_hires.conf --dither=0 "scp:echo u u.wav |" ark:mfcc
        compute-cmvn-stats ark:mfcc ark:cmvn
        tr ' ' '\\n' < {EXTRACTOR}/splice_opts > splice.conf
        ivector-extract-online2 --splice-config=splice.conf --cmvn-config={EXTRACTOR}/online_cmvn.conf \
          --lda-matrix={EXTRACTOR}/final.mat --global-cmvn-stats={EXTRACTOR}/global_cmvn.stats \
          --diag-ubm={EXTRACTOR}/final.dubm --ivector-extractor={EXTRACTOR}/final.ie \
          --online-cmvn-iextractor={str(is_normalized).lower()} "ark:echo u u |" ark:mfcc ark:online
        {cmvn} ark:mfcc ark:- |
          nnet3-compute --use-gpu=no --frame-subsampling-factor=3 --online-ivectors=ark:online \
            --online-ivector-period=10 {chunks * (b"IfDefined" in (home / "final.mdl").read_bytes())} \
            {MODEL}/final.mdl ark:- ark:scores"""
    shell.run(commands, root, root / "compute.log")
    return next(read_matrices(root / "scores"))[1]


def on_kaldi_engine(shell, model, samples, folder):
    model.export(folder / "prepared")
    with open_bench(shell, folder / "prepared", folder) as bench:
        ((_, features),) = raw_features(bench, [("u", samples)], 16000)
        (scored,), _ = next(kaldi_scores(bench, model, [(Keyed("u", "u", "u"), features)], []))
        return np.array(likelihoods(bench, scored.place))


def assert_close(found, expected):
    """A random network's scores may change little in time, so the error must be small beside that change too."""
    np.testing.assert_allclose(found, expected, rtol=0, atol=min(1e-3, 0.01 * expected.std(0).mean()))


@pytest.fixture(scope="module")
def speech(fixtures):
    """Eight seconds, which is more than a window of online CMVN. Noise keeps rounding out of the empty bands."""
    samples = np.resize(read_audio(fixtures / "speech.wav", 16000), 128_500)
    return np.rint(0.5 * samples + np.random.default_rng(0).normal(0, 20, len(samples))).astype(np.float32)


@pytest.fixture(scope="module", params=["cnn", "lstm"])
def own(request, shell, fixtures, tmp_path_factory):
    """An egs tree with one of our networks, on the HMMs and the extractor of the fixture `ivector`."""
    root, source = tmp_path_factory.mktemp(request.param), fixtures / "ivector"
    home = shutil.copytree(source, root / MODEL, ignore=shutil.ignore_patterns("*.json"))
    (root / EXTRACTOR).parent.mkdir()
    (home / "ivector_extractor").rename(root / EXTRACTOR)
    (home / "conf").rename(root / "conf")
    (root / "conf/mfcc.conf").rename(root / "conf/mfcc_hires.conf")
    (root / "conf/online_cmvn.conf").write_text("# of the network\n--cmn-window=300\n--global-frames=50\n")
    (home / "cmvn_opts").write_text("--global-frames=100 --config=conf/online_cmvn.conf\n")
    (home / "online_cmvn").touch()
    shutil.copy(root / EXTRACTOR / "global_cmvn.stats", home)
    pdfs = open_model(source).hmm.transitions.pdf.max() + 1
    last = f"component name=last type=AffineComponent input-dim=16 output-dim={pdfs}\n"
    (root / "config").write_text(last + (fixtures / f"{request.param}.config").read_text())
    (home / "final.mdl").rename(root / "hmms")
    # Reading a network in test mode gives batch-norm random statistics, which are then written.
    init = "nnet3-init config - | nnet3-am-init hmms - - | nnet3-am-copy --prepare-for-test=true - - | nnet3-am-copy"
    shell.run(f"{init} - {MODEL}/final.mdl\nnnet3-am-copy --binary=false {MODEL}/final.mdl text", root, root / "log")
    return root


def test_our_own_networks_score_as_nnet3_compute_on_both_engines(own, shell, speech, scores, tmp_path):
    expected, model = nnet3_compute(shell, own, speech), open_model(own)
    assert_close(scores(model, model.acoustics.features(speech)), expected)
    assert_close(on_kaldi_engine(shell, model, speech, tmp_path), expected)


def test_the_text_form_scores_the_same(own, speech, scores, tmp_path):
    shutil.copytree(own / "exp", tmp_path / "exp")
    shutil.copytree(own / "conf", tmp_path / "conf")
    shutil.copyfile(own / "text", tmp_path / MODEL / "final.mdl")
    features = open_model(own).acoustics.features(speech[:30_000])
    assert_close(scores(open_model(tmp_path), features), scores(open_model(own), features))


def test_a_stream_scores_as_the_file_does_given_the_same_speaker(own, speech, scores, monkeypatch):
    """A recurrence starts anew at each step, and has all but forgotten that after the past that a stream gives it."""
    model, samples, steps = open_model(own), speech[:40_000], []
    speaker = model.acoustics.adapt([features := model.acoustics.features(samples)])
    expected = scores(model, features, speaker)
    monkeypatch.setattr(model.acoustics, "adapt", lambda *_: speaker)
    live, pdfs = LiveScores(model, 16000, 0.12, "pcm16", 1), np.arange(expected.shape[1], dtype=np.int32)
    for piece in np.split(samples.astype(np.int16), 25):
        for _ in live.features.add(piece):
            if step := live.score(3 * len(steps), live.ready, pdfs):
                steps += list(step.likelihoods)
    assert len(steps) > 70
    np.testing.assert_allclose(steps, expected[: len(steps)], atol=0.05 * expected.std() if model.live_past else 1e-3)


@pytest.fixture(scope="module")
def extractor(kaldi_checkout, shell, tmp_path_factory):
    if not (kaldi_checkout / "egs/tedlium").is_dir():
        pytest.skip("needs the recipes of Kaldi's checkout")
    recipe_models.make_extractor(shell, folder := tmp_path_factory.mktemp("shared") / "extractor", gaussians=32)
    return folder


@pytest.mark.parametrize("name", recipe_models.SCRIPTS)
def test_the_recipes_networks_score_as_nnet3_compute_on_both_engines(name, shell, extractor, speech, scores, tmp_path):
    model, samples = open_model(recipe_models.make_model(shell, name, extractor, tmp_path)), speech[:56_000]
    expected = nnet3_compute(shell, tmp_path, samples)
    assert_close(scores(model, model.acoustics.features(samples)), expected)
    assert_close(on_kaldi_engine(shell, model, samples, tmp_path), expected)
    (tmp_path / MODEL / "final.mdl").unlink()  # pytest keeps the folder


ONLINE = {
    MODEL: Path("ivector"),
    f"{MODEL}/model.json": None,
    f"{MODEL}/online_cmvn": "",
    f"{MODEL}/global_cmvn.stats": Path("ivector/ivector_extractor/global_cmvn.stats"),
}


def cmvn_of(folder):
    open_model(folder).export(folder / "out")
    return (folder / "out/cmvn_opts").read_text()


@pytest.mark.parametrize("named", ["conf/online_cmvn.conf", "/home/someone/egs/conf/online_cmvn.conf"])
@pytest.mark.parametrize("place", ["conf", MODEL, f"{MODEL}/conf", f"{MODEL}/ivector_extractor"])
def test_online_cmvn_a_config_is_found_by_its_name(assemble, named, place):
    parts = {f"{MODEL}/cmvn_opts": f"--config={named}", f"{place}/online_cmvn.conf": "--cmn-window=321"}
    assert "--cmn-window=321" in cmvn_of(assemble(ONLINE | parts))


def test_online_cmvn_the_recipes_empty_config_may_be_missing_but_no_other(assemble, caplog):
    parts = ONLINE | {f"{MODEL}/ivector_extractor/online_cmvn.conf": None}
    assert "--cmn-window=600" in cmvn_of(assemble(parts | {f"{MODEL}/cmvn_opts": "--config=conf/online_cmvn.conf"}))
    assert "online_cmvn.conf is missing, and is taken to set nothing" in caplog.text
    with pytest.raises(RecipeError, match=r"cmvn_opts:1: --config names 'conf/my.conf'.*Copy it .*conf/my.conf"):
        open_model(assemble(parts | {f"{MODEL}/cmvn_opts": "--config=conf/my.conf"}, "other"))


def test_online_cmvn_any_file_of_options_may_name_a_config(assemble, fixtures):
    parts = {"": Path("sat")}
    for name in "cmvn", "splice":
        parts |= {f"conf/{name}.conf": Path(f"sat/{name}_opts"), f"{name}_opts": f"--config=conf/{name}.conf"}
    assert open_model(assemble(parts)).key == open_model(fixtures / "sat").key
