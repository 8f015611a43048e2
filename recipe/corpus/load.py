"""Loading a test set, with every check that can be made before the long work starts."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from recipe.audio.recording import frame_range, open_recording
from recipe.audio.source import AudioSource
from recipe.corpus.kaldi_dir import read_data_dir
from recipe.corpus.manifest import read_manifest
from recipe.corpus.utterance import Utterance
from recipe.errors import Location, RecipeError
from recipe.files import StrPath
from recipe.text.tables import Problems

log = logging.getLogger(__name__)


class _Header(NamedTuple):
    frames: int
    rate: int
    channels: int


def load_test_set(path: StrPath, rate: int = 16_000) -> list[Utterance]:
    """The utterances of a Kaldi data directory or a manifest, measured, and sorted by speaker and id."""
    return sorted(measure(list(list_test_set(path)), path, rate), key=order)


def order(utterance: Utterance) -> str:
    """Sorts by speaker, then by id."""
    return f"{utterance.speaker}\0{utterance.id}"


def list_test_set(path: StrPath) -> Iterator[Utterance]:
    """No audio is opened. After the last, faults in the lists and missing files raise one error that names them all."""
    path = Path(path)
    if not path.exists():
        raise RecipeError(
            "does not exist. Give a Kaldi data directory, or a manifest in CSV, TSV or xlsx.", Location(path)
        )
    problems, utterance = Problems(), None
    for utterance in read_data_dir(path, problems) if path.is_dir() else read_manifest(path, problems):
        yield utterance
    problems.check()
    if not utterance:
        raise RecipeError("lists no utterances.", Location(path))


def measure(utterances: Iterable[Utterance], path: StrPath, rate: int = 16_000) -> list[Utterance]:
    """The utterances of the test set `path`, with their durations.

    Damaged audio is a warning: the utterance stays, with a duration of zero, and fails when it is read. The log says
    what will be downmixed, and what will be resampled to the model's `rate`.
    """
    headers: dict[AudioSource, _Header | RecipeError] = {}
    damage = Problems()
    utterances = [_measured(utterance, headers, damage) for utterance in utterances]
    damage.check()
    _log_conversions(path, {key: value for key, value in headers.items() if isinstance(value, _Header)}, rate)
    if mixed := [u.audio for u in utterances if u.audio.channel is None and _is_stereo(headers.get(_whole(u.audio)))]:
        log.warning("%s: %d utterance(s) name no channel, so their channels are mixed: %s", path, len(mixed), mixed[0])
    return utterances


def _whole(source: AudioSource) -> AudioSource:
    return AudioSource(source.path, source.command, folder=source.folder)


def _is_stereo(header: _Header | RecipeError | None) -> bool:
    return isinstance(header, _Header) and header.channels > 1


def _measured(utterance: Utterance, headers: dict[AudioSource, _Header | RecipeError], damage: Problems) -> Utterance:
    source = utterance.audio
    if source.command and (utterance.duration or source.end):  # a command is run only if nothing else gives the length
        return replace(utterance, duration=source.end - source.start if source.end else utterance.duration)
    whole = _whole(source)
    header = headers[whole] = headers.get(whole) or _read_header(whole)
    try:
        if isinstance(header, RecipeError):
            raise header.with_traceback(None)
        first, last = frame_range(source, *header)
    except RecipeError as error:
        damage.doubt("utterances with unusable audio", f"{error} The utterance '{utterance.id}' will count as failed.")
        return replace(utterance, duration=0.0)
    return replace(utterance, duration=(last - first) / header.rate)


def _read_header(source: AudioSource) -> _Header | RecipeError:
    try:
        with open_recording(source) as sound:
            return _Header(sound.frames, sound.samplerate, sound.channels)
    except RecipeError as error:
        return RecipeError(str(error))  # without the traceback, which holds the audio


def _log_conversions(path: StrPath, headers: dict[AudioSource, _Header], rate: int) -> None:
    rates = Counter(header.rate for header in headers.values())
    for recorded in sorted(set(rates) - {rate}):
        example = next(source for source, header in headers.items() if header.rate == recorded)
        message = f"{path}: {rates[recorded]} recording(s) at {recorded} Hz are resampled to {rate} Hz: {example}"
        if recorded < rate:
            message += f". They lack the sound above {recorded // 2} Hz, so expect more errors."
        log.warning("%s", message)
