import io
import json
import sys
import tracemalloc

import numpy as np
import pytest
import soundfile

from recipe import RecipeError, Recognizer, Spotter
from recipe.audio.samples import read_audio

TEXTS = ["show engine page", "read landing checklist", "hide hydraulic page", "show engine page"]


@pytest.fixture(scope="module")
def talk(said, cockpit):
    """The sentences with hardly a pause between them, and the times of each word."""
    recognizer, parts, times = Recognizer(cockpit / "cockpit.grxml", contexts=[None]), [], []
    for text in TEXTS:
        samples = read_audio(said[text], 16000) / 32768
        words = recognizer.recognize(samples, 16000).words
        shift = sum(map(len, parts)) / 16000 - (start := max(0, words[0].start - 0.08))
        times += [(word.text, word.start + shift, word.end + shift) for word in words]
        parts.append(samples[round(start * 16000) : round((words[-1].end + 0.08) * 16000)])
    return np.concatenate(parts), times


@pytest.fixture(scope="module", params=["en-us", "learner-tdnn", "whisper-ctc"])
def spotter(request):
    if request.param == "whisper-ctc":
        request.getfixturevalue("whisper")
    return Spotter(["Engine page!", "hydraulic page", "smart mirror"], request.param, threshold=0.25)


def test_each_phrase_is_found_once_where_it_is_said(spotter, talk):
    samples, times = talk
    found = spotter.spot(samples, 16000)
    assert [each.text for each in found] == ["Engine page!", "hydraulic page", "Engine page!"]
    expected = [(times[first][1], times[first + 1][2]) for first in (1, 7, 10)]
    assert np.array([(each.start, each.end) for each in found]) == pytest.approx(np.array(expected), abs=0.2)


def test_a_stream_reports_within_half_a_second_while_talk_goes_on(spotter, talk):
    samples, times = talk
    stream = spotter.stream()
    heard = [
        (each.text, at / 16000 + 0.01)
        for at in range(0, len(samples), 160)
        for each in stream.feed(samples[at : at + 160])
    ]
    assert [text for text, _ in heard[:2]] == ["Engine page!", "hydraulic page"]
    assert heard[0][1] - times[2][2] <= 0.5 and heard[1][1] - times[8][2] <= 0.5
    assert len(heard) + len(stream.finish()) == 3
    with pytest.raises(RecipeError, match="finished"):
        stream.feed(samples)


def test_memory_stays_flat(talk):
    stream, sizes = Spotter(["checklist"]).stream(), []
    tracemalloc.start()
    for _ in range(4):
        stream.feed(talk[0])
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[2] < 25_000  # the features alone of each round are 60 kB


def test_a_recording_may_outlast_any_utterance(talk, tmp_path, monkeypatch):
    for module in ("samples", "recording"):
        monkeypatch.setattr(f"recipe.audio.{module}.MAX_SECONDS", 11)
    soundfile.write(tmp_path / "long.flac", samples := np.r_[np.zeros(400_000), talk[0]], 16000)
    spotter = Spotter(["hydraulic page"])
    for [found] in (spotter.spot(tmp_path / "long.flac"), spotter.spot((samples, 16000))):
        assert found.start == pytest.approx(25 + talk[1][7][1], abs=0.15)


def test_the_commands(cli, talk, tmp_path, monkeypatch):
    soundfile.write(path := tmp_path / "talk.wav", talk[0], 16000)
    (tmp_path / "phrases.txt").write_text("hydraulic page\nsmart mirror\n")
    code, out, err = cli("spot", "--phrases", tmp_path / "phrases.txt", "--json", tmp_path / "absent.wav", path)
    assert code == 2 and "absent.wav" in err
    assert list(json.loads(out)) == ["audio", "text", "start", "end", "confidence"]
    code, out, err = cli("spot", "--phrase", "stop", path)
    assert (code, out) == (1, "") and "'stop' has only 4 sounds" in err
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    code, out, _ = cli("listen", "--phrase", "hydraulic page", "--phrase", "landing checklist")
    assert (code, [line.split("\t")[-1] for line in out.splitlines()]) == (0, ["landing checklist", "hydraulic page"])


@pytest.mark.parametrize(
    ("phrases", "cause"), [([], "no phrase"), (["?!"], "no words"), (["qwrtp"], "not in the lexicon")]
)
def test_bad_phrases(phrases, cause):
    with pytest.raises(RecipeError, match=cause):
        Spotter(phrases, guess=False)
