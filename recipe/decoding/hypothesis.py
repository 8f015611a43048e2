"""From either engine's best path to words with times, phones and confidence."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.model import Ids, Model
from recipe.decoding.paths import BestPath, Candidate
from recipe.errors import JobError
from recipe.wordgraph import FILLER, Pronunciation

Pronunciations = Mapping[str, Sequence[Pronunciation]]


@dataclass(frozen=True, slots=True)
class Phone:
    text: str
    start: float  # seconds
    end: float


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    start: float
    end: float
    confidence: float  # from 0 to 1
    phones: tuple[Phone, ...]


@dataclass(frozen=True, slots=True)
class Hypothesis:
    words: tuple[Word, ...]  # one for each label of the path, fillers included
    confidence: float  # 0 without words
    cost: float
    alternatives: tuple[Candidate, ...] = ()

    @property
    def labels(self) -> list[str]:
        return [word.text for word in self.words]


def hypothesis(path: BestPath, model: Model, lexicon: Callable[[], Pronunciations]) -> Hypothesis:
    """The graph's `lexicon` is needed only for a model whose phones do not mark the edges of words."""
    edges = phone_edges(path.transitions, model)
    numbers = model.hmm.transitions.phone[path.transitions[edges[:-1]]].tolist()
    times = np.round(edges * model.frame_seconds, 3).tolist()
    phones = [Phone(model.phones.base(number), *times[at : at + 2]) for at, number in enumerate(numbers)]
    if model.phones.has_positions:
        spans = _marked_spans([model.phones.names[number] for number in numbers])
    else:
        spans = _matched_spans(tuple(phone.text for phone in phones), path.labels, lexicon(), model.phones.silence)
    if len(spans) != len(path.labels):
        raise JobError("the decoded phones do not spell the decoded words. Build the graph again for this model.")

    words, judged, silent = [], np.zeros(len(path.transitions), bool), np.ones(len(path.transitions), bool)
    for label, (first, last) in zip(path.labels, spans, strict=True):
        frames = slice(edges[first], edges[last])
        judged[frames], silent[frames] = label != FILLER, False
        confidence = _confidence(path.margins[frames], model)
        words.append(Word(label, times[first], times[last], confidence, tuple(phones[first:last])))
    tolerance, weight = model.silence_charge
    unexplained = weight * float(np.minimum(path.margins[silent] + tolerance, 0).sum())
    return Hypothesis(tuple(words), _confidence(path.margins[judged], model, unexplained), path.cost, path.alternatives)


def heard_labels(path: BestPath, model: Model, lexicon: Callable[[], Pronunciations]) -> tuple[str, ...]:
    """Of an unfinished path, the words whose last phone has begun. HCLG outputs a word as soon as it is certain."""
    numbers = model.hmm.transitions.phone[path.transitions[phone_edges(path.transitions, model)[:-1]]].tolist()
    names = [model.phones.names[number] for number in numbers]
    if model.phones.has_positions:
        return path.labels[: len(_marked_spans(names))]
    known = lexicon()
    ends = np.cumsum([min(len(phones) for phones, _ in known[label]) for label in path.labels])
    return path.labels[: np.searchsorted(ends, len(names) - names.count(model.phones.silence), "right")]


def phone_edges(transitions: Ids, model: Model) -> NDArray[np.intp]:
    """The first frame of each phone, and then the number of frames. A state's self-loops follow its forward arc."""
    hmm = model.hmm.transitions
    forward = np.flatnonzero(~hmm.is_self_loop[transitions])
    starts_phone = [True, *map(hmm.ends_phone, transitions[forward].tolist())][: len(forward)]
    return np.append(forward[starts_phone], len(transitions))


def read_lexiconp(graph_folder: Path) -> Pronunciations:
    lexicon: dict[str, list[Pronunciation]] = {}
    for line in (graph_folder / "lexiconp.txt").read_text(encoding="utf-8").splitlines():
        word, probability, *phones = line.split()
        lexicon.setdefault(word, []).append(Pronunciation(tuple(phones), float(probability)))
    return lexicon


def _confidence(margins: NDArray[np.float32], model: Model, extra: float = 0.0) -> float:
    if not len(margins):
        return 0.0
    midpoint, slope = model.calibration
    return round(0.5 + 0.5 * math.tanh(slope * ((float(margins.sum()) + extra) / len(margins) - midpoint) / 2), 4)


def _marked_spans(names: Sequence[str]) -> list[tuple[int, int]]:
    starts = [at for at, name in enumerate(names) if name.endswith(("_B", "_S"))]
    ends = [at + 1 for at, name in enumerate(names) if name.endswith(("_E", "_S"))]
    return list(zip(starts, ends, strict=False))


def _matched_spans(
    phones: tuple[str, ...], labels: Sequence[str], lexicon: Pronunciations, silence: str
) -> list[tuple[int, int]]:
    """Find where each word lies by its pronunciations. One silence may come before each word, and at the end."""

    def starts(end: int) -> list[int]:
        return [end, end + 1] if phones[end : end + 1] == (silence,) else [end]

    reached: list[dict[int, tuple[int, int]]] = [{0: (0, 0)}]  # by word: its end -> its start, the end before
    for label in labels:
        reached.append(
            {
                start + len(spoken): (start, before)
                for before in reached[-1]
                for start in starts(before)
                for spoken, _ in lexicon[label]
                if phones[start : start + len(spoken)] == spoken
            }
        )
    end = next((end for end in reached[-1] if len(phones) in starts(end)), None)
    if end is None:
        return []
    spans = []
    for by_end in reversed(reached[1:]):
        start, before = by_end[end]
        spans.append((start, end))
        end = before
    return spans[::-1]
