from dataclasses import replace
from random import Random

import numpy as np
import pytest

from recipe import tag_miscues
from recipe.acoustic.load import load_model
from recipe.audio.samples import read_audio
from recipe.corpus.load import load_test_set
from recipe.decoding.hypothesis import Phone, Word
from recipe.experiment.simulation import simulate_set
from recipe.locations import bundled
from recipe.reading.options import Simulation
from recipe.reading.prompt import parse_prompt
from recipe.reading.simulate import Simulator, spliced

WORDS = ["alpha", "bravo", "charlie", "delta", "echo", "foxtrot"]
RATE = 1000
# Word n fills second n with the value n + 1, in five phones.
SAMPLES = np.repeat(np.arange(1, 7, dtype=np.float32), RATE)
ALIGNED = [
    [Word(word, n, n + 1, 1.0, tuple(Phone("AH", n + k / 5, n + (k + 1) / 5) for k in range(5)))]
    for n, word in enumerate(WORDS)
]


def simulate(kind, seed):
    return Simulator(parse_prompt(" ".join(WORDS)), ALIGNED, Random(seed)).simulate(kind, 3, ["echo", "zulu"])


@pytest.mark.parametrize("kind", ["cut", "loop", "truncate", "tamper", "plant", "replace"])
def test_the_reference_shows_the_planted_miscue(kind):
    for seed in range(25):
        planted = simulate(kind, seed)
        events = tag_miscues(planted.prompt, " ".join(planted.labels))
        assert [(event.kind, event.index) for event in events if event.kind != "correct"] == [planted[:2]]


@pytest.mark.parametrize("kind", ["cut", "loop"])
def test_the_audio_says_the_reference(kind):
    for seed in range(25):
        planted = simulate(kind, seed)
        middles = spliced(SAMPLES, RATE, *planted.splice)[RATE // 2 :: RATE]
        assert [WORDS[int(value) - 1] for value in middles] == planted.labels


def test_a_truncation_adds_two_or_three_of_five_phones():
    assert {len(spliced(SAMPLES, RATE, *simulate("truncate", seed).splice)) for seed in range(25)} == {6400, 6600}


def test_the_joint_fades():
    joint = spliced(SAMPLES, RATE, 1.0, 5.0)[994:1006]
    assert joint.tolist() == [1, 1, 0.75, 0.5, 0.25, 0, 0, 1.5, 3, 4.5, 6, 6]


def test_a_set_is_seeded_and_loses_no_utterance(tmp_path, caplog):
    model = load_model("en-us")
    sources = [one for one in load_test_set(bundled("data/reading/test")) if one.extra["style"] == "fluent"][:3]
    sources[2] = replace(sources[2], text="the <unk> ships")
    first, again, other = (
        simulate_set(sources, Simulation(kinds=("cut",), every=2, seed=seed), model, tmp_path / name)
        for name, seed in (("a", 1), ("b", 1), ("c", 2))
    )
    assert [one.extra["miscue"] != "none" for one in first] == [True, False, False]
    assert first[0].prompt == sources[0].prompt
    assert first[0].duration < sources[0].duration
    assert first[0].text == again[0].text != other[0].text
    assert np.array_equal(read_audio(first[0].audio, 16000), read_audio(again[0].audio, 16000))
    assert sources[2].id in caplog.text
