"""Audio in every form gives the same samples, or a named cause."""

import numpy as np
import pytest
import soundfile

from recipe.audio import recording
from recipe.audio.samples import convert_samples, read_audio, write_wav
from recipe.audio.source import AudioSource
from recipe.errors import RecipeError

LEVEL = 0.25


def tone(rate, hertz=440):
    return LEVEL * np.sin(2 * np.pi * hertz * np.arange(rate) / rate)


def assert_tone(samples, hertz=440, tolerance=0.01):
    """One second at 16 kHz, at the right pitch and on the 16-bit scale."""
    assert samples.dtype == np.float32
    assert samples.shape == (16_000,)
    assert np.abs(np.fft.rfft(samples)).argmax() == hertz
    assert samples.std() == pytest.approx(LEVEL * 32768 / np.sqrt(2), rel=tolerance)


@pytest.fixture
def wav(tmp_path):
    soundfile.write(path := tmp_path / "a tone.wav", tone(16_000), 16_000)
    return path


@pytest.mark.parametrize(
    ("format", "subtype"),
    [
        *(("WAV", kind) for kind in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW")),
        ("WAVEX", "PCM_24"),
        ("FLAC", "PCM_16"),
        ("FLAC", "PCM_24"),
        ("NIST", "PCM_16"),
        ("NIST", "ULAW"),
        ("OGG", "VORBIS"),
        ("OGG", "OPUS"),
        ("MP3", "MPEG_LAYER_III"),
    ],
)
@pytest.mark.parametrize(("rate", "channels"), [(8_000, 1), (16_000, 1), (48_000, 2)])
def test_formats_are_found_by_content(tmp_path, format, subtype, rate, channels):
    path = tmp_path / "misnamed.wav"
    soundfile.write(path, np.tile(tone(rate)[:, None], channels), rate, subtype, format=format)
    assert_tone(read_audio(path, 16_000), tolerance=0.06 if format in ("OGG", "MP3") else 0.01)


def test_a_stated_channel_is_taken_alone_and_else_the_mean(tmp_path):
    left, right = tone(16_000, 300), tone(16_000, 900)
    soundfile.write(path := str(tmp_path / "two.wav"), np.stack([left, right], axis=1), 16_000)
    assert_tone(read_audio(AudioSource(path, channel=1), 16_000), 900)
    np.testing.assert_allclose(read_audio(path, 16_000), 32768 * (left + right) / 2, atol=1.5)
    with pytest.raises(RecipeError, match=r"has 2 channel.*no channel 2"):
        read_audio(AudioSource(path, channel=2), 16_000)


def test_channels_in_opposite_phase_do_not_cancel():
    assert_tone(convert_samples(np.stack([tone(16_000), -tone(16_000)], axis=1), 16_000, 16_000))


@pytest.mark.parametrize(
    "samples",
    [
        tone(16_000),
        tone(16_000) * 32768,
        (tone(16_000) * 32768).astype(np.int16),
        (tone(16_000) * 32768).astype(int).tolist(),
        (tone(16_000) * 2**31).astype(np.int32),
        np.rint(tone(16_000) * 128 + 128).astype(np.uint8),
        np.stack([tone(16_000)] * 2),
    ],
    ids=["float", "scaled float", "int16", "list", "int32", "uint8", "channels first"],
)
def test_arrays_of_any_type_get_one_scale(samples):
    assert_tone(convert_samples(samples, 16_000, 16_000))


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [([], 16_000, "no samples"), ([np.nan], 16_000, "not finite"), (b"ab", 16_000, "frombuffer"), ([0], 16, "hertz")],
)
def test_unusable_arrays(samples, rate, cause):
    with pytest.raises(RecipeError, match=cause):
        convert_samples(samples, rate, 16_000)


def test_segments(wav):
    whole = read_audio(wav, 16_000)
    np.testing.assert_array_equal(read_audio(AudioSource(str(wav), start=0.25, end=0.5), 16_000), whole[4000:8000])
    assert len(read_audio(AudioSource(str(wav), start=0.5, end=1.2), 16_000)) == 8000  # Kaldi allows this overshoot
    with pytest.raises(RecipeError, match=r"lasts 1\.00 s, so it has no segment from 0\.5 to 2 s"):
        read_audio(AudioSource(str(wav), start=0.5, end=2), 16_000)


def test_commands(wav):
    assert_tone(read_audio(AudioSource(command="cat 'a tone.wav'", folder=str(wav.parent)), 16_000))
    with pytest.raises(RecipeError, match=r"exit code 1\. cat: absent\.wav"):
        read_audio(AudioSource(command="cat absent.wav | cat", folder=str(wav.parent)), 16_000)


def test_a_command_that_hangs_is_stopped(monkeypatch):
    monkeypatch.setattr(recording, "COMMAND_TIMEOUT", 0.1)
    with pytest.raises(RecipeError, match="did not finish"):
        read_audio(AudioSource(command="sleep 30"), 16_000)


def test_a_truncated_file_gives_what_is_there(wav, caplog):
    wav.write_bytes(wav.read_bytes()[: 44 + 16_000])
    assert len(read_audio(wav, 16_000)) == 8000
    assert "cut short" in caplog.text


@pytest.mark.parametrize("length", [b"\0\0\0\0", b"\xff\xff\xff\xff"])
def test_a_header_whose_length_was_never_filled_in(wav, caplog, length):
    data = wav.read_bytes()
    wav.write_bytes(data[:4] + length + data[8:40] + length + data[44:])
    assert_tone(read_audio(wav, 16_000))
    assert not caplog.text


@pytest.mark.parametrize("format", ["FLAC", "OGG", "MP3", "NIST"])
def test_other_truncated_formats_are_never_taken_as_whole(tmp_path, caplog, format):
    path = tmp_path / "cut"
    soundfile.write(path, np.random.default_rng(0).uniform(-0.5, 0.5, 160_000), 16_000, format=format)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    try:
        read_audio(path, 16_000)
        message = caplog.text
    except RecipeError as error:
        message = str(error)
    assert "cut short" in message


def test_silence_is_read_and_named(tmp_path, caplog):
    write_wav(path := tmp_path / "silent.wav", np.zeros(1600), 16_000)
    assert read_audio(path, 16_000).tolist() == [0] * 1600
    assert "is silent" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "0 bytes"),
        (b"RIFF\x24\x08\0\0WAVEfmt ", "damaged or cut short"),
        (b"turn left heading two seven zero\n", "not audio in a known format"),
        (b"\0\0\0\x20ftypM4A " + bytes(100), "ffmpeg -i"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n".ljust(2048), "sph2pipe"),
    ],
    ids=["empty", "header", "text", "m4a", "lfs", "shorten"],
)
def test_what_is_not_audio_is_named(tmp_path, content, cause):
    (path := tmp_path / "bad.wav").write_bytes(content)
    with pytest.raises(RecipeError, match=rf"bad\.wav: .*{cause}"):
        read_audio(path, 16_000)


def test_a_header_without_samples(tmp_path):
    write_wav(path := tmp_path / "none.wav", np.zeros(0), 16_000)
    with pytest.raises(RecipeError, match="holds no samples"):
        read_audio(path, 16_000)


def test_the_limit_is_on_the_utterance_not_the_recording(tmp_path):
    write_wav(path := tmp_path / "long.wav", np.ones(601 * 4000), 4000)
    with pytest.raises(RecipeError, match="lasts 601 s; the limit for one utterance is 600 s"):
        read_audio(path, 16_000)
    assert len(read_audio(AudioSource(str(path), start=600), 16_000)) == 16_000


def test_the_key_follows_the_file(wav):
    sources = AudioSource(str(wav)), AudioSource(command="cat 'a tone.wav'", folder=str(wav.parent))
    before = [source.key() for source in sources]
    assert [source.key() for source in sources] == before
    write_wav(wav, np.ones(100), 16_000)
    assert not {source.key() for source in sources} & set(before)
