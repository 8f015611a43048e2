"""What libsndfile cannot read, or not from a pipe: M4A, WebM, the sound of a video. PyAV or ffmpeg decodes it."""

from __future__ import annotations

import io
import logging
import os
import re
import shutil
import struct
import subprocess
import tempfile
import threading
from collections.abc import Generator, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from importlib.util import find_spec
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.errors import Location, RecipeError
from recipe.locations import PACKAGE

log = logging.getLogger(__name__)

_PIECE = 0.05  # seconds
_MP3_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}  # by the version's bits
_MP3_KBITS = (
    (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
    (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
)


class Container(NamedTuple):
    name: str
    demuxer: str  # always stated, so that no file is taken for a playlist that names other files or addresses


class Block(NamedTuple):
    rate: int
    frames: NDArray[np.float32]  # a column for each channel, from -1 to 1


_CONTAINERS = {
    rb"....(ftyp|moov|styp)": Container("MP4 or M4A", "mov"),
    rb"\x1a\x45\xdf\xa3": Container("WebM or Matroska", "matroska"),
    rb"RIFF....AVI ": Container("AVI", "avi"),
    rb"#!AMR": Container("AMR", "amr"),
    rb"\x30\x26\xb2\x75\x8e\x66": Container("Windows Media", "asf"),
    rb"FLV\x01": Container("Flash video", "flv"),
    rb"\x00\x00\x01\xba[\x21-\x7f]": Container("MPEG video", "mpeg"),
    rb"caff\x00\x01": Container("CAF", "caf"),
    rb"OggS": Container("Ogg", "ogg"),
    rb"fLaC": Container("FLAC", "flac"),
    rb"ID3": Container("MP3", "mp3"),
    rb"NIST": Container("SPHERE", "nistsphere"),
    rb"FORM": Container("AIFF", "aiff"),
    rb"RIFX": Container("RIFX", "wav"),
    rb"\.snd": Container("AU", "au"),
}


def container_of(head: bytes) -> Container | None:
    """By a file's first bytes. Bare MP3 and AAC have no mark, so they need two frames: see `frame_length`."""
    if found := next((kind for mark, kind in _CONTAINERS.items() if re.match(mark, head, re.DOTALL)), None):
        return found
    if (length := frame_length(head)) and head[length : length + 2] == head[:2] and frame_length(head[length:]):
        return Container("MP3", "mp3") if head[1] & 6 else Container("AAC", "aac")
    return None


def frame_length(head: bytes) -> int:
    """In bytes, if these could start a frame of MP3 or of AAC in ADTS; else 0."""
    if len(head) < 6 or head[0] != 0xFF or head[1] < 0xE0:
        return 0
    if head[1] & 0xF6 == 0xF0:
        length = int.from_bytes(head[3:6]) >> 5 & 0x1FFF
        return length if 3 <= head[2] >> 2 & 15 <= 11 and head[2] >> 6 < 2 and 7 < length < 2048 else 0
    version, rate = head[1] >> 3 & 3, head[2] >> 2 & 3
    if head[1] & 6 != 2 or version == 1 or rate == 3 or not (kbits := _MP3_KBITS[version == 3][head[2] >> 4]):
        return 0
    return (144 if version == 3 else 72) * kbits * 1000 // _MP3_RATES[version][rate] + (head[2] >> 1 & 1)


def decode_media(
    stream: io.BufferedIOBase, head: bytes, kind: Container, place: Location
) -> Generator[Block, None, None]:
    """The first sound track of `head` and the rest of `stream`, as it comes. There is at least one block."""
    if not find_spec("av") and not shutil.which("ffmpeg"):
        remedy = f"Install one: pip install '{PACKAGE}[media]', or apt install ffmpeg (brew install ffmpeg on a Mac)."
        raise RecipeError(f"is {kind.name}, which needs PyAV or ffmpeg to be read. {remedy}", place)
    with ExitStack() as stack:
        if kind.demuxer == "mov" and not stream.seekable():
            head, has_index = _up_to_index(stream, head)
            if not has_index:
                spool = stack.enter_context(tempfile.TemporaryFile())
                spool.write(head)
                shutil.copyfileobj(stream, spool)
                stream = spool
        if stream.seekable():
            stream.seek(0)
        source = stream if stream.seekable() else _Rejoined(head, stream)
        decoded = 0.0
        try:
            for block in (_with_av if find_spec("av") else _with_ffmpeg)(source, kind.demuxer):
                decoded += len(block.frames) / block.rate
                yield block
        except _Undecodable as error:
            if not decoded:
                remedy = "Record or copy it again; for the details, run: ffmpeg -i FILE"
                raise RecipeError(f"is {kind.name}, but is damaged or cut short ({error}). {remedy}", place) from None
            log.warning("%s: is damaged or cut short (%s). Using the %.2f s that are there.", place, error, decoded)
        if not decoded:
            raise RecipeError(f"is {kind.name}, but holds no sound. Record it again, with the microphone on.", place)


class _Undecodable(Exception):
    pass


class _Rejoined:
    """A pipe, with what was already read from it. It gives what has come, and does not wait for more."""

    def __init__(self, head: bytes, pipe: io.BufferedIOBase) -> None:
        self._head, self._more = io.BytesIO(head + pipe.read1(2**24)), pipe.read1
        with suppress(OSError):  # Python aborts at its exit if a thread is waiting inside a buffered read
            self._more = partial(os.read, pipe.fileno())

    def read(self, size: int) -> bytes:
        return self._head.read(size) or self._more(size)


def _up_to_index(pipe: io.BufferedIOBase, head: bytes) -> tuple[bytes, bool]:
    """Browsers put an MP4's index first, so it can be decoded as it comes. Phones put it after the sound."""
    at = 0
    while at < 2**20:
        head += pipe.read(max(0, at + 8 - len(head)))
        size, name = int.from_bytes(head[at : at + 4]), head[at + 4 : at + 8]
        if name in (b"moov", b"mdat") or size < 8:
            return head, name == b"moov"
        at += size
    return head, False


def _with_av(source: Any, demuxer: str) -> Iterator[Block]:
    import av

    live = {"probesize": "32", "analyzeduration": "1"} if isinstance(source, _Rejoined) else {}
    try:
        with av.open(source, "r", demuxer, {"protocol_whitelist": "none", **live}, metadata_errors="ignore") as file:
            if not file.streams.audio:
                return
            track, first = file.streams.audio[0], None
            for frame in file.decode(track):
                first = first or frame
                if (frame.sample_rate, frame.layout.name) != (first.sample_rate, first.layout.name):
                    raise _Undecodable("its rate or channels change midway")
                values = frame.to_ndarray()
                values = values.T if frame.format.is_planar else values.reshape(-1, len(frame.layout.channels))
                half = 1 if values.dtype.kind == "f" else 2 ** (8 * values.dtype.itemsize - 1)
                yield Block(frame.sample_rate, (values / half - (values.dtype.kind == "u")).astype(np.float32))
    except (av.FFmpegError, ValueError) as error:
        raise _Undecodable(getattr(error, "strerror", None) or error) from None


def _with_ffmpeg(source: Any, demuxer: str) -> Iterator[Block]:
    with ExitStack() as stack:
        complaints = stack.enter_context(tempfile.TemporaryFile())
        if isinstance(source, _Rejoined):
            reading, feed = os.pipe()
            given = ["-probesize", "32", "-analyzeduration", "1", "-i", "pipe:0"]
            stdin: IO[bytes] = stack.enter_context(open(reading, "rb"))
            threading.Thread(target=_feed, args=(source, feed), daemon=True).start()
        else:
            given, stdin = ["-i", "file:/dev/stdin"], source
            if isinstance(source, io.BytesIO):
                stdin = stack.enter_context(tempfile.TemporaryFile())
                stdin.write(source.getbuffer())
            stdin.flush()
            os.lseek(stdin.fileno(), 0, os.SEEK_SET)
        command = ["ffmpeg", "-nostdin", "-v", "error", "-protocol_whitelist", "file,pipe", "-f", demuxer, *given]
        command += ["-map", "0:a:0", "-map_metadata", "-1", "-c:a", "pcm_f32be", "-flush_packets", "1", "-f", "au", "-"]
        process = stack.enter_context(subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE, stderr=complaints))
        stack.callback(process.kill)
        assert process.stdout
        if len(header := process.stdout.read(24)) == 24:
            _, offset, _, _, rate, channels = struct.unpack(">4s5I", header)
            process.stdout.read(offset - 24)
            while data := process.stdout.read(4 * channels * max(1, round(_PIECE * rate))):
                values = np.frombuffer(data, ">f4", len(data) // (4 * channels) * channels)
                yield Block(rate, values.reshape(-1, channels).astype(np.float32))
        failed = process.wait()
        complaints.seek(0)
        complaint = complaints.readline(500).decode(errors="replace").strip()
        if (failed or complaint) and "matches no streams" not in complaint:
            raise _Undecodable(re.sub(r"^\[.*?\] ", "", complaint) or "ffmpeg failed")


def _feed(source: _Rejoined, descriptor: int) -> None:
    with suppress(OSError, ValueError), open(descriptor, "wb") as sink:
        while data := source.read(2**16):
            sink.write(data)
            sink.flush()
