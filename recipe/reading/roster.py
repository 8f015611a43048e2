"""A class's recordings and their prompts, from files, folders and manifests."""

from __future__ import annotations

import logging
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from recipe.audio.source import AudioSource
from recipe.corpus.fields import find_audio, select
from recipe.corpus.kaldi_dir import read_data_dir
from recipe.errors import Location, RecipeError
from recipe.text.columns import Layout, read_columns
from recipe.text.tables import Problems

log = logging.getLogger(__name__)

_RECORDING = re.compile(
    r"(?i).+\.(wave?|flac|og[ga]|opus|mp[34]|sph|m4[abv]|aac|web[am]|mk[av]|mov|3gpp?|amr|aif[fc]?|au|caf|wma|avi)"
)
_MANIFEST = re.compile(r"(?i).+\.([ct]sv|xls[xm]?|ods|txt)")
_EXPECTED = re.compile(r"(?i).+\.(html?|textgrid|md|json|pdf|docx?)|thumbs\.db|desktop\.ini")  # beside recordings
_PROMPT_FILE = re.compile(r"(?i)[^\n]{1,255}\.(txt|md)")
_COLUMNS = ("audio", "prompt", "prompt_file", "id", "start", "end", "channel")
_NEAR_MISSES = {
    "audio": "(audio|wav|sound|recording)?(file)?(name|path)?s?",
    "prompt": "(prompt|passage|story)?(text)?",
    "prompt_file": "(prompt|passage|story|text)(file|path)",
}


@dataclass(frozen=True)
class Entry:
    name: str  # no other entry has it
    audio: AudioSource
    prompt: str | Path | None  # the text, or its file
    origin: Location  # where it is listed
    columns: Mapping[str, str] = field(default_factory=dict)  # the manifest's others, such as a pupil's name
    error: str | None = None  # why it cannot be assessed


def read_roster(paths: Sequence[str], prompt: str | Path | None) -> list[Entry]:
    """`prompt` serves every recording for which no manifest has one. Without it, 'a.txt' serves 'a.wav'."""
    entries: list[Entry] = []
    for path in paths:
        if os.path.isdir(path):
            found = list(_data_dir(Path(path)) if Path(path, "wav.scp").is_file() else _folder(path))
        else:
            found = list(_manifest(Path(path))) if _MANIFEST.fullmatch(path) else [_file(path)]
        if not found:
            raise RecipeError("has no recordings. Give audio files, their folder, or a manifest.", Location(path))
        entries += found
    entries = [
        replace(entry, prompt=entry.prompt or (_beside(entry.audio) if prompt is None else prompt)) for entry in entries
    ]
    if prompt is None and not any(entry.prompt for entry in entries):
        raise RecipeError("there is no prompt. Give --prompt or --prompt-file, or a manifest with the column 'prompt'.")
    return [replace(entry, name=name) for entry, name in zip(entries, _names(entries), strict=True)]


def _file(path: str) -> Entry:
    return Entry("", AudioSource(path), None, Location(path))


def _folder(folder: str) -> Iterator[Entry]:
    """At any depth, in the order of a file manager: 2 before 10."""

    def refuse(error: OSError) -> None:
        raise error

    paths = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        paths += [os.path.join(parent, name) for name in names if not name.startswith(".")]
    paths.sort(key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.casefold()))
    kinds = _RECORDING, _MANIFEST, _EXPECTED
    if others := [path for path in paths if not any(kind.fullmatch(os.path.basename(path)) for kind in kinds)]:
        log.warning("%s: %d file(s) are not named as recordings and are left out: %s", folder, len(others), others[0])
    return (_file(path) for path in paths if _RECORDING.fullmatch(path))


def _data_dir(folder: Path) -> Iterator[Entry]:
    utterances = list(read_data_dir(folder, problems := Problems()))
    problems.check()
    return (Entry(one.id, one.audio, one.prompt, Location(folder), {"speaker": one.speaker}) for one in utterances)


def _manifest(path: Path) -> Iterator[Entry]:
    """A row's fault costs that row alone."""

    def unnamed(rows: list[list[str]]) -> list[str]:
        is_listed = 2 * sum(any(map(_RECORDING.fullmatch, row[:1])) for row in rows) > len(rows)
        return ["audio", "prompt"][: 1 + any(any(row[1:]) for row in rows)] if is_listed else []

    layout = Layout(_COLUMNS, [("audio",)], "audio,prompt", unnamed, _NEAR_MISSES, ("prompt",))
    table = read_columns(path, layout, problems := Problems())
    problems.check()
    for number, cells in table.rows:
        row = dict.fromkeys(_COLUMNS, "") | dict(zip(table.columns, cells, strict=False))
        where, faults = Location(path, number), Problems()
        whole = find_audio(row["audio"], [os.path.dirname(path)], where, faults)
        audio = select(whole, row["start"], row["end"], row["channel"], where, faults)
        prompt: str | Path = row["prompt"]
        try:
            faults.check()
            fault = None
        except RecipeError as error:
            fault = str(error)
        if name := row["prompt_file"] or row["prompt"] * bool(_PROMPT_FILE.fullmatch(row["prompt"])):
            prompt = path.parent / os.path.expanduser(name.replace("\\", "/"))
        others = {column: cell for column, cell in row.items() if column not in _COLUMNS}
        yield Entry(row["id"], audio, prompt or None, where, others, fault)


def _beside(audio: AudioSource) -> Path | None:
    path = Path(os.path.splitext(audio.path or "")[0] + ".txt")
    return path if path.is_file() else None


def _names(entries: Sequence[Entry]) -> list[str]:
    """The id, or the file's name with as many of its folders as tell it apart; then a number, if it is listed twice."""
    paths = [Path(os.path.abspath(str(entry.audio))).parts[1:] for entry in entries]
    endings = Counter(path[start:] for path in set(paths) for start in range(len(path)))
    names, seen = [], set()
    for entry, path in zip(entries, paths, strict=True):
        start = next((at for at in reversed(range(len(path))) if endings[path[at:]] == 1), 0)
        name = stem = (entry.name or "/".join(path[start:])).encode(errors="replace").decode()
        number = 1
        while name.casefold() in seen:
            name = f"{stem} ({(number := number + 1)})"
        seen.add(name.casefold())
        names.append(name)
    return names
