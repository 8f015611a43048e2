import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from recipe import RecipeError, Recognizer
from recipe.audio.noise import read_with_noise
from recipe.audio.samples import read_audio
from recipe.audio.source import Noise
from recipe.corpus.load import load_test_set

SPHINX = Path("/usr/share/pocketsphinx/test/data")
needs_sphinx = pytest.mark.skipif(not SPHINX.is_dir(), reason="needs Debian's pocketsphinx-testdata")


def test_a_result_has_words_with_times_and_meaning(recognizer, said):
    result = recognizer.recognize(path := said["hide hydraulic page"])
    assert (result.text, result.accepted) == ("hide hydraulic page", True)
    assert result.semantics == {"action": "hide", "page": "hydraulic page"}
    assert [phone.text for phone in result.words[2].phones] == ["P", "EY", "JH"]
    samples, rate = soundfile.read(path)
    loud = np.flatnonzero(np.abs(samples) > 0.03 * np.abs(samples).max()) / rate
    assert [result.words[0].start, result.words[-1].end] == pytest.approx([loud[0], loud[-1]], abs=0.12)
    assert all(0.5 < word.confidence <= 1 for word in result.words)


def test_samples_may_come_in_any_usual_form(recognizer, said):
    samples, rate = soundfile.read(said["show traffic"])
    stereo = np.stack([soxr.resample(samples, rate, 44100)] * 2, axis=1)
    forms = [((samples, rate),), (samples, rate), ((samples * 30000).astype("int16"), rate), (stereo, 44100)]
    forms += [(soxr.resample(samples, rate, 8000), 8000), (samples / 50, rate)]
    assert [recognizer.recognize(*form).text for form in forms] == ["show traffic"] * len(forms)
    with pytest.raises(RecipeError, match="samples need their rate"):
        recognizer.recognize(samples)


def test_vosk_word_order_a_partial_path_is_never_a_sentence(jsgf, said):
    recognizer = Recognizer(jsgf("public <s> = show engine page | hide hydraulic page and then all the other pages;"))
    result = recognizer.recognize(said["hide hydraulic page"])
    assert result.text in ("", "show engine page", "hide hydraulic page and then all the other pages")
    assert not result.accepted
    assert recognizer.recognize(read_audio(said["show engine page"], 16000)[:1000], 16000).text == ""


def test_vosk_rejection_of_other_speech_silence_and_noise(jsgf, said):
    recognizer, noise = Recognizer(jsgf("public <s> = yes | no;")), np.random.default_rng(0).normal(0, 0.1, 32000)
    sounds = [said["read landing checklist"], (np.zeros(32000), 16000), (noise, 16000), (noise[:100], 16000)]
    assert [recognizer.recognize(sound).accepted for sound in sounds] == [False] * 4


@pytest.mark.parametrize("kind", ["white", "pink", "hum", "babble"])
def test_commands_are_recognised_in_noise(kind, recognizer, cockpit):
    utterances = load_test_set(cockpit / "test")[::5]
    noisy = [read_with_noise(replace(utterance.audio, noise=Noise(12, kind=kind)), 16000) for utterance in utterances]
    right = [recognizer.recognize(each, 16000).text == u.text for each, u in zip(noisy, utterances, strict=True)]
    assert np.mean(right) >= 0.8


def test_a_context_holds_its_own_rules_and_the_global_ones(recognizer, said):
    assert recognizer.recognize(said["read landing checklist"], context="checklist").text == "read landing checklist"
    assert recognizer.recognize(said["show engine page"], context="checklist").text == "show engine page"
    assert not recognizer.recognize(said["read landing checklist"], context="radio").accepted
    with pytest.raises(RecipeError, match="Did you mean 'radio'"):
        recognizer.recognize(said["show traffic"], context="radoi")


def test_a_list_is_replaced_at_run_time(jsgf, said):
    recognizer = Recognizer(jsgf("public <s> = read <list> checklist; <list> = shopping;"), guess=False)
    recognizer.set_words("list", ["landing", "after takeoff"])
    with pytest.raises(RecipeError, match="qwrtp"):
        recognizer.set_words("list", ["qwrtp"])
    assert recognizer.recognize(said["read after takeoff checklist"]).text == "read after takeoff checklist"


def test_garbage_absorbs_speech(tmp_path, said):
    (tmp_path / "g.gram").write_text("#ABNF 1.0;\nlanguage en-US; root $s; $s = $GARBAGE (checklist | display);")
    result = Recognizer(tmp_path / "g.gram").recognize(said["read after takeoff checklist"])
    assert (result.text, result.accepted) == ("checklist", True) and result.words[0].start > 0.9


def test_alternatives_are_distinct_sentences_in_order(jsgf, said):
    recognizer = Recognizer(jsgf("public <s> = climb (/6/ to | /3/ two | /1/ too) two thousand feet;"), nbest=3)
    others = recognizer.recognize(said["climb to two thousand feet"]).alternatives
    assert [other.text.split()[1] for other in others] == ["to", "two", "too"]
    assert others[2].cost - others[1].cost == pytest.approx(np.log(3), abs=0.03)  # homophones differ by weight alone


@needs_sphinx
@pytest.mark.parametrize("name", ["goforward.gram", "goforward.fsg"])
def test_pocketsphinxs_turtle_recording(name):
    result = Recognizer(SPHINX / name).recognize(np.fromfile(SPHINX / "goforward.raw", "<i2"), 16000)
    assert (result.text.lower(), result.accepted) == ("go forward ten meters", True)


@needs_sphinx
def test_pocketsphinxs_card_recordings():
    recognizer = Recognizer(SPHINX / "cards/cards.gram")
    for line in (SPHINX / "cards/cards.transcription").read_text().splitlines():
        _, *words, _, name = line.split()
        result = recognizer.recognize(SPHINX / f"cards/{name.strip('()')}.wav")
        assert (result.text.split(), result.accepted) == (words, True)


def test_the_command_goes_on_after_a_bad_file(cli, cockpit, said, tmp_path):
    (tmp_path / "empty.wav").touch()
    code, out, err = cli(
        "recognize", "--json", "--grammar", cockpit / "cockpit.grxml", tmp_path / "empty.wav", said["full screen"]
    )
    assert code == 2 and "empty.wav: is empty" in err
    assert {"text": "full screen", "accepted": True}.items() <= json.loads(out).items()


def test_the_command_says_no_match(cli, jsgf, said):
    assert cli("recognize", "--grammar", jsgf("public <s> = yes | no;"), said["show traffic"])[:2] == (
        1,
        "(no match)\n",
    )


def test_help_imports_nothing_heavy():
    script = "import sys, recipe.cli.main as m; m._parser([]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "kaldifst", "rich", "matplotlib"} & set(modules)
