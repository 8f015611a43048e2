"""On frames made by hand, in which each phone plainly is or is not said."""

from types import SimpleNamespace

import numpy as np
import pytest

from recipe.acoustic.load import load_model
from recipe.decoding.attempts import Listener
from recipe.decoding.hypothesis import Phone, Word
from recipe.decoding.stretch import align_stretch
from recipe.reading.prompt import parse_prompt

LENGTH = 4  # frames of a phone


@pytest.fixture(scope="module")
def model():
    return load_model("learner-tdnn")


def frames(model, said):
    models = model.phone_models
    sounds = np.full((LENGTH * len(said), models.later.max() + 1), -6, np.float32)
    for at, name in enumerate(said):
        columns = [*models.first[:, models.names.index(name)], *models.later[:, models.names.index(name)]]
        sounds[LENGTH * at : LENGTH * (at + 1), columns] = 0
    return sounds


def listener(model, said, words):
    """The path has `words`, each with its phones, and gives every phone the frames of one that was said."""
    names, path = model.phone_models.names, [phone for _, phones in words for phone in phones]
    ends = np.cumsum([len(phones) for _, phones in words]).tolist()
    edges = np.r_[LENGTH * np.arange(len(path)), LENGTH * len(said)]
    timed = [Phone(name, edges[at] * 0.03, edges[at + 1] * 0.03) for at, name in enumerate(path)]
    spans = list(zip([0, *ends], ends, strict=False))
    evidence = SimpleNamespace(
        names=names,
        numbers=np.array([names.index(name) if name in names else -1 for name in path]),
        spans=spans,
        edges=edges,
        sounds=frames(model, said),
        margins=np.zeros(edges[-1], np.float32),
    )
    pairs = zip(words, spans, strict=True)
    found = [Word(text, timed[a].start, timed[b - 1].end, 1, tuple(timed[a:b])) for (text, _), (a, b) in pairs]
    return Listener(SimpleNamespace(words=found, evidence=evidence), model)


def test_a_stretch_is_aligned_and_a_phone_without_room_left_out(model):
    models = model.phone_models
    sounds = frames(model, ["K", "AE", "T"])
    assert align_stretch(models, sounds, [models.names.index(name) for name in ("K", "AE", "T")]) == (0, [0, 4, 8, 12])
    _, edges = align_stretch(models, sounds[3:5], [models.names.index(name) for name in ("S", "K", "AE", "T")])
    assert edges == [0, 0, 1, 2, 2]


@pytest.mark.parametrize(("label", "is_excused"), [("and", True), ("end", False)])
def test_a_weak_form_is_no_evidence_against_its_word(model, label, is_excused):
    one = listener(model, ["EH", "N", "N"], [(label, ["EH", "N", "D"])])
    deleted = one.sounded(one.tried({})).substituted[2, -1]
    assert (deleted <= 0) == is_excused


def test_a_word_is_tried_in_a_fillers_place(model):
    one = listener(model, ["K", "AO", "T"], [("<unk>", ["SPN"])])
    [attempt] = one({0: parse_prompt("cat").words})
    assert (attempt.text, attempt.start, attempt.end) == ("cat", 0, pytest.approx(0.36))
    assert [phone.text for phone in attempt.phones] == ["K", "AE", "T"]
    assert "AO" in " ".join(phone.heard for phone in attempt.phones)
    assert min(attempt.phones, key=lambda phone: phone.score).text == "AE"
