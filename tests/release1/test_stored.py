"""What users stored with release 1 opens whole: experiment files, an experiment's folder, a cache, a model folder."""

import csv
import json
import shutil

import recipe
from tests.release1 import surface


def contents(folder, pattern="**/*"):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob(pattern) if path.is_file()}


def run(home, exp):
    code, _, messages = surface.call("run", home / "experiment.yaml", "--exp", exp)
    assert code == 0, messages


def results(exp):
    with (exp / "results.csv").open(encoding="utf-8-sig") as lines:
        return list(csv.DictReader(lines))


def test_the_shipped_experiment_files_load(home):
    load, paths = surface.internal("load_config"), list(home.glob("conf/**/*.yaml"))
    assert len(paths) == 14
    for path in paths:
        assert load(path).systems, path


def test_an_old_experiment_runs_again_with_its_trained_models_and_the_same_words(promises, home):
    exp = home / "exp"
    (exp / "notes.txt").write_text("the user's own")
    models, hypotheses, old = contents(exp / "models"), contents(exp, "decode/**/hyp.txt"), results(exp)
    assert len(hypotheses) == 5
    run(home, exp)
    assert {name: data for name, data in contents(exp / "models").items() if name.name != ".key"} == {
        name: data for name, data in models.items() if name.name != ".key"
    }
    assert contents(exp, "decode/**/hyp.txt") == hypotheses
    assert (exp / "notes.txt").read_text() == "the user's own"
    assert surface.broken(promises["outputs"], surface.outputs(exp)) == []
    new = results(exp)
    assert [column for column in new[0] if column in old[0]] == list(old[0])
    assert [row["wer"] for row in new] == [row["wer"] for row in old]


def test_a_new_experiment_has_every_file_column_and_key(promises, home):
    shutil.copytree(home / "exp/models", home / "new/models")
    run(home, home / "new")
    assert surface.broken(promises["outputs"], surface.outputs(home / "new")) == []


def test_a_moved_model_folder_hears_the_same_words_with_an_old_cache(promises, home, monkeypatch):
    assert list(home.glob("cache/graph-*/HCLG.fst"))
    monkeypatch.setenv("KALDI_RECIPE_CACHE", str(home / "cache"))
    assert surface.words(home, shutil.move(home / "exp/models/mono", home / "moved")) == promises["words"]


def test_a_model_folder_keeps_its_calibration(home):
    """Its values may be corrected, but a lower midpoint still means more confidence."""
    description = json.loads((path := home / "exp/models/mono/model.json").read_text())
    assert description["calibration"] == [-1.5, 4]
    found = []
    for midpoint in (-50, 50):
        path.write_text(json.dumps(description | {"calibration": [midpoint, 4]}))
        found.append(recipe.Recognizer(home / "commands.gram", path.parent).recognize(home / "turn.wav").confidence)
    assert 1 >= found[0] > found[1] >= 0
