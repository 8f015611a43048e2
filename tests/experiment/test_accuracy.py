"""The accuracy that the project promises: on the default experiment, and on the slices of real speech."""

import csv
import json
import subprocess
import sys
from pathlib import Path
from statistics import mean

import pytest

from local import an4, coffee, speechocean762
from recipe import Recognizer
from recipe.corpus.load import load_test_set
from recipe.scoring.semantics import is_understood

ROOT = Path(__file__).parents[2]


def results(folder):
    with (folder / "results.csv").open(encoding="utf-8-sig") as stream:
        return {(row["model"], row["system"]): row for row in csv.DictReader(stream)}


@pytest.fixture(scope="module")
def data(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for script in (an4, coffee, speechocean762):
        name = script.__name__.partition(".")[2]
        script.prepare(shared / "corpora" / name, folder / name)
    return folder


def test_the_default_experiment(tmp_path):
    command = [sys.executable, ROOT / "run.py", "--stage", "3"]
    table = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    wer = {key: float(row["wer"]) for key, row in results(tmp_path / "exp/default").items()}
    assert wer["gmm", "grammar"] <= 2 and wer["gmm", "grammar"] < wer["gmm", "loop"]
    assert wer["tdnn", "grammar"] <= 5
    assert "WER" in table and "SER" in table and (tmp_path / "exp/default/report.html").is_file()


def test_an4_with_a_loop(data, cli, tmp_path):
    paths = f"test_sets.test={data}/an4/test", f"systems.loop.words={data}/an4/words.txt"
    cli("run", ROOT / "conf/an4-loop.yaml", "--exp", tmp_path, "--stop-stage", 5, *(f"--set={path}" for path in paths))
    row = results(tmp_path)["gmm", "loop"]
    assert (row["utterances"], row["words"]) == ("130", "773") and float(row["wer"]) <= 21.2


def test_coffee_orders_are_understood_and_accepted(data):
    recognizer, orders = Recognizer(data / "coffee/coffee.grxml"), load_test_set(data / "coffee/dev")
    found = [recognizer.recognize(order.audio.path) for order in orders]
    wanted = [json.loads(order.extra["semantics"]) for order in orders]
    understood = list(map(is_understood, wanted, (result.semantics for result in found)))
    assert mean(understood) >= 0.96
    assert mean(right and result.accepted for right, result in zip(understood, found, strict=True)) >= 0.9


@pytest.mark.parametrize(("grammar", "most"), [("coffee/coffee.grxml", 0.03), ("yes.gram", 0.1)])
def test_other_speech_is_refused(grammar, most, data):
    (data / "yes.gram").write_text("#JSGF V1.0;\ngrammar g;\npublic <s> = yes | no;")
    recognizer = Recognizer(data / grammar)
    for corpus in ("an4/test", "speechocean762/dev"):
        others = [u for u in load_test_set(data / corpus) if not recognizer.grammar.match(u.text)]
        assert mean(recognizer.recognize(other.audio.path).accepted for other in others) <= most
