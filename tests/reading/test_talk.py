"""What counts as the reading: first on made-up decodes, whose figures are worked out by hand, then on audio."""

import numpy as np
import pytest

from recipe.audio.pitch import usual_pitch
from recipe.audio.samples import Recorded, read_audio
from recipe.decoding.hypothesis import Word
from recipe.locations import bundled
from recipe.reading.assessment import assess
from recipe.reading.attempts import as_decoded
from recipe.reading.prompt import parse_prompt

TEXT = "seven little rabbits hopped across their garden"


def assessed(said, text=TEXT, **options):
    """Each word lasts half a second, or as long as follows a colon; '?' marks a doubtful one, and '_' is a pause."""
    words, time = [], 0.0
    for token in said.split():
        label, _, seconds = token.partition(":")
        start, time = time, time + float(seconds or 0.5)
        if label != "_":
            words.append(Word(label.rstrip("?"), start, time, 0.05 if label[-1] in "?>" else 0.95, ()))
    return assess(parse_prompt(text), as_decoded(words), **options)


def kinds(reading):
    return [event.kind for event in reading.events if event.kind != "correct"]


def test_talk_before_within_and_after_is_neither_reading_nor_time():
    first, second = "seven little rabbits hopped", "across their garden"
    reading = assessed(f"<unk>:4 seven? <unk>:4 _ {first} _:1 <unk>:6 _:2 {second} _ garden? <unk>:3 their? garden?")
    assert (reading.seconds, reading.wcpm, reading.accuracy) == (5, 84, 1)
    assert reading.talk == [(0, 8.5), (12, 18), (22, 26.5)]
    assert (kinds(reading), reading.words[-1].start, reading.pauses) == (["noise"] * 3, 21, [(11, 20)])


def test_talk_after_an_early_stop_is_no_misreading():
    reading = assessed("seven little rabbits hopped _:1 across? <unk>:5 garden? <unk>:3")
    assert [word.status for word in reading.words] == ["read"] * 4 + ["not_reached"] * 3
    assert reading.seconds == 2


def test_a_readers_own_stumbles_count():
    reading = assessed("<unk> little little rabbits? rabbits hopped <unk> across their? <unk>")
    assert (
        kinds(reading) == ["substitution", "repetition", "substitution", "repetition", "noise"] + ["substitution"] * 2
    )
    assert [word.status for word in reading.words] == ["misread"] + ["read"] * 4 + ["misread"] * 2
    assert (reading.talk, reading.seconds) == ([], 5)


@pytest.mark.parametrize(("hertz", "seconds", "expected"), [(290, 7.5, ["jump_backward"]), (120, 5, ["noise"])])
def test_prompt_words_in_another_voice_are_no_repetition(hertz, seconds, expected):
    said = "seven little rabbits hopped _ little rabbits hopped:1.5 _ across their garden:1"
    reading = assessed(said, pitch=lambda start, _: hertz if start == 2.5 else 300)
    assert (reading.seconds, kinds(reading)) == (seconds, expected)


def test_a_limit_leaves_out_the_talk_too():
    reading = assessed("seven little _ <unk>:9 _ rabbits hopped across their garden", limit=3)
    assert [word.status for word in reading.words] == ["read"] * 4 + ["not_reached"] * 3
    assert (reading.seconds, reading.wcpm) == (3, 80)


@pytest.mark.parametrize("title", ["", "small friends _:3"])
def test_a_title_counts_neither_way(title):
    reading = assessed(f"{title} {TEXT}", f"Small Friends\nPage 3\n{TEXT.capitalize()}. 7")
    assert (reading.wcpm, reading.accuracy, kinds(reading), reading.talk) == (120, 1, [], [])
    assert [(part.text, part.kind, part.said) for part in reading.optional] == [
        ("Small Friends", "title", bool(title)),
        ("Page 3", "page_number", False),
        ("7", "word_count", False),
    ]


@pytest.mark.parametrize(
    ("said", "text", "statuses"),
    [
        ("<unk>", "horse", ["misread"]),
        ("horse?", "horse", ["misread"]),
        ("<unk>:5 _ horse _ <unk>:5", "horse", ["read"]),
        ("seven little _ <unk>:60", TEXT, ["read"] * 2 + ["not_reached"] * 5),
        ("<unk> _:1 dog? _:1 fish _:1 <unk>", "cat\ndog\nfish\nhen", ["misread", "misread", "read", "misread"]),
        ("<unk>:9", "horse", None),
        ("<unk>:2 little? <unk>:3 their <unk>:2", TEXT, None),
    ],
)
def test_unrelated_hides_nothing_that_was_read_or_tried(said, text, statuses):
    reading = assessed(said, text)
    assert reading.verdict == ("reading" if statuses else "unrelated")
    assert [word.status for word in reading.words] == (statuses or ["not_reached"] * len(text.split()))


@pytest.mark.parametrize("hertz", [85, 120, 210, 330])
def test_pitch(hertz):
    times = np.arange(16000) / 16000
    voice = sum(np.sin(2 * np.pi * hertz * n * times) * 3000 / n for n in range(1, 9)).astype(np.float32)
    assert usual_pitch(Recorded(voice, 16000), 0.2, 0.9) == pytest.approx(hertz, rel=0.04)
    noise = np.random.default_rng(hertz).normal(0, 1000, 16000).astype(np.float32)
    assert usual_pitch(Recorded(noise, 16000), 0, 1) is usual_pitch(Recorded(0 * noise, 16000), 0, 1) is None


def test_another_voice_around_a_reading(assessor, shared):
    prompt = "Every evening she climbs 112 steps and polishes the enormous lamp."
    reader = read_audio(bundled("data/reading") / "test/audio/en_US-ljspeech-medium-2-fluent.opus", 16000)
    others = sorted(shared.glob("corpora/coffee/data/speech/*/*"))[:4]
    talk = np.concatenate([read_audio(path, 16000) for path in others])[:160_000]
    alone, mixed = (assessor.assess(np.concatenate(parts), prompt, 16000) for parts in ([reader], [talk, reader, talk]))
    assert mixed.wcpm == pytest.approx(alone.wcpm, rel=0.05)
    assert mixed.words[-1].start == pytest.approx(alone.words[-1].start + 10, abs=0.05)
    assert (set(kinds(mixed)), len(mixed.talk)) == ({"noise"}, 2)
