"""What a reader may do next at each place in a prompt. Decoding, tagging and estimation all rest on this."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, get_args

from recipe.reading.options import MiscueSettings
from recipe.reading.prompt import Prompt
from recipe.text.spoken_forms import Form
from recipe.wordgraph import FILLER

Kind = Literal[
    "correct",
    "repetition",
    "skip",
    "jump_forward",
    "jump_backward",
    "truncation",
    "substitution",
    "noise",
    "premature_end",
]

MISCUES: tuple[Kind, ...] = get_args(Kind)[1:]
CUT_OFF = "-"  # ends the label of a truncated word
_ASIDE = 0.3  # the weight of an aside's words together, relative to that of the next word


class Move(NamedTuple):
    kind: Kind
    word: int  # the index of the prompt word that is said or attempted
    label: str
    target: int
    weight: float
    continues: bool = False  # it says a further part of the word, as 'ninety' does of 1990


class Place(NamedTuple):
    position: int  # the first prompt word that is not yet said in full
    onward: Sequence[Move] = ()  # the further parts of a word that is under way
    is_halfway: bool = False  # whether that word needs one of them


class Reader:
    """State i, up to the number of words, lies before word i. The further states lie inside words of several parts."""

    def __init__(self, prompt: Prompt, settings: MiscueSettings) -> None:
        self.settings = settings
        self.length = len(prompt.words)
        self.sentence_starts = prompt.sentence_starts
        self._correct = settings.correct * settings.boost
        self.places = [Place(position) for position in range(self.length + 1)]
        self.asides: dict[int, dict[str, None]] = {}  # what may be said before a word, and is not counted
        for aside in prompt.asides:
            self.asides.setdefault(aside.before, {}).update(dict.fromkeys(aside.labels))
        self.entries = [self._branches(index, word.forms) for index, word in enumerate(prompt.words)]

    def moves(self, state: int) -> Iterator[Move]:
        """In order of precedence, for where two have one label."""
        settings = self.settings
        position, onward, is_halfway = self.places[state]
        yield from onward
        if position < self.length:
            yield from self.say("correct", position, settings.repetition if is_halfway else self._correct)
        reach = range(max(position - settings.window - 1, 0), min(position + settings.window + 1, self.length))
        sentence = bisect_right(self.sentence_starts, position - 1)
        targets = {*reach, *self.sentence_starts[max(sentence - 1, 0) : sentence + 1]} - {position}
        jumps = (move for index in sorted(targets) for move in self.jump(position, index))
        yield from sorted(jumps, key=lambda move: -move.weight)
        if position < self.length:
            for move in self.say("truncation", position, settings.truncation):
                yield move._replace(label=move.label + CUT_OFF, target=position)
        if settings.noise:
            yield Move("noise", min(position, self.length - 1), FILLER, state, settings.noise)
        if settings.substitution and position < self.length:
            yield Move("substitution", position, FILLER, position + 1, settings.substitution)

    def aside_moves(self, state: int) -> list[Move]:
        """A title's words, in any order. They leave the reader where they were."""
        labels = self.asides.get(state, {})
        weight = self._correct * _ASIDE / max(len(labels), 1)
        return [Move("noise", min(state, self.length - 1), label, state, weight) for label in labels]

    def jump(self, position: int, index: int) -> Iterator[Move]:
        """Say word `index` when another is due. Beyond the window the weight decays no further."""
        settings, distance = self.settings, index - position
        if abs(distance) == 1:
            kind: Kind = "skip" if distance > 0 else "repetition"
            return self.say(kind, index, getattr(settings, kind))
        kind = "jump_forward" if distance > 0 else "jump_backward"
        weight = getattr(settings, kind) * settings.decay ** min(abs(distance) - 2, settings.window)
        if 0 < distance <= settings.window:
            weight *= settings.omission ** (distance - 2)
        return self.say(kind, index, weight)

    def say(self, kind: Kind, index: int, weight: float) -> Iterator[Move]:
        entries = self.entries[index] if weight else {}
        return (Move(kind, index, label, target, weight / len(entries)) for label, target in entries.items())

    def end_weight(self, state: int) -> float:
        settings, left = self.settings, self.length - self.places[state].position
        return settings.premature_end * settings.omission ** (min(left, settings.window) - 1) if left else self._correct

    def _branches(self, index: int, forms: Sequence[Form]) -> dict[str, int]:
        """The state that each first label of `forms` leads to. Forms that start alike share their states."""
        branches = {}
        for label in dict.fromkeys(form[0] for form in forms if form):
            rests = [form[1:] for form in forms if form[:1] == (label,)]
            if further := self._branches(index, rests):
                weight = self._correct / len(further)
                onward = [Move("correct", index, *branch, weight, continues=True) for branch in further.items()]
                self.places.append(Place(index + (() in rests), onward, () not in rests))
            branches[label] = len(self.places) - 1 if further else index + 1
        return branches
