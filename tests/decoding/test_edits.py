"""Edits on scores made by hand, where the best alignment can be seen, and against a search of every alignment."""

from itertools import product

import numpy as np
import pytest

from recipe.acoustic.phone_models import PhoneModels, Stage
from recipe.decoding.edits import weigh_edits

A, B, C, SIL, BLANK = range(5)
PLAIN = PhoneModels({name: [Stage((pdf,), (pdf,))] for pdf, name in enumerate(["a", "b", "c", "sil"])}, 1.0)
CTC = PhoneModels(
    {name: [Stage((pdf,), (pdf,)), Stage((BLANK,), (BLANK,), True)] for pdf, name in enumerate("abc")}
    | {"sil": [Stage((SIL,), (SIL,))]},
    1.0,
)


def edits(models, heard, path, edges):
    """Each frame scores 0 for what is heard in it, and -2 for all else."""
    scores = np.where(np.arange(5) == np.array(heard)[:, None], 0, -2).astype(np.float32)
    return weigh_edits(models, models.sounds(scores), np.array(path), np.array(edges), 0.02)


def test_a_substitute_gains_the_frames_that_it_explains():
    found = edits(PLAIN, [SIL, SIL, A, A, C, C, C, SIL, SIL], [SIL, A, B, SIL], [0, 2, 4, 7, 9])
    assert found.substituted[2].tolist() == [0, 0, 6, 0]
    assert found.substituted[1].tolist()[:2] == [0, -4]


def test_a_phone_that_was_not_said_is_better_deleted():
    found = edits(PLAIN, [A, A, A, C, C, C], [A, B, C], [0, 3, 4, 6])
    assert found.deleted.tolist() == [-6, 2, -4]


def test_a_phone_before_the_word_is_an_insertion_after_the_silence():
    found = edits(CTC, [SIL, SIL, SIL, C, BLANK, A, BLANK, SIL], [SIL, A, SIL], [0, 5, 7, 8])
    assert (found.inserted[0].argmax(), found.inserted[0].max()) == (C, 2)  # the next phone can take the blank anyway


def test_one_spike_is_all_that_tells_two_phones_apart():
    found = edits(CTC, [SIL, A, BLANK, BLANK, SIL], [SIL, A, SIL], [0, 1, 4, 5])
    assert found.substituted[1].tolist()[:3] == [0, -2, -2]


@pytest.mark.parametrize("seed", range(5))
def test_one_phone_against_every_alignment(seed):
    stages = {
        name: [Stage((4 * n,), (4 * n + 1,)), Stage((4 * n + 2,), (4 * n + 3,), n == 1)]
        for n, name in enumerate("abcs")
    }
    models = PhoneModels(stages, 1.0)
    scores = np.random.default_rng(seed).normal(size=(6, 16)).astype(np.float32)
    scores[:, 12:] = -20  # silence, which may take frames at either end

    def best(*phones):
        chain = [stage for phone in phones for stage in stages["abc"[phone]]]
        choices = product(*(range(not stage.is_optional, 7) for stage in chain))
        paths = (
            [(s.later if n else s.first)[0] for s, k in zip(chain, ks, strict=True) for n in range(k)] for ks in choices
        )
        return max(scores[np.arange(6), pdfs].sum() for pdfs in paths if len(pdfs) == 6)

    found = weigh_edits(models, models.sounds(scores), np.array([0]), np.array([0, 6]), 0.02)
    assert found.substituted[0, :3] == pytest.approx([best(other) - best(0) for other in range(3)], abs=1e-4)
    assert found.inserted[0, :3] == pytest.approx([best(0, other) - best(0) for other in range(3)], abs=1e-4)
