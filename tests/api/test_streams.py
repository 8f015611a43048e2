import io
import json
import sys
import tracemalloc

import numpy as np
import pytest
import soundfile
import soxr

from recipe import RecipeError, Recognizer
from recipe.audio.samples import read_audio

SENTENCES = ["turn right heading three three five", "read landing checklist", "show engine page"]


@pytest.fixture(scope="module")
def speech(said):
    """Each sentence, and a second and a half of a quiet room after it."""
    parts = [np.pad(read_audio(said[text], 16000), (0, 24000)) for text in SENTENCES]
    return [(0.8 * part + np.random.default_rng(0).normal(0, 10, len(part))).astype("<i2") for part in parts]


@pytest.fixture
def listen(cli, monkeypatch):
    def listen(data, *arguments):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        return cli("listen", *arguments)

    return listen


def play(stream, data, size):
    return [update for start in range(0, len(data), size) for update in stream.feed(data[start : start + size])]


def test_each_command_ends_by_itself_with_times_in_the_stream(recognizer, speech):
    stream = recognizer.stream()
    updates = play(stream, np.concatenate(speech), 1600)
    finals = [update for update in updates if update.final]
    assert [(final.text, final.accepted) for final in finals] == [(text, True) for text in SENTENCES]
    assert any(not update.final and update.text in ("turn right", "turn right heading") for update in updates)
    alone = recognizer.recognize(speech[1], 16000).words[0].start
    assert finals[1].words[0].start == pytest.approx(len(speech[0]) / 16000 + alone, abs=0.06)
    assert all(0.55 < final.time - final.words[-1].end < 0.9 for final in finals)
    assert stream.finish() == []
    with pytest.raises(RecipeError, match="finished"):
        stream.feed(speech[0])


def test_partial_results_do_not_run_ahead_and_silence_gives_none(jsgf, speech):
    stream = Recognizer(jsgf(f"public <s> = {SENTENCES[1]};")).stream()
    updates = stream.feed(np.concatenate([speech[1], np.tile(speech[1][-16000:], 5)])) + stream.finish()
    assert [update.text for update in updates] == ["read", "read landing", SENTENCES[1], SENTENCES[1]]


def test_the_size_of_the_pieces_does_not_matter(recognizer, speech):
    assert play(recognizer.stream(), speech[2].tobytes(), 333) == recognizer.stream().feed(speech[2]) != []


def test_the_end_of_the_stream_ends_the_command(recognizer, speech):
    stream = recognizer.stream()
    assert not any(update.final for update in stream.feed(speech[1][:-28000]))
    assert [update.text for update in stream.finish()] == [SENTENCES[1]]


def test_the_context_changes_between_commands(recognizer, speech):
    stream, accepted = recognizer.stream(), []
    for context, part in (("autopilot", 0), ("checklist", 1), ("radio", 1)):
        stream.context = context
        accepted += [update.text for update in stream.feed(speech[part]) if update.accepted]
    assert accepted == SENTENCES[:2]


def test_a_long_stream_holds_on_to_nothing(recognizer, speech):
    stream, quiet, sizes = recognizer.stream(), np.tile(speech[0][-16000:], 4), []
    tracemalloc.start()
    for _ in range(9):
        stream.feed(np.concatenate([speech[2], quiet]))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[4] < 60_000  # the features alone of each round are 70 kB


@pytest.mark.parametrize(("rate", "subtype"), [(16000, "raw"), (16000, "PCM_16"), (44100, "PCM_24"), (22050, "FLOAT")])
def test_listen_reads_standard_input(rate, subtype, listen, speech, cockpit):
    data = io.BytesIO(speech[1].tobytes() if subtype == "raw" else b"")
    if subtype != "raw":
        stereo = np.stack([soxr.resample(speech[1] / 32768, 16000, rate)] * 2, axis=1)
        soundfile.write(data, stereo, rate, subtype, format="WAVEX")
    code, out, _ = listen(data.getvalue(), "--grammar", cockpit / "cockpit.grxml", "--json")
    assert code == 0
    assert [update["text"] for update in map(json.loads, out.splitlines()) if update["final"]] == [SENTENCES[1]]


@pytest.mark.parametrize(
    ("data", "cause"), [(b"", "is empty"), (b"fLaC....", "is FLAC"), (b"RIFF1234WAVEfm", "damaged")]
)
def test_listen_names_what_it_cannot_read(data, cause, listen, cockpit):
    code, _, err = listen(data, "--grammar", cockpit / "cockpit.grxml")
    assert code == 2 and cause in err


def test_listen_lets_a_command_switch_the_context(listen, speech, tmp_path):
    (tmp_path / "g.gram").write_text(
        "#ABNF 1.0;\nlanguage en-US; tag-format <semantics/1.0>;"
        f"public $first = {SENTENCES[1]} {{out.next = 'second'}}; public $second = {SENTENCES[2]};"
    )
    options = "--grammar", tmp_path / "g.gram", "--context", "first", "--switch-on", "next"
    _, out, _ = listen(np.concatenate(speech[1:]).tobytes(), *options)
    assert [line.split("\t")[0] for line in out.splitlines()] == SENTENCES[1:]


def test_listen_follows_a_reader_and_reports_a_long_pause(listen, speech, tmp_path):
    (tmp_path / "story.txt").write_text("Read landing checklist. Show engine page.")
    data = np.concatenate([speech[1], speech[1][-20000:], speech[2]]).tobytes()
    code, out, _ = listen(data, "--prompt-file", tmp_path / "story.txt", "--json")
    *updates, last = map(json.loads, out.splitlines())
    assert [update["position"] for update in updates if update["pause"] >= 2] == [3]
    assert (code, last["final"], last["position"]) == (0, True, 6)
    assert [word["status"] for word in last["reading"]["words"]] == ["read"] * 6


def test_nobody_speaks_until_the_timeout(recognizer, speech, listen, cockpit):
    quiet = np.tile(speech[0][-16000:], 5)
    finals = [update for update in recognizer.stream(timeout=2).feed(np.r_[quiet, speech[2]]) if update.final]
    assert [(update.reason, update.text) for update in finals] == [("no_speech", "")] * 2 + [(None, SENTENCES[2])]
    assert [update.time for update in finals[:2]] == pytest.approx([2, 4], abs=0.25)
    options = "--grammar", cockpit / "cockpit.grxml", "--timeout", 2
    assert listen(np.r_[quiet, speech[2]].tobytes(), *options)[:2] == (1, "(no match: no speech)\n")


def test_talk_that_goes_on_is_cut_at_the_longest(recognizer, speech):
    first = next(update for update in recognizer.stream(longest=1.2).feed(speech[0]) if update.final)
    began = recognizer.recognize(speech[0], 16000).words[0].start
    assert not first.accepted and first.time == pytest.approx(began + 1.2, abs=0.2)


@pytest.mark.parametrize("options", [{"timeout": 0}, {"longest": 601}, {"longest": 0.5}, {"encoding": "gsm"}])
def test_a_streams_settings_are_checked(options, recognizer):
    with pytest.raises(RecipeError):
        recognizer.stream(**options)


@pytest.mark.parametrize(("encoding", "subtype"), [("mulaw", "ULAW"), ("alaw", "ALAW")])
def test_raw_telephone_audio(encoding, subtype, recognizer, speech, listen, cockpit):
    soundfile.write(data := io.BytesIO(), soxr.resample(speech[1], 16000, 8000), 8000, subtype, format="RAW")
    updates = play(recognizer.stream(8000, encoding=encoding), data.getvalue(), 161)
    assert [update.text for update in updates if update.accepted] == [SENTENCES[1]]
    code, out, err = listen(
        data.getvalue(), "--grammar", cockpit / "cockpit.grxml", "--rate", 8000, "--encoding", encoding
    )
    assert code == 0 and out.startswith(SENTENCES[1]) and "8000 Hz" in err
