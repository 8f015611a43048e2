import dataclasses
import shutil
from pathlib import Path

import numpy as np
import pytest

from recipe.audio.samples import read_audio, write_wav
from recipe.audio.source import AudioSource
from recipe.engines.archives import read_matrices

MONO = Path(__file__).parents[2] / "fixtures/mono"


def rewritten(utterances, change, folder):
    """Over a floor of noise, since the synthetic speech has zeros of its own."""
    folder.mkdir()
    for one in utterances:
        samples = read_audio(one.audio, 16000)
        samples = samples + np.random.default_rng(0).normal(0, 2, len(samples))
        write_wav(path := folder / f"{one.id}.wav", change(samples), 16000)
        yield dataclasses.replace(one, audio=AudioSource(str(path)))


@pytest.fixture(scope="module")
def plp(rig, shell, cockpit, loop, tmp_path_factory):
    """The fixture `mono`, trained anew on PLP features along its own paths."""
    folder = shutil.copytree(MONO, tmp_path_factory.mktemp("plp") / "model")
    (folder / "conf/mfcc.conf").unlink()
    (folder / "conf/plp.conf").write_text("--dither=0\n")
    speech, mono = list(rewritten(cockpit[:12], np.copy, folder / "wav")), rig("mono", "embedded")
    paths = zip(speech, mono.decode(speech, mono.build(loop))[0], strict=True)
    (folder / "ali").write_text("".join(f"{one.id} {' '.join(map(str, path.transitions))}\n" for one, path in paths))
    (folder / "wav.scp").write_text("".join(f"{one.id} wav/{one.id}.wav\n" for one in speech))
    features = """
        compute-plp-feats --dither=0 scp:wav.scp ark:raw
        compute-cmvn-stats ark:raw ark:cmvn
        apply-cmvn $(cat cmvn_opts) ark:cmvn ark:raw ark:- | add-deltas ark:- ark:feats"""
    step = (
        "gmm-acc-stats-ali final.mdl ark:feats ark:ali acc; gmm-est --min-gaussian-occupancy=3 final.mdl acc final.mdl"
    )
    shell.run("\n".join([features, *[step] * 3]), folder, folder / "log")
    return rig(folder)


def test_plp_zeros_give_finite_features_and_the_same_words(plp, cockpit, grammar, tmp_path):
    """A stretch that is written as one other value is as empty once its mean is removed."""
    flats = iter([np.zeros(640), np.zeros(32_000), np.resize([-7.7, -7.8], 3200)])
    plain = list(rewritten(cockpit[:3], np.copy, tmp_path / "plain"))
    gapped = list(rewritten(cockpit[:3], lambda samples: np.insert(samples, 800, next(flats)), tmp_path / "gapped"))
    assert all(np.isfinite(matrix).all() for _, matrix in read_matrices(plp.features(gapped)[0]))
    graphs = plp.build(grammar)
    found, expected = ([path.labels for path in plp.decode(some, graphs)[0]] for some in (gapped, plain))
    assert found == expected == [tuple(one.text.split()) for one in plain]


def test_plp_zeros_alone_give_finite_features_that_can_be_repeated(plp, cockpit, tmp_path):
    first, second = read_matrices(
        plp.features(list(rewritten(cockpit[:2], lambda _: np.zeros(8000), tmp_path / "w")))[0]
    )
    assert np.isfinite(first[1]).all()
    assert np.array_equal(first[1], second[1])
