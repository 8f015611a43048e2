"""Settings, keys and the checks that come before Kaldi is needed."""

import shutil
from pathlib import Path

import msgspec
import numpy as np
import pytest
import yaml

from recipe.audio.samples import write_wav
from recipe.errors import RecipeError
from recipe.jobs.shell import Shell
from recipe.lexicon.dictionary import Lexicon
from recipe.locations import bundled
from recipe.training.items import load_items, transcripts
from recipe.training.kaldi.chain import learning_rate
from recipe.training.kaldi.dictionary import dictionary_files
from recipe.training.kaldi.features import FrontEnd
from recipe.training.kaldi.steps import Steps
from recipe.training.kaldi.train import train, training_key
from recipe.training.options import Chain, Training

NO_KALDI = Shell("/nowhere")


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "project"
    for number, name in enumerate("ab"):
        write_wav(folder / f"{name}.wav", np.random.default_rng(number).normal(0, 999, 8000), 16_000)
    (folder / "train.csv").write_text("id,audio,text\na,a.wav,Go left\nb,b.wav,go 2\n")
    (folder / "lexicon.txt").write_text("go G OW1\nleft L EH1 F T\ntwo T UW1\nwindow W IH1 N D OW0\n")
    (folder / "mfcc.conf").write_text("--num-ceps=12\n")
    (folder / "net.xconfig").write_text("relu-batchnorm-layer name=only dim=8\n")
    return folder


def settings(folder, **changes):
    base = {"data": "train.csv", "lexicon": "lexicon.txt", "feature_config": "mfcc.conf"}
    return msgspec.convert(base | {"chain": {"network": "net.xconfig"}} | changes, Training).relative_to(folder)


@pytest.mark.parametrize("name", ["an4", "learner-tdnn", "whisper-ctc"])
def test_the_committed_configs_are_valid(name):
    for model in yaml.safe_load(bundled(f"conf/{name}.yaml").read_text())["models"].values():
        training = msgspec.convert(model["train"], Training).relative_to(bundled("conf"))
        assert training.feature_file.is_file()
        assert not training.chain or training.chain.network_file.is_file()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gmm": []}, "must start with a step of type mono"),
        ({"gmm": [{"type": "sat"}]}, "must start with a step of type mono"),
        ({"gmm": [{"type": "mono"}, {"type": "mono"}]}, "no other of that type"),
        ({"gmm": [{"type": "mono"}, {"type": "sat", "leaves": 50, "gaussians": 40}]}, "raise 'gaussians'"),
        ({"gmm": [{"type": "mono", "leaves": 5}]}, "unknown field `leaves`"),
        ({"chain": {"augment": {"snr_db": [30, 5]}}}, "lower end first"),
        ({"chain": {"augment": {"speeds": []}}}, "length >= 1"),
        ({"data": []}, "length >= 1"),
    ],
)
def test_impossible_settings_are_refused(folder, changes, message):
    with pytest.raises(msgspec.ValidationError, match=message):
        settings(folder, **changes)


def test_inputs_are_the_users_files(folder):
    names = {"train.csv", "lexicon.txt", "mfcc.conf", "net.xconfig"}
    assert set(settings(folder).inputs()) == {folder / name for name in names}
    assert Training("data").relative_to(Path("/x")).inputs() == [Path("/x/data")]


def test_the_key_survives_a_move_and_a_comment(folder):
    moved = shutil.copytree(folder, folder.with_name("moved"), copy_function=shutil.copy)
    (moved / "mfcc.conf").write_bytes(b"\xef\xbb\xbf# twelve\r\n--num-ceps=12  # of them\r\n")
    assert training_key(settings(moved)) == training_key(settings(folder))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("train.csv", b"left", b"window"),
        ("lexicon.txt", b"UW1", b"UW0"),
        ("mfcc.conf", b"12", b"11"),
        ("net.xconfig", b"8", b"9"),
    ],
)
def test_the_key_follows_each_file(folder, name, old, new):
    before = training_key(settings(folder))
    (folder / name).write_bytes((folder / name).read_bytes().replace(old, new))
    assert training_key(settings(folder)) != before


def test_the_key_follows_the_audio_and_the_settings(folder):
    keys = {training_key(settings(folder, **changes)) for changes in ({}, {"seed": 1}, {"chain": None})}
    shutil.copy(folder / "a.wav", folder / "b.wav")
    assert len(keys | {training_key(settings(folder))}) == 4


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("mfcc.conf", "--low-freq=20\nnum-ceps 12\n", r"mfcc.conf:2: 'num-ceps 12' is not an option"),
        ("mfcc.conf", "--sample-frequency=16k\n", r"mfcc.conf:1: --sample-frequency is '16k'"),
        ("net.xconfig", "input name=input dim=40\n", r"net.xconfig:1: .*hidden layers only"),
        ("net.xconfig", "relu-layer dim=4\n", r"net.xconfig:1: the layer has no name"),
        ("net.xconfig", "# soon\n", r"net.xconfig: lists no layers"),
        ("lexicon.txt", "links L I N K S\n", r"lexicon.txt: lacks 4 of the 4 training words \(go, "),
        ("lexicon.txt", "left L\ngo G_B OW_E\n", r"lexicon.txt:2: 'go' has the phone 'G_B'"),
        ("train.csv", "id,audio,text\na,a.wav,\n", r"train.csv: every utterance lacks a transcript"),
    ],
)
def test_bad_input_is_named_before_any_work(folder, name, text, message):
    (folder / name).write_text(text)
    with pytest.raises(RecipeError, match=message):
        train(settings(folder), NO_KALDI, folder / "work", folder / "model", 1)
    assert not (folder / "work").exists()


def test_missing_binaries_are_named_before_any_work(folder, no_programs):
    with pytest.raises(RecipeError, match=r"lacks .*gmm-init-mono.*nnet3-chain-train"):
        train(settings(folder), NO_KALDI, folder / "work", folder / "model", 1)
    assert not (folder / "work").exists()


def test_nothing_is_dropped_in_silence(folder, caplog):
    write_wav(folder / "c.wav", np.ones(100), 16_000)
    (folder / "train.csv").write_text("id,audio,text\na,a.wav,Go zzyzx\nb,b.wav,go 2!\nbrief,c.wav,go\n")
    items = load_items(settings(folder).corpora, 16_000)
    assert list(transcripts(items, Lexicon([folder / "lexicon.txt"])).values()) == [["go", "<unk>"], ["go", "two"]]
    assert "are left out: brief" in caplog.text
    assert "lacks 1 of the 4 training words (zzyzx)" in caplog.text


def test_corpora_that_use_the_same_ids_stay_apart(folder):
    items = load_items(settings(folder, data=["train.csv", {"path": "train.csv", "repeat": 3}]).corpora, 16_000)
    assert [item.repeat for item in items] == [1, 1, 3, 3]
    assert len({item.name for item in items}) == 4
    assert not {item.speaker for item in items[:2]} & {item.speaker for item in items[2:]}


def test_the_model_has_every_phone_of_the_lexicon(folder, caplog):
    files = dictionary_files(Lexicon([folder / "lexicon.txt"]), ["go", "left", "two", "<unk>"])
    assert files["lexicon.txt"] == ["<unk> SPN", "go G OW1", "left L EH1 F T", "two T UW1"]
    assert files["nonsilence_phones.txt"] == ["D", "EH1", "F", "G", "IH1", "L", "N", "OW0 OW1", "T", "UW1", "W"]
    assert "no training word has the phone(s) D IH N W" in caplog.text


def test_dither_is_off_and_tempo_widens_the_frame_shift(folder):
    (folder / "mfcc.conf").write_text("--dither=1\n--sample-frequency=8000\n")
    front_end = FrontEnd.read("mfcc", folder / "mfcc.conf")
    assert (front_end.options["dither"], front_end.rate) == ("0", 8000)
    assert int(8000 * front_end.at_tempo(1.3).frame_seconds) == 104  # Kaldi rounds down


def test_the_learning_rate_falls_exponentially_and_grows_with_the_networks_averaged():
    chain = Chain(learning_rate=(0.004, 0.001), parallel=3)
    assert [learning_rate(chain, iteration, 3) for iteration in range(3)] == pytest.approx([0.012, 0.006, 0.003])


@pytest.mark.parametrize("resumes", [False, True])
def test_a_step_is_redone_until_it_has_finished(tmp_path, resumes):
    work, found = Steps(NO_KALDI, tmp_path, 1), []

    def fail(step):
        (work / step / "half").touch()
        raise KeyboardInterrupt

    def finish(step):
        found.append((work / step / "half").exists())

    with pytest.raises(KeyboardInterrupt):
        work.step("a", 1, fail, resumes)
    names = [work.step("a", inputs, finish, resumes) for inputs in (1, 1, 2)]
    assert found == [resumes, False]
    assert names[0] == names[1] != names[2]
