"""The fields that data directories and manifests share: where the audio is, which part of it, and what it means."""

from __future__ import annotations

import json
import math
import os
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from recipe.audio.source import AudioSource
from recipe.errors import Location
from recipe.text.tables import Problems


def find_audio(written: str, folders: Sequence[str], location: Location, problems: Problems) -> AudioSource:
    """The file that a user means: the first match in `folders`, however its accents and slashes are stored."""
    name = written[1:-1] if len(written) > 2 and written[0] == written[-1] and written[0] in "\"'" else written
    spellings = dict.fromkeys([name, os.path.expanduser(name.replace("\\", "/"))])
    places = [os.path.join(folder, spelling) for folder in folders for spelling in spellings] if name else []
    found = list(filter(None, map(_existing, dict.fromkeys(places))))
    if other := next((path for path in found[1:] if not os.path.samefile(path, found[0])), None):
        message = f"'{name}' is read as {found[0]}, but could be {other} too. Write its whole path."
        problems.doubt("ambiguous paths", message, location)
    if found:
        return AudioSource(found[0])
    if not name:
        message = "no audio is given. Write the path of the recording."
    elif os.path.isabs(name):
        message = f"there is no audio file '{name}'. Check the path."
    elif os.path.isfile(name):
        message = f"there is no audio file '{name}' in {folders[0]}. Paths start there, not in the working directory."
    else:
        message = f"there is no audio file '{name}' in {folders[0]}. Check the path."
    problems.add("missing audio files", message, location)
    return AudioSource(name)


def select(source: AudioSource, start: str, end: str, channel: str, where: Location, problems: Problems) -> AudioSource:
    """A stretch of `source`. An empty field means all of it, and so does an end of -1, as in Kaldi."""
    try:
        first, last = (float(time.replace(",", ".")) for time in (start or "0", end or "-1"))
    except ValueError:
        first = last = math.nan
    if not (0 <= first < math.inf and (last == -1 or first < last < math.inf)):
        message = f"the segment runs from '{start}' to '{end}'. Give two times in seconds, the earlier first."
        problems.add("bad segments", message, where)
        return source
    number = {"a": "0", "b": "1", "left": "0", "right": "1"}.get(channel.lower(), channel)
    if number and not number.isdecimal():
        problems.add("bad channels", f"the channel is '{channel}'. Give a number from 0, or A or B.", where)
        return source
    return replace(source, start=first, end=None if last == -1 else last, channel=int(number) if number else None)


def check_semantics(written: str, where: Location, problems: Problems) -> None:
    try:
        json.loads(written or "null")
    except (ValueError, RecursionError):
        message = f"""the meaning {written[:60]} is not JSON. Write it as in {{"size": "large"}}."""
        problems.add("meanings that are not JSON", message, where)


def _existing(path: str) -> str | None:
    if os.path.isfile(path):
        return path
    if path.isascii():
        return None
    # Text is read in composed form, while any part of the path may be stored decomposed, as macOS does.
    found = os.sep
    for part in path.split(os.sep):
        composed = os.path.join(found, part)
        found = composed if os.path.exists(composed) else os.path.join(found, unicodedata.normalize("NFD", part))
    return found if os.path.isfile(found) else None
