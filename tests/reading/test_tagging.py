from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from recipe import RecipeError, tag_miscues
from recipe.reading.detection import Detection
from recipe.reading.estimate import estimate_weights
from recipe.reading.prompt import parse_prompt
from recipe.reading.tagging import Tagger

PROMPT = "Is this the real life?"
WORDS = [f"{first}{second}word" for first in "abcdefgh" for second in "klmnopqr"]


def miscues(prompt, transcript):
    return [(event.kind, event.index) for event in tag_miscues(prompt, transcript) if event.kind != "correct"]


def test_the_papers_example():
    events = [(event.kind, event.index, event.text) for event in tag_miscues(PROMPT, "is this real life")]
    assert events == [
        ("correct", 0, "is"),
        ("correct", 1, "this"),
        ("skip", 2, ""),
        ("correct", 3, "real"),
        ("correct", 4, "life"),
    ]


@pytest.mark.parametrize(
    ("prompt", "transcript", "expected"),
    [
        (PROMPT, "IS THIS, the real life.", []),
        (PROMPT, "", [("premature_end", 0)]),
        (PROMPT, "is this the real", [("premature_end", 4)]),
        (PROMPT, "is this the real life is this", [("jump_backward", 0)]),
        (PROMPT, "is this the rea- real life", [("truncation", 3)]),
        (PROMPT, "is this the rea real life", [("truncation", 3)]),
        (PROMPT, "is this the fake life", [("substitution", 3)]),
        (PROMPT, "is this the real wife", [("substitution", 4)]),
        (PROMPT, "is this [noise] the real life um", [("noise", 2), ("noise", 4)]),
        (PROMPT, "<s> is this <sil> the real life </s>", []),
        ("the cat saw a dog by the door", "the cat saw the dog by the door", [("substitution", 3)]),
        ("go to bed to sleep now", "go to to sleep now", [("skip", 2)]),
        ("he had had it", "he had had had it", [("repetition", 2)]),
        ("In 1990 it cost $5", "in one thousand nine hundred ninety it cost five dollars", []),
        ("In 1990 it cost $5", "in 1990 it cost $5", []),
        ("In 1990 it fell", "in nineteen eighty it fell", [("substitution", 1)]),
        ("In 1990 it fell", "in nineteen nineteen ninety it fell", [("truncation", 1)]),
        ("In 1990 it fell", "in nineteen um ninety it fell", [("noise", 1)]),
        ("In 1990 it fell", "in nineteen", [("truncation", 1), ("premature_end", 1)]),
    ],
)
def test_each_kind(prompt, transcript, expected):
    assert miscues(prompt, transcript) == expected


def test_a_prompt_must_have_words():
    with pytest.raises(RecipeError, match="no words"):
        tag_miscues("…", "hello")


@given(st.integers(0, 10**6))
def test_planted_miscues_are_recovered(seed):
    """The words are distinct and the miscues apart, so each has one explanation."""
    random, said, planted, at = Random(seed), WORDS[:3], [], 3
    while at < len(WORDS) - 20:
        span = random.randint(2, min(at, 14))
        kind, index, added, after = random.choice(
            [
                ("repetition", at - 1, [WORDS[at - 1]], at),
                ("jump_backward", at - span, WORDS[at - span : at], at),
                ("skip", at, [], at + 1),
                ("jump_forward", at, [], at + span),
                ("truncation", at, [WORDS[at][:3] + "-"], at),
                ("noise", at, ["<unk>"], at),
                ("substitution", at, ["other"], at + 1),
            ]
        )
        planted.append((kind, index))
        at = after + 4
        said = said + added + WORDS[after:at]
    assert miscues(" ".join(WORDS), " ".join(said)) == [*planted, ("premature_end", at)]


@given(*[st.lists(st.sampled_from(["a", "the", "1990", "3:00", "nineteen", "x-", "<unk>"]), max_size=12)] * 2)
def test_any_transcript_has_tags_in_the_prompts_range(prompt, transcript):
    prompt = " ".join(["go", *prompt])
    events = tag_miscues(prompt, " ".join(transcript))
    assert all(0 <= event.index < len(parse_prompt(prompt).words) for event in events)
    assert sum(len(event.text.split()) for event in events) >= len(transcript)


def test_the_position_follows_a_transcript_that_is_revised():
    tagger = Tagger(parse_prompt("In 1990 the cat sat down"))
    partials = ["", "in nineteen", "in nineteen ninety the", "in nineteen ninety cat sat", "in", "in in"]
    assert [tagger.position(partial.split()) for partial in partials] == [0, 1, 3, 5, 1, 1]


def test_detection_counts():
    tagger, total = Tagger(parse_prompt("a b c d e f g h")), Detection()
    total.add(tagger.tag(list("aabdefgh")), tagger.tag(list("aab?defggh")))
    assert total.miscues == {"repetition": 1, "skip": 1}
    assert total.detected == {"repetition": 1}
    assert total.noticed == {"repetition": 1, "skip": 1}
    assert total.hallucinated == {"repetition": 1}
    assert total.correct == 7


def test_weights_are_relative_frequencies():
    prompt = " ".join("abcdefghij")
    readings = ["abcdefghij"] * 6 + ["abbcdefghij"] * 3 + ["abdefghij", "abcdefgdefghij"]
    weights = estimate_weights([(prompt, " ".join(said)) for said in readings] * 200)
    correct = 60 + 30 + 8 + 13
    assert weights.repetition / weights.correct == pytest.approx(3 / correct, rel=0.03)
    assert weights.skip / weights.correct == pytest.approx(1 / correct, rel=0.03)
    assert weights.decay == pytest.approx(2 / 3, abs=0.01)  # every jump is two words longer than the shortest
    assert 0 < weights.noise < weights.skip / 50
