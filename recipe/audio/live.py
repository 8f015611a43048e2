"""Audio that comes piece by piece: from a microphone, through a pipe, or out of a long recording."""

from __future__ import annotations

import io
import logging
import math
import os
import struct
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from recipe.audio.media import Block, container_of, decode_media, frame_length
from recipe.audio.recording import MAX_RATE, MIN_RATE, UNKNOWN_LENGTH, read_blocks
from recipe.audio.samples import downmix
from recipe.audio.source import AudioSource
from recipe.errors import Location, RecipeError, did_you_mean
from recipe.files import StrPath

log = logging.getLogger(__name__)

_PIECE = 0.05  # seconds
_PLACE = Location("standard input")
ENCODINGS = {"pcm16": (16, "PCM_16"), "mulaw": (8, "ULAW"), "alaw": (8, "ALAW")}  # of raw audio: bits and subtype
_SUBTYPES = {(1, 8): "PCM_U8", (1, 16): "PCM_16", (1, 24): "PCM_24", (1, 32): "PCM_32", (3, 32): "FLOAT"}
_SUBTYPES |= {(3, 64): "DOUBLE", (6, 8): "ALAW", (7, 8): "ULAW"}  # by WAV's format code and bits
_EXTENSIBLE = 0xFFFE


class LiveAudio(NamedTuple):
    rate: int
    pieces: Iterator[NDArray[Any]]


def decode_raw(data: bytes, encoding: str = "pcm16") -> NDArray[np.int16]:
    """Mono samples: 16-bit little-endian ones, or the bytes of G.711, as telephones send them."""
    bits, subtype = _raw_form(encoding)
    if len(data) % (bits // 8):
        raise RecipeError(f"{len(data)} bytes are no whole number of 16-bit samples.")
    layout = {"samplerate": 8000, "channels": 1, "format": "RAW", "subtype": subtype, "endian": "LITTLE"}
    return soundfile.read(io.BytesIO(data), dtype="int16", **layout)[0] if data else np.zeros(0, np.int16)


def recorded_audio(source: AudioSource | StrPath) -> LiveAudio:
    """A whole recording of any length and format, in flat memory: mono pieces of up to a second, from -1 to 1."""
    source = source if isinstance(source, AudioSource) else AudioSource(os.fspath(source))
    return _mono(read_blocks(source), Location(str(source)))


def piped_audio(pipe: io.BufferedIOBase, raw_rate: int, encoding: str = "pcm16") -> LiveAudio:
    """A file of any format if it starts as one; else raw mono samples at `raw_rate`, in one of `ENCODINGS`."""
    raw_form, head = _raw_form(encoding), pipe.read(12)
    if not head:
        raise RecipeError("is empty. Pipe WAV or raw audio into it, or use --microphone.", _PLACE)
    if encoding == "pcm16" and (size := frame_length(head)):
        head += pipe.read(max(0, size + 6 - len(head)))
    if (kind := container_of(head)) and (encoding == "pcm16" or not frame_length(head)):
        return _mono(decode_media(pipe, head, kind, _PLACE), _PLACE)
    if not head.startswith((b"RIFF", b"RF64")):
        return LiveAudio(raw_rate, _pieces(pipe, head, math.inf, raw_rate, 1, *raw_form))
    try:
        form = b""
        while (chunk := struct.unpack("<4sI", pipe.read(8)))[0] != b"data":
            content = pipe.read(min(chunk[1] + chunk[1] % 2, 2**24))
            form = content if chunk[0] == b"fmt " else form
        code, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", form)
        code = struct.unpack_from("<H", form, 24)[0] if code == _EXTENSIBLE else code
    except struct.error:
        raise RecipeError("has a damaged WAV header. Record or copy it again.", _PLACE) from None
    if (code, bits) not in _SUBTYPES or not 0 < channels <= 64 or not MIN_RATE <= rate <= MAX_RATE:
        raise RecipeError("is compressed or damaged WAV. Convert it: sox FILE -b 16 -e signed -t wav -", _PLACE)
    length = chunk[1] if 0 < chunk[1] < UNKNOWN_LENGTH else math.inf
    return LiveAudio(rate, _pieces(pipe, b"", length, rate, channels, bits, _SUBTYPES[code, bits]))


def microphone_audio(device: str | None = None) -> LiveAudio:
    """`device` is a number or part of a name; by default the system's."""
    try:
        import sounddevice
    except (ImportError, OSError):
        remedy = "Install PortAudio (libportaudio2) and kaldi-grammar-recipe[microphone], or pipe audio in."
        raise RecipeError(f"the microphone cannot be used. {remedy}") from None
    try:
        chosen = int(device) if device and device.isdecimal() else device or None
        stream = sounddevice.InputStream(device=chosen, channels=1, dtype="int16", latency="high")
    except (sounddevice.PortAudioError, ValueError) as error:
        raise RecipeError(f"no microphone could be opened ({error}). List them with: python -m sounddevice") from None

    def pieces() -> Iterator[NDArray[Any]]:
        with stream:
            while True:
                samples, overflowed = stream.read(round(_PIECE * stream.samplerate))
                if overflowed:
                    log.warning("some of the microphone's audio was lost: this computer is too busy.")
                yield samples[:, 0]

    return LiveAudio(round(stream.samplerate), pieces())


def _raw_form(encoding: str) -> tuple[int, str]:
    if encoding not in ENCODINGS:
        raise RecipeError(f"the encoding '{encoding}' is unknown.{did_you_mean(str(encoding), ENCODINGS)}")
    return ENCODINGS[encoding]


def _mono(blocks: Iterator[Block], place: Location) -> LiveAudio:
    if (first := next(blocks, None)) is None:
        raise RecipeError("holds no samples. Record or copy it again.", place)

    def pieces() -> Iterator[NDArray[Any]]:
        for _, frames in chain([first], blocks):
            if not np.isfinite(frames).all():
                raise RecipeError("some samples are not finite numbers (NaN or infinity).", place)
            yield downmix(frames) if frames.shape[1] > 1 else frames[:, 0]

    return LiveAudio(first.rate, pieces())


def _pieces(
    pipe: io.BufferedIOBase, data: bytes, length: float, rate: int, channels: int, bits: int, subtype: str
) -> Iterator[NDArray[Any]]:
    frame = channels * bits // 8
    while True:
        more = pipe.read(int(min(length, round(_PIECE * rate) * frame)))
        length, data = length - len(more), data + more
        if whole := len(data) // frame * frame:
            layout = {"samplerate": rate, "channels": channels, "format": "RAW", "subtype": subtype, "endian": "LITTLE"}
            samples, _ = soundfile.read(io.BytesIO(data[:whole]), dtype="float32", always_2d=True, **layout)
            yield np.mean(samples, axis=1)
        if not more:
            break
        data = data[whole:]
    if not length and b"data" in pipe.read(2**16):
        log.warning("%s: holds a second WAV file, which is not read. Join them with sox first.", _PLACE)
