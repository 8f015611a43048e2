"""On the shipped synthetic readings, whose miscues were scripted, and on real speech from AN4."""

import csv
import json
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile

from recipe import Assessor, RecipeError, tag_miscues
from recipe.corpus.load import load_test_set
from recipe.decoding.hypothesis import Word
from recipe.locations import bundled
from recipe.reading.assessment import assess
from recipe.reading.attempts import as_decoded
from recipe.reading.prompt import parse_prompt
from recipe.report.markup import marked_up

FOLDER = bundled("data/reading")
STEPS = "Every evening she climbs 112 steps and polishes the enormous lamp."


def recording(sentence, style="fluent"):
    return FOLDER / f"test/audio/en_US-ljspeech-medium-{sentence}-{style}.opus"


def unread(reading):
    return {word.text: word.status for word in reading.words if word.status != "read"}


@pytest.fixture(scope="module")
def listener(whisper):
    return Assessor(whisper)


def heard(*entries):
    return as_decoded([Word(text, start, end, 1.0, ()) for text, start, end in entries])


def test_statuses_times_and_fluency_by_hand():
    prompt = parse_prompt("One big elephant paid $5 for it today.")
    said = [("one", 1, 2), ("one", 2, 3), ("elephant-", 3, 4), ("big", 4, 5), ("<unk>", 5, 6), ("paid", 8, 9)]
    reading = assess(prompt, heard(*said, ("five", 9, 10), ("dollars", 10, 11), ("it", 11.5, 13)))
    assert [(word.status, word.start, word.end, word.pause) for word in reading.words] == [
        ("read", 2, 3, 0),
        ("read", 4, 5, 0),
        ("misread", 5, 6, 0),
        ("read", 8, 9, 2),
        ("read", 9, 11, 0),
        ("skipped", None, None, None),
        ("read", 11.5, 13, 0.5),
        ("not_reached", None, None, None),
    ]
    assert (reading.wcpm, reading.accuracy, reading.pauses) == (25, round(5 / 7, 4), [(6, 8)])
    pieces = list(marked_up(prompt, reading))
    assert [piece.text for piece in pieces if piece.style in ("note", "pause")] == [
        "again: one",
        "other speech",
        "2.0 s",
    ]


def test_the_story(assessor):
    prompt = (FOLDER / "story.txt").read_text("utf-8")
    reading = assessor.assess(FOLDER / "story.opus", prompt)
    found = {(event.kind, reading.words[event.index].text) for event in reading.events if event.kind != "correct"}
    assert found - {("skip", "it")} == {  # 'waved it until' and 'waved until' sound much alike
        ("truncation", "lighthouse"),
        ("substitution", "enormous"),
        ("jump_backward", "“The"),
        ("jump_forward", "of"),
        ("repetition", "terrible"),
        ("noise", "the"),
        ("premature_end", "safely"),
    }
    assert [word.text for word in reading.words if word.guessed] == ["Okafor", "polishes"]
    assert [(e.kind, e.index) for e in tag_miscues(prompt, reading.text)] == [(e.kind, e.index) for e in reading.events]
    timed = [word for word in reading.words if word.start is not None]
    assert all(first.end <= second.start for first, second in pairwise(timed))
    assert all((word.phones[0].start, word.phones[-1].end) == (word.start, word.end) for word in timed)


def test_real_speech(assessor, shared):
    audio = shared / "corpora/an4/wav/an4test_clstk/fcaw/cen8-fcaw-b.wav"  # eleven twenty seven fifty seven
    assert unread(assessor.assess(audio, "11, 27, 57.")) == {}
    assert unread(assessor.assess(audio, "Eleven bananas, 27, 57 apples")) == {
        "bananas,": "skipped",
        "apples": "not_reached",
    }
    assert unread(assessor.assess(audio, "November 27, 57")) == {"November": "misread"}


@pytest.mark.parametrize("level", [0, 0.0003, 0.02])
@pytest.mark.parametrize("seconds", [0.01, 3])
def test_silence(assessor, level, seconds):
    reading = assessor.assess((np.random.default_rng(0).normal(0, level, int(16000 * seconds)), 16000), STEPS)
    assert (reading.verdict, reading.text, reading.wcpm) == ("silence", "", 0)
    assert {(word.status, word.start) for word in reading.words} == {("not_reached", None)}


@pytest.mark.parametrize("sentence", [1, 3, 4, 5, 6])
def test_an_unrelated_recording(assessor, sentence):
    reading = assessor.assess(recording(sentence), STEPS)
    assert (reading.verdict, reading.wcpm) == ("unrelated", 0)
    assert all(word.start is None for word in reading.words)


@pytest.mark.parametrize(
    ("said", "written", "expected", "heard"),
    [
        ("morning", "mornings", "M AO R N IH NG Z", "M AO R N IH NG"),
        ("found", "founded", "F AW N D IH D", "F AW N D"),
        ("waved", "wave", "W EY V", "W EY V D"),
        ("torch", "blowtorch", "B L OW T AO R CH", "T AO R CH"),
        ("torch", "porch", "P AO R CH", "T AO R CH"),
    ],
)
def test_a_close_word_is_misread_with_the_sounds_that_were_heard(listener, said, written, expected, heard):
    text = "She found a torch that cost $5 and waved it until morning"
    index = text.split().index(said)
    right, reading = (listener.assess(recording(5), prompt) for prompt in (text, text.replace(said, written)))
    word = reading.words[index]
    assert (right.words[index].status, word.status) == ("read", "misread")
    assert [event.kind for event in reading.events if event.index == index] == ["substitution"]
    assert "noise" not in [event.kind for event in reading.events]
    assert " ".join(phone.text for phone in word.phones) == expected
    assert " ".join(phone.heard for phone in word.phones).split() == heard.split()
    assert word.score < right.words[index].score


def test_the_default_model_hears_a_close_word_too(assessor):
    assert unread(assessor.assess(recording(2), STEPS.replace("lamp", "camp"))) == {"camp.": "misread"}


@pytest.mark.parametrize("name", ["mono", "sat"])
def test_a_users_own_gmm_passes_what_was_read_and_flags_what_was_not(name, cockpit):
    own = Assessor(Path(__file__).parents[1] / "fixtures" / name)
    said = load_test_set(cockpit / "test")[::6]
    statuses = [word.status for one in said for word in own.assess(one.audio.path, one.text).words]
    assert statuses.count("read") >= 0.9 * len(statuses)
    changed = [own.assess(one.audio.path, f"weather {one.text.split(maxsplit=1)[1]}").words[0].status for one in said]
    assert changed.count("read") <= 0.2 * len(changed)


def test_strictness_moves_the_line():
    readings = [
        Assessor(settings={"strictness": line}).assess(recording(2, "stumbling"), STEPS) for line in (0, 0.5, 1)
    ]
    assert [len(unread(reading)) for reading in readings] == [0, 1, 11]


def test_one_word_prompts(assessor, shared):
    clips = sorted((shared / "corpora/speech-commands").glob("**/stop/*"))[:5]
    for prompt, status in (("stop", "read"), ("rabbit", "misread")):
        assert [assessor.assess(clip, prompt).words[0].status for clip in clips] == [status] * 5


def test_a_gmm_times_a_tdnns_transcript(assessor):
    audio, prompt = recording(4, "stumbling"), "On the 3rd of March, a terrible storm put out the light."
    gmm = assessor.assess(audio, prompt)
    tdnn, both = (Assessor("learner-tdnn", align_with=second).assess(audio, prompt) for second in (None, "en-us"))
    assert both.text == tdnn.text
    assert unread(both) == {"of": "skipped", "March,": "skipped"}
    starts = [[word.start for word in reading.words if word.status == "read"] for reading in (gmm, tdnn, both)]
    assert starts[2] == pytest.approx(starts[0], abs=0.011)
    assert starts[1] != starts[2]


def test_unknown_words(assessor, tmp_path):
    with pytest.raises(RecipeError, match="the prompt:2: '東'"):
        assessor.prepare("Go to\n東京")
    with pytest.raises(RecipeError, match="polishes"):
        Assessor(guess=False).prepare(STEPS)
    (tmp_path / "more.txt").write_text("polishes P AA L IH SH IH Z\n")
    reading = Assessor(lexicon=tmp_path / "more.txt", guess=False).assess(recording(2), STEPS)
    assert not unread(reading) and not any(word.guessed for word in reading.words)


def test_one_bad_file_does_not_cost_the_others(cli, tmp_path):
    (bad := tmp_path / "bad.wav").write_text("no audio")
    code, out, err = cli("assess", "--json", "--prompt", STEPS, bad, recording(2), recording(3))
    assert (code, [json.loads(line)["verdict"] for line in out.splitlines()]) == (2, ["reading", "unrelated"])
    assert "bad.wav" in err


def test_the_terminal_and_the_textgrid(cli, tmp_path):
    audio = recording(2, "stumbling")
    code, out, _ = cli("assess", "--prompt", STEPS.replace(" she", ' "she" [slowly]'), "--textgrid", tmp_path, audio)
    assert code == 0
    assert out.startswith('Every evening "she" [[slowly]] climbs 112 steps and polishes the *enormous* lamp.\n')
    assert "  enormous: expected IH N AO R M AH S, heard " in out and "\n10 of 12" in out
    tiers = (tmp_path / f"{audio.stem}.TextGrid").read_text().split("IntervalTier")[1:]
    for tier in tiers:
        edges = re.findall(r"\]:\s+xmin = (\S+)\s+xmax = (\S+)\s+text", tier)
        assert all(first[1] == second[0] for first, second in pairwise(edges))
        assert (float(edges[0][0]), float(edges[-1][1])) == pytest.approx(
            (0, soundfile.info(audio).duration), abs=0.002
        )
    assert 'text = """she"""' in tiers[1]
    assert re.findall(r'text = "(\w+)"', tiers[2]) == ["skip", "substitution"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--prompt", "?!"], "no words"),
        (["--prompt", FOLDER / "story.txt"], "--prompt-file"),
        (["--prompt-file", "absent.txt"], "absent.txt"),
        (["--prompt", "a", "--boost", "0"], "boost"),
        (["--prompt", "a", "--strictness", "2"], "strictness"),
        (["--prompt", "a", "--limit", "0"], "limit"),
        (["--prompt", "a", "--start", "3", "--end", "2"], "--start"),
        (["--prompt", "a", "--csv", "mine.wav", "--force"], "no table"),
        (["--prompt", "a", "--html", "mine.wav"], "no web page"),
        (["--prompt", "a", "--textgrid", "mine.wav"], "no TextGrid"),
        (["--prompt", "a", "--textgrid", "one.TextGrid", "mine.wav"], "share"),
    ],
)
def test_bad_arguments(cli, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.wav").write_text("precious")
    code, out, err = cli("assess", *options, recording(2))
    assert (code, out, (tmp_path / "mine.wav").read_text()) == (2, "", "precious")
    assert message in err


def test_an_experiment_ranks_the_systems_and_finds_the_wrong_prompt(cli, tmp_path):
    texts, prompts = (
        dict(line.split(" ", 1) for line in (FOLDER / "test" / name).read_text("utf-8").splitlines())
        for name in ("text", "prompt")
    )
    ids = [id for id in texts if "ljspeech" in id]
    prompts[ids[0]] = "This text belongs to another recording."
    with open(tmp_path / "list.csv", "w", newline="", encoding="utf-8") as stream:
        rows = [(id, FOLDER / f"test/audio/{id}.opus", texts[id], prompts[id]) for id in ids]
        csv.writer(stream).writerows([("id", "audio", "text", "prompt"), *rows])
    (tmp_path / "conf.yaml").write_text(
        "test_sets: {story: list.csv}\nmodels: {gmm: en-us}\n"
        "systems: {forced: {type: forced}, miscue: {type: miscue, grid: {boost: [1, 1000000000]}}}\n"
    )
    assert cli("run", tmp_path / "conf.yaml", "--exp", tmp_path / "exp", "--stop-stage", 5)[0] == 0

    def table(name, system="miscue"):
        with open(tmp_path / f"exp/tables/{name}.csv", encoding="utf-8") as stream:
            return [row for row in csv.DictReader(stream) if row["system"] == system]

    assert float(table("reading")[0]["wer"]) < float(table("reading", "forced")[0]["wer"])
    assert table("reading_worst")[0]["utterance"] == ids[0]
    usual, biased = table("reading_roc")
    assert float(usual["detected"]) > float(biased["detected"])
