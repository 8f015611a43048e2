"""Recordings inside the page."""

from __future__ import annotations

import base64
import io

import soundfile

from recipe.audio.noise import read_with_noise
from recipe.audio.samples import FULL_SCALE
from recipe.audio.source import AudioSource
from recipe.errors import RecipeError

CLIP_SECONDS = 30
PAGE_SECONDS = 1200  # of all clips together: about 5 MB
_RATE = 16_000


class Clips:
    """Encodes each recording once, as the decoder heard it, in MP3 because every browser plays that."""

    def __init__(self) -> None:
        self._encoded: dict[AudioSource, tuple[str, float]] = {}
        self._left = float(PAGE_SECONDS)

    def url(self, source: AudioSource) -> str:
        """A data URL. It is empty if the audio is gone, or if the page is full."""
        if self._left <= 0:
            return ""
        if source not in self._encoded:
            self._encoded[source] = _encode(source)
        url, seconds = self._encoded[source]
        self._left -= seconds
        return url


def _encode(source: AudioSource) -> tuple[str, float]:
    try:
        samples = read_with_noise(source, _RATE)[: CLIP_SECONDS * _RATE]
    except RecipeError:
        return "", 0.0
    encoded = io.BytesIO()
    soundfile.write(encoded, (samples / FULL_SCALE).clip(-1, 1), _RATE, format="MP3")
    return f"data:audio/mpeg;base64,{base64.b64encode(encoded.getvalue()).decode()}", len(samples) / _RATE
