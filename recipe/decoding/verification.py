"""Was that really said? Search only finds the path that fits best, however badly.

Three things are asked: was there speech; does each word, down to its worst phone, fit better than what else could have
been said; and is the best sentence of another meaning far enough behind. The confidence is the product of the answers,
so one word that was plainly not said rejects a sentence of any length.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from recipe.acoustic.model import Matrix, Model
from recipe.acoustic.verifier import Verifier, Weights, load_verifier
from recipe.decoding.evidence import Evidence, gather
from recipe.decoding.hypothesis import Hypothesis, Phone, Reason, Word
from recipe.decoding.paths import BestPath
from recipe.decoding.segments import Pronunciations, segment
from recipe.wordgraph import FILLER

Meaning = Callable[[tuple[str, ...]], Any]  # of a path's labels; None if they are no sentence

_TIE = 0.05  # a graph's costs are rounded, so equal sentences differ by less than this


def verify(
    path: BestPath, model: Model, lexicon: Callable[[], Pronunciations], meaning: Meaning | None = None
) -> Hypothesis:
    """Without `meaning`, no other sentence counts as a rival."""
    segments, verifier = segment(path, model, lexicon), load_verifier(model.verifier)
    evidence = gather(path, segments, model)
    judged = np.array([label != FILLER for label in path.labels], bool)
    margin = rival_margin(path, lexicon, meaning)
    said, tests = weigh(verifier, evidence, judged, margin if margin < model.rival_beam else np.inf)
    doubt: Reason = "no_speech" if tests["no_speech"] < 0.5 else min(tests, key=tests.__getitem__)

    times = np.round(segments.edges * model.frame_seconds, 3).tolist()
    phones = [Phone(name, *times[at : at + 2]) for at, name in enumerate(segments.phones)]
    words = tuple(
        Word(label, times[first], times[last], round(chance, 4), tuple(phones[first:last]))
        for label, (first, last), chance in zip(path.labels, segments.spans, (said * judged).tolist(), strict=True)
    )
    confidence = round(float(np.prod(list(tests.values()))), 4)
    return Hypothesis(words, confidence, doubt, tests["no_speech"], path.cost, evidence, path.alternatives)


def weigh(
    verifier: Verifier, evidence: Evidence, judged: NDArray[np.bool_], margin: float
) -> tuple[Matrix, dict[Reason, float]]:
    """The probability that each word was said, and that the sentence passes each test."""
    odds = word_odds(verifier, evidence)
    said = sigmoid(_affine(verifier.word, np.column_stack([odds, np.tile(setting(judged), (len(odds), 1))])))
    return said, {
        "no_speech": _logistic(verifier.speech, evidence.speech),
        "no_match": float(said[judged].prod() * judged.any()) * _logistic(verifier.unexplained, [evidence.unexplained]),
        "ambiguous": float(sigmoid(verifier.rival[0] * margin)),
    }


def setting(judged: NDArray[np.bool_]) -> list[float]:
    """A word of a long sentence has the others to vouch for it. Beside a filler it can pick its place."""
    alone = 1 / max(int(judged.sum()), 1)
    return [alone, alone * (not judged.all())]


def rival_margin(path: BestPath, lexicon: Callable[[], Pronunciations], meaning: Meaning | None) -> float:
    """How far the best sentence of another meaning is behind. Spellings of one sound differ only if tags say so."""

    def sound(labels: Sequence[str]) -> list[str]:
        return [phone for label in labels if label != FILLER for phone in lexicon()[label][0].phones]

    if meaning is None or not path.rivals:
        return np.inf
    own = meaning(path.labels)
    is_plain = isinstance(own, str) and own.casefold() == " ".join(filter(FILLER.__ne__, path.labels)).casefold()
    for labels, margin in path.rivals:
        if meaning(labels) not in (None, own) and not (is_plain and sound(labels) == sound(path.labels)):
            return margin if margin > _TIE else 0.0
    return np.inf


def phone_inputs(verifier: Verifier, evidence: Evidence) -> Matrix:
    """The features, with how usual it is that such a phone is heard as it was, if the verifier knows these phones."""
    usual = np.zeros((len(evidence.numbers), 3), np.float32)
    if verifier.phones == list(evidence.names):
        confusions, shares = verifier.confusions[evidence.numbers], heard_as(evidence)
        usual[:, 0] = np.log((confusions * shares).sum(1) * shares.shape[1])
        usual[:, 1] = np.log(verifier.confusions[evidence.numbers, evidence.numbers])
        usual[:, 2] = 1
    return np.hstack([evidence.features, usual])


def heard_as(evidence: Evidence) -> Matrix:
    """For each phone, the share of each substitute and then of the deletion."""
    gains = np.column_stack([evidence.edits.substituted, evidence.edits.deleted])
    shares = np.exp(gains - gains.max(1, keepdims=True))
    return shares / shares.sum(1, keepdims=True)


def word_odds(verifier: Verifier, evidence: Evidence) -> Matrix:
    """The log odds that each word was said, before they are tuned. Those of a filler mean nothing."""
    if not evidence.spans:
        return np.empty(0, np.float32)
    rows = np.concatenate([np.arange(*span) for span in evidence.spans])
    lengths = np.array([last - first for first, last in evidence.spans])
    starts = np.cumsum(lengths) - lengths
    hidden = np.maximum(_affine(verifier.phone_layer, phone_inputs(verifier, evidence)[rows]), 0)
    pooled = np.hstack([np.add.reduceat(hidden, starts) / lengths[:, None], np.maximum.reduceat(hidden, starts)])
    return _affine(verifier.output, np.maximum(_affine(verifier.word_layer, pooled), 0))


def sigmoid(odds: ArrayLike) -> Any:
    return 0.5 + 0.5 * np.tanh(np.asarray(odds, np.float64) / 2)


def _logistic(weights: Weights, inputs: ArrayLike) -> float:
    return float(sigmoid(_affine(weights, np.asarray(inputs))))


def _affine(weights: Weights, inputs: Matrix) -> Matrix:
    return inputs @ weights[:-1] + weights[-1]
