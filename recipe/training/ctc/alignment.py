"""Where each word of a transcript lies, and which of its pronunciations was spoken."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.ctc.frontend import RATE, STEP_SECONDS
from recipe.acoustic.model import Matrix
from recipe.audio.samples import Samples

Variants = Sequence[tuple[int, ...]]  # a word's pronunciations, as the head's outputs; none if it is unknown

_LATER_VARIANT = 0.5  # the cost of any but the first
_ANY_PHONE, _ANY_BLANK = 1.0, 0.01  # the costs of a step of an unknown word
# In steps. CTC marks a phone at one instant, so a word reaches beyond its marks, as far as there is sound.
_BEFORE, _AFTER = (1, 4), (2, 20)  # at least and at most
_SHORTEST_PAUSE = 5
_UNDER_PEAK, _OVER_NOISE = 38.0, 8.0  # decibels that count as sound


class Spoken(NamedTuple):
    phones: tuple[int, ...]  # none if the word is unknown
    start: float  # seconds
    end: float


class Marked(NamedTuple):
    phones: tuple[int, ...]
    first: int  # the steps of its first and last mark
    last: int


def align(posteriors: Matrix, words: Sequence[Variants]) -> list[Marked]:
    """The Viterbi path through CTC's topology. Empty if the words do not fit in so few steps."""
    anything = np.maximum(posteriors[:, 1:].max(1) - _ANY_PHONE, posteriors[:, 0] - _ANY_BLANK)
    columns, sources, costs, owners = [0], [[0]], [0.0], [(-1, 0)]  # by state

    def add(column: int, before: Sequence[int], cost: float = 0, owner: tuple[int, int] = (-1, 0)) -> int:
        sources.append([len(columns), *(state for state in before if columns[state] != column or column < 0)])
        columns.append(column)
        costs.append(cost)
        owners.append(owner)
        return len(columns) - 1

    ends = [0]
    for word, variants in enumerate(words):
        lasts = []
        for variant, phones in enumerate(variants or [(-1,)]):
            state = add(phones[0], ends, _LATER_VARIANT * (variant > 0), (word, variant))
            for phone in phones[1:]:
                state = add(phone, [state, add(0, [state])], 0, (word, variant))
            lasts.append(state)
        ends = [*lasts, add(0, lasts)]

    width = max(map(len, sources))
    table = np.array([row + row[-1:] * (width - len(row)) for row in sources])
    states = np.arange(len(table))
    entering = np.where(table == states[:, None], 0, np.array(costs)[:, None])
    best, back = np.where(states == 0, 0, -np.inf), []
    for scores in np.column_stack([posteriors, anything])[:, columns]:
        options = best[table] - entering
        choices = options.argmax(1)
        best = options[states, choices] + scores
        back.append(choices.astype(np.int16))
    if best[state := max(ends, key=lambda end: best[end])] == -np.inf:
        return []
    found: dict[int, Marked] = {}
    for step in reversed(range(len(back))):
        word, variant = owners[state]
        if word >= 0:
            last = found[word].last if word in found else step
            found[word] = Marked(words[word][variant] if words[word] else (), step, last)
        state = table[state, back[step][state]]
    return [found[word] for word in range(len(words))]


def with_times(words: Sequence[Marked], times: NDArray[np.float32], samples: Samples) -> list[Spoken]:
    """`times` are those of the aligned steps, in the recording `samples`. Words with no pause between them touch."""
    size = round(STEP_SECONDS * RATE)
    emphasized = np.diff(samples, prepend=samples[:1]) * 0.9 + samples * 0.1
    powers = np.square(emphasized[: len(samples) // size * size].reshape(-1, size)).mean(1)
    levels = 10 * np.log10(powers + powers.max() * 1e-10 + 1e-20)
    is_sound = levels > max(levels.max() - _UNDER_PEAK, np.percentile(levels, 10) + _OVER_NOISE)

    def reach(steps: NDArray[np.bool_], least: int, most: int) -> int:
        """A short gap, such as a stop's closure, does not end the sound."""
        sounds = np.flatnonzero(np.append(True, steps[:most]))
        gaps = np.flatnonzero(np.diff(sounds) > _SHORTEST_PAUSE)
        return max(least, int(sounds[gaps[0] if len(gaps) else -1]))

    marks = [np.clip(times[[word.first, word.last]] // STEP_SECONDS, 0, len(levels) - 1).astype(int) for word in words]
    starts = [first - reach(is_sound[:first][::-1], *_BEFORE) for first, _ in marks]
    ends = [last + 1 + reach(is_sound[last + 1 :], *_AFTER) for _, last in marks]
    for at in range(1, len(words)):
        if starts[at] - ends[at - 1] < _SHORTEST_PAUSE:
            ends[at - 1] = starts[at] = max(marks[at - 1][1] + 1, marks[at][0] - _BEFORE[0])
    seconds = np.round(np.clip([starts, ends], 0, len(levels)) * STEP_SECONDS, 2).tolist()
    return list(map(Spoken, (word.phones for word in words), *seconds))
