"""Reading a Kaldi data directory as its owner left it: unsorted, and with only the files that it needs."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from pathlib import Path

from recipe.audio.source import AudioSource, command_words
from recipe.corpus.fields import check_semantics, find_audio, select
from recipe.corpus.utterance import SEMANTICS, Utterance
from recipe.disk_table import DiskTable
from recipe.errors import Location, RecipeError
from recipe.text.tables import Entry, Problems, read_entries

log = logging.getLogger(__name__)

_COLUMN_FILE = re.compile(r"(utt|spk)2(\w+)")
_MEANINGS = f"utt2{SEMANTICS}"
_NOT_COLUMNS = {"utt2spk", "spk2utt", "utt2context", "utt2dur", "utt2num_frames", "utt2uniq", "utt2warp", "spk2warp"}


class _File:
    """One of the directory's tables. It is empty if the file is absent."""

    def __init__(self, path: Path, problems: Problems) -> None:
        self.path, self.entries = path, DiskTable[Entry]()
        try:
            if path.exists():
                self.entries = read_entries(path, problems)
        except RecipeError as error:
            problems.add("unreadable files", str(error))
        self.is_empty = not self.entries

    def __iter__(self) -> Iterator[tuple[str, str, Location]]:
        return ((key, value, Location(self.path, line)) for key, (value, line) in self.entries.items())

    def find(self, key: str) -> tuple[str, Location] | None:
        value, line = self.entries.get(key, ("", 0))
        return (value, Location(self.path, line)) if line else None

    def value(self, key: str) -> str | None:
        return None if self.is_empty else " ".join(self.entries.get(key, ("", 0))[0].split()) or None


def read_data_dir(folder: Path, problems: Problems) -> Iterator[Utterance]:
    """`problems` is complete after the last. Only an utterance with an entry in `utt2dur` has its duration yet."""
    _require_files(folder)
    texts, recordings, segments, speakers, prompts, contexts, durations = (
        _File(folder / name, problems)
        for name in ("text", "wav.scp", "segments", "utt2spk", "prompt", "utt2context", "utt2dur")
    )
    if speakers.is_empty:
        for owner, names, _ in _File(folder / "spk2utt", problems):
            for name in names.split():
                speakers.entries.setdefault(name, (owner, 0))
                speakers.is_empty = False
    columns = {
        found: _File(folder / name, problems)
        for name in sorted(os.listdir(folder))
        if (found := _COLUMN_FILE.fullmatch(name)) and name not in _NOT_COLUMNS
    }
    meanings = [table for found, table in columns.items() if found[0] == _MEANINGS]

    def listed() -> Iterator[tuple[str, str, Location]]:
        """A meaning stands in for a transcript."""
        yield from texts
        for name, meaning, where in chain(*meanings):
            check_semantics(meaning, where, problems)
            if name not in texts.entries:
                yield name, "", where

    # Kaldi reads paths from the recipe's folder, two levels up; corpora that ship a data directory, from one level up.
    home = folder.absolute()
    folders = [str(place) for place in (home, Path.cwd(), home.parent, home.parent.parent)]

    @lru_cache(maxsize=4096)  # segments share recordings
    def recording(name: str) -> AudioSource | None:
        entry = recordings.find(name)
        return entry and _source(*entry, folders, problems)

    def segment(name: str) -> AudioSource | None:
        entry = segments.find(name)
        return entry and _segment(*entry, recording, problems)

    audio, source_of = (recordings, recording) if segments.is_empty else (segments, segment)
    for name, text, where in listed():
        if (source := source_of(name)) is None:
            _lacking(name, audio, where, problems)
        if not (speaker := speakers.value(name)) and not speakers.is_empty:
            _lacking(name, speakers, where, problems)
        if source:
            speaker = speaker or name
            cells = {found[2]: table.value(name if found[1] == "utt" else speaker) for found, table in columns.items()}
            extra = {column: cell for column, cell in cells.items() if cell}
            more = _seconds(durations.value(name)), prompts.value(name), contexts.value(name), extra
            yield Utterance(name, speaker, " ".join(text.split()), source, *more)

    def strays(table: _File) -> Iterator[tuple[str, Location]]:
        known = [each.entries for each in (texts, *meanings)]
        return ((name, where) for name, _, where in table if not any(name in entries for entries in known))

    for name, where in strays(audio):
        _lacking(name, texts, where, problems)
    for others in map(strays, (prompts, contexts)):
        if first := next(others, None):
            count = 1 + sum(1 for _ in others)
            log.warning("%s: %d id(s) here are not in 'text', first '%s'.", first[1], count, first[0])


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


def _lacking(key: str, table: _File, where: Location, problems: Problems) -> None:
    name = table.path.name
    problems.add(f"ids that '{name}' lacks", f"'{key}' has no entry in '{name}'. Add one, or remove this line.", where)


def _source(written: str, where: Location, folders: Sequence[str], problems: Problems) -> AudioSource:
    if not written.endswith("|"):
        return find_audio(written, folders, where, problems)
    command = written[:-1].strip()
    names = [word for word in command_words(command) if not os.path.isabs(word)]
    homes = (folder for folder in folders if any(os.path.isfile(os.path.join(folder, name)) for name in names))
    return AudioSource(command=command, folder=next(homes, folders[0]))


def _segment(
    written: str, where: Location, recording: Callable[[str], AudioSource | None], problems: Problems
) -> AudioSource:
    fields = written.split()
    if len(fields) not in (3, 4):
        problems.add("bad segments", "write: utterance, recording, start, end and perhaps channel.", where)
    elif (whole := recording(fields[0])) is None:
        problems.add("unknown recordings", f"the recording '{fields[0]}' is not in 'wav.scp'.", where)
    else:
        return select(whole, fields[1], fields[2], "".join(fields[3:]), where, problems)
    return AudioSource()


def _seconds(written: str | None) -> float:
    with suppress(ValueError):
        if 0 < (seconds := float(written or 0)) < float("inf"):
            return seconds
    return 0.0
