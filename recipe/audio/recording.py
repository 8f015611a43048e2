"""Opening a recording, with a named cause for each way in which that can fail."""

from __future__ import annotations

import io
import os
import re
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import soundfile

from recipe.audio.source import AudioSource
from recipe.errors import Location, RecipeError

MAX_SECONDS = 600.0  # of one utterance; a recording that `segments` cuts up may be longer
MIN_RATE, MAX_RATE = 4_000, 768_000
COMMAND_TIMEOUT = 600.0
_OVERSHOOT = 0.5  # seconds by which a segment may pass the end of its recording, as in Kaldi's extract-segments
_FORMATS = "Use WAV, FLAC, Ogg, Opus, MP3 or NIST SPHERE."
_SHORT_DATA = re.compile(r"^\s*(?:data|SSND)\s*: (\d+) \(should be (\d+)\)", re.MULTILINE)
_SPHERE_COUNT = re.compile(rb"sample_count -i (\d+)")
UNKNOWN_LENGTH = 0x7FFF0000  # programs that write WAV to a pipe claim about this many bytes, or more


class Recording(soundfile.SoundFile):  # type: ignore[misc]
    head = b""  # the first bytes of the file

    @property
    def cut_short(self) -> bool:
        """Whether the file ends early. libsndfile then reads what is there, and at most notes it in its log."""
        if self.format == "NIST":
            return (count := _SPHERE_COUNT.search(self.head)) is not None and int(count[1]) > self.frames
        if self.format == "OGG":
            return "lacks an end-of-stream bit" in self.extra_info and "Junk after" in self.extra_info
        found = _SHORT_DATA.search(self.extra_info)
        return found is not None and int(found[2]) < int(found[1]) < UNKNOWN_LENGTH


def audio_error(source: AudioSource, message: str) -> RecipeError:
    return RecipeError(message, Location(str(source)))


@contextmanager
def open_recording(source: AudioSource) -> Iterator[Recording]:
    """The whole recording behind `source`. A decoding fault inside the block becomes a RecipeError too."""
    try:
        with _open_bytes(source) as stream:
            head = stream.read(1024)
            if not head:
                raise audio_error(source, "is empty (0 bytes). Record or copy it again.")
            try:
                with _open_sound(stream, head) as sound:
                    if not MIN_RATE <= sound.samplerate <= MAX_RATE:
                        raise audio_error(source, f"claims a rate of {sound.samplerate} Hz, which cannot hold speech.")
                    sound.head = head
                    yield sound
            except soundfile.LibsndfileError as error:
                raise audio_error(source, _diagnose(head, error)) from None
    except OSError as error:
        raise audio_error(source, f"cannot be read: {error.strerror}. Check the path.") from None


def frame_range(source: AudioSource, frames: int, rate: int, channels: int) -> tuple[int, int]:
    """The frames that `source` selects from a recording of this size."""
    if frames == 0:
        raise audio_error(source, "holds no samples. Record or copy it again.")
    if source.channel is not None and source.channel >= channels:
        raise audio_error(source, f"has {channels} channel(s), counted from 0, so no channel {source.channel}.")
    length = frames / rate
    end = length if source.end is None else source.end
    first, last = round(source.start * rate), min(frames, round(end * rate))
    if first >= last or end > length + _OVERSHOOT:
        raise audio_error(source, f"lasts {length:.2f} s, so it has no segment from {source.start:g} to {end:g} s.")
    if (seconds := (last - first) / rate) > MAX_SECONDS:
        raise audio_error(
            source, f"lasts {seconds:.0f} s; the limit for one utterance is {MAX_SECONDS:.0f} s. Cut it into segments."
        )
    return first, last


def _open_bytes(source: AudioSource) -> io.BufferedIOBase:
    if source.path is None:
        whole = AudioSource(command=source.command, folder=source.folder)
        return io.BytesIO(_command_output(whole, whole.key()))
    stream = open(source.path, "rb")  # noqa: SIM115
    if stream.seekable():
        return stream
    with stream:
        return io.BytesIO(stream.read())


def _open_sound(stream: io.BufferedIOBase, head: bytes) -> Recording:
    stream.seek(0)
    if head.startswith(b"RIFF") and (at := head.find(b"data\0\0\0\0")) > 0:
        # A recorder that was cut off, or wrote to a pipe, never filled in the length: take all that follows.
        data = bytearray(stream.read())
        if bytes(data[at + 8 : at + 12]) not in (b"LIST", b"id3 "):
            data[4:8] = data[at + 4 : at + 8] = b"\xff\xff\xff\xff"
        stream = io.BytesIO(data)
    if isinstance(stream, io.BytesIO):
        return Recording(stream)
    os.lseek(stream.fileno(), 0, os.SEEK_SET)
    return Recording(os.dup(stream.fileno()))  # by content, whatever the file is called


@lru_cache(maxsize=1)  # the segments of one recording mostly come in a row
def _command_output(source: AudioSource, key: str) -> bytes:
    with subprocess.Popen(
        ["bash", "-o", "pipefail", "-c", source.command or ""],
        cwd=source.folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        process_group=0,
    ) as process:
        try:
            output, complaint = process.communicate(timeout=COMMAND_TIMEOUT)
        except subprocess.TimeoutExpired:
            raise audio_error(source, f"the command did not finish in {COMMAND_TIMEOUT:g} s.") from None
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)
    if process.returncode:
        last_line = complaint.decode(errors="replace").strip().rpartition("\n")[2]
        raise audio_error(source, f"the command failed with exit code {process.returncode}. {last_line}".strip())
    return output


def _diagnose(head: bytes, error: soundfile.LibsndfileError) -> str:
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        return "is SPHERE compressed with shorten. Read it through 'sph2pipe -f wav FILE |' in wav.scp."
    if head.startswith(b"version https://git-lfs"):
        return "is a Git LFS pointer, not audio. Run: git lfs pull"
    if head[4:8] == b"ftyp" or head.startswith(b"\x1a\x45\xdf\xa3"):
        return f"is an MP4, M4A or WebM file. {_FORMATS} To convert it: ffmpeg -i FILE out.wav"
    if head.startswith((b"RIFF", b"fLaC", b"OggS", b"ID3", b"NIST_1A")):
        return f"is damaged or cut short ({error.error_string.rstrip('.')}). Record or copy it again."
    return f"is not audio in a known format. {_FORMATS}"
