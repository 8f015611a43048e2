"""Whole experiments, through the command line: where they run must not change what they find."""

import csv
import itertools
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from recipe.jobs.shell import host_shell

ROOT = Path(__file__).parent.parent.parent
COCKPIT = ROOT / "data/cockpit"
GRAMMAR = {"grammar": {"type": "grammar", "path": str(COCKPIT / "cockpit.grxml")}}
SYSTEMS = GRAMMAR | {
    "loop": {"type": "loop", "vocabulary_of": "grammar"},
    "ngram": {"type": "ngram", "text": "sentences.txt"},
    **{name: {"type": name} for name in ("forced", "biased_ngram", "miscue")},
}
MODELS = {"gmm": "en-us", "tdnn": "learner-tdnn"}
TRAINED = {"train": {"data": str(COCKPIT / "test"), "shards": 2, "gmm": [{"type": "mono", "iterations": 4}]}}


@pytest.fixture
def experiment(tmp_path, start):
    """Start a run on nine commands by three speakers. `gate` is a shell command that each recording waits for."""

    def experiment(name, *flags, gate=None, **config):
        def table(name):
            return [line.split(maxsplit=1) for line in (COCKPIT / "test" / name).read_text().splitlines()[::11]]

        (tmp_path / "data").mkdir(exist_ok=True)
        files = {"text": table("text"), "prompt": table("text"), "utt2spk": table("utt2spk")}
        files["wav.scp"] = [(id, COCKPIT / "test" / path) for id, path in table("wav.scp")]
        if gate:
            files["wav.scp"] = [(id, f"{gate}; cat '{path}' |") for id, path in files["wav.scp"]]
        for file, rows in files.items():
            (tmp_path / "data" / file).write_text("".join(f"{key} {value}\n" for key, value in rows))
        (tmp_path / "sentences.txt").write_text("".join(f"{text}\n" for _, text in files["text"]))
        base = {"test_sets": {"few": "data"}, "models": {"gmm": "en-us"}, "systems": GRAMMAR}
        (tmp_path / "conf.yaml").write_text(json.dumps(base | {"slurm": {"poll_seconds": 0.3}} | config))
        arguments = tmp_path / "conf.yaml", "--exp", tmp_path / name, "--stop-stage=5", *flags
        return start("-m", "recipe", "run", *arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)

    return experiment


def finish(process):
    messages = process.communicate()[1]
    assert process.returncode == 0, messages
    return messages


def findings(folder):
    """The hypotheses and the scores, without the timings."""
    texts = {str(path.relative_to(folder)): path.read_text() for path in folder.glob("decode/*/*/*/hyp.*")}
    with (folder / "results.csv").open() as file:
        rows = [{key: row[key] for key in row if key not in ("rtf", "seconds")} for row in csv.DictReader(file)]
    assert texts
    return texts, rows


def versions(folder):
    return json.loads((folder / "manifest.json").read_text())["versions"]


def gate(folder):
    """Holds up the jobs in Slurm, and only those, until the file `go` appears."""
    wait = f"until [ -e {folder}/go ]; do sleep 0.1; done"
    return f'[ -z "$SLURM_JOB_ID" ] || {{ touch {folder}/$SLURM_ARRAY_JOB_ID"_"$SLURM_ARRAY_TASK_ID.held; {wait}; }}'


def held(folder):
    return sorted(path.stem for path in folder.glob("*.held"))


@pytest.mark.parametrize("engine", ["embedded", "kaldi"])
def test_one_job_two_jobs_and_slurm_agree_despite_a_cancelled_shard(
    engine, services, experiment, tmp_path, until, request
):
    if engine == "kaldi":
        request.getfixturevalue("kaldi")
    config = {"gate": gate(tmp_path), "engine": engine, "tuning": {"grid": {"lm_weight": [8, 12]}}}
    for jobs in ("1", "2"):
        finish(experiment(jobs, "--nj", jobs, **config))
    cluster = experiment("slurm", "--nj=2", "--cluster=slurm", **config)
    until(lambda: len(held(tmp_path)) == 2)
    subprocess.run(["scancel", held(tmp_path)[0]], check=True)
    (tmp_path / "go").touch()
    assert "ended as CANCELLED" in finish(cluster)
    assert len(held(tmp_path)) == 3
    assert findings(tmp_path / "1") == findings(tmp_path / "2") == findings(tmp_path / "slurm")


def test_a_run_holds_its_folder_and_its_successor_picks_up_its_jobs(services, experiment, tmp_path, until):
    def begin():
        return experiment("exp", "--nj=2", "--cluster=slurm", "--stop-stage=1", gate=gate(tmp_path))

    first = begin()
    jobs = until(lambda: len(held(tmp_path)) == 2 and held(tmp_path))
    rival = begin()
    assert "is in use by another run" in rival.communicate()[1]
    assert rival.returncode == 2
    first.kill()
    first.wait()
    successor = begin()
    assert any("Picked up 2 jobs" in line for line in successor.stderr)
    (tmp_path / "go").touch()
    assert successor.wait() == 0
    assert held(tmp_path) == jobs


def test_ctrl_c_says_one_word_and_cancels_the_jobs(services, experiment, tmp_path, until):
    driver = experiment("exp", "--nj=2", "--cluster=slurm", gate=gate(tmp_path))
    jobs = until(lambda: len(held(tmp_path)) == 2 and held(tmp_path))
    os.killpg(driver.pid, signal.SIGINT)
    assert driver.communicate()[1].splitlines()[-1] == "interrupted"
    assert driver.returncode == 130
    until(lambda: not subprocess.check_output(["squeue", "--noheader", f"--jobs={','.join(jobs)}"]), 30)


def test_cluster_default_a_plain_run_needs_no_scheduler(experiment, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    finish(experiment("local", "--stop-stage=1"))
    refused = experiment("slurm", "--cluster=slurm")
    assert refused.communicate()[1] == "Slurm's sbatch is not on PATH. Run on a login node, or use --cluster local.\n"
    assert refused.returncode == 2


def test_every_system_finds_the_same_words_on_both_engines(shell, kaldi, experiment, tmp_path):
    for engine in ("embedded", "kaldi"):
        finish(experiment(f"it's {engine}", f"--engine={engine}", systems=SYSTEMS, models=MODELS))
    for model, system in itertools.product(MODELS, SYSTEMS):
        embedded, kaldi = (path.read_text() for path in tmp_path.glob(f"*/decode/few/{model}/{system}/hyp.txt"))
        assert len(kaldi.split()) > 3 * len(kaldi.splitlines()) > 0
        assert kaldi == embedded
    recorded = versions(tmp_path / "it's kaldi")
    assert (recorded["kaldi"], recorded["kaldi_programs"]) == (shell.version, shell.origin)


def test_the_package_in_an_image_finds_the_same_words(packaged, experiment, tmp_path):
    """Apptainer, the engine of clusters, runs through Slurm."""
    engine, options = packaged
    config = {"models": {"tdnn": MODELS["tdnn"]}, "container_options": options}
    finish(experiment("embedded", **config))
    cluster = "slurm" if engine == "apptainer" else "local"
    finish(experiment("it's inside", f"--container={engine}", f"--cluster={cluster}", **config))
    embedded, inside = (path.read_text() for path in tmp_path.glob("*/decode/few/tdnn/grammar/hyp.txt"))
    assert embedded == inside
    assert len(inside.split()) > 3 * len(inside.splitlines()) > 0
    assert versions(tmp_path / "it's inside")["kaldi_programs"] == "conda environment /env"


def test_training_without_a_checkout_stops_before_any_work(shell, kaldi, experiment, tmp_path, monkeypatch):
    monkeypatch.setenv("KALDI_CHECKOUT", "")
    if host_shell().checkout:
        pytest.skip("this machine's Kaldi is a source tree")
    refused = experiment("exp", models={"mono": TRAINED})
    assert re.fullmatch(r"training needs Kaldi's scripts.*\n  git clone .*\n.*CHECKOUT=.*\n", refused.communicate()[1])
    assert refused.returncode == 2
    assert [path.name for path in (tmp_path / "exp").glob("[!.]*")] == []


@pytest.fixture(scope="module")
def kaldi_image(services):
    if "TEST_KALDI_IMAGE" not in os.environ:
        pytest.skip("needs an image with Kaldi; see docs/kaldi.md")
    return os.environ["TEST_KALDI_IMAGE"]


def test_training_and_decoding_in_a_container_equal_the_host(services, kaldi, kaldi_checkout, experiment, tmp_path):
    if subprocess.run(["podman", "image", "exists", "kaldi-training"]).returncode:
        pytest.skip("needs `make kaldi`, and KALDI_CHECKOUT when .ci/services starts")
    config = {"models": {"mono": TRAINED}, "container_options": {"image": "kaldi-training"}, "nj": 2}
    finish(experiment("host", "--engine=kaldi", **config))
    finish(experiment("it's inside", "--container=podman", **config))
    host, inside = (path.read_bytes() for path in tmp_path.glob("*/models/mono/final.mdl"))
    assert host == inside
    assert findings(tmp_path / "host") == findings(tmp_path / "it's inside")


@pytest.fixture(scope="module")
def recipe_image(kaldi_image):
    options = "--layers=false", "--network=host", "--pull-never", f"--build-arg=BASE={kaldi_image}"
    subprocess.run(["podman", "build", *options, "--tag=recipe-under-test", ROOT], check=True)
    return "recipe-under-test"


def run_image(engine, user, *arguments):
    command = engine, "run", "--rm", "--network=none", "--pull=never", f"--user={user}:{user}", *arguments
    return subprocess.check_output(command, text=True)


@pytest.mark.timeout(1800)
def test_the_image_rebuilds_from_stage_3_as_any_user(recipe_image):
    assert "grammar" in run_image("podman", 4321, recipe_image, "--stage", "3")


@pytest.mark.timeout(1800)
@pytest.mark.parametrize("container_engine", ["docker"], indirect=True)
def test_docker_ownership_the_images_output_is_the_users_and_resumes(recipe_image, container_engine, tmp_path):
    os.chown(tmp_path, 1000, 1000)
    arguments = f"--volume={tmp_path}:/recipe/exp", recipe_image, "--engine=kaldi"
    run_image(container_engine, 1000, *arguments, "--stop-stage=3")
    built = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("HCLG.fst")}
    run_image(container_engine, 1000, *arguments)
    assert built
    assert built == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("HCLG.fst")}
    assert (tmp_path / "default/report.html").is_file()
    assert {path.lstat().st_uid for path in tmp_path.rglob("*")} == {1000}
