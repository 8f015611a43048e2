"""Whatever the recipe keeps in order not to make it twice is made again if it is damaged."""

import json

import pytest

from recipe.files import INVENTORY, cached

DAMAGE = {
    "cut": lambda path: path.write_bytes(path.read_bytes()[:10]),
    "changed": lambda path: path.write_bytes(path.read_bytes()[:-1] + b"?"),
    "gone": lambda path: path.unlink(),
}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KALDI_RECIPE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize("how", DAMAGE)
@pytest.mark.parametrize("name", ["small", "inner/large", INVENTORY])
def test_an_entry_is_made_once_and_again_after_damage(cache, how, name):
    made = []

    def make(folder):
        made.append(folder)
        (folder / "inner").mkdir()
        (folder / "small").write_bytes(bytes(20))
        (folder / "inner/large").write_bytes(bytes(2**20))

    entry = cached("entry", make)
    sound = (entry / name).read_bytes()
    assert cached("entry", make) == entry and len(made) == 1
    DAMAGE[how](entry / name)
    assert (cached("entry", make) / name).read_bytes() == sound and len(made) == 2
    assert list(cache.iterdir()) == [entry]


def test_recognize_after_damage_to_the_model_and_the_graph(cli, cache, cockpit, tmp_path):
    (grammar := tmp_path / "phrases.txt").write_text("show traffic\nstop\n")
    command = "recognize", "--json", "--grammar", grammar, cockpit / "test/audio/en_US-john-medium-012.opus"
    code, out, _ = cli(*command)
    files = [*cache.glob("en-us-*/*.npy"), *cache.glob("graph-*/guesses.json")]
    assert len(files) > 5
    for path in files:
        path.write_bytes(b"damaged")
    again = cli(*command)
    assert (again[0], json.loads(again[1])["text"]) == (code, json.loads(out)["text"]) and code != 2
