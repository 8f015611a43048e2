import pytest
import yaml

from recipe import RecipeError
from recipe.experiment.config.file import config_data, load_config
from recipe.experiment.config.grid import setups
from recipe.locations import bundled

CLEAN = """\
test_sets:
  test: données/test
models:
  gmm: en-us
systems:
  grammar:
    type: grammar
    path: g.grxml
"""


@pytest.fixture
def load(tmp_path):
    def load(text=CLEAN, *assignments):
        (tmp_path / "c.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_config(tmp_path / "c.yaml", assignments)

    return load


def test_paths_are_relative_to_the_file(load, tmp_path):
    config = load()
    assert config.test_sets["test"].path == str(tmp_path / "données/test")
    assert config.systems["grammar"].settings.path == str(tmp_path / "g.grxml")
    assert config.models["gmm"].path == "en-us"


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace("  ", "\t").replace(": ", ":\t"),
        CLEAN.replace("é", "e\u0301"),
    ],
)
def test_a_config_is_read_as_people_save_it(saved, load):
    assert load(saved) == load()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("serach: {}", r"c.yaml:9: serach: unknown key. Did you mean 'search'\?"),
        ("search:\n  baem: 3", r"c.yaml:10: search.baem: unknown key. Did you mean 'beam'\?"),
        ("search:\n  beam: wide", "c.yaml:10: search.beam: expected a number, got text"),
        ("search: {beam: -1}", "c.yaml:9: search.beam: expected a number > 0"),
        ("    strcit: true", r"c.yaml:9: systems.grammar.strcit: unknown key. Did you mean 'strict'\?"),
        ("    search: {nbest: 0}", "c.yaml:9: systems.grammar.search.nbest"),
        ("  other: {type: lop}", r"c.yaml:9: .*Did you mean 'loop'\?"),
        ("  other: {type: loop}", "c.yaml:9: .*needs either `words`"),
        ("  other: {type: loop, vocabulary_of: gramar}", r"c.yaml:9: .*Did you mean 'grammar'\?"),
        ("  ../up: {type: forced}", "c.yaml:9: .*names a folder"),
        ("  grammar: {type: forced}", "c.yaml:9: the key 'grammar' is given twice"),
        ("engine: kaldy", r"c.yaml:9: .*Did you mean 'kaldi'\?"),
        ("tuning: {dev: dev}", "'dev' is not among the test_sets"),
        ("tuning: {grid: {lm_wieght: [1]}}", r"Did you mean 'lm_weight'\?"),
        ("tuning: {grid: {beam: [0]}}", "c.yaml:9: .*not allowed"),
        ("search: [", "c.yaml:9: is not valid YAML"),
        ("search: &a [*a]", "too deeply nested"),
    ],
)
def test_an_error_has_its_line_and_a_remedy(more, message, load):
    with pytest.raises(RecipeError, match=message):
        load(CLEAN + more)


def test_the_command_line_changes_any_setting(load, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    (tmp_path / "here/h.gram").touch()
    monkeypatch.chdir(tmp_path / "here")
    config = load(CLEAN, "search.beam=1e1", "test_sets.test.noise={kind: pink, snr: 6}", "systems.grammar.path=h.gram")
    assert (config.search.beam, config.test_sets["test"].noise.snr) == (10, 6)
    assert config.systems["grammar"].settings.path == str(tmp_path / "here/h.gram")
    with pytest.raises(RecipeError, match=r"--set search.baem=1: .*Did you mean 'beam'"):
        load(CLEAN, "search.baem=1")


def test_a_system_overrides_its_model_and_takes_only_its_own_part_of_the_grid(load):
    changes = "models.gmm.search={beam: 5, nbest: 2}", "systems.grammar.search.beam=7", "systems.m.type=miscue"
    config = load(CLEAN + "tuning: {grid: {lm_weight: [8, 9.5], boost: [1, 2, 3]}}", *changes)
    searches = [setup.search for setup in setups(config, "gmm", "grammar")]
    assert [(search.beam, search.nbest, search.lm_weight) for search in searches] == [(7, 2, 8), (7, 2, 9.5)]
    assert [setup.system.boost for setup in setups(config, "gmm", "m")] == [1, 2, 3] * 2


@pytest.mark.parametrize("path", sorted(bundled("conf").rglob("*.yaml")), ids=lambda path: path.name)
def test_each_shipped_config_loads_and_so_does_its_record(path, load):
    config = load_config(path)
    recorded = load(yaml.safe_dump(config_data(config), sort_keys=False))
    assert (recorded.systems, recorded.test_sets, recorded.tuning) == (config.systems, config.test_sets, config.tuning)


def test_a_config_without_models_uses_en_us(few):
    few.config.write_text("test_sets: {few: few.csv}\nsystems: {grammar: {type: grammar, path: g.gram}}\n")
    few.run("--stop-stage", 5)
    assert (few.results()["grammar"]["model"], float(few.results()["grammar"]["wer"])) == ("en-us", 0)
