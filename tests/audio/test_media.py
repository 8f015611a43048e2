"""What phones and browsers record, through PyAV and through ffmpeg, from a file and from a pipe."""

import io
import shutil
import subprocess
import sys
import tracemalloc
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import soundfile

from recipe.audio import media, recording
from recipe.audio.live import decode_raw, piped_audio, recorded_audio
from recipe.audio.samples import read_as_recorded, read_audio
from recipe.errors import RecipeError

SPEECH = Path(__file__).parent.parent / "fixtures/speech.wav"
PICTURE = "-f lavfi -i color=s=16x16:d=0.75"
# How ffmpeg makes each, and whether the samples stay the same.
FILES = {
    "memo.m4a": ("-c:a aac", False),
    "lossless.m4a": ("-c:a alac", True),
    "safari.mp4": ("-c:a alac -movflags frag_keyframe+empty_moov", True),
    "chrome.webm": ("-c:a libopus -live 1", False),
    "video.mov": (f"{PICTURE} -c:v mpeg4 -c:a pcm_s16le", True),
    "video.mkv": (f"{PICTURE} -c:v mpeg4 -c:a flac", True),
    "bare.aac": ("", False),
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    if not shutil.which("ffmpeg"):
        pytest.skip("needs ffmpeg to make the recordings")
    folder = tmp_path_factory.mktemp("media")
    outputs = {name: options for name, (options, _) in FILES.items()} | {"mute.mp4": f"{PICTURE} -an -c:v mpeg4"}
    for name, options in outputs.items():
        subprocess.run(["ffmpeg", "-v", "error", "-i", SPEECH, *options.split(), folder / name], check=True)
    return folder


@pytest.fixture(params=["av", "ffmpeg"])
def decoder(request, monkeypatch):
    if request.param == "av" and not find_spec("av"):
        pytest.skip("needs the media extra")
    monkeypatch.setattr(media, "find_spec", lambda _: request.param == "av")
    monkeypatch.setattr(recording, "_last_decoded", {})


class Pipe(io.BytesIO):
    def seekable(self):
        return False


@pytest.mark.parametrize("name", FILES)
def test_each_way_of_reading_gives_the_speech(made, decoder, name):
    plain, whole = read_audio(SPEECH, 16_000), read_as_recorded(made / name)
    for rate, pieces in recorded_audio(made / name), piped_audio(Pipe((made / name).read_bytes()), 8000):
        assert rate == whole.rate and np.array_equal(np.concatenate(list(pieces)) * 32768, whole.samples)
    if FILES[name][1]:
        assert np.array_equal(whole.samples, plain)
    else:  # a codec adds up to a few frames at either end
        heard = whole.at(16_000)
        assert np.correlate(np.pad(heard, 200), plain).max() > 0.9 * np.linalg.norm(heard) * np.linalg.norm(plain)
    part = read_as_recorded(made / name, start=0.25, end=0.5)
    assert np.array_equal(part.samples, whole.samples[whole.rate // 4 : whole.rate // 2])


def test_a_video_without_sound_and_a_cut_memo_are_named(made, decoder, tmp_path):
    with pytest.raises(RecipeError, match=r"mute.mp4: is MP4 or M4A, but holds no sound"):
        read_as_recorded(made / "mute.mp4")
    (cut := tmp_path / "cut.m4a").write_bytes((made / "memo.m4a").read_bytes()[:3000])
    with pytest.raises(RecipeError, match=r"cut.m4a: .*damaged or cut short"):
        read_as_recorded(cut)


def test_listen_takes_webm_or_says_what_to_install(made, cli, cockpit, monkeypatch):
    id, said = (cockpit / "test/text").read_text().splitlines()[0].split(None, 1)
    command = ["ffmpeg", "-v", "error", "-i", cockpit / f"test/audio/{id}.opus", "-c", "copy", "-f", "webm", "-"]
    webm = subprocess.run(command, capture_output=True, check=True).stdout

    def listen():
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(Pipe(webm)))
        return cli("listen", "--grammar", cockpit / "cockpit.grxml")

    code, out, _ = listen()
    assert code == 0 and said.lower() in out.lower()
    monkeypatch.setattr(media, "find_spec", lambda _: None)
    monkeypatch.setenv("PATH", "")
    code, _, err = listen()
    assert code == 2 and "standard input: is WebM" in err and "pip install 'kaldi-grammar-recipe[media]'" in err


@pytest.mark.parametrize(
    ("encoding", "data", "samples"),
    [
        ("mulaw", b"\xff\x80\x00\xfe", [0, 32124, -32124, 8]),  # G.711's tables, scaled to 16 bits
        ("alaw", b"\xd5\x55\xaa\x2a", [8, -8, 32256, -32256]),
        ("pcm16", b"\x01\x00\xff\xff", [1, -1]),
    ],
)
def test_raw_encodings(encoding, data, samples):
    assert decode_raw(data, encoding).tolist() == samples
    rate, pieces = piped_audio(Pipe(data * 500), 8000, encoding)
    assert rate == 8000 and (np.concatenate(list(pieces)) * 32768).tolist() == samples * 500


def test_a_long_recording_is_read_in_pieces_or_in_part(tmp_path):
    soundfile.write(path := tmp_path / "long.wav", np.arange(700, dtype=np.int16).repeat(4000), 4000)
    tracemalloc.start()
    count = sum(map(len, recorded_audio(path).pieces))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 700 * 4000 and peak < count / 10
    assert set(read_as_recorded(path, start=650, end=652).samples) == {650, 651}
    assert set(read_as_recorded(path, start=699, end=9999).samples) == {699}
    with pytest.raises(RecipeError, match=r"lasts 700.00 s, so it has no segment from 800"):
        read_as_recorded(path, start=800)


def test_a_program_can_end_while_ffmpeg_waits_for_more(made):
    program = "import sys; from recipe.audio import live, media; media.find_spec = lambda _: None\n"
    program += "audio = live.piped_audio(sys.stdin.buffer, 8000); print(audio.rate)"
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write((made / "chrome.webm").read_bytes())
        process.stdin.flush()
        assert (process.wait(60), process.stdout.read()) == (0, b"48000\n")
