"""Writing Kaldi data directories."""

from __future__ import annotations

import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path

from recipe.audio.noise import read_with_noise
from recipe.audio.recording import frame_range, open_recording
from recipe.audio.samples import write_wav
from recipe.audio.source import AudioSource
from recipe.corpus.utterance import Utterance
from recipe.errors import Location, RecipeError
from recipe.files import StrPath, read_inventory
from recipe.overwrite import claim, edited_files, refuse, replacing_folder, write_outputs
from recipe.text.tables import write_table

log = logging.getLogger(__name__)

_SAFE_ID = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,99}")
_SAFE_PATH = re.compile(r"[\w/.,+=@-]+", re.ASCII)
_RESERVED_WORDS = {"<s>", "</s>", "#0"}
_MARK = ".written-by-recipe"
_REMEDY = "Move it away, or choose another folder."
_USUAL_FILES = r"wav\.scp|text|prompt|spk2utt|utt2(spk|dur|context|semantics|original)|wav/.*\.wav|audio/.*\.opus"


def write_data_dir(utterances: Iterable[Utterance], folder: StrPath, rate: int, originals: str = "") -> dict[str, str]:
    """Write a directory that Kaldi can read with no other tool, and return each Kaldi id with the user's id.

    Ids stay as they are if Kaldi accepts them all. Audio that is not a whole, plain WAV file at `rate` is copied as
    one. An utterance whose audio cannot be read is left out with a warning, and so is absent from the result.
    That is also written to the file `originals`, if one is named.
    """
    target = Path(folder).absolute()
    ordered = sorted(utterances, key=lambda utterance: (utterance.speaker, utterance.id))
    written, user_ids = [], {}
    with _replacing(target) as draft:
        for original, utterance in zip(ordered, _with_kaldi_ids(ordered), strict=True):
            try:
                if (duration := _plain_duration(utterance.audio, rate)) is None:
                    samples = read_with_noise(utterance.audio, rate)
                    copy = Path("wav", f"{utterance.id}.wav")
                    write_wav(draft / copy, samples, rate)
                    utterance, duration = replace(utterance, audio=AudioSource(str(target / copy))), len(samples) / rate
            except RecipeError as error:
                log.warning("%s The utterance '%s' is left out.", error, original.id)
                continue
            text = " ".join(word for word in utterance.text.split() if word not in _RESERVED_WORDS)
            text = "".join(filter(str.isprintable, text))
            written.append(replace(utterance, text=text, duration=duration, extra={}))
            user_ids[utterance.id] = original.id
        _write_tables(written, draft)
        write_table(draft / "utt2dur", {utterance.id: round(utterance.duration, 5) for utterance in written})
        if originals:
            write_table(draft / originals, user_ids)
    return user_ids


def save_data_dir(utterances: Sequence[Utterance], folder: StrPath) -> None:
    """List whole audio files, where they are and under the ids given, as a corpus's preparation script does."""
    with new_data_dir(utterances, folder):
        pass


@contextmanager
def new_data_dir(utterances: Sequence[Utterance], folder: StrPath) -> Iterator[Path]:
    """As `save_data_dir`, but yield the unfinished folder, to receive audio that is listed under relative paths."""
    with _replacing(Path(folder)) as draft:
        _write_tables(utterances, draft)
        yield draft


def save_corpus(folder: Path, splits: Mapping[str, Sequence[Utterance]], files: Mapping[str, str | bytes]) -> None:
    """Data directories and the files beside them. Nothing is written if any would replace a user's file."""
    contents = {folder / name: data.encode() if isinstance(data, str) else data for name, data in files.items()}
    claim(contents, [], is_own=lambda path: path.read_bytes() == contents[path], remedy=_REMEDY)
    for name in splits:
        _check_replaceable(folder / name)
    for name, utterances in splits.items():
        save_data_dir(utterances, folder / name)
    write_outputs(contents)


def _check_replaceable(folder: Path) -> None:
    is_own = (folder / _MARK).exists() or read_inventory(folder) is not None
    if folder.exists() and not is_own and (folder.is_file() or any(folder.iterdir())):
        raise RecipeError("holds files that the recipe did not write. Choose another folder.", Location(folder))
    refuse(edited_files(folder), _REMEDY)


def _replacing(folder: Path) -> AbstractContextManager[Path]:
    _check_replaceable(folder)
    return replacing_folder(folder, r"\.key" if read_inventory(folder) else rf"\.key|{_USUAL_FILES}", _MARK)


def _write_tables(utterances: Sequence[Utterance], folder: Path) -> None:
    tables: dict[str, dict[str, str]] = defaultdict(dict, {"wav.scp": {}, "text": {}, "utt2spk": {}})
    by_speaker = defaultdict(list)
    for utterance in utterances:
        by_speaker[utterance.speaker].append(utterance.id)
        cells = {"wav.scp": str(utterance.audio), "text": utterance.text, "utt2spk": utterance.speaker}
        optional = {"prompt": utterance.prompt, "utt2context": utterance.context}
        optional |= {f"utt2{column}": cell for column, cell in utterance.extra.items()}
        for name, cell in (cells | {name: cell for name, cell in optional.items() if cell}).items():
            tables[name][utterance.id] = cell
    tables["spk2utt"] = {speaker: " ".join(sorted(names)) for speaker, names in by_speaker.items()}
    for name, table in tables.items():
        write_table(folder / name, table)
    (folder / _MARK).touch()


def _with_kaldi_ids(utterances: list[Utterance]) -> list[Utterance]:
    """Kaldi needs plain ids that sort alike by speaker and by utterance. The input is sorted by speaker."""
    names = [utterance.id for utterance in utterances]
    speakers = dict.fromkeys(utterance.speaker for utterance in utterances)
    if names == sorted(names) and all(map(_SAFE_ID.fullmatch, [*names, *speakers])):
        return utterances
    renamed = {speaker: f"s{number:07d}" for number, speaker in enumerate(speakers)}
    return [
        replace(utterance, id=f"{renamed[utterance.speaker]}-{number:09d}", speaker=renamed[utterance.speaker])
        for number, utterance in enumerate(utterances)
    ]


def _plain_duration(source: AudioSource, rate: int) -> float | None:
    """The length of a file that Kaldi reads as it is; None for any other source."""
    path = source.path or ""
    if source != AudioSource(path) or not os.path.isabs(path) or not _SAFE_PATH.fullmatch(path):
        return None
    with open_recording(source) as sound:
        frame_range(source, sound.frames, sound.samplerate, sound.channels)
        plain = (sound.format, sound.subtype, sound.channels, sound.samplerate) == ("WAV", "PCM_16", 1, rate)
        return sound.frames / rate if plain and sound.endian == "FILE" and not sound.cut_short else None
