"""Whether a recording is a reading of its prompt at all."""

from __future__ import annotations

import statistics
from collections.abc import Sequence

from recipe.reading.attempts import SAID_IN_FULL, Attempt, Heard
from recipe.reading.prompt import Prompt
from recipe.reading.tagging import Tag
from recipe.reading.talk import in_turn, phrases

_LEAST_FIT = 0.3
_OUT_OF_TURN = 0.4  # the credit for a word that a miscue leads to, which is how a decoder explains unrelated speech
_SURE = 0.7  # a confidence
_SURE_RUN = 9  # so many phones in a row make a reading, whatever else the recording holds
_SURE_WORDS = 3  # and so do this many words anywhere, if they are half of the prompt
_SHORT_PROMPT, _ANSWER = 2, 2.5  # words, and the seconds of speech that may be an answer to them
_WORD = 1.0  # seconds


def fit(tags: Sequence[Tag], heard: Sequence[Heard]) -> float:
    """The share of the speech that is words of the prompt, each counted by its confidence."""
    fitting = 0.0
    for tag, is_due in zip(tags, in_turn(tags), strict=True):
        if tag.kind in SAID_IN_FULL:
            credit = 1.0 if is_due else _OUT_OF_TURN
            fitting += credit * sum((heard[at].end - heard[at].start) * heard[at].confidence for at in tag.span)
    return fitting / sum(word.end - word.start for word in heard) if heard else 0.0


def is_answer(prompt: Prompt, attempts: Sequence[Attempt]) -> bool:
    """Single words give too little to judge by, so any speech of their shape is an attempt at them."""
    if len(prompt.words) <= _SHORT_PROMPT:
        return 0 < sum(attempt.seconds for attempt in attempts) <= _ANSWER
    return prompt.is_list and _is_word_by_word(attempts) and len(phrases(attempts)) <= 3 * len(prompt.words)


def _is_word_by_word(attempts: Sequence[Attempt]) -> bool:
    lengths = [attempts[phrase[-1]].end - attempts[phrase[0]].start for phrase in phrases(attempts)]
    return len(lengths) > 1 and max(lengths) <= _ANSWER and statistics.median(lengths) <= _WORD


def is_reading(prompt: Prompt, tags: Sequence[Tag], attempts: Sequence[Attempt]) -> bool:
    run, words, sure, is_spaced = 0, 0, set(), _is_word_by_word(attempts)
    for tag, is_due in zip(tags, in_turn(tags), strict=True):
        parts = [attempts[at] for at in tag.span]
        is_sure = tag.kind == "correct" and all(part.confidence >= _SURE for part in parts)
        size = sum(len(part.phones) or len(part.text) for part in parts)
        run, words = (run * is_due + size, words * is_due + 1) if is_sure else (0, 0)
        if is_sure:
            sure.add(tag.index)
        if (run >= _SURE_RUN and words > 1) or words == len(prompt.words) or (is_spaced and 4 * words > len(attempts)):
            return True
    return len(sure) >= max(_SURE_WORDS, len(prompt.words) / 2) or fit(tags, attempts) >= _LEAST_FIT
