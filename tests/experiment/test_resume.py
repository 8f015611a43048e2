"""What a run redoes, and what it leaves when it is cut short."""

import json
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest


def start(few, *flags, **options):
    command = [sys.executable, "-m", "recipe", "run", few.config, "--exp", few.exp, *flags]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options)


def test_only_what_is_stale_is_redone(few):
    assert few.run("--stage", 3) == [0, 1, 2, 3, 4, 5, 6]
    assert few.hypotheses() == "".join(f"{id} {text}\n" for id, _, text, _ in sorted(few.rows))
    assert few.run() == few.run("--nj", 2) == [] and "grammar" in few.out
    assert few.run("--stage", 4, "--stop-stage", 5) == [4, 5]

    few.write_grammar([row[2] for row in few.rows[1:6]])
    assert few.run("--stop-stage", 5) == [3, 4, 5]
    assert float(few.results()["grammar"]["ser"]) == pytest.approx(100 / 6, abs=0.01)
    assert few.run("--stop-stage", 4, "--set", "graph.silence_probability=0.2") == [3, 4]
    assert few.run("--stop-stage", 4, "--set", "graph.silence_probability=0.2", "--set", "search.beam=9") == [4]
    assert few.run("--stop-stage", 5) == [3, 4, 5]

    few.rows[1][2] += " please"
    few.write_manifest()
    assert few.run("--stop-stage", 5) == [0, 5]
    shutil.copy(few.rows[2][1], few.rows[3][1])
    assert few.run("--stop-stage", 5) == [0, 1, 4, 5]
    (few.exp / "results.csv").unlink()
    assert few.run() == [5, 6]


def test_runs_that_are_killed_resume_to_the_same_results(few):
    few.run("--stop-stage", 5)
    expected = few.results(), few.hypotheses(), few.hypotheses("loop")
    shutil.rmtree(few.exp)
    for drafts in ("features/*/*/.*.tmp", "graphs/*/.*.tmp", "search/*/*/*/.*.tmp", "decode/*/*/*/hyp.txt"):
        process = start(few)
        while process.poll() is None and not any(few.exp.glob(drafts)):
            time.sleep(0.002)
        process.kill()
        process.communicate()
    few.run("--stop-stage", 5)
    assert (few.results(), few.hypotheses(), few.hypotheses("loop")) == expected
    assert not any(few.exp.glob("[fgs]*/**/.*.tmp"))


@pytest.mark.parametrize("size", [1000, 50_000])
def test_a_full_disk_leaves_nothing_that_is_trusted(size, few):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    few.run("--stop-stage", 0)  # fills the cache, which is not under test
    process = start(few, "--stage", "0", preexec_fn=limit)
    _, err = process.communicate()
    assert process.returncode == 1 and "Traceback" not in err and "too large" in err
    few.run("--stop-stage", 5)
    assert float(few.results()["grammar"]["wer"]) == 0


def test_the_folder_records_its_format_config_and_tools(few):
    few.run("--stop-stage", 3, "--set", "search.beam=11")
    manifest = json.loads((few.exp / "manifest.json").read_text())
    assert (manifest["format"], manifest["config"]["search"]["beam"]) == (1, 11)
    assert "kaldifst" in manifest["versions"] and manifest["models"]["gmm"]["self_loop_scale"] == 0.1
    assert "stochasticity" in (few.exp / "log/graphs/gmm.grammar.log").read_text()
    (few.exp / "manifest.json").write_text('{"format": 2}')
    few.run(code=2)
    assert "Upgrade" in few.err


def test_a_users_folder_is_never_replaced(few):
    (few.exp / "data/few").mkdir(parents=True)
    (few.exp / "data/few/text").write_text("mine")
    few.run(code=2)
    assert "is in the way" in few.err and (few.exp / "data/few/text").read_text() == "mine"


def test_a_damaged_output_is_made_again(few):
    few.run("--stop-stage", 5)
    expected = few.results(), few.hypotheses()
    for pattern in ("data/*/*.json", "features/**/feats.ark", "graphs/**/HCLG.fst", "search/**/*.jsonl"):
        path = next(few.exp.glob(pattern))
        path.write_bytes(path.read_bytes()[:10])
    assert few.run("--stop-stage", 5) == [0, 1, 3, 4]
    assert few.run("--stage", 5, "--stop-stage", 5) == [5]
    assert (few.results(), few.hypotheses()) == expected
