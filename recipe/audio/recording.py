"""Opening a recording, with a named cause for each way in which that can fail."""

from __future__ import annotations

import errno
import io
import logging
import mmap
import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import IO

import soundfile

from recipe.audio.media import Block, Container, container_of, decode_media
from recipe.audio.source import AudioSource
from recipe.errors import Location, RecipeError

log = logging.getLogger(__name__)

MAX_SECONDS = 600.0  # of one utterance; a recording that `segments` cuts up may be longer
MIN_RATE, MAX_RATE = 4_000, 768_000
COMMAND_TIMEOUT = 600.0
_OVERSHOOT = 0.5  # seconds by which a segment may pass the end of its recording, as in Kaldi's extract-segments
_FORMATS = "Use WAV, FLAC, Ogg, Opus, MP3, M4A, WebM, NIST SPHERE or a video."
_SHORT_DATA = re.compile(r"^\s*(?:data|SSND)\s*: (\d+) \(should be (\d+)\)", re.MULTILINE)
_SPHERE_COUNT = re.compile(rb"sample_count -i (\d+)")
UNKNOWN_LENGTH = 0x7FFF0000  # programs that write WAV to a pipe claim about this many bytes, or more
_HEAD = 4096
_READ_BY_LIBSNDFILE = ("ogg", "flac", "mp3", "nistsphere", "aiff", "wav", "au", "caf")
# The segments of one recording mostly come in a row.
_last_decoded: dict[str, tuple[IO[bytes], int, int]] = {}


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


class _Mended:
    """A file with another start."""

    def __init__(self, stream: io.BufferedIOBase, start: bytes) -> None:
        self._stream, self._start, self.seek, self.tell = stream, start, stream.seek, stream.tell

    def read(self, size: int) -> bytes:
        start = self._start[self.tell() :][:size]
        return start + self._stream.read(size)[len(start) :]


def audio_error(source: AudioSource, message: str) -> RecipeError:
    return RecipeError(message, Location(str(source)))


@contextmanager
def open_recording(source: AudioSource) -> Iterator[Recording]:
    """The whole recording behind `source`. A decoding fault inside the block becomes a RecipeError too."""
    with _opened(source) as (stream, head, sound):
        if isinstance(sound, Container):
            whole = AudioSource(source.path, source.command, folder=source.folder)
            key = whole.key() if source.command or os.path.isfile(source.path or "") else ""
            if not key or (decoded := _last_decoded.get(key)) is None:
                _last_decoded.clear()
                decoded = _last_decoded[key] = _spooled(_media_blocks(source, stream, head, sound))
            file, rate, channels = decoded
            samples = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            sound = Recording(samples, "r", rate, channels, "FLOAT", format="RAW")
        with sound:
            yield sound


def read_blocks(source: AudioSource) -> Iterator[Block]:
    """The whole recording, a little at a time."""
    with _opened(source) as (stream, head, sound):
        if isinstance(sound, Container):
            yield from _media_blocks(source, stream, head, sound)
            return
        with sound:
            while len(frames := sound.read(sound.samplerate, dtype="float32", always_2d=True)):
                yield Block(sound.samplerate, frames)
            if sound.cut_short:
                log.warning(
                    "%s: is cut short. Using the %.2f s that are there.", source, sound.tell() / sound.samplerate
                )


@contextmanager
def _opened(source: AudioSource) -> Iterator[tuple[io.BufferedIOBase, bytes, Recording | Container]]:
    """The bytes, their start, and the sound; in its place the kind of file, if libsndfile cannot read that."""
    try:
        with _open_bytes(source) as stream:
            head = stream.read(_HEAD)
            if not head:
                raise audio_error(source, "is empty (0 bytes). Record or copy it again.")
            kind, sound = container_of(head), None
            try:
                if not kind or kind.demuxer in _READ_BY_LIBSNDFILE:
                    sound = _open_sound(stream, head)
            except soundfile.LibsndfileError as error:
                # These two can hold a picture, or AAC.
                if not kind or not (kind.demuxer == "caf" or b"theora" in head):
                    raise audio_error(source, _diagnose(head, error)) from None
            if sound is not None:
                _check_rate(source, sound.samplerate)
                sound.head = head
            try:
                yield stream, head, kind if sound is None else sound  # type: ignore[misc]
            except soundfile.LibsndfileError as error:
                raise audio_error(source, _diagnose(head, error)) from None
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):  # while decoding into a temporary file
            error.filename = error.filename or tempfile.gettempdir()
            raise
        raise audio_error(source, f"cannot be read: {error.strerror}. Check the path.") from None


def _check_rate(source: AudioSource, rate: int) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise audio_error(source, f"claims a rate of {rate} Hz, which cannot hold speech.")


def _media_blocks(source: AudioSource, stream: io.BufferedIOBase, head: bytes, kind: Container) -> Iterator[Block]:
    for block in decode_media(stream, head, kind, Location(str(source))):
        _check_rate(source, block.rate)
        yield block


def _spooled(blocks: Iterator[Block]) -> tuple[IO[bytes], int, int]:
    """The samples in a temporary file, which ends with its last reference, and their rate and channels."""
    file = tempfile.TemporaryFile()  # noqa: SIM115
    for block in blocks:
        file.write(block.frames.tobytes())
    file.flush()
    return file, block.rate, block.frames.shape[1]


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
    at = head.find(b"data\0\0\0\0", 0, 1024)
    if head.startswith(b"RIFF") and at > 0 and head[at + 8 : at + 12] not in (b"LIST", b"id3 "):
        # A recorder that was cut off, or wrote to a pipe, never filled in the length: take all that follows.
        return Recording(_Mended(stream, b"RIFF\xff\xff\xff\xff" + head[8 : at + 4] + b"\xff\xff\xff\xff"))
    if isinstance(stream, io.BytesIO):
        return Recording(stream)
    os.lseek(stream.fileno(), 0, os.SEEK_SET)
    return Recording(os.dup(stream.fileno()))  # by content, whatever the file is called


@lru_cache(maxsize=1)  # the segments of one recording mostly come in a row
def _command_output(source: AudioSource, key: str) -> bytes:
    bash, command = shutil.which("bash"), source.command or ""
    with subprocess.Popen(
        [bash, "-o", "pipefail", "-c", command] if bash else command,
        shell=not bash,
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
            if process.returncode is None and hasattr(os, "killpg"):
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()
    if process.returncode:
        last_line = complaint.decode(errors="replace").strip().rpartition("\n")[2]
        raise audio_error(source, f"the command failed with exit code {process.returncode}. {last_line}".strip())
    return output


def _diagnose(head: bytes, error: soundfile.LibsndfileError) -> str:
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        return "is SPHERE compressed with shorten. Read it through 'sph2pipe -f wav FILE |' in wav.scp."
    if head.startswith(b"version https://git-lfs"):
        return "is a Git LFS pointer, not audio. Run: git lfs pull"
    if head.startswith((b"RIFF", b"fLaC", b"OggS", b"ID3", b"NIST_1A")):
        return f"is damaged or cut short ({error.error_string.rstrip('.')}). Record or copy it again."
    return f"is not audio in a known format. {_FORMATS}"
