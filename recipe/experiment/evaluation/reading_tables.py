"""The figures of a run whose utterances have prompts. Rates are in percent."""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

from recipe.corpus.utterance import Utterance
from recipe.errors import RecipeError
from recipe.experiment.runs import Outcome, Run
from recipe.reading.assessment import fit, statuses
from recipe.reading.detection import Detection
from recipe.reading.estimate import estimate_weights
from recipe.reading.moves import MISCUES, Kind
from recipe.reading.prompt import parse_prompt
from recipe.reading.tagging import Tag, Tagger, transcript_labels
from recipe.scoring.alignment import align
from recipe.scoring.rates import Row
from recipe.wordgraph import FILLER

WORST = 20  # recordings in the list of those that least match their prompts
_GROUPS = "age_group"
_BIASES = ("boost", "discount")  # the settings that trade detection against hallucination


class Tagged(NamedTuple):
    labels: list[str]
    tags: list[Tag]
    length: int  # of the prompt


class Compared(NamedTuple):
    utterance: Utterance
    outcome: Outcome
    reference: Tagged
    hypothesis: Tagged


def reading_tables(run: Run, outcomes: Mapping[str, Outcome], point: int) -> dict[str, list[Row]]:
    """`outcomes` are those that tuning chose, and `point` is the one that it chose most often."""
    compared = list(_compared(run, outcomes.values()))
    groups = defaultdict(list, all=compared)
    for one in compared:
        if group := one.utterance.extra.get(_GROUPS):
            groups[group].append(one)
    total = _count(compared)
    return {
        "reading": [{"group": name} | _summary(groups[name]) for name in sorted(groups, key=lambda g: (g != "all", g))],
        "reading_kinds": [_kind(kind, total) for kind in MISCUES if total.miscues[kind] or total.found[kind]],
        "reading_roc": list(_roc(run, point)),
        "reading_worst": heapq.nlargest(WORST, _mismatches(compared), key=itemgetter("mismatch", "utterance")),
        "reading_weights": [_weights(compared)] if total.miscues else [],
    }


def _compared(run: Run, outcomes: Iterable[Outcome]) -> Iterator[Compared]:
    utterances = {utterance.id: utterance for utterance in run.utterances}
    for outcome in outcomes:
        utterance = utterances[outcome.id]
        texts = utterance.text, " ".join(word.text for word in outcome.words)
        reference, hypothesis = (_tagged(utterance.prompt or "", text) for text in texts)
        if reference and hypothesis:
            yield Compared(utterance, outcome, reference, hypothesis)


@lru_cache(maxsize=20_000)  # most points of a grid give an utterance the same words
def _tagged(prompt_text: str, text: str) -> Tagged | None:
    """None without a usable prompt. A system that needs one has refused the utterance by now."""
    try:
        prompt = parse_prompt(prompt_text)
    except RecipeError:
        return None
    labels = transcript_labels(text)
    return Tagged(labels, Tagger(prompt).tag(labels), len(prompt.words))


def _count(compared: Iterable[Compared]) -> Detection:
    total = Detection()
    for _, _, reference, hypothesis in compared:
        total.add(reference.tags, hypothesis.tags, reference.length)
    return total


def _percent(part: int, whole: int) -> float:
    return round(100 * part / whole, 2) if whole else math.nan


def _rates(total: Detection) -> dict[str, float]:
    return {
        "detected": _percent(total.detected.total(), total.miscues.total()),
        "hallucinated": _percent(total.hallucinated.total(), total.correct),
    }


def _summary(compared: list[Compared]) -> Row:
    total = _count(compared)
    words = total.words
    return {
        "utterances": len(compared),
        "wer": _wer(compared, ignored=FILLER),
        "wer_with_noise": _wer(compared),
        "miscues": total.miscues.total(),
        **_rates(total),
        "noticed": _percent(total.noticed.total(), total.miscues.total()),
        "unread_found": _percent(words[False, False], words[False, False] + words[False, True]),
        "read_flagged": _percent(words[True, False], words[True, False] + words[True, True]),
    }


def _wer(compared: list[Compared], ignored: str | None = None) -> float:
    kinds: Counter[str] = Counter()
    for one in compared:
        sides = ([label for label in side.labels if label != ignored] for side in (one.reference, one.hypothesis))
        kinds.update(pair.kind for pair in align(*sides))
    return _percent(kinds.total() - kinds["correct"], kinds.total() - kinds["ins"])


def _kind(kind: Kind, total: Detection) -> Row:
    return {
        "kind": kind,
        "miscues": total.miscues[kind],
        "found": total.found[kind],
        "detected": _percent(total.detected[kind], total.miscues[kind]),
        "hallucinated": _percent(total.hallucinated[kind], total.correct),
        "noticed": _percent(total.noticed[kind], total.miscues[kind]),
    }


def _roc(run: Run, chosen: int) -> Iterator[Row]:
    """The bias varies, and every other setting stays as tuned."""
    for setting in (name for name in _BIASES if name in run.points[chosen]):
        for number, point in sorted(enumerate(run.points), key=lambda entry: entry[1][setting]):
            if run.points[chosen] | {setting: point[setting]} == point:
                rates = _rates(_count(_compared(run, run.outcomes(number))))
                yield {"setting": setting, "value": point[setting], **rates}


def _mismatches(compared: list[Compared]) -> Iterator[Row]:
    """The mismatch is 1 − (the share of the prompt that was read) × (the share of the speech that fits the prompt)."""
    for utterance, outcome, _, (_, tags, length) in compared:
        heard = outcome.words
        read = sum(status == "read" for status, _ in statuses(tags, length))
        spans = Tagger(parse_prompt(utterance.prompt or "")).tag([word.text.casefold() for word in heard])
        yield {
            "utterance": utterance.id,
            "mismatch": round(100 * (1 - read / length * fit(spans, heard)), 1),
            "miscues": sum(tag.kind != "correct" for tag in tags),
            "prompt": utterance.prompt,
            "heard": " ".join(word.text for word in heard),
        }


def _weights(compared: list[Compared]) -> Row:
    """What the references imply for the settings of a `miscue` system."""
    weights = estimate_weights((one.utterance.prompt or "", one.utterance.text) for one in compared)
    return {name: getattr(weights, name) for name in ("correct", *MISCUES, "decay")}
