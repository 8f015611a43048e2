"""Readings of one text as a web page that holds their audio, so that it can be mailed or opened offline."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence
from importlib.resources import files

import jinja2
import soundfile

from recipe.audio.samples import FULL_SCALE, Samples
from recipe.reading.assessment import Reading
from recipe.reading.prompt import Prompt
from recipe.report.markup import marked_up, summary

RATE = 16_000


def page(prompt: Prompt, readings: Sequence[tuple[str, Reading, Samples]]) -> str:
    """Each reading comes with its name, and its samples at `RATE`."""
    template = jinja2.Template(files(__package__).joinpath("reading_page.html").read_text("utf-8"), autoescape=True)
    return template.render(
        sections=[
            {"name": name, "summary": summary(reading), "pieces": marked_up(prompt, reading), "audio": _flac(samples)}
            for name, reading, samples in readings
        ]
    )


def _flac(samples: Samples) -> str:
    """Every browser plays FLAC, and unlike a lossy format it adds no delay that would shift the words."""
    buffer = io.BytesIO()
    soundfile.write(buffer, (samples / FULL_SCALE).clip(-1, 1), RATE, "PCM_16", format="FLAC")
    return base64.b64encode(buffer.getbuffer()).decode()
