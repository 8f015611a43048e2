"""The data directories that the recipe writes for Kaldi."""

import os
import subprocess

import numpy as np
import pytest
import soundfile

from recipe.audio.source import AudioSource
from recipe.corpus.datadir import save_corpus, save_data_dir, write_data_dir
from recipe.corpus.load import load_test_set
from recipe.corpus.utterance import Utterance
from recipe.errors import RecipeError


@pytest.fixture
def plain(tmp_path):
    soundfile.write(path := tmp_path / "plain.wav", np.full(16_000, 0.25), 16_000)
    return [Utterance(f"{speaker}-1", speaker, "yes", AudioSource(str(path))) for speaker in ("bob", "ann")]


@pytest.fixture
def awkward(tmp_path, plain):
    """Ids that sort against their speakers, and audio and words that Kaldi does not take."""
    soundfile.write(path := tmp_path / "in stereo.flac", np.full((44_100, 2), 0.25), 44_100)
    return [
        Utterance("1", "zoë smith", "<s> déjà vu #0", AudioSource(str(path))),
        Utterance("10", "1", "", AudioSource(plain[0].audio.path, start=0.5)),
        Utterance("é/2", "13", "no", AudioSource(command=f"cat {plain[0].audio}")),
    ]


def test_what_kaldi_accepts_is_left_as_it_is(plain, tmp_path):
    assert write_data_dir(plain, tmp_path / "out", 16_000) == {"ann-1": "ann-1", "bob-1": "bob-1"}
    assert (tmp_path / "out/wav.scp").read_text() == f"ann-1 {tmp_path}/plain.wav\nbob-1 {tmp_path}/plain.wav\n"


def test_the_rest_is_repaired_and_maps_back(awkward, tmp_path):
    ids = write_data_dir(awkward, tmp_path / "out", 16_000)
    written = load_test_set(tmp_path / "out")
    assert {ids[u.id]: (u.text, u.duration) for u in written} == {
        "1": ("déjà vu", 1),
        "10": ("", 0.5),
        "é/2": ("no", 1),
    }
    headers = [soundfile.info(utterance.audio.path) for utterance in written]
    assert {(one.format, one.subtype, one.channels, one.samplerate) for one in headers} == {
        ("WAV", "PCM_16", 1, 16_000)
    }


@pytest.mark.parametrize("kind", ["plain", "awkward"])
def test_kaldi_validates_it(kaldi_checkout, tmp_path, request, kind):
    write_data_dir(request.getfixturevalue(kind), tmp_path / "out", 16_000)
    check = subprocess.run(
        # Without --non-print it refuses every accent on a machine that lacks the locale en_US.UTF-8.
        ["utils/validate_data_dir.sh", "--no-feats", "--non-print", tmp_path / "out"],
        cwd=kaldi_checkout / "egs/wsj/s5",
        env=os.environ | {"LC_ALL": "C"},
        capture_output=True,
        text=True,
    )
    assert "Successfully validated" in check.stdout, check.stdout + check.stderr


def test_unreadable_audio_is_left_out_by_name(plain, tmp_path, caplog):
    gone = Utterance("cy-1", "cy", "no", AudioSource(str(tmp_path / "gone.wav")))
    assert list(write_data_dir([*plain, gone], tmp_path / "out", 16_000)) == ["ann-1", "bob-1"]
    assert "'cy-1' is left out" in caplog.text


def test_every_column_survives_saving(plain, tmp_path):
    utterance = Utterance("u", "s", "a b", plain[0].audio, 1.0, "A, b!", "menu", {"age": "7", "semantics": '{"a": 1}'})
    save_data_dir([utterance], tmp_path / "out")
    assert load_test_set(tmp_path / "out") == [utterance]


def test_only_its_own_folders_are_replaced(plain, tmp_path):
    save_data_dir(plain, tmp_path / "out")
    save_data_dir(plain[:1], tmp_path / "out")
    assert (tmp_path / "out/text").read_text() == "bob-1 yes\n"
    with pytest.raises(RecipeError, match="files that the recipe did not write"):
        save_data_dir(plain, tmp_path)
    assert (tmp_path / "plain.wav").exists()


def test_preparing_again_keeps_what_a_user_added_and_refuses_what_was_corrected(tmp_path):
    splits = {"test": [Utterance("u", "ann", "go", AudioSource("/a.wav"))]}
    save_corpus(tmp_path, splits, {"words.txt": "go\n"})
    (tmp_path / "test/spk2gender").write_text("ann f\n")
    save_corpus(tmp_path, splits, {"words.txt": "go\nstop\n"})
    assert (tmp_path / "test/spk2gender").read_text() == "ann f\n"
    for name in ("test/text", "words.txt"):
        (tmp_path / name).write_text("u no\n")
        with pytest.raises(RecipeError, match=f"{name}: has been changed"):
            save_corpus(tmp_path, splits, {"words.txt": "go\n"})
        assert (tmp_path / name).read_text() == "u no\n"
