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
from recipe.experiment.evaluation.human_tables import human_tables
from recipe.experiment.runs import Outcome, Run
from recipe.lexicon.dictionary import Lexicon
from recipe.reading.assessment import statuses
from recipe.reading.detection import Detection
from recipe.reading.estimate import estimate_weights
from recipe.reading.human_scores import read_human_scores
from recipe.reading.moves import MISCUES, Kind
from recipe.reading.prompt import parse_prompt
from recipe.reading.results import Judged
from recipe.reading.tagging import Tag, Tagger, transcript_labels
from recipe.reading.verdict import fit
from recipe.scoring.alignment import align
from recipe.scoring.bootstrap import Bootstrap
from recipe.scoring.normalization import Normalization
from recipe.scoring.rates import Row, compare_texts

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


def reading_tables(
    run: Run,
    outcomes: Mapping[str, Outcome],
    point: int,
    bootstrap: Bootstrap,
    normalization: Normalization = "full",
    human_scores: str | None = None,
) -> dict[str, list[Row]]:
    """`outcomes` are those that tuning chose, and `point` is the one that it chose most often."""
    compared = list(_compared(run, outcomes.values()))
    groups = defaultdict(list, all=compared)
    for one in compared:
        if group := one.utterance.extra.get(_GROUPS):
            groups[group].append(one)
    total = _count(compared)
    names, agreement = sorted(groups, key=lambda name: (name != "all", name)), {}
    if human_scores:
        members = {name: [one.utterance for one in groups[name]] for name in names}
        judged = {one.utterance.id: _judged(one.outcome) for one in compared}
        agreement = human_tables(members, judged, read_human_scores(human_scores, run.utterances), bootstrap)
    return {
        **agreement,
        "reading": [{"group": name} | _summary(groups[name], normalization, run.language) for name in names],
        "reading_kinds": [_kind(kind, total) for kind in MISCUES if total.miscues[kind] or total.found[kind]],
        "reading_roc": list(_roc(run, point)),
        "reading_worst": heapq.nlargest(
            WORST, _mismatches(compared, run.lexicon), key=itemgetter("mismatch", "utterance")
        ),
        "reading_weights": [_weights(compared, run.lexicon)] if total.miscues else [],
    }


def _compared(run: Run, outcomes: Iterable[Outcome]) -> Iterator[Compared]:
    utterances = {utterance.id: utterance for utterance in run.utterances}
    for outcome in outcomes:
        utterance = utterances[outcome.id]
        texts = utterance.text, " ".join(word.text for word in outcome.words)
        reference, hypothesis = (_tagged(utterance.prompt or "", text, run.lexicon) for text in texts)
        if reference and hypothesis:
            yield Compared(utterance, outcome, reference, hypothesis)


@lru_cache(maxsize=20_000)  # most points of a grid give an utterance the same words
def _tagged(prompt_text: str, text: str, lexicon: Lexicon | None) -> Tagged | None:
    """None without a usable prompt. A system that needs one has refused the utterance by now."""
    try:
        prompt = parse_prompt(prompt_text, lexicon)
    except RecipeError:
        return None
    labels = transcript_labels(text, lexicon)
    return Tagged(labels, Tagger(prompt).tag(labels), len(prompt.words))


def _count(compared: Iterable[Compared]) -> Detection:
    total = Detection()
    for _, _, reference, hypothesis in compared:
        total.add(reference.tags, hypothesis.tags)
    return total


def _percent(part: int, whole: int) -> float:
    return round(100 * part / whole, 2) if whole else math.nan


def _rates(total: Detection) -> dict[str, float]:
    return {
        "detected": _percent(total.detected.total(), total.miscues.total()),
        "hallucinated": _percent(total.hallucinated.total(), total.correct),
    }


def _judged(outcome: Outcome) -> list[Judged]:
    return [Judged(*word) for word in outcome.reading or ()]


def _summary(compared: list[Compared], normalization: Normalization, language: str) -> Row:
    total = _count(compared)
    words: Counter[tuple[bool, bool]] = Counter()  # by: was it read, was it taken as read
    for _, outcome, reference, _ in compared:
        taken = {at for at, word in enumerate(_judged(outcome)) if word.is_read}
        truths = enumerate(statuses(reference.tags, reference.length))
        words.update((status == "read", at in taken) for at, (status, _) in truths)
    texts = ((one.utterance.text, one.outcome.text) for one in compared if one.utterance.transcribed)
    counts = [compare_texts(*pair, normalization, language).counts for pair in texts]
    return {
        "utterances": len(compared),
        "wer": _percent(sum(count["errors"] for count in counts), sum(count["words"] for count in counts)),
        "wer_with_noise": _wer_with_noise(compared),
        "miscues": total.miscues.total(),
        **_rates(total),
        "noticed": _percent(total.noticed.total(), total.miscues.total()),
        "unread_found": _percent(words[False, False], words[False, False] + words[False, True]),
        "read_flagged": _percent(words[True, False], words[True, False] + words[True, True]),
    }


def _wer_with_noise(compared: list[Compared]) -> float:
    kinds: Counter[str] = Counter()
    for one in compared:
        kinds.update(pair.kind for pair in align(one.reference.labels, one.hypothesis.labels))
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


def _mismatches(compared: list[Compared], lexicon: Lexicon | None) -> Iterator[Row]:
    """The mismatch is 1 − (the share of the prompt that was read) × (the share of the speech that fits the prompt)."""
    for utterance, outcome, _, (_, tags, length) in compared:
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


def _weights(compared: list[Compared], lexicon: Lexicon | None) -> Row:
    """What the references imply for the settings of a `miscue` system."""
    weights = estimate_weights(((one.utterance.prompt or "", one.utterance.text) for one in compared), lexicon)
    return {name: getattr(weights, name) for name in ("correct", *MISCUES, "decay")}
