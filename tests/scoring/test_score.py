"""The `score` command, against hand calculation and against sclite."""

import json
import random
import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from recipe.cli.main import main
from recipe.scoring.alignment import align
from recipe.scoring.semantics import is_understood


@pytest.fixture
def score(tmp_path, capsys):
    def run(reference, hypothesis, *options):
        for name, text in (("text", reference), ("hyp.txt", hypothesis)):
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        code = main(["score", *options, str(tmp_path / "text"), str(tmp_path / "hyp.txt")])
        out, err = capsys.readouterr()
        if code:
            return code, err
        return [json.loads(line) for line in out.splitlines()] if "--json" in options else out

    return run


def pick(row, names):
    return [row[name] for name in names.split()]


def test_each_kind_of_error(score):
    (total,) = score("u1 a b c d\nu2 e f\nu3 gh\nu4 i", "u4 i\nu3 gh jk\nu2 e\nu1 a x c d", "--json")
    assert pick(total, "utterances words sub del ins wer ser") == [4, 8, 1, 1, 1, 37.5, 75]
    assert total["ler"] == pytest.approx(100 * (1 + 2 + 3) / (7 + 3 + 2 + 1), abs=0.005)


def test_an_empty_reference_counts_its_insertions(score):
    (total,) = score("u1\nu2 a b", "u1 x\nu2 a b", "--json")
    assert pick(total, "words ins wer ser") == [2, 1, 50, 50]


def test_without_reference_words_the_wer_is_undefined(score):
    (total,) = score("u1\nu2", "u1 x\nu2", "--json")
    assert pick(total, "words ins wer wer_low ser") == [0, 1, None, None, 50]


def test_a_missing_hypothesis_is_deletions(score):
    (total,) = score("u1 a b\nu2 c d", "u1 a b", "--json")
    assert pick(total, "del wer ser missing") == [2, 50, 50, 1]


def test_an_empty_file_of_hypotheses(score):
    assert pick(score("u1 a b", "", "--json")[0], "del wer missing") == [2, 100, 1]


def test_a_tie_is_broken_alike_in_every_view(score, tmp_path):
    (tmp_path / "utt2spk").write_text("u ann")
    rows = [row for by in ("speaker", "utterance") for row in score("u a b", "u b c", "--json", "--by", by)]
    (counts,) = {tuple(pick(row, "sub del ins")) for row in rows}
    assert (len(rows), sum(counts)) == (4, 2)


def test_speakers_are_pooled_by_words_not_averaged(score, tmp_path):
    (tmp_path / "utt2spk").write_text("u1 ann\nu2 ann\nu3 bob")
    ann, bob, total = score("u1 a\nu2 a b c\nu3 a", "u1 x\nu2 a b c\nu3 a", "--json", "--by", "speaker")
    assert [pick(ann, "speaker wer ser"), pick(bob, "speaker wer ser")] == [["ann", 25, 50], ["bob", 0, 0]]
    assert total["wer"] == 20


def test_case_and_punctuation_are_errors_only_on_request(score):
    texts = "u Don’t turn, Zoë!\r\n".encode("utf-16"), "u don't <unk> TURN zoe\u0308"
    assert score(*texts, "--json")[0]["wer"] == 0
    assert pick(score(*texts, "--json", "--exact")[0], "sub ins") == [3, 1]


def test_the_table(score):
    header, _, row = score("u1 a b", "u1 a").splitlines()
    cells = dict(zip(re.split(r"\s{2,}", header.strip()), row.split(), strict=True))
    assert (cells["WER %"], cells["SER %"], cells["del"]) == ("50.00", "100.00", "1")


@pytest.mark.parametrize(
    ("reference", "hypothesis", "options", "message"),
    [
        ("", "u a", [], "lists no utterances"),
        ("u a\nu b", "u a", [], "text:2: the id 'u' is on line 1 too"),
        ("u a b", "a b (v)", [], "no id in common"),
        ("a (u1)\nb\nc (u3)", "u1 a", [], "text:2: this line lacks its id"),
        ("u1,well, yes", "u1 a", [], "text:1: the row has 3 cells"),
        ("u1\tann\tturn left", "u1 a", [], "text:1: the row has 3 cells"),
        ("id,words\nu1,a", "u1 a", [], "text:1: the columns are id, words; none is 'reference'. Rename 'words'"),
        ("u1 1 ann 0.00 1.50 <o> a", "u1 a", [], "text:1: is STM or CTM"),
        ("u a", "u a", ["--by", "speaker"], "Give --utt2spk"),
    ],
)
def test_bad_input(score, reference, hypothesis, options, message):
    code, error = score(reference, hypothesis, *options)
    assert code == 2
    assert message in error


@given(*[st.lists(st.sampled_from("abc"), max_size=7)] * 2)
def test_an_alignment_spells_both_sides_with_the_fewest_errors(reference, hypothesis):
    pairs = align(reference, hypothesis)
    assert [pair.reference for pair in pairs if pair.kind != "ins"] == reference
    assert [pair.hypothesis for pair in pairs if pair.kind != "del"] == hypothesis
    row = list(range(len(hypothesis) + 1))
    for at, said in enumerate(reference, 1):
        above, row = row, [at]
        for column, heard in enumerate(hypothesis):
            row.append(min(above[column] + (said != heard), above[column + 1] + 1, row[column] + 1))
    assert sum(pair.kind != "correct" for pair in pairs) == row[-1]


@pytest.mark.parametrize(
    ("reference", "hypothesis", "words", "errors"),
    [
        ("[noise] go", "go", 1, 0),
        ("<laugh> go, [door slams]. ++um++ {cough}", "<s> go </s>", 1, 0),
        ("one-eyed", "one eyed", 2, 0),
        ("well—no", "well-no", 2, 0),
        ("the- the cat", "the the cat", 3, 1),
        ("‘go,’ she said “don’t”", "go she said don't", 4, 0),
        ("show 5.", "show five", 2, 0),
        ("show 5", "show nine", 2, 1),
        ("in 1990", "in nineteen ninety", 3, 0),
        ("heading 270", "heading two seven zero", 4, 0),
        ("twenty-first", "21st", 2, 0),
        ("$5, Dr. Lee", "five dollars doctor lee", 4, 0),
        ("w12 w13", "w12 w31", 2, 1),
        ("{ going to / gonna } { uh / @ } stop", "gonna stop", 2, 0),
    ],
)
def test_what_cannot_be_heard_is_no_error(score, reference, hypothesis, words, errors):
    (total,) = score(f"u1 {reference}", f"u1 {hypothesis}", "--json")
    assert (total["words"], sum(pick(total, "sub del ins")), total["normalization"]) == (words, errors, "full")


@pytest.mark.parametrize(
    ("reference", "hypothesis", "expected"),
    [
        ("turn left (u1)\nstop now (u2)", "turn left (u2)\nstop now (u1)", [4, 100]),
        (";; made by hand\r\n\r\nturn left (a)\r\n(b)\r\n".encode("utf-16"), "a turn\nb", [2, 50]),
        ("u1,turn left", "u1,turn right", [2, 50]),
        ("take 1,turn left\ntake 2,stop", "take_1 turn left\ntake_2 go", [3, 33.33]),
        ("u1 well, go (laughs)\nu2 no, stop (laughs)", "u1 well go laughs\nu2 no stop", [6, 16.67]),
        ("u1\tturn\tleft\nu2\tstop", "u1 turn left\nu2 stop", [3, 0]),
        ("id text\nu1 turn left", "id\ttext\nu1\tturn", [2, 50]),
        ("audio,text\nwav/u1.wav,turn left", "u1 turn", [2, 50]),
        (*["id,reference,hypothesis\nu1,turn left,turn right"] * 2, [2, 50]),
    ],
)
def test_the_form_is_found_from_the_content(score, reference, hypothesis, expected):
    assert pick(score(reference, hypothesis, "--json")[0], "words wer") == expected


def test_speakers_may_be_a_column(score):
    rows = score("id,speaker,text\nu1,ann,go\nu2,bob,stop", "u1 go\nu2 go", "--json", "--by", "speaker")
    assert [pick(row, "speaker wer") for row in rows[:2]] == [["ann", 0], ["bob", 100]]


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs sclite, from Debian's sctk")
@pytest.mark.parametrize(("normalization", "flags"), [("full", ""), ("case", ""), ("none", " -s")])
def test_totals_equal_sclite(score, tmp_path, normalization, flags):
    """Without normalisation even on garbled text, where sclite does not find the fewest errors."""
    draw = random.Random(0)
    plain = [f"w{number}" for number in range(30)]
    words = plain if normalization == "full" else ["a", "A", "b", "b.", "[c]", "5", "d-e", "f"]
    references = [draw.choices(words, k=draw.randrange(9)) for _ in range(300)]
    edits = [lambda word: [word]] * 9 + [lambda _: [], lambda _: [draw.choice(words)], lambda word: [word, "uh"]]
    hypotheses = [[new for word in sentence for new in draw.choice(edits)(word)] for sentence in references]
    sides = references, hypotheses if normalization == "full" else hypotheses[::-1]
    texts = ["".join(f"{' '.join(one)} (s-{at})\n" for at, one in enumerate(side)) for side in sides]
    (total,) = score(*texts, "--json", "--normalization", normalization)
    command = f"sctk sclite -r text trn -h hyp.txt trn -i rm -o rsum stdout{flags}"
    report = subprocess.run(command.split(), cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    sentences, count, _, *kinds, errors, wrong = map(int, re.findall(r"\d+", re.search(r"\| Sum .*", report)[0]))
    assert pick(total, "utterances words") == [sentences, count]
    assert sum(pick(total, "sub del ins")) == errors > 200
    assert normalization == "full" or pick(total, "sub del ins") == kinds
    assert total["ser"] == pytest.approx(100 * wrong / sentences, abs=0.005)


@pytest.mark.parametrize(
    ("expected", "found", "understood"),
    [
        ({"size": " Large"}, {"size": "large", "milk": "soy"}, True),
        ({"size": "large", "milk": "soy"}, {"size": "large"}, False),
        ({"size": "large"}, None, False),
        ({"to": {"feet": 2000}}, {"to": {"feet": 2000.0, "unit": "ft"}}, True),
        ({"code": "0700"}, {"code": 700}, False),
        ([1, 2], [1, 2, 3], False),
        (True, 1, False),
    ],
)
def test_understood(expected, found, understood):
    assert is_understood(expected, found) is understood
