"""A test set as files, so that nothing but the job at hand holds its utterances."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import msgspec

from recipe.corpus.load import order
from recipe.corpus.utterance import Utterance
from recipe.files import digest
from recipe.jobs.shards import balance

PART = 10_000  # utterances; a longer test set is cut into parts of about this size, and each part into shards
_SHORT_SHARD, _LONG_SHARD = 60, 1800  # seconds; the longer also bounds what one speaker is adapted on
_INDEX = "shards.json"

Groups = dict[str, list[Utterance]]  # each is adapted together


class Shard(NamedTuple):
    path: Path
    key: str  # of what the engine gets: ids, groups and audio
    size: int

    def utterances(self) -> list[Utterance]:
        return [utterance for group in self._groups().values() for utterance in group]

    def to_decode(self) -> list[Utterance]:
        """Here `speaker` is the group."""
        return [replace(utterance, speaker=name) for name, group in self._groups().items() for utterance in group]

    def has_changed(self) -> bool:
        return self.key != _key(self._groups())

    def _groups(self) -> Groups:
        return msgspec.json.decode(self.path.read_bytes(), type=Groups)


@dataclass(frozen=True)
class DataSet:
    shards: Sequence[Shard]
    key: str  # changes when anything in it does

    def __len__(self) -> int:
        return sum(shard.size for shard in self.shards)

    def __iter__(self) -> Iterator[Utterance]:
        """Shard by shard, from disk."""
        return (utterance for shard in self.shards for utterance in shard.utterances())


def divide(utterances: Sequence[Utterance], by_speaker: bool, wanted: int) -> list[Groups]:
    """Shards of equal audio length, with each group in one: as many as `wanted`, if their length allows."""
    groups: Groups = {}
    for speaker, spoken in groupby(sorted(utterances, key=order), lambda u: u.speaker if by_speaker else u.id):
        seconds = 0.0
        for utterance in spoken:
            group = f"{speaker}-part{seconds // _LONG_SHARD:.0f}" if seconds >= _LONG_SHARD else speaker
            groups.setdefault(group, []).append(utterance)
            seconds += utterance.duration
    lengths = {group: sum(utterance.duration for utterance in spoken) for group, spoken in groups.items()}
    total = sum(lengths.values())
    count = max(min(wanted, 2 * math.ceil(total / _SHORT_SHARD / 2)), math.ceil(total / _LONG_SHARD), 1)
    return [{group: groups[group] for group in sorted(shard)} for shard in balance(lengths, count)]


def write_shards(folder: Path, shards: Sequence[Groups]) -> None:
    index = {f"shard{number}.json": groups for number, groups in enumerate(shards, 1)}
    for name, groups in index.items():
        (folder / name).write_bytes(msgspec.json.encode(groups))
    entries = [(name, _key(groups), sum(map(len, groups.values()))) for name, groups in index.items()]
    (folder / _INDEX).write_bytes(msgspec.json.encode(entries))


def read_shards(folder: Path) -> list[Shard]:
    return [Shard(folder / name, *rest) for name, *rest in msgspec.json.decode((folder / _INDEX).read_bytes())]


def _key(groups: Groups) -> str:
    return digest([(one.id, name, one.audio.key()) for name, group in groups.items() for one in group])
