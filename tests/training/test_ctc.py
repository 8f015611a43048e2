"""Training a CTC head."""

import itertools
import json
import re
import shutil

import jiwer
import msgspec
import numpy as np
import pytest

from recipe.acoustic.ctc.encoder import find_weights
from recipe.acoustic.ctc.head import run_head
from recipe.corpus.load import load_test_set
from recipe.errors import RecipeError
from recipe.lexicon.dictionary import english_lexicon
from recipe.training.ctc import train as training
from recipe.training.ctc.alignment import Marked, Spoken, align, with_times
from recipe.training.ctc.copies import Clip
from recipe.training.ctc.examples import aligned_example
from recipe.training.ctc.sounds import Sounds
from recipe.training.options import Ctc, CtcAugmentation, Training


def posteriors(labels):
    return np.log(np.eye(5, dtype=np.float32)[labels] * 0.95 + 0.01)


def test_alignment_picks_the_variant_that_was_said_and_spans_an_unknown_word():
    words = [[(1, 2), (1, 3)], [], [(2,)]]
    assert align(posteriors([0, 1, 1, 0, 3, 0, 4, 0, 1, 0, 0, 2, 0]), words) == [
        Marked((1, 3), 1, 4),
        Marked((), 6, 8),
        Marked((2,), 11, 11),
    ]


def test_a_repeated_phone_needs_a_blank_between():
    assert align(posteriors([1, 1]), [[(1,)], [(1,)]]) == []
    assert align(posteriors([1, 1, 1]), [[(1,)], [(1,)]]) == [Marked((1,), 0, 0), Marked((1,), 2, 2)]


def test_alignment_is_the_best_of_all_paths():
    for seed in range(10):
        scores = np.log(np.random.default_rng(seed).dirichlet(np.ones(3), 6)).astype(np.float32)
        paths = itertools.product(range(3), repeat=6)
        fitting = [path for path in paths if [label for label, _ in itertools.groupby(path) if label] == [1, 2]]
        best = np.array(max(fitting, key=lambda path: scores[range(6), path].sum()))
        expected = [Marked((label,), *np.flatnonzero(best == label)[[0, -1]]) for label in (1, 2)]
        assert align(scores, [[(1,)], [(2,)]]) == expected


def test_words_reach_as_far_as_their_sound():
    samples = np.zeros(32000, np.float32)
    for start, end in ((0.2, 0.8), (1.4, 1.7)):
        samples[round(start * 16000) : round(end * 16000)] = np.resize([1000, -1000], round((end - start) * 16000))
    marks = [Marked((1,), 12, 18), Marked((2,), 26, 30), Marked((3,), 72, 75)]
    found = with_times(marks, np.arange(100) * 0.02 + 0.01, samples)
    assert np.ravel([word[1:] for word in found]) == pytest.approx([0.2, 0.5, 0.5, 0.8, 1.4, 1.7], abs=0.021)


def test_an_unknown_word_is_speech_but_teaches_no_phones():
    clip = Clip(0, slice(0, 2), np.arange(6) * 0.1 + 0.05, *[None] * 3)
    example = aligned_example(clip, [Spoken((4, 2), 0.1, 0.3), Spoken((), 0.3, 0.5)])
    assert example.labels == [4, 2]
    assert example.is_known.tolist() == [1, 1, 1, 0, 0, 1]
    assert example.is_speech.tolist() == [0, 1, 1, 1, 1, 0]


def test_telephones_and_codecs_keep_the_time_and_a_telephone_cuts_the_band():
    random = np.random.default_rng(0)
    burst = np.pad(random.normal(0, 3000, 4000), 6000).astype(np.float32)
    sounds = Sounds(CtcAugmentation(), 16000, burst, random)
    for channel in [sounds.telephone] * 8 + [sounds.codec] * 4:
        power = np.square(found := channel(burst))
        assert len(found) == len(burst) and power[5800:10400].sum() > 0.98 * power.sum()
        spectrum = np.abs(np.fft.rfft(found)) ** 2
        assert channel == sounds.codec or spectrum[4100:].sum() < 1e-4 * spectrum.sum()
    assert all(np.isfinite(sound := sounds.alone(8000)).all() and sound.any() for _ in range(40))


def test_numpy_runs_the_head_as_pytorch_does():
    torch = pytest.importorskip("torch")
    from recipe.training.ctc.network import Head

    head, states = Head(12, 8, 2, 4).eval(), torch.randn(9, 12)
    weights = {name: tensor.numpy() for name, tensor in head.state_dict().items()} | {"mean": 1, "deviation": 2}
    found, odds = run_head(weights, states.numpy() * 2 + 1)
    expected = head(states).detach()
    assert found == pytest.approx(expected[:, :-1].log_softmax(1).numpy(), abs=1e-4)
    assert odds == pytest.approx(expected[:, -1].numpy(), abs=1e-4)


def test_kaldis_settings_are_refused_beside_ctc():
    with pytest.raises(msgspec.ValidationError, match="'chain' is a setting of Kaldi's training"):
        msgspec.convert({"data": "d", "ctc": {}, "chain": {}}, Training)


def test_without_pytorch_the_error_names_the_extra(monkeypatch, tmp_path):
    monkeypatch.setattr(training, "find_spec", lambda name: None)
    with pytest.raises(RecipeError, match=r"\[train\]"):
        training.train(Training("d", ctc=Ctc()), Ctc(), tmp_path, tmp_path / "out", 1)


def test_a_head_for_a_users_own_phones_is_trained_resumed_and_used(cockpit, cli, tmp_path, monkeypatch):
    """On whisper-tiny, from two voices to a third."""
    pytest.importorskip("torch")
    try:
        find_weights("openai/whisper-tiny")
    except RecipeError as error:
        pytest.skip(f"needs the encoder: {error}")
    from recipe.training.ctc import fit

    utterances = load_test_set(cockpit / "test")
    for name, chosen in (("train", utterances[:66]), ("test", utterances[66::3])):
        rows = "".join(f"{u.id},{u.audio.path},{u.text}\n" for u in chosen)
        (tmp_path / f"{name}.csv").write_text(f"id,audio,text\n{rows}")
    words = sorted({word for u in utterances for word in u.text.split()})
    lines = [f"{word} {' '.join(each.phones).lower()}\n" for word in words for each in english_lexicon().lookup(word)]
    (tmp_path / "lexicon.txt").write_text("".join(lines))
    ctc = {"encoder": "openai/whisper-tiny", "width": 48, "blocks": 1, "epochs": 3, "augment": {"copies": 2}}
    config = {
        "models": {"m": {"train": {"data": "train.csv", "lexicon": "lexicon.txt", "ctc": ctc}}},
        "test_sets": {"test": "test.csv"},
        "systems": {"loop": {"type": "loop", "words": "words.txt"}},
    }
    (tmp_path / "words.txt").write_text("\n".join(words))
    (tmp_path / "c.yaml").write_text(json.dumps(config))

    def run():
        code, _, err = cli("run", tmp_path / "c.yaml", "--exp", tmp_path / "exp")
        assert code == 0, err
        return err

    def keeping(path):
        """Keeps the checkpoint that an interruption in the last epoch would leave."""
        if path.exists():
            earlier[:] = path, path.read_bytes()
        return replacing(path)

    earlier, replacing = [], fit.replacing
    monkeypatch.setattr(fit, "replacing", keeping)
    assert "  head: epoch 3 of 3" in run()
    (hypotheses,) = (tmp_path / "exp").rglob("hyp.txt")
    heard = dict(line.partition(" ")[::2] for line in hypotheses.read_text().splitlines())
    assert jiwer.wer([u.text for u in utterances[66::3]], [heard[u.id] for u in utterances[66::3]]) < 0.3
    assert "epoch" not in run()

    head = (tmp_path / "exp/models/m/head.npz").read_bytes()
    earlier[0].write_bytes(earlier[1])
    shutil.rmtree(tmp_path / "exp/models/m")
    assert re.findall(r"epoch \d+", run()) == ["epoch 3"]
    assert (tmp_path / "exp/models/m/head.npz").read_bytes() == head
