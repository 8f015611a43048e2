"""Reading a Kaldi data directory as its owner left it: unsorted, and with only the files that it needs."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from recipe.audio.source import AudioSource, command_words
from recipe.corpus.fields import check_semantics, find_audio, select
from recipe.corpus.utterance import SEMANTICS, Utterance
from recipe.errors import Location, RecipeError
from recipe.text.tables import Entry, Problems, read_entries

log = logging.getLogger(__name__)

_COLUMN_FILE = re.compile(r"(utt|spk)2(\w+)")
_MEANINGS = f"utt2{SEMANTICS}"
_NOT_COLUMNS = {"utt2spk", "spk2utt", "utt2context", "utt2dur", "utt2num_frames", "utt2uniq", "utt2warp", "spk2warp"}


def read_data_dir(folder: Path, problems: Problems) -> list[Utterance]:
    """Only an utterance with an entry in `utt2dur` has its duration yet."""

    def read(name: str) -> dict[str, Entry]:
        try:
            return read_entries(folder / name, problems) if (folder / name).exists() else {}
        except RecipeError as error:
            problems.add("unreadable files", str(error))
            return {}

    _require_files(folder)
    texts, recordings, segments = read("text"), read("wav.scp"), read("segments")
    speakers, prompts, contexts, durations = read("utt2spk"), read("prompt"), read("utt2context"), read("utt2dur")
    if not speakers:
        lists = read("spk2utt").items()
        speakers = {name: Entry(speaker, where) for speaker, (names, where) in lists for name in names.split()}
    columns = {
        found: read(found[0])
        for name in sorted(os.listdir(folder))
        if (found := _COLUMN_FILE.fullmatch(name)) and name not in _NOT_COLUMNS
    }

    meanings = next((table for found, table in columns.items() if found[0] == _MEANINGS), {})
    for entry in meanings.values():
        check_semantics(entry.value, entry.location, problems)
    texts = {name: Entry("", where) for name, (_, where) in meanings.items()} | texts

    # Kaldi reads paths from the recipe's folder, two levels up; corpora that ship a data directory, from one level up.
    home = folder.absolute()
    folders = [str(place) for place in (home, Path.cwd(), home.parent, home.parent.parent)]
    used = {entry.value.split()[0] for entry in segments.values() if entry.value} if segments else recordings
    sources = {name: _source(entry, folders, problems) for name, entry in recordings.items() if name in used}
    if segments:
        sources = {name: _segment(entry, sources, problems) for name, entry in segments.items()}
    audio_file, audio = ("segments", segments) if segments else ("wav.scp", recordings)
    _require_ids(texts, audio, audio_file, problems)
    _require_ids(audio, texts, "text", problems)
    if speakers:
        _require_ids(texts, {name: entry for name, entry in speakers.items() if entry.value}, "utt2spk", problems)
    for table in (prompts, contexts):
        if strays := [name for name in table if name not in texts]:
            where = table[strays[0]].location
            log.warning("%s: %d id(s) here are not in 'text', first '%s'.", where, len(strays), strays[0])

    utterances = []
    for name, (text, _) in texts.items():
        if name in sources:
            speaker = _value(speakers, name) or name
            cells = {
                found[2]: _value(table, name if found[1] == "utt" else speaker) for found, table in columns.items()
            }
            extra = {column: cell for column, cell in cells.items() if cell}
            prompt, context = _value(prompts, name), _value(contexts, name)
            duration = _seconds(_value(durations, name))
            utterances.append(
                Utterance(name, speaker, " ".join(text.split()), sources[name], duration, prompt, context, extra)
            )
    return utterances


def _require_files(folder: Path) -> None:
    required = ("wav.scp",) if (folder / _MEANINGS).is_file() else ("wav.scp", "text")
    if missing := [name for name in required if not (folder / name).is_file()]:
        near = [path.name for path in sorted(folder.iterdir()) if path.name.lower().removesuffix(".txt") in missing]
        inside = [path.parent.name for path in sorted(folder.glob("*/wav.scp"))]
        remedy = "Give a Kaldi data directory, or the path of a CSV or TSV manifest."
        if near:
            remedy = f"Rename '{near[0]}'."
        elif inside:
            remedy = f"Give one of the data directories in it: {', '.join(inside)}."
        raise RecipeError(f"has no file {' and no file '.join(map(repr, missing))}. {remedy}", Location(folder))


def _require_ids(listed: Mapping[str, Entry], other: Mapping[str, Entry], name: str, problems: Problems) -> None:
    for key, entry in listed.items():
        if key not in other:
            message = f"'{key}' has no entry in '{name}'. Add one, or remove this line."
            problems.add(f"ids that '{name}' lacks", message, entry.location)


def _source(entry: Entry, folders: Sequence[str], problems: Problems) -> AudioSource:
    if not entry.value.endswith("|"):
        return find_audio(entry.value, folders, entry.location, problems)
    command = entry.value[:-1].strip()
    names = [word for word in command_words(command) if not os.path.isabs(word)]
    homes = (folder for folder in folders if any(os.path.isfile(os.path.join(folder, name)) for name in names))
    return AudioSource(command=command, folder=next(homes, folders[0]))


def _segment(entry: Entry, recordings: Mapping[str, AudioSource], problems: Problems) -> AudioSource:
    fields = entry.value.split()
    if len(fields) not in (3, 4):
        problems.add("bad segments", "write: utterance, recording, start, end and perhaps channel.", entry.location)
    elif fields[0] not in recordings:
        problems.add("unknown recordings", f"the recording '{fields[0]}' is not in 'wav.scp'.", entry.location)
    else:
        return select(recordings[fields[0]], fields[1], fields[2], "".join(fields[3:]), entry.location, problems)
    return AudioSource()


def _value(table: Mapping[str, Entry], key: str) -> str | None:
    return " ".join(table[key].value.split()) or None if key in table else None


def _seconds(written: str | None) -> float:
    with suppress(ValueError):
        if 0 < (seconds := float(written or 0)) < float("inf"):
            return seconds
    return 0.0
