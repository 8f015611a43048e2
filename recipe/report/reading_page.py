"""A class's readings as a web page that holds their audio, so that it can be mailed, opened offline or printed."""

from __future__ import annotations

import base64
import io
import statistics
from collections.abc import Sequence
from importlib.resources import files

import jinja2
import soundfile

from recipe.api.classroom import Assessed
from recipe.audio.samples import FULL_SCALE, Recorded
from recipe.report.class_table import class_row, most_missed
from recipe.report.markup import marked_up, spelled, summary

_RATE = 16_000


def page(assessed: Sequence[Assessed], method: str) -> str:
    """Each has its `clip`. `method` says how they were assessed."""
    environment = jinja2.Environment(autoescape=True)
    environment.filters["spelled"] = spelled
    template = environment.from_string(files(__package__).joinpath("reading_page.html").read_text("utf-8"))
    readings = [one.reading for one in assessed if one.reading and one.reading.verdict == "reading"]
    sections = [
        {"row": class_row(one), "columns": one.entry.columns, "clip": one.clip, "offset": one.span[0]}
        | (
            {"summary": summary(one.reading), "pieces": list(marked_up(one.prompt, one.reading))}
            if one.prompt and one.reading
            else {}
        )
        for one in assessed
    ]
    return template.render(
        sections=sections,
        columns=list(dict.fromkeys(name for one in assessed for name, cell in one.entry.columns.items() if cell))[:2],
        missed=most_missed(readings),
        median=statistics.median(reading.wcpm for reading in readings) if readings else None,
        readings=len(readings),
        method=method,
    )


def exact_clip(recorded: Recorded) -> str:
    """Every browser plays FLAC."""
    return _data_url(recorded, "flac", subtype="PCM_16", format="FLAC")


def small_clip(recorded: Recorded) -> str:
    """A third of the size. A constant rate makes seeking exact, and this one has room to note the encoder's delay."""
    return _data_url(recorded, "mpeg", format="MP3", bitrate_mode="CONSTANT", compression_level=0.72)


def _data_url(recorded: Recorded, kind: str, **options: object) -> str:
    buffer = io.BytesIO()
    soundfile.write(buffer, (recorded.at(_RATE) / FULL_SCALE).clip(-1, 1), _RATE, **options)
    return f"data:audio/{kind};base64,{base64.b64encode(buffer.getbuffer()).decode()}"
