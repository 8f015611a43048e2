"""From either engine's best path to the frames of its phones and words."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.model import Ids, Model
from recipe.decoding.paths import BestPath
from recipe.errors import JobError
from recipe.wordgraph import Pronunciation

Pronunciations = Mapping[str, Sequence[Pronunciation]]


class Segments(NamedTuple):
    phones: tuple[str, ...]  # without word positions
    edges: NDArray[np.intp]  # the first frame of each, and then the number of frames
    spans: list[tuple[int, int]]  # the phones of each label


def segment(path: BestPath, model: Model, lexicon: Callable[[], Pronunciations]) -> Segments:
    """The graph's `lexicon` is needed only for a model whose phones do not mark the edges of words."""
    edges = phone_edges(path.transitions, model)
    numbers = model.hmm.transitions.phone[path.transitions[edges[:-1]]].tolist()
    phones = tuple(map(model.phones.base, numbers))
    if model.phones.has_positions:
        spans = _marked_spans([model.phones.names[number] for number in numbers])
    else:
        spans = _matched_spans(phones, path.labels, lexicon(), model.phones.silence)
    if len(spans) != len(path.labels):
        raise JobError("the decoded phones do not spell the decoded words. Build the graph again for this model.")
    return Segments(phones, edges, spans)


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
    return parse_lexiconp((graph_folder / "lexiconp.txt").read_text(encoding="utf-8"))


def parse_lexiconp(text: str) -> Pronunciations:
    lexicon: dict[str, list[Pronunciation]] = {}
    for line in text.splitlines():
        word, probability, *phones = line.split()
        lexicon.setdefault(word, []).append(Pronunciation(tuple(phones), float(probability)))
    return lexicon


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
