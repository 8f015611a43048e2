"""Kept lattices, in Kaldi's own programs and scripts."""

import csv
import random
import re
import shutil

import pytest

from recipe.cli.main import main
from recipe.corpus.load import load_test_set
from recipe.experiment.lattice_folders import split_speakers
from recipe.scoring.oracle import oracle_errors
from recipe.text.tables import read_table
from tests.conftest import KALDI

# Kaldi accepts none of the ids. The penalty makes the best paths lose words that their lattices keep.
CONFIG = """\
test_sets: {few: few.csv}
models: {tdnn: learner-tdnn}
systems:
  loop: {type: loop, words: words.txt, search: {insertion_penalty: 6}}
  sentence: {type: sentence}
engine: kaldi
lattices: true
"""
FOLDER = "exp/lattices/few/tdnn"
SCORING = "--min-lmwt 1 --max-lmwt 1 --word-ins-penalty 6"


@pytest.fixture(scope="module")
def home(shell, cockpit, tmp_path_factory):
    home, spoken = (
        tmp_path_factory.mktemp("lattices"),
        [u for u in load_test_set(cockpit / "test") if u.id[-3:] < "004"],
    )
    with (home / "few.csv").open("w", newline="", encoding="utf-8") as stream:
        rows = [(f"é{9 - at}", u.audio.path, u.text, u.speaker) for at, u in enumerate(spoken)]
        csv.writer(stream).writerows([("id", "audio", "text", "speaker"), *rows])
    (home / "words.txt").write_text("\n".join(sorted({word for u in spoken for word in u.text.split()})))
    (home / "few.yaml").write_text(CONFIG)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in KALDI.items():
            patch.setenv(name, value)
        assert main(["run", str(home / "few.yaml"), "--exp", str(home / "exp"), "--stop-stage", "5"]) == 0
    (home / "local").mkdir()
    (home / "local/score.sh").symlink_to("../steps/score_kaldi.sh")
    return home


@pytest.fixture
def run(shell, home):
    def run(*lines, system="loop"):
        shell.run("\n".join([f"d={FOLDER}/{system}", *lines]), home, home / "log")
        return (home / "log").read_text()

    return run


def result(home, column, system="loop"):
    with (home / "exp/results.csv").open(encoding="utf-8") as lines:
        return next(float(row[column]) for row in csv.DictReader(lines) if row["system"] == system)


def best_paths(home, run, system, penalty=0, decode="decode"):
    """By the user's ids."""
    run(
        f'lattice-add-penalty --word-ins-penalty={penalty} "ark:gunzip -c $d/{decode}/lat.*.gz|" ark:- |',
        "lattice-best-path ark:- ark,t:best",
        system=system,
    )
    words = {number: word for word, number in read_table(home / FOLDER / system / "graph/words.txt").items()}
    ids = read_table(home / FOLDER / system / "data/utt2original")
    return {ids[key]: " ".join(map(words.get, line.split())) for key, line in read_table(home / "best").items()}


@pytest.mark.parametrize(("system", "penalty"), [("loop", 6), ("sentence", 0)])
def test_the_best_paths_are_the_hypotheses(home, run, system, penalty):
    """The sentences have a graph each. The penalty is not in the lattices, so it must be added."""
    hypotheses = read_table(home / f"exp/decode/few/tdnn/{system}/hyp.txt")
    assert best_paths(home, run, system, penalty) == hypotheses
    assert not penalty or best_paths(home, run, system) != hypotheses


def test_the_oracle_wer_is_that_of_lattice_oracle(home, run):
    numbers, texts = (read_table(home / FOLDER / "loop" / name) for name in ("graph/words.txt", "data/text"))
    (home / "ref").write_text("".join(f"{key} {' '.join(map(numbers.get, texts[key].split()))}\n" for key in texts))
    log = run('lattice-oracle "ark:gunzip -c $d/decode/lat.*.gz|" ark:ref ark:/dev/null')
    assert result(home, "oracle_wer") == pytest.approx(float(re.search(r"Overall %WER (\S+)", log)[1]), abs=0.01)
    assert 0 < result(home, "oracle_wer") < result(home, "wer")


def test_keeping_them_changes_no_result(home, kaldi, cli, tmp_path):
    exp = shutil.copytree(home / "exp", tmp_path / "exp", symlinks=True)
    assert cli("run", home / "few.yaml", "--exp", exp, "--stop-stage", 5, "--set", "lattices=false")[0] == 0
    for name in ("loop/utterances.csv", "loop/phones.ctm", "sentence/utterances.csv"):
        assert (exp / "decode/few/tdnn" / name).read_text() == (home / "exp/decode/few/tdnn" / name).read_text()
    assert not any(exp.glob("lattices/**/lat.*.gz"))


def test_kaldis_scripts_score_them(home, run, kaldi_checkout):
    run(
        f"steps/score_kaldi.sh {SCORING} $d/data $d/graph $d/decode",
        "steps/oracle_wer.sh $d/data $d/graph/lang $d/decode",
    )
    folder = home / FOLDER / "loop/decode"
    assert float((folder / "scoring_kaldi/best_wer").read_text().split()[1]) == result(home, "wer")
    assert float((folder / "oracle_wer").read_text().split("%")[0]) == result(home, "oracle_wer")


def test_kaldis_scripts_rescore_them(home, run, kaldi_checkout):
    """With the same G nothing changes. With a model that all but forbids a word, that word goes."""
    before = best_paths(home, run, "loop")
    words, gone = (home / "words.txt").read_text().split(), max(before.values()).split()[0]
    grams = ["-99 <s> 0", "-1 </s>", *(f"{-50 if word == gone else -1.5} {word} 0" for word in words)]
    arpa = ["\\data\\", f"ngram 1={len(grams)}", "ngram 2=1", "\n\\1-grams:", *grams, "\n\\2-grams:", "-1 <s> </s>"]
    (home / "lm.arpa").write_text("\n".join([*arpa, "\n\\end\\\n"]))
    rescore = "steps/lmrescore.sh --self-loop-scale 1.0 --skip-scoring true $d/graph/lang"
    run(
        "gzip -f lm.arpa",
        "utils/format_lm.sh $d/graph/lang lm.arpa.gz $d/graph/lexiconp.txt new",
        f"{rescore} $d/graph/lang $d/data $d/decode $d/same",
        f"{rescore} new $d/data $d/decode $d/new",
    )
    assert best_paths(home, run, "loop", decode="same") == before
    after = best_paths(home, run, "loop", decode="new")
    assert " ".join(after.values()).split().count(gone) < " ".join(before.values()).split().count(gone)


def test_speakers_are_split_as_kaldi_splits_them(shell, kaldi_checkout, tmp_path):
    draw = random.Random(0)
    for jobs in [1, 2, 3, 3, 5, 5, 8, 8, 12]:
        sizes = [draw.choice([1, 2, 3, 10, 40]) for _ in range(draw.randint(jobs, 20))]
        lines = (f"s{speaker:02}-{at:02} s{speaker:02}\n" for speaker, size in enumerate(sizes) for at in range(size))
        (tmp_path / "utt2spk").write_text("".join(lines))
        names = " ".join(map(str, range(jobs)))
        shell.run(f"utils/split_scp.pl --utt2spk=utt2spk utt2spk {names}", tmp_path, tmp_path / "log")
        theirs = [job for job in range(jobs) for _ in set(read_table(tmp_path / str(job)).values())]
        assert split_speakers(sizes, jobs) == theirs


@pytest.mark.parametrize(("reference", "errors"), [("a b c", 0), ("x c", 0), ("a c", 1), ("", 2), ("q x c q", 2)])
def test_the_oracle_takes_the_best_path(reference, errors):
    """Its paths are 'a b c' and 'x c'."""
    arcs = [(0, 1, ["a", "b"]), (0, 2, ["x"]), (1, 2, []), (2, 3, ["c"])]
    assert oracle_errors(reference.split(), arcs, [3]) == errors


def test_the_embedded_engine_has_none(few):
    few.run("--set", "lattices=true", code=2)
    assert "--engine kaldi" in few.err
