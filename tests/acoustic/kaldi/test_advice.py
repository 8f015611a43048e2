"""What the commands say of a model that they cannot use, and that doing as they say helps."""

import json
import re
import shutil
from pathlib import Path

import pytest

from recipe.corpus.load import load_test_set

MONO = {"": Path("mono")}
UNUSABLE = {
    "plp": (MONO | {"conf/mfcc.conf": None, "conf/plp.conf": ""}, "--engine kaldi"),
    "no config": (MONO | {"conf/mfcc.conf": None}, "'feature_config'"),
    "wrong config": (MONO | {"conf/mfcc.conf": "--num-ceps=11"}, "'feature_config'"),
    "two configs": (MONO | {"conf/plp.conf": ""}, "'feature_config'"),
    "no lexicon": (MONO | {"lexicon.txt": None, "model.json": None}, "'lexicon'"),
}


@pytest.fixture
def said(cockpit):
    return load_test_set(cockpit / "test")[0]


@pytest.fixture
def commands(cockpit, said, tmp_path):
    audio, grammar = said.audio.path, cockpit / "cockpit.grxml"
    return {
        "recognize": ["--grammar", grammar, audio],
        "assess": ["--prompt", said.text, audio],
        "spot": ["--phrase", said.text, audio],
        "listen": ["--grammar", grammar],
    }


def experiment(cli, folder, model, cockpit, **settings):
    config = {
        "test_sets": {"test": str(cockpit / "test")},
        "models": {"mine": {"path": str(model), **settings}},
        "systems": {"commands": {"type": "grammar", "path": str(cockpit / "cockpit.grxml")}},
    }
    (folder / "config.yaml").write_text(json.dumps(config))
    return cli("run", folder / "config.yaml", "--exp", folder / "exp", "--stop-stage", 3, "--nj", 1)


@pytest.mark.parametrize("fault", UNUSABLE)
def test_dead_end_advice_only_an_experiment_is_told_of_its_settings(cli, assemble, commands, cockpit, tmp_path, fault):
    parts, setting = UNUSABLE[fault]
    model = assemble(parts)
    for command, arguments in commands.items():
        code, _, error = cli(command, "--model", model, *arguments)
        assert code == 2
        assert str(model) in error
        assert not re.search(r"--\w|'feature_config'|'lexicon'", error)
    code, _, error = experiment(cli, tmp_path, model, cockpit)
    assert code == 2
    assert setting in error


def test_dead_end_advice_a_config_in_the_named_place_is_used(cli, assemble, commands, fixtures):
    model = assemble(UNUSABLE["no config"][0])
    place = re.search(r"plp.conf in (.*)\.$", cli("recognize", "--model", model, *commands["recognize"])[2])[1]
    shutil.copy(fixtures / "mono/conf/mfcc.conf", place)
    assert cli("recognize", "--threshold", 0, "--model", model, *commands["recognize"])[0] == 0


def test_aligner_lexicon_a_given_lexicon_serves_as_the_models(cli, assemble, commands, fixtures, cockpit, tmp_path):
    meta = json.dumps({"phones": [], "optional_silence_phone": "SIL"})
    model = assemble(UNUSABLE["no lexicon"][0] | {"meta.json": meta})
    lexicon = fixtures / "mono/lexicon.txt"
    for command in "recognize", "assess", "spot":
        found = cli(command, "--model", model, "--lexicon", lexicon, *commands[command])
        assert found[0] != 2
        assert found == cli(command, "--model", fixtures / "mono", *commands[command])
    assert cli("grammar", "check", cockpit / "cockpit.grxml", "--model", model, "--extra-lexicon", lexicon)[0] == 0
    assert experiment(cli, tmp_path, model, cockpit, extra_lexicon=str(lexicon))[0] == 0


def test_aligner_lexicon_with_the_aligners_own_model(cli, shared, said, tmp_path):
    (tmp_path / "words.dict").write_text("cat\tkʰ æ t\n", encoding="utf-8")
    (tmp_path / "phrases.txt").write_text("cat\n")
    arguments = "--lexicon", tmp_path / "words.dict", "--grammar", tmp_path / "phrases.txt", "--threshold", 0
    assert cli("recognize", "--model", shared / "models/mfa", *arguments, said.audio.path)[:2] == (0, "cat\n")
