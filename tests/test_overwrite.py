"""No command costs a user a file: not an input, not a stranger in its way, not an output that was edited."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from recipe.overwrite import claim, write_output

GRAMMAR = "#JSGF V1.0;\ngrammar g;\npublic <s> = show traffic | stop;\n"
CONFIG = "test_sets: {one: %s}\nsystems: {grammar: {type: grammar, path: %s}}\nscoring: {replications: 100}\n"
# Each writer, with {out} for a folder, and the files there that it writes and that people may name alike.
WRITERS = {
    "compile": ("grammar compile {grammar} {out}", ["G.txt", "words.txt", "G.fst"]),
    "convert": ("grammar convert {grammar} {out}/g.grxml", ["g.grxml"]),
    "convert to fsg": ("grammar convert {grammar} {out}/g.fsg", ["g.fsg"]),
    "draw": ("grammar draw {grammar} {out}/g.dot", ["g.dot"]),
    "graph": ("graph {out} --grammar {grammar}", ["words.txt", "HCLG.fst", "phones.txt", "phones/silence.csl"]),
    "textgrid": ("assess {audio} --prompt-file {prompt} --textgrid {out}/a.TextGrid", ["a.TextGrid"]),
    "page": ("assess {audio} --prompt-file {prompt} --html {out}/a.html", ["a.html"]),
    "class table": ("assess {audio} --prompt-file {prompt} --csv {out}/a.csv", ["a.csv"]),
    "run": (
        "run {config} --exp {out} --stop-stage 5",
        ["results.csv", "decode/one/en-us/grammar/hyp.txt", "tables/results.md"],
    ),
}
OTHERS = [
    "notes.txt",
    "tables/notes.txt",
    "phones/mine",
    "data/one/text",
    "graphs/en-us/grammar/notes",
    "manifest.json",
]
OTHERS += ["report.html", ".lock", "log/graphs/en-us.grammar.log", "features/one/en-us/1/feats.txt", "a.wav"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


@pytest.fixture
def write(tmp_path, cli, cockpit):
    """Runs a writer. Gives its exit code and its messages."""
    audio = shutil.copy(cockpit / "test/audio/en_US-john-medium-012.opus", tmp_path / "a.opus")
    (tmp_path / "g.gram").write_text(GRAMMAR)
    (tmp_path / "one.csv").write_text(f"audio,text\n{audio},stop\n")
    (tmp_path / "prompt.txt").write_text("Previous item.")

    def write(name, out, *flags, grammar=tmp_path / "g.gram"):
        (config := tmp_path / "one.yaml").write_text(CONFIG % ("one.csv", grammar))
        prompt = tmp_path / "prompt.txt" if grammar == tmp_path / "g.gram" else grammar
        words = WRITERS[name][0].split()
        code, _, err = cli(
            *(w.format(grammar=grammar, out=out, config=config, audio=audio, prompt=prompt) for w in words), *flags
        )
        return code, err

    return write


@pytest.mark.parametrize("name", WRITERS)
def test_no_byte_of_other_files_changes(write, tmp_path, name):
    names = st.sampled_from(WRITERS[name][1] + OTHERS)

    @settings(max_examples=12)
    @given(st.dictionaries(names, st.binary(min_size=1, max_size=9), min_size=1, max_size=3), st.booleans())
    def check(files, after_a_run):
        out = Path(tempfile.mkdtemp(dir=tmp_path))
        if after_a_run:
            shutil.copytree(tmp_path / "first", out, dirs_exist_ok=True)
            files = {
                file: data for file, data in files.items() if file in WRITERS[name][1] or not (out / file).exists()
            }
        for file, data in files.items():
            put(out / file, b"mine" + data)
        code, err = write(name, out, *(["--stage", "0"] if name == "run" else []))
        assert {file: (out / file).read_bytes()[4:] for file in files} == files
        if in_the_way := set(files) & set(WRITERS[name][1]):
            assert code == 2 and "--force" in err and "stage 0" not in err
            assert any(str(out / file.partition("/")[0]) in err for file in [*in_the_way, *files])
        else:
            assert code in (0, 1) or (name == "run" and code == 2 and "--force" in err), err

    assert write(name, tmp_path / "first")[0] in (0, 1)
    check()


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize("name", WRITERS)
def test_an_input_is_not_overwritten_even_by_force(write, tmp_path, name, link):
    put(output := tmp_path / "out" / WRITERS[name][1][0], GRAMMAR.encode())
    if link:
        link(output, tmp_path / "other-name.gram")
    code, err = write(name, tmp_path / "out", "--force", grammar=tmp_path / "other-name.gram" if link else output)
    assert (code, output.read_text()) == (2, GRAMMAR) and "input" in err


@pytest.mark.parametrize("name", WRITERS)
def test_own_output_is_replaced_in_silence_and_an_edited_one_only_by_force(write, tmp_path, name):
    out, again = tmp_path / "out", ["--stage", "5"] if name == "run" else []
    first = write(name, out)[0]
    written = (edited := out / WRITERS[name][1][0]).read_bytes()
    code, err = write(name, out, *again)
    assert code == first != 2 and "warning" not in err

    edited.write_bytes(written + b"\n")
    code, err = write(name, out)
    assert code == 2 and f"{edited}: has been changed" in err
    assert write(name, out, "--force")[0] == first and edited.read_bytes() == written
    assert write(name, out)[0] == first


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "class table"])
def test_output_without_a_record_is_known_by_its_content(write, tmp_path, name):
    """As release 1 left it. A copy of the bytes has no record either."""
    first = write(name, tmp_path / "first")[0]
    for path, data in contents(tmp_path / "first").items():
        if path.name != ".checksums":
            put(tmp_path / "old" / path.relative_to(tmp_path / "first"), data)
    put(note := tmp_path / "old/tables/notes.txt", b"mine")
    (tmp_path / "g.gram").write_text(GRAMMAR.replace("stop", "stop | go"))
    code, err = write(name, tmp_path / "old")
    assert code == first != 2 and "warning" not in err and note.read_text() == "mine"


def test_a_manifest_and_a_page_in_the_experiments_folder(write, cli, tmp_path):
    put(page := tmp_path / "exp/report.html", b"<html>mine</html>")
    manifest = shutil.copy(tmp_path / "one.csv", tmp_path / "exp/results.csv")
    (config := tmp_path / "c.yaml").write_text(CONFIG % (manifest, "g.gram"))
    code, _, err = cli("run", config, "--exp", page.parent, "--force")
    assert code == 2 and f"{manifest}: is an input" in err
    config.write_text(CONFIG % (shutil.move(manifest, tmp_path / "moved.csv"), "g.gram"))
    code, _, err = cli("run", config, "--exp", page.parent)
    assert code == 2 and f"{page}: is in the way" in err and page.read_text() == "<html>mine</html>"


def test_a_note_stays_in_an_output_that_is_redone_or_no_longer_wanted(write, tmp_path):
    write("run", exp := tmp_path / "exp")
    notes = [exp / "tables/notes.txt", exp / "graphs/en-us/grammar/graph/notes.txt"]
    for note in notes:
        put(note, b"mine")
    assert write("run", exp, "--stage", "3")[0] == 0
    renamed = ["--set", "systems.grammar=null", "--set", "systems.other={type: grammar, path: g.gram}"]
    assert write("run", exp, *renamed)[0] == 0
    assert [note.read_text() for note in notes] == ["mine", "mine"]
    assert not (exp / "graphs/en-us/grammar/graph/HCLG.fst").exists()


def test_a_single_file_has_nothing_beside_it_and_is_known_without_attributes(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "setxattr", raising=False)
    write_output(path := tmp_path / "class.csv", "a,b\n")
    claim([path], [])
    assert list(tmp_path.iterdir()) == [path]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    claim([pipe], [])
    write_output(pipe, "text")
    assert os.read(reader, 9) == b"text" and pipe.is_fifo()


@pytest.mark.parametrize("name", ["convert", "run", "page"])
def test_a_full_disk_gets_one_line_with_the_place_and_leaves_nothing_half_written(write, tmp_path, name):
    write(name, tmp_path / "first")  # fills the cache
    out, values = (
        tmp_path / "out",
        {"grammar": "g.gram", "config": "one.yaml", "audio": "a.opus", "prompt": "prompt.txt"},
    )
    limit = {"convert": 100, "run": 8000, "page": 28_000}[name]  # the last leaves room for a graph in memory
    limiting = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))"
    program = f"{limiting}; from recipe.cli.main import main; exit(main())"
    command = [sys.executable, "-Bc", program, *WRITERS[name][0].format(out=out, **values).split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    (line,) = [line for line in done.stderr.splitlines() if not line.startswith(("stage", "  log:"))]
    assert done.returncode == (1 if name == "run" else 2) and str(out) in line and "too large" in line
    assert not any(out.rglob("*.tmp")) and not any((out / file).exists() for file in WRITERS[name][1])
