"""Which Kaldi is found. The layouts are made here; the programs in them are the machine's real ones."""

import re
import shutil
import subprocess

import pytest

from recipe.errors import RecipeError
from recipe.jobs import installation
from recipe.jobs.shell import host_shell
from recipe.locations import bundled

AWKWARD = 'it\'s here, "$HOME"'
MAKE = shutil.which("make")


@pytest.fixture
def home(tmp_path, no_programs, monkeypatch):
    """A machine with no Kaldi, until a test puts one in this folder."""
    monkeypatch.delenv("KALDI_ROOT")
    monkeypatch.setattr(installation, "OWN", str(tmp_path / AWKWARD / "own"))
    monkeypatch.setattr(installation, "USUAL", str(tmp_path / AWKWARD / "usual"))
    return tmp_path / AWKWARD


@pytest.fixture(scope="module")
def program(kaldi_program):
    return kaldi_program("tree-info")


def install(program, folder):
    folder.mkdir(parents=True)
    (folder / program.name).symlink_to(program)
    return folder


def conda(program, root):
    install(program, root / "bin")
    (root / "conda-meta").mkdir()
    return root


def checkout(root):
    for folder in ("src", "tools/config", "egs/wsj/s5/utils", "egs/wsj/s5/steps"):
        (root / folder).mkdir(parents=True)
    (root / "tools/config/common_path.sh").write_text('export PATH="$KALDI_ROOT/src/bin:$PATH"\n')
    (root / "src/.version").write_text("5.5\n")
    return root


def test_each_place_is_found_and_yields_to_those_before_it(program, home, no_programs, monkeypatch):
    def check(origin, folder):
        shell = host_shell()
        assert shell.describe()["kaldi_programs"] == origin
        assert re.match(r"5\.\d", shell.versions()["kaldi"])
        shell.run("type -P tree-info > used", home / "work", home / "log")
        assert (home / "work/used").read_text() == f"{folder}/tree-info\n"

    monkeypatch.setenv("PATH", f"{no_programs}:{install(program, home / 'loose')}")
    check(f"folder {home}/loose", home / "loose")
    monkeypatch.setenv("CONDA_PREFIX", str(home))  # an environment without Kaldi
    check(f"folder {home}/loose", home / "loose")
    monkeypatch.setenv("CONDA_PREFIX", str(conda(program, home / "active")))
    check(f"conda environment {home}/active", home / "active/bin")
    install(program, checkout(home / "usual") / "src/bin")
    check(f"source tree {home}/usual", home / "usual/src/bin")
    conda(program, home / "own")
    check(f"conda environment {home}/own", home / "own/bin")
    monkeypatch.setenv("KALDI_ROOT", str(conda(program, home / "named")))
    check(f"conda environment {home}/named", home / "named/bin")
    install(program, checkout(home / "built") / "src/bin")
    monkeypatch.chdir(home)
    monkeypatch.setenv("KALDI_ROOT", "built")
    check(f"source tree {home}/built", home / "built/src/bin")
    assert (home / "work/steps").resolve() == home / "built/egs/wsj/s5/steps"


def test_the_version_is_the_one_that_the_package_manager_installed(program, home):
    if not (records := list(program.resolve().parent.parent.glob("conda-meta/kaldi-[0-9]*.json"))):
        pytest.skip("this Kaldi is no conda package")
    conda(program, home / "own")
    assert host_shell().versions() == {"kaldi": records[0].name.split("-")[1]}


def test_a_tree_may_bring_its_programs_by_its_env_sh(program, home, monkeypatch):
    conda(program, home / "own")
    conda(program, home / "other")
    (checkout(home / "tree") / "tools/env.sh").write_text('export PATH="$KALDI_ROOT/../other/bin:$PATH"\n')
    monkeypatch.setenv("KALDI_ROOT", str(home / "tree"))
    assert host_shell().origin == f"conda environment {home}/tree/../other"


@pytest.mark.parametrize("variable", ["KALDI_CHECKOUT", "KALDI_ROOT"])
def test_an_unbuilt_checkout_lends_its_scripts_to_the_package(variable, program, home, monkeypatch):
    conda(program, home / "own")
    with pytest.raises(RecipeError, match=r"(?s)programs only.*git clone .*export KALDI_CHECKOUT="):
        host_shell().require_scripts()
    host_shell().run("[ ! -L steps -a ! -L utils ]", home / "work", home / "log")
    monkeypatch.setenv(variable, str(checkout(home / "unbuilt")))
    shutil.copy(shutil.which("cat"), home / "unbuilt/egs/wsj/s5/utils/run.pl")
    shell = host_shell()
    shell.require_scripts()
    shell.require(["tree-info", "run.pl"])
    assert (shell.origin, shell.describe()["kaldi_checkout"]) == (f"conda environment {home}/own", f"{home}/unbuilt")


def test_a_setting_that_names_nothing_is_an_error_though_there_is_another_kaldi(program, home, monkeypatch):
    conda(program, home / "own")
    monkeypatch.setenv("KALDI_CHECKOUT", str(home / "own"))
    with pytest.raises(RecipeError, match=r"(?s)KALDI_CHECKOUT is .*own, which lacks egs/wsj/s5/steps.*git clone"):
        host_shell()
    monkeypatch.setenv("KALDI_ROOT", str(home))
    with pytest.raises(RecipeError, match=r"is missing\. Set KALDI_ROOT"):
        host_shell()


def test_without_programs_the_remedy_is_make_kaldi(home, monkeypatch):
    with pytest.raises(RecipeError, match=r"not found\. Run `make kaldi`"):
        host_shell()
    checkout(home / "usual")
    assert host_shell().versions() == {"kaldi": "5.5"}
    with pytest.raises(RecipeError, match=r"usual lacks tree-info\. .*`make kaldi`"):
        host_shell().require(["tree-info"])
    monkeypatch.setenv("PATH", str(home))
    with pytest.raises(RecipeError, match="need bash"):
        host_shell()


@pytest.mark.skipif(not MAKE, reason="needs make")
def test_make_kaldi_without_an_installer_names_a_page_and_removes_nothing(no_programs, tmp_path):
    for name in ("Makefile", "environment.yml"):
        shutil.copy(bundled(name), tmp_path)
    (tmp_path / ".kaldi").mkdir()
    made = subprocess.run([MAKE, "kaldi"], cwd=tmp_path, env={"PATH": str(no_programs)}, capture_output=True, text=True)
    assert made.returncode == 2
    assert re.match(r"make kaldi needs micromamba, mamba or conda.* https://", made.stderr)
    assert (tmp_path / ".kaldi").is_dir()
