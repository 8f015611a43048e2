"""A test set as its lists give it, before any audio is opened: sorted by speaker, in parts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import count, takewhile
from pathlib import Path

import msgspec

from recipe.corpus.load import list_test_set, order
from recipe.corpus.utterance import Utterance
from recipe.disk_table import sorted_on_disk
from recipe.experiment import shards
from recipe.files import digest


class Part(msgspec.Struct):
    audio_key: str
    before: int  # utterances in the earlier parts
    utterances: list[Utterance]


class Listing:
    def __init__(self, folder: Path) -> None:
        self.files = list(takewhile(Path.exists, _files(folder)))

    def __iter__(self) -> Iterator[Utterance]:
        return (utterance for file in self.files for utterance in read_part(file).utterances)

    def has_changed(self) -> bool:
        """Whether any recording has."""
        return any(part.audio_key != _audio_key(part.utterances) for part in map(read_part, self.files))


def write_listing(folder: Path, test_set: Path) -> None:
    decoder, before = msgspec.json.Decoder(Utterance), 0
    ordered = sorted_on_disk((order(one), msgspec.json.encode(one)) for one in list_test_set(test_set))
    for file, part in zip(_files(folder), _parts(map(decoder.decode, ordered)), strict=False):
        file.write_bytes(msgspec.json.encode(Part(_audio_key(part), before, part)))
        before += len(part)


def read_part(file: Path) -> Part:
    return msgspec.json.decode(file.read_bytes(), type=Part)


def _parts(utterances: Iterable[Utterance]) -> Iterator[list[Utterance]]:
    """A part ends where a speaker does, unless that makes it twice as long as it should be."""
    part: list[Utterance] = []
    for utterance in utterances:
        if len(part) >= shards.PART and (utterance.speaker != part[-1].speaker or len(part) >= 2 * shards.PART):
            yield part
            part = []
        part.append(utterance)
    yield part


def _files(folder: Path) -> Iterator[Path]:
    return (folder / f"part{number}.json" for number in count(1))


def _audio_key(utterances: Sequence[Utterance]) -> str:
    return digest([utterance.audio.key() for utterance in utterances])
