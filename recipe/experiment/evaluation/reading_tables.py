"""The figures of a run whose utterances have prompts. Rates are in percent."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

from recipe.corpus.utterance import Utterance
from recipe.errors import RecipeError
from recipe.experiment.config.schema import Point
from recipe.experiment.evaluation.error_counts import Counted
from recipe.experiment.evaluation.human_tables import human_tables
from recipe.experiment.runs import Outcome
from recipe.lexicon.dictionary import Lexicon
from recipe.reading.assessment import statuses
from recipe.reading.detection import Detection
from recipe.reading.estimate import count_moves, weights_of
from recipe.reading.human_scores import read_human_scores
from recipe.reading.moves import MISCUES, Kind
from recipe.reading.prompt import parse_prompt
from recipe.reading.results import Judged
from recipe.reading.tagging import Tag, Tagger, transcript_labels
from recipe.reading.verdict import fit
from recipe.scoring.alignment import align
from recipe.scoring.bootstrap import Bootstrap
from recipe.scoring.rates import Counts, Row, percent

WORST = 20  # recordings in the list of those that least match their prompts
_GROUPS, _ALL = "age_group", "all"
_BIASES = ("boost", "discount")  # the settings that trade detection against hallucination


class Tagged(NamedTuple):
    labels: list[str]
    tags: list[Tag]
    length: int  # of the prompt


class Tagging:
    """Remembers its work for one job, as most points of a grid give an utterance the same words."""

    def __init__(self, lexicon: Lexicon | None) -> None:
        self.lexicon, self._known = lexicon, dict[tuple[str, str], Tagged | None]()

    def __call__(self, prompt: str, text: str) -> Tagged | None:
        if (prompt, text) not in self._known:
            self._known[prompt, text] = _tagged(prompt, text, self.lexicon)
        return self._known[prompt, text]


class Compared(NamedTuple):
    utterance: Utterance
    outcome: Outcome
    counts: Counts
    reference: Tagged
    hypothesis: Tagged


@dataclass
class ReadingTally:
    """It adds up over shards."""

    miscues: dict[str, Detection] = field(default_factory=dict)  # by group of readers
    words: dict[str, Counter[str]] = field(default_factory=dict)  # likewise
    points: dict[int, Detection] = field(default_factory=dict)  # of the grid
    moves: Counter[str] = field(default_factory=Counter)
    worst: list[Row] = field(default_factory=list)
    judged: list[tuple[Utterance, list[Judged]]] = field(default_factory=list)  # only if there are human scores

    def count(self, readings: Iterable[Counted], tag: Tagging, is_rated: bool) -> None:
        compared = list(_compared(readings, tag))
        self.miscues[_ALL], self.words[_ALL] = Detection(), Counter()
        for one in compared:
            words = _words(one)
            for group in _groups(one.utterance):
                self.miscues.setdefault(group, Detection()).add(one.reference.tags, one.hypothesis.tags)
                self.words.setdefault(group, Counter()).update(words)
        self.moves.update(count_moves(one.reference.tags for one in compared))
        self.worst += _mismatches(compared, tag.lexicon)
        self.judged += [(one.utterance, _judged(one.outcome)) for one in compared if is_rated]
        self.trim()

    def count_point(self, point: int, readings: Iterable[Counted], tag: Tagging) -> None:
        total = self.points.setdefault(point, Detection())
        for one in _compared(readings, tag):
            total.add(one.reference.tags, one.hypothesis.tags)

    def trim(self) -> None:
        self.worst = heapq.nlargest(WORST, self.worst, key=itemgetter("mismatch", "utterance"))


def reading_tables(
    tally: ReadingTally, points: Sequence[Point], chosen: int, bootstrap: Bootstrap, human_scores: str | None
) -> dict[str, list[Row]]:
    """`chosen` is the point that tuning chose most often."""
    total, names, agreement = tally.miscues[_ALL], sorted(tally.miscues, key=lambda name: (name != _ALL, name)), {}
    if human_scores:
        members = {name: [one for one, _ in tally.judged if name in _groups(one)] for name in names}
        judged = {one.id: words for one, words in tally.judged}
        agreement = human_tables(members, judged, read_human_scores(human_scores, members[_ALL]), bootstrap)
    weights = weights_of(tally.moves)  # what the references imply for the settings of a `miscue` system
    implied = {name: getattr(weights, name) for name in ("correct", *MISCUES, "decay")}
    return {
        **agreement,
        "reading": [{"group": name} | _summary(tally.miscues[name], tally.words[name]) for name in names],
        "reading_kinds": [_kind(kind, total) for kind in MISCUES if total.miscues[kind] or total.found[kind]],
        "reading_roc": [
            {"setting": setting, "value": points[number][setting], **_rates(tally.points[number])}
            for setting, number in roc_points(points, chosen)
        ],
        "reading_worst": tally.worst,
        "reading_weights": [implied] if total.miscues else [],
    }


def roc_points(points: Sequence[Point], chosen: int) -> Iterator[tuple[str, int]]:
    """Each bias, with the points at which it varies and every other setting stays as tuned."""
    for setting in (name for name in _BIASES if name in points[chosen]):
        for number, point in sorted(enumerate(points), key=lambda entry: entry[1][setting]):
            if points[chosen] | {setting: point[setting]} == point:
                yield setting, number


def _groups(utterance: Utterance) -> set[str]:
    return {_ALL, utterance.extra.get(_GROUPS) or _ALL}


def _compared(readings: Iterable[Counted], tag: Tagging) -> Iterator[Compared]:
    for utterance, outcome, counts, *_ in readings:
        texts = utterance.text, " ".join(word.text for word in outcome.words)
        reference, hypothesis = (tag(utterance.prompt or "", text) for text in texts)
        if reference and hypothesis:
            yield Compared(utterance, outcome, counts, reference, hypothesis)


def _tagged(prompt_text: str, text: str, lexicon: Lexicon | None) -> Tagged | None:
    """None without a usable prompt. A system that needs one has refused the utterance by now."""
    try:
        prompt = parse_prompt(prompt_text, lexicon)
    except RecipeError:
        return None
    labels = transcript_labels(text, lexicon)
    return Tagged(labels, Tagger(prompt).tag(labels), len(prompt.words))


def _rates(total: Detection) -> dict[str, float]:
    return {
        "detected": percent(total.detected.total(), total.miscues.total()),
        "hallucinated": percent(total.hallucinated.total(), total.correct),
    }


def _judged(outcome: Outcome) -> list[Judged]:
    return [Judged(*word) for word in outcome.reading or ()]


def _words(one: Compared) -> Counter[str]:
    words = Counter({name: one.counts.get(name, 0) for name in ("utterances", "errors", "words")})
    taken = {at for at, word in enumerate(_judged(one.outcome)) if word.is_read}
    for at, (status, _) in enumerate(statuses(one.reference.tags, one.reference.length)):
        truth = "read" if status == "read" else "unread"
        words.update({truth: 1, f"{truth}_flagged": int(at not in taken)})
    errors = sum(pair.kind != "correct" for pair in align(one.reference.labels, one.hypothesis.labels))
    words.update(label_errors=errors, labels=len(one.reference.labels))
    return words


def _summary(total: Detection, words: Counter[str]) -> Row:
    return {
        "utterances": words["utterances"],
        "wer": percent(words["errors"], words["words"]),
        "wer_with_noise": percent(words["label_errors"], words["labels"]),
        "miscues": total.miscues.total(),
        **_rates(total),
        "noticed": percent(total.noticed.total(), total.miscues.total()),
        "unread_found": percent(words["unread_flagged"], words["unread"]),
        "read_flagged": percent(words["read_flagged"], words["read"]),
    }


def _kind(kind: Kind, total: Detection) -> Row:
    return {
        "kind": kind,
        "miscues": total.miscues[kind],
        "found": total.found[kind],
        "detected": percent(total.detected[kind], total.miscues[kind]),
        "hallucinated": percent(total.hallucinated[kind], total.correct),
        "noticed": percent(total.noticed[kind], total.miscues[kind]),
    }


def _mismatches(compared: list[Compared], lexicon: Lexicon | None) -> Iterator[Row]:
    """The mismatch is 1 − (the share of the prompt that was read) × (the share of the speech that fits the prompt)."""
    for utterance, outcome, _, _, (_, tags, length) in compared:
        heard = outcome.words
        read = sum(status == "read" for status, _ in statuses(tags, length))
        spans = Tagger(parse_prompt(utterance.prompt or "", lexicon)).tag([word.text.lower() for word in heard])
        yield {
            "utterance": utterance.id,
            "mismatch": round(100 * (1 - read / length * fit(spans, heard)), 1),
            "miscues": sum(tag.kind != "correct" for tag in tags),
            "prompt": utterance.prompt,
            "heard": " ".join(word.text for word in heard),
        }
