"""Labelling a transcript with the miscues that explain it (Rouhe, 2017, section 5.4).

The transducer has G's moves, each writing its kind. It keeps those that G drops to stay deterministic, and lets any
word stand where G has a filler, so every transcript has a path. The cheapest one gives the tags.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import regex

from recipe.errors import RecipeError
from recipe.lexicon.dictionary import Lexicon
from recipe.lexicon.spoken import tokens_for, words_for
from recipe.reading.moves import CUT_OFF, Kind, Move, Reader
from recipe.reading.options import PAPER_WEIGHTS
from recipe.reading.prompt import Prompt, parse_prompt
from recipe.wordgraph import FILLER

_NOISE_MARK = re.compile(r"<.+>|\[.+\]|\+\+.+\+\+")
_PAUSE_MARKS = ("<s>", "</s>", "<sil>")
_FRAGMENT = regex.compile(r"\W*([^\W\d]+(?:'[^\W\d]+)*)-[,.]?")
_STRAY = 0.2  # a written word in a filler's place is less likely than a filler, or no jump would pay
_UNMARKED = 0.5  # a truncation that is written without its hyphen
_BEAM, _MOST_PATHS = 30.0, 24


@dataclass(frozen=True, slots=True)
class Event:
    """Something said; or, for a skip, a jump forward and a premature end, the first word that was left out."""

    kind: Kind
    index: int  # of the prompt word
    start: float | None = None  # seconds
    end: float | None = None
    text: str = ""  # what was said


class Tag(NamedTuple):
    kind: Kind
    index: int  # type: ignore[assignment]
    span: range = range(0)  # of the transcript's labels


class _Path(NamedTuple):
    cost: float
    state: int
    move: Move | None = None
    before: _Path | None = None


def tag_miscues(prompt: str, transcript: str) -> list[Event]:
    """The events of a reading, without times. Write a truncated word as 'beau-', and other speech as '<unk>'."""
    if not isinstance(transcript, str):
        raise RecipeError(f"the transcript is a {type(transcript).__name__}. Give what was said as one string.")
    labels = transcript_labels(transcript)
    tags = Tagger(parse_prompt(prompt)).tag(labels)
    return [Event(kind, index, text=" ".join(labels[at] for at in span)) for kind, index, span in tags]


def transcript_labels(transcript: str, lexicon: Lexicon | None = None) -> list[str]:
    labels = []
    for token in tokens_for(transcript, lexicon):
        if _NOISE_MARK.fullmatch(token):
            labels += [FILLER] * (token.lower() not in _PAUSE_MARKS)
        elif fragment := _FRAGMENT.fullmatch(token.lower().replace("’", "'")):
            labels.append(fragment[1] + CUT_OFF)
        else:
            labels += words_for(token, lexicon)
    return labels


class Tagger:
    """Serves one prompt. It reuses its work on the labels that a transcript shares with the last one."""

    def __init__(self, prompt: Prompt) -> None:
        self._reader = Reader(prompt, PAPER_WEIGHTS)
        self._moves: dict[int, dict[str, list[Move]]] = {}
        self._words_starting: dict[str, list[int]] = defaultdict(list)
        for index, entries in enumerate(self._reader.entries):
            for label in entries:
                self._words_starting[label].append(index)
        self._labels: list[str] = []
        self._columns = [[_Path(0.0, 0)]]  # the best paths, cheapest first, after each number of labels

    def position(self, labels: Sequence[str]) -> int:
        """The index of the word that is due after a reading that has got this far."""
        return self._reader.places[self._paths(labels)[0].state].position

    def tag(self, labels: Sequence[str]) -> list[Tag]:
        reader = self._reader
        path = min(self._paths(labels), key=lambda path: round(path.cost - math.log(reader.end_weight(path.state)), 6))
        last, steps = reader.places[path.state], []
        while path.move and path.before:
            steps.append((reader.places[path.before.state], path.move))
            path = path.before

        tags: list[Tag] = []
        word = 0  # the tag of the word that was begun last
        for at, (place, move) in enumerate(reversed(steps)):
            if move.continues or (place.is_halfway and move.kind == "substitution"):
                kind, index, span = tags[word]
                tags[word] = Tag(kind if move.continues else move.kind, index, range(span.start, at + 1))
                continue
            if place.is_halfway and move.kind != "noise":
                tags[word] = tags[word]._replace(kind="truncation")
            leaves_out = move.kind in ("skip", "jump_forward")
            tags += [Tag(move.kind, place.position)] * leaves_out
            word = word if move.kind == "noise" else len(tags)
            tags.append(Tag("correct" if leaves_out else move.kind, move.word, range(at, at + 1)))
        if last.is_halfway:
            tags[word] = tags[word]._replace(kind="truncation")
        furthest = max([last.position, *(place.position for place, _ in steps)])
        return tags + [Tag("premature_end", furthest)] * (furthest < reader.length)

    def _paths(self, labels: Sequence[str]) -> list[_Path]:
        pairs = enumerate(zip(self._labels, labels, strict=False))
        shared = next((at for at, (old, new) in pairs if old != new), min(len(self._labels), len(labels)))
        self._labels = list(labels)
        del self._columns[shared + 1 :]
        for label in labels[shared:]:
            self._columns.append(self._advance(self._columns[-1], label))
        return self._columns[-1]

    def _advance(self, paths: list[_Path], label: str) -> list[_Path]:
        """Of equal paths, the one that went astray later wins."""
        best: dict[int, _Path] = {}
        for path in paths:
            for move in self._matching(path.state, label, anywhere=path is paths[0]):
                cost = path.cost - math.log(move.weight)
                if move.target not in best or cost < best[move.target].cost - 1e-6:
                    best[move.target] = _Path(cost, move.target, move, path)
        ranked = sorted(best.values(), key=lambda path: path.cost)[:_MOST_PATHS]
        return [path for path in ranked if path.cost <= ranked[0].cost + _BEAM]

    def _matching(self, state: int, label: str, anywhere: bool) -> Iterator[Move]:
        reader = self._reader
        if state not in self._moves:
            self._moves[state] = defaultdict(list)
            for move in [*reader.moves(state), *reader.aside_moves(state)]:
                self._moves[state][CUT_OFF if move.kind == "truncation" else move.label].append(move)
        moves, position = self._moves[state], reader.places[state].position
        yield from moves.get(label, ())
        if label == FILLER:
            return
        for move in moves.get(CUT_OFF, ()):
            if label.endswith(CUT_OFF) and move.label.startswith(label[:-1]):
                yield move
            elif len(label) > 1 and move.label[:-2].startswith(label):
                yield move._replace(weight=move.weight * _UNMARKED)
        yield from (move._replace(weight=move.weight * _STRAY) for move in moves[FILLER])
        if anywhere:  # the nearest first, since far jumps all weigh the same
            for index in sorted(self._words_starting.get(label, ()), key=lambda index: abs(index - position)):
                if abs(index - position) > reader.settings.window:
                    yield from (move for move in reader.jump(position, index) if move.label == label)
