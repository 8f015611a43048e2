"""What must not be accepted. The speech is synthetic, unless it comes from ../shared."""

import json
import logging
from functools import cache

import numpy as np
import pytest
import soundfile
import soxr

from local.non_speech import KINDS, non_speech
from recipe import Recognizer
from recipe.audio.samples import read_audio
from recipe.corpus.load import load_test_set

TEN = "yes | no | up | down | left | right | on | off | stop | go"


@pytest.fixture(scope="module", params=["en-us", "learner-tdnn", "whisper-ctc"])
def model(request):
    if request.param == "whisper-ctc":
        request.getfixturevalue("whisper")
    return request.param


@pytest.fixture(scope="module")
def only(model, tmp_path_factory):
    @cache
    def only(rule, **options):
        path = tmp_path_factory.mktemp("grammar") / "g.gram"
        path.write_text(f"#ABNF 1.0;\nlanguage en-US; tag-format <semantics/1.0-literals>; root $s; $s = {rule};")
        return Recognizer(path, model, **options)

    return only


def falls_short(request, *models):
    """What is right stays the test, though docs/verification.md says that these models cannot yet do it."""
    if request.getfixturevalue("model") in models:
        request.applymarker(pytest.mark.xfail(reason="a stated limit of this model", strict=True))


def voices(cockpit, text):
    return [one.audio.path for one in load_test_set(cockpit / "test") if one.text == text]


@pytest.mark.parametrize(
    ("text", "word", "other"),
    [
        ("turn right heading three three five", "right", "left"),
        ("climb to two thousand feet", "two", "ten"),
        ("hide hydraulic page", "hide", "show"),
    ],
)
def test_one_word_that_was_not_said_rejects_the_sentence(text, word, other, only, cockpit, request):
    falls_short(request, *["en-us"] * (word == "two"))
    paths = [path for path in voices(cockpit, text) if only(text).recognize(path).accepted]
    assert len(paths) >= 2  # of three; one voice swallows "thousand"
    for path in paths:
        changed = only(text.replace(word, other)).recognize(path)
        assert (changed.accepted, changed.reason) == (False, "no_match")
        assert min(changed.words, key=lambda each: each.confidence).text == other


def test_sounds_do_not_pass_as_commands(only):
    random = np.random.default_rng(7)
    results = [only(TEN).recognize(non_speech(kind, random) / 32768, 16000) for kind in [*KINDS] * 5]
    assert sum(result.accepted for result in results) <= 1  # at a rate of 1%, nineteen such samples in twenty pass


def test_pink_noise_and_silence_are_no_speech(only):
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=16000)) / np.sqrt(np.arange(1, 8002))
    for samples in (np.fft.irfft(spectrum), np.fft.irfft(spectrum) / 30, np.zeros(16000), np.ones(100) / 2):
        assert only(TEN).recognize(samples, 16000).reason == "no_speech"


def test_a_close_rival_of_another_meaning_lowers_the_confidence(only, said):
    def result(rule, **options):
        return only(f"climb {rule} two thousand feet", **options).recognize(said["climb to two thousand feet"])

    alone = result("to")
    tied, behind = result("(too {a} | two {b})"), result("(/3/ to {a} | two {b})")
    assert (tied.accepted, tied.reason) == (False, "ambiguous")
    assert tied.confidence < behind.confidence < alone.confidence
    assert result("(too {a} | two {b})", nbest=3).confidence == tied.confidence
    for harmless in ("(too {a} | two {a})", "(too | two)"):  # one meaning; one sound, and no tag to part them
        assert result(harmless).confidence == result("too").confidence


def test_digital_silence_changes_only_the_times(model, cockpit, said):
    recognizer, zeros = Recognizer(cockpit / "cockpit.grxml", model, contexts=[None]), np.zeros(48000, np.float32)
    for text in ("show traffic", "read landing checklist"):
        samples = read_audio(said[text], 16000) / 32768
        samples[[0, -1]] = 0.001
        plain, padded = (recognizer.recognize(each, 16000) for each in (samples, np.r_[zeros, samples, zeros]))
        assert (padded.text, padded.confidence) == (text, plain.confidence)
        assert [word.end for word in padded.words] == pytest.approx([word.end + 3 for word in plain.words])
        stream = recognizer.stream()
        [final] = [each for each in stream.feed(np.r_[zeros, samples, zeros]) + stream.finish() if each.final]
        assert (final.text, final.accepted) == (text, True)
        assert final.words[0].start == pytest.approx(padded.words[0].start, abs=0.06)


def test_a_keyword_between_garbage_must_have_been_said(only, cockpit, request):
    falls_short(request, "en-us")  # it takes one voice's "swap" for "stop"
    utterances = [one for one in load_test_set(cockpit / "test")[::10] if "stop" not in one.text]
    paths = [one.audio.path for one in utterances] + voices(cockpit, "swap frequencies")
    assert not [path for path in paths if only("$GARBAGE stop $GARBAGE").recognize(path).accepted]


@pytest.mark.parametrize(
    ("rule", "is_warned"),
    [("$GARBAGE stop $GARBAGE", True), ("$GARBAGE checklist $GARBAGE", False), ("stop $GARBAGE", False)],
)
def test_a_short_keyword_between_garbage_is_warned_of(rule, is_warned, tmp_path, caplog):
    (tmp_path / "g.gram").write_text(f"#ABNF 1.0;\nlanguage en-US; root $s; $s = {rule};")
    Recognizer(tmp_path / "g.gram")
    assert ("a higher threshold" in caplog.text) == is_warned


def test_the_result_says_what_garbage_took(only, said):
    whole = only(text := "read after takeoff checklist").recognize(said[text])
    result = only("read after $GARBAGE").recognize(said[text])
    [free] = result.garbage
    assert (result.accepted, whole.garbage) == (True, ())
    assert [free.start, free.end] == pytest.approx([whole.words[2].start, whole.words[3].end], abs=0.2)


@pytest.mark.parametrize("subtype", ["GSM610", "ULAW"])
def test_a_telephone_seldom_makes_one_command_surely_another(subtype, only, shared, tmp_path):
    words, results = ("yes", "no", "go", "stop"), []
    for word in words:
        for path in sorted((shared / "corpora/speech-commands").rglob(f"{word}/*.wav"))[:8]:
            soundfile.write(tmp_path / "call.wav", soxr.resample(soundfile.read(path)[0], 16000, 8000), 8000, subtype)
            results.append((word, only("yes | no | go | stop | repeat").recognize(tmp_path / "call.wav")))
    sure = [each.text == word for word, each in results if each.confidence >= 0.85]
    assert sum(sure) >= max(5, 0.85 * len(sure)) and sure.count(False) <= 1


def test_narrow_audio_is_warned_of_once(jsgf, said, caplog):
    recognizer = Recognizer(jsgf("public <s> = show traffic;"))
    with caplog.at_level(logging.WARNING):
        for rate in (16000, 8000, 8000):
            recognizer.recognize(read_audio(said["show traffic"], rate) / 32768, rate)
    assert caplog.messages == ["audio at 8000 Hz lacks the sound above 4000 Hz, so expect more errors."]


def test_the_terminal_gives_the_reason(cli, jsgf, tmp_path):
    soundfile.write(path := tmp_path / "hiss.wav", np.random.default_rng(0).normal(0, 0.01, 16000), 16000)
    grammar = jsgf(f"public <s> = {TEN};")
    assert cli("recognize", "--grammar", grammar, path)[:2] == (1, "(no match: no speech)\n")
    assert json.loads(cli("recognize", "--json", "--grammar", grammar, path)[1])["reason"] == "no_speech"
