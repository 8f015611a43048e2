"""Tiny models, trained by real Kaldi on the synthetic voices of the default experiment."""

import logging
import shutil
from pathlib import Path

import jiwer
import msgspec
import pytest

from recipe.acoustic.load import load_model
from recipe.api.recognizer import Recognizer
from recipe.corpus.load import load_test_set
from recipe.errors import JobError
from recipe.locations import bundled
from recipe.training.kaldi.chain import ChainTrainer
from recipe.training.kaldi.train import train
from recipe.training.options import Training

DATA = bundled("data/cockpit/test")
MONO = {"type": "mono", "gaussians": 300, "iterations": 8}
SIZES = {"leaves": 150, "gaussians": 500, "iterations": 4}
LAYERS = "relu-batchnorm-layer name=first dim=96\ntdnnf-layer name=second dim=96 bottleneck-dim=32 time-stride=3\n"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("it's a JOB")
    (folder / "net.xconfig").write_text(LAYERS)
    return folder


@pytest.fixture(scope="module")
def run(home, shell, kaldi_checkout):
    def run(name, work="work", jobs=1, **changes):
        settings = msgspec.convert({"data": str(DATA), "gmm": [MONO], "shards": 2} | changes, Training)
        train(settings.relative_to(home), shell, home / work, home / name, jobs)
        return home / name

    return run


def chain(**changes):
    augment = {"copies": 2, "noise": 0.2, "tempos": [1, 1.2]}
    return {"network": "net.xconfig", "leaves": 150, "minibatch": 8, "epochs": 4, "augment": augment} | changes


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def word_error_rate(folder):
    """On training sentences with their grammar, from a copy of the folder, without Kaldi."""
    moved = shutil.copytree(folder, folder.with_name(f"{folder.name}-moved"), symlinks=True)
    assert not any(path.is_symlink() for path in moved.rglob("*"))
    recognizer, utterances = Recognizer(DATA.parent / "cockpit.grxml", moved), load_test_set(DATA)[::5]
    heard = [recognizer.recognize(utterance.audio.path).text.lower() for utterance in utterances]
    return jiwer.wer([utterance.text for utterance in utterances], heard)


def test_a_gmm_does_not_depend_on_the_job_count_or_the_folder(run):
    assert contents(run("one", jobs=1)) == contents(run("three", work="elsewhere", jobs=3))


def test_sat_shares_its_first_step_and_learns_its_training_data(run, caplog):
    run("mono")
    caplog.clear()
    with caplog.at_level(logging.INFO, "recipe"):
        model = run("sat", gmm=[MONO, *({"type": kind} | SIZES for kind in ("triphone", "lda_mllt", "sat"))])
    steps = [message.split()[1].split("-")[0] for message in caplog.messages if message.startswith("training: ")]
    assert steps == ["triphone", "lda_mllt", "sat"]
    assert {"final.alimdl", "final.mat", "splice_opts"} <= {path.name for path in model.iterdir()}
    assert word_error_rate(model) < 0.2


def test_kaldi_accepts_the_data_and_lang_directories(run, home, shell):
    run("mono", work="elsewhere")
    script = "utils/validate_data_dir.sh --no-wav data-*\nutils/validate_lang.pl lang-*/lang"
    shell.run(script, home / "elsewhere", home / "validate.log")
    assert "Successfully validated" in (home / "validate.log").read_text()


def test_plp_with_variance_normalisation_and_nine_spliced_frames(run, shell):
    model = run("plp", features="plp", normalize_variance=True, gmm=[MONO, {"type": "lda_mllt"} | SIZES])
    assert (model / "cmvn_opts").read_text().split() == ["--norm-vars=true"]
    assert [path.name for path in (model / "conf").iterdir()] == ["plp.conf"]
    shell.run(f"copy-matrix --binary=false {model.name}/final.mat lda.txt", model.parent, model.parent / "lda.log")
    rows = (model.parent / "lda.txt").read_text().strip(" []\n").splitlines()
    assert (len(rows), len(rows[0].split())) == (40, 9 * 13)


def test_a_chain_model_resumes_to_the_same_bytes_and_learns(run, home, monkeypatch):
    whole = run("chain", chain=chain())
    for folder in (home / "work").glob("chain-*"):  # the examples stay
        shutil.rmtree(folder)
    iterate, seen = ChainTrainer._iterate, []

    def interrupted(self, step, iteration):
        seen.append(iteration)
        if seen == [0, 1, 2]:
            raise KeyboardInterrupt
        iterate(self, step, iteration)

    monkeypatch.setattr(ChainTrainer, "_iterate", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run("resumed", jobs=2, chain=chain())
    assert not (home / "resumed").exists()
    assert contents(run("resumed", jobs=2, chain=chain())) == contents(whole)
    assert seen == [0, 1, 2, 2, 3]
    assert word_error_rate(whole) < 0.4


def test_a_chain_model_with_ivectors_holds_its_extractor(run, home):
    model = run("ivectors", chain=chain(ivectors={"dimension": 5, "gaussians": 8}), calibration=[-1.5, 4])
    assert Path("ivector_extractor/final.ie") in contents(model)
    assert not any(str(home).encode() in data for data in contents(model).values())
    assert load_model(model).calibration == (-1.5, 4)
    assert word_error_rate(model) < 0.4


def test_a_failed_job_gives_its_cause_and_its_log(run, home):
    (home / "wrong.conf").write_text("--num-cepstra=13\n")
    with pytest.raises(JobError, match=r"(?s)cause: .*--num-cepstra.*log: .*features\.1\.log"):
        run("failed", feature_config="wrong.conf")
    assert not (home / "failed").exists()
