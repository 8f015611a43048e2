import re
import shutil
import subprocess

import pytest

from recipe.errors import RecipeError
from recipe.experiment.evaluation.tuning import speaker_folds

BEAMS = [{"beam": 8}, {"beam": 16}]


def cells(rows, names):
    return [" ".join(row[name] or "-" for name in names.split()) for row in rows]


def test_failed_and_unfinished_utterances_are_errors(bench):
    said = [bench.said("u1", "A, b."), bench.said("u2", "c d"), bench.said("u3", "e f g h"), bench.said("u4", "")]
    bench.add(said, ["a <unk> b", ""], failures={"u3": "is empty", "u4": "is damaged"})
    assert cells(bench.score(), "utterances words del wer ser failed unfinished") == ["4 8 6 75.0 75.0 2 1"]
    assert cells(bench.table("failures"), "id failure") == ["u3 is empty", "u4 is damaged"]
    assert (bench.folder / "exp/decode/test/gmm/loop/hyp.txt").read_text() == "u1 a b\nu2\nu3\nu4\n"


def test_times_as_ctm(bench):
    bench.add([bench.said("u", "a b")], ["a <unk> b"])
    bench.score()
    folder = bench.folder / "exp/decode/test/gmm/loop"
    assert (folder / "words.ctm").read_text() == "u 1 0.00 0.30 a 0.900\nu 1 0.60 0.30 b 0.900\n"
    assert (folder / "phones.ctm").read_text() == "u 1 0.00 0.30 A\nu 1 0.30 0.30 <\nu 1 0.60 0.30 B\n"


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs sclite, from Debian's sctk")
@pytest.mark.parametrize("files", ["-r ref.trn trn -h hyp.trn trn -i rm", "-r ref.stm stm -h words.ctm ctm"])
def test_sclite_reads_what_is_written(bench, files):
    said = [bench.said("s-1", "A b c."), bench.said("s-2", "d e"), bench.said("s-3", "f"), bench.said("s-4", "g")]
    bench.add(said, ["a x c", "", "f y z", "g"])
    assert cells(bench.score(), "utterances words sub del ins") == ["4 7 1 2 2"]
    command, folder = f"sctk sclite {files} -o rsum stdout", bench.folder / "exp/decode/test/gmm/loop"
    report = subprocess.run(command.split(), cwd=folder, capture_output=True, text=True, check=True).stdout
    assert re.findall(r"\d+", re.search(r"\| Sum .*", report)[0])[:8] == ["4", "7", "4", "1", "2", "2", "5", "3"]


def test_breakdowns_confusions_and_speed(bench):
    columns = [("ann", "menu", "hall"), ("ann", "map", "hall"), ("bob", "map", "lab"), ("bob", "map", "hall")]
    said = [
        bench.said(f"u{at}", "go to", speaker, context=context, extra={"room/name": room, "take": str(at)})
        for at, (speaker, context, room) in enumerate(columns)
    ]
    bench.add(said, ["go two", "go two", "go", "go to"])
    bench.score()
    assert cells(bench.table("by_speaker"), "speaker wer ser") == ["ann 50.0 100.0", "bob 25.0 50.0"]
    assert cells(bench.table("by_context"), "context wer") == ["map 33.33", "menu 50.0"]
    assert cells(bench.table("by_room_name"), "value utterances") == ["hall 3", "lab 1"]
    assert not (bench.folder / "exp/tables/by_take.csv").exists()
    assert cells(bench.table("confusions"), "kind reference hypothesis count") == ["sub to two 2", "del to - 1"]
    assert cells(bench.table("speed"), "audio_seconds cpu_seconds rtf") == ["8.0 0.4 0.05"]


def test_the_oracle_takes_the_best_of_each_list(bench):
    said = [bench.said("u1", "a b"), bench.said("u2", "c d")]
    lists = [("x y", "a <unk> b"), ("x y", "c y", "z")]
    bench.add(said, [bench.heard(texts[0], alternatives=tuple(tuple(t.split()) for t in texts)) for texts in lists])
    bench.add(said, ["x y", "x y"], model="tdnn")
    assert cells(bench.score(), "wer oracle_wer") == ["100.0 25.0", "100.0 -"]


def test_a_set_without_transcripts_has_no_wer(bench):
    said = [bench.said(f"u{at}", "", extra={"semantics": '{"size": "large"}'}) for at in range(4)]
    meanings = [{"size": "large"}, {"size": "large", "milk": "soy"}, {"size": "small"}, None]
    bench.add(said, [bench.heard("a b", semantics=one) for one in meanings], system="grammar", in_grammar=bool)
    bench.add(said, ["a b"] * 4)
    assert cells(bench.score(), "words ins wer ser understood false_rejects") == ["0 0 - - 50.0 0.0", "0 0 - - - -"]


def test_false_accepts_and_rejects_pool_over_test_sets(bench):
    def add(test_set, text, confidences):
        said = [bench.said(f"u{at}", text) for at in range(len(confidences))]
        heard = [bench.heard("yes" if one else "", confidence=one) for one in confidences]
        bench.add(said, heard, test_set=test_set, system="grammar", in_grammar=lambda one: one.text == "yes")

    add("commands", "Yes.", [0.9, 0.5, 0.3, 0])
    add("chatter", "hello", [0.6, 0.2, 0.2, 0.1, 0])
    assert cells(bench.score(), "false_accepts false_rejects") == ["- 50.0", "20.0 -"]
    curve = cells(bench.table("rejection"), "threshold false_accepts false_rejects")
    assert {"0.0 80.0 25.0", "0.25 20.0 25.0", "0.5 20.0 50.0", "0.65 0.0 75.0", "1.0 0.0 100.0"} < set(curve)


def test_by_speaker_the_sample_is_the_speakers(bench):
    """Five of twenty speakers are always wrong; the second model mends three of them."""
    said = [bench.said(f"u{at:02}", "a", f"s{at // 4:02}") for at in range(80)]
    bench.add(said, "x" * 20 + "a" * 60)
    bench.add(said, "x" * 8 + "a" * 72, model="tdnn")
    assert float(bench.score("speaker")[0]["wer_high"]) == pytest.approx(25 + 196 * (3 / 16 / 20) ** 0.5, abs=0.6)
    assert float(bench.table("comparisons")[0]["second_better"]) == pytest.approx(100 * (1 - 0.85**20), abs=0.7)


def test_runs_that_differ_in_one_respect_are_compared(bench):
    said = [bench.said(f"u{at}", "a") for at in range(4)]
    bench.add(said, "xxxa")
    bench.add(said, "xaaa", model="tdnn")
    bench.add(said, "aaaa", model="tdnn", system="grammar", in_grammar=bool)
    bench.score()
    assert cells(bench.table("comparisons"), "first second difference") == [
        "gmm / loop tdnn / loop -50.0",
        "tdnn / loop tdnn / grammar -25.0",
    ]


@pytest.mark.parametrize(
    ("tuning", "test_row"),
    [
        ({}, "0.0 itself beam=8"),
        ({"dev": "dev"}, "100.0 set dev beam=16"),
        ({"dev": {"test": "dev"}}, "100.0 set dev beam=16"),
    ],
)
def test_the_development_set_chooses_even_against_the_test_set(bench, tuning, test_row):
    bench.add([bench.said("u", "a")], ["a"], ["x"], points=BEAMS)
    bench.add([bench.said("u", "a")], ["x"], ["a"], points=BEAMS, test_set="dev")
    assert cells(bench.score(**tuning), "wer tuned_on settings") == [test_row, "0.0 itself beam=16"]
    assert cells(bench.table("grid"), "beam wer arcs")[:2] == ["8 0.0 90", "16 100.0 91"]


def test_the_same_recordings_under_another_name_are_still_marked(bench):
    said = [bench.said("u", "a")]
    for name in ("test", "dev"):
        bench.add(said, ["x"], ["a"], points=BEAMS, test_set=name)
    assert cells(bench.score(dev="dev"), "tuned_on") == ["itself", "itself"]


def test_each_fold_is_decided_by_the_other_speakers(bench):
    """Each speaker's best point is the other's worst, so any leak would lower the WER."""
    said = [bench.said(f"u{at}", "a", speaker) for at, speaker in enumerate(["ann", "ann", "bob", "bob", "bob"])]
    bench.add(said, "aaxxx", "yyaaa", points=BEAMS)
    assert cells(bench.score(folds=10), "wer tuned_on settings") == ["100.0 2 folds beam=8 | beam=16"]
    assert (bench.folder / "exp/decode/test/gmm/loop/hyp.txt").read_text() == "u0 y\nu1 y\nu2 x\nu3 x\nu4 x\n"


def test_folds_keep_speakers_whole_and_even():
    speakers = [f"s{number % 30}" for number in range(100)]
    assert sorted(speaker_folds(speakers, 10, seed=0).values()) == sorted(list(range(10)) * 3)


def test_tuning_that_cannot_be_done(bench):
    bench.add([bench.said("u1", "a", "ann"), bench.said("u2", "a", "ann")], "aa", "aa", points=BEAMS)
    with pytest.raises(RecipeError, match="has one speaker"):
        bench.score(folds=2)
    with pytest.raises(RecipeError, match="is tuned on 'dev' but not run on it"):
        bench.score(dev="dev")


def test_without_transcripts_tuning_goes_by_meaning(bench):
    said = [bench.said("u", "", extra={"semantics": "1"})]
    heard = [bench.heard("two", semantics=2)], [bench.heard("one", semantics=1)]
    bench.add(said, *heard, points=BEAMS, system="grammar", in_grammar=bool)
    assert cells(bench.score(), "understood settings") == ["100.0 beam=16"]


@pytest.mark.parametrize("text", ["gate 12", "gate 12.", "[noise] Gate-12 <laugh>", "gate ‘12’"])
def test_transcripts_are_normalised_and_the_results_say_so(bench, text):
    bench.add([bench.said("u", text)], ["gate twelve"])
    assert cells(bench.score(), "words wer normalization") == ["2 0.0 full"]


def test_every_table_of_a_run_tuned_on_itself_is_marked(bench):
    said = [bench.said(f"u{at}", "go go left", f"s{at // 2}", prompt="go left") for at in range(4)]
    bench.add(said, ["go go left"] * 4, ["go left"] * 4, points=[{"boost": 0.001}, {"boost": 9}], system="miscue")
    bench.add(said, ["go left"] * 4)
    assert cells(bench.score(), "detection hallucination") == ["100.0 0.0", "- -"]
    for name in ("results", "by_speaker", "comparisons", "reading", "reading_kinds"):
        assert "† " in (bench.folder / f"exp/tables/{name}.md").read_text().splitlines()[2], name
    assert "| 0.001 |" in (bench.folder / "exp/tables/grid.md").read_text()
