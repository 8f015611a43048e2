from pathlib import Path

import numpy as np
import pytest

from recipe.acoustic.kaldi.features.config import FeatureConfig
from recipe.acoustic.kaldi.features.extractor import Extractor
from recipe.acoustic.kaldi.model import open_model
from recipe.audio.samples import read_audio
from recipe.errors import RecipeError


def config(folder, name, text):
    (folder / name).write_text(text)
    return FeatureConfig.read(folder / name)


def test_features_are_kaldis_under_every_option(fixtures, kaldi_output, tmp_path):
    samples = read_audio(fixtures / "speech.wav", 16000)
    outputs = kaldi_output("features")
    assert len(outputs) == 8
    for line, expected in outputs.items():
        kind, *options = line.split()
        written = config(tmp_path, f"{kind}.conf", "\n".join(options)).text()
        features = Extractor(config(tmp_path, f"{kind}.conf", written)).features(samples)
        np.testing.assert_allclose(features, expected, rtol=1e-3, atol=5e-3, err_msg=line)


def test_audio_shorter_than_a_frame_has_no_features(fixtures):
    acoustics = open_model(fixtures / "mono").acoustics
    assert (acoustics.window, acoustics.shift) == (400, 160)
    assert [acoustics.features(np.ones(n, np.float32)).shape for n in (0, 399, 400)] == [(0, 13), (0, 13), (1, 13)]


def test_a_long_recording_has_the_features_of_its_parts(fixtures):
    acoustics = open_model(fixtures / "mono").acoustics
    samples = np.random.default_rng(0).normal(0, 1000, 300_000).astype(np.float32)
    np.testing.assert_allclose(acoustics.features(samples)[1601:], acoustics.features(samples[1601 * 160 :]), atol=1e-3)


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [("a.conf", "--num-ceps=20", "mfcc"), ("a.conf", "--lpc-order=8", "plp"), ("a.conf", "--use-power=f", "fbank")],
)
def test_the_options_tell_the_kind_if_the_name_does_not(tmp_path, name, text, kind):
    assert config(tmp_path, name, text).kind == kind


def test_a_config_may_come_from_windows(tmp_path):
    path = tmp_path / "mfcc.conf"
    path.write_bytes("# é\r\n\r\n--Num_Ceps=20   # why\r\n--use-energy=False\r\n--dither=1.0\r\n".encode("utf-16"))
    assert (
        FeatureConfig.read(path).text() == "--sample-frequency=16000\n--use-energy=false\n--num-ceps=20\n--dither=0\n"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n--num-cep=13", r"mfcc.conf:2: the option '--num-cep' is unknown here. Did you mean 'num-ceps'"),
        ("num-ceps=13", "mfcc.conf:1: expected an option"),
        ("--low-freq=2,5", "--low-freq must be a number, not '2,5'"),
        ("--use-energy=no", "must be true or false"),
        ("--high-freq=9000", "not within 0 to 8000 Hz"),
        ("--num-ceps=40", "--num-ceps must be"),
        ("--frame-shift=0.01", "must be milliseconds"),
        ("--sample-frequency=16", "not a rate in Hz"),
        ("--window-type=kaiser", "must be one of povey"),
        ("--num-mel-bins=300", "num_mel_bins too large"),
    ],
)
def test_a_bad_config_is_explained(tmp_path, text, message):
    with pytest.raises(RecipeError, match=message):
        Extractor(config(tmp_path, "mfcc.conf", text))


@pytest.mark.parametrize(
    ("parts", "named", "exported"),
    [
        ({"conf/mfcc.conf": None, "conf/plp.conf": ""}, "PLP features", "conf/plp.conf"),
        ({"conf/mfcc.conf": "--vtln-warp=1.1"}, "--vtln-warp", "conf/mfcc.conf"),
        ({"conf/mfcc.conf": "--num-ceps=10", "conf/pitch.conf": ""}, "pitch features", "conf/pitch.conf"),
    ],
)
def test_features_that_only_kaldi_computes_are_refused_but_exported(assemble, tmp_path, parts, named, exported):
    model = open_model(assemble({"": Path("mono")} | parts))
    model.export(tmp_path / "out")
    assert (tmp_path / "out" / exported).is_file()
    with pytest.raises(RecipeError, match=f"uses {named}, which the embedded engine does not compute"):
        _ = model.acoustics
