"""Spotting phrases in a stream, in bounded memory: each candidate is cut out, and decoded and verified as a file is."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from recipe.acoustic.model import Model
from recipe.acoustic.verifier import load_verifier
from recipe.decoding.correction import Correction
from recipe.decoding.decoder import Graph, decode
from recipe.decoding.live_scores import LiveScores
from recipe.decoding.options import SearchOptions
from recipe.decoding.spotting import PhraseSearch, Spotted
from recipe.wordgraph import FILLER, Arc, WordGraph

_BEFORE, _AFTER = 0.6, 0.45  # seconds around a candidate; live, only those that have come
_SETTLED = 0.04, 0.3  # seconds that a candidate waits for a better one: live, and in a file
_FILLER_COST = 0.7


class Phrase(NamedTuple):
    words: Sequence[str]
    graph: Graph  # of `phrase_graph`


class Heard(NamedTuple):
    phrase: int
    start: float
    end: float
    confidence: float
    fit: float  # as the search found it


def phrase_graph(words: Sequence[str], name: str) -> WordGraph:
    """The words, with any speech before and after them."""
    arcs = [Arc(state, state + 1, word, 0.0) for state, word in enumerate(words)]
    return WordGraph(
        [*arcs, *(Arc(end, end, FILLER, _FILLER_COST) for end in (0, len(words)))], {len(words): 0.0}, name
    )


class LivePhrases:
    def __init__(
        self, model: Model, phrases: Sequence[Phrase], rate: int, step: float, encoding: str = "pcm16"
    ) -> None:
        least_fit, offset = load_verifier(model.verifier).spotting.tolist()
        sounds = [[[known.phones for known in each.graph.lexicon()[word]] for word in each.words] for each in phrases]
        self._model, self._phrases, self._correction = model, phrases, Correction(offset=offset)
        self._search, self._searched = PhraseSearch(model, sounds, least_fit, _SETTLED[step > model.live_step]), 0
        self._scores = LiveScores(model, rate, step, encoding, self._search.longest + 2 * step + 2)

    def advance(self, piece: ArrayLike | bytes, last: bool = False) -> Iterator[Heard]:
        """Every candidate, whatever its confidence."""
        for _ in self._scores.features.add(piece, last):
            yield from self._search_until(self._scores.ready)
        if last:
            yield from self._search_until(self._scores.features.end)
            yield from self._verified(self._search.flush())

    def _search_until(self, end: int) -> Iterator[Heard]:
        models = self._model.phone_models
        if scores := self._scores.score(self._searched, end, models.pdfs):
            self._searched += len(scores.background) * self._model.subsampling
            self._scores.forget_before(self._searched)
            yield from self._verified(self._search.advance(models.sounds(scores.likelihoods, models.pdfs)))

    def _verified(self, candidates: Iterable[Spotted]) -> Iterator[Heard]:
        model, scores = self._model, self._scores
        for phrase, start, end, fit in candidates:
            first = max(0, start * model.subsampling - scores.frames(_BEFORE))
            samples = scores.features.samples(first, end * model.subsampling + scores.frames(_AFTER))
            assert samples is not None
            found, _ = decode(model, samples, self._phrases[phrase].graph, SearchOptions(), None)
            if words := [word for word in found.words if word.text != FILLER] if found else []:
                assert found
                confidence = self._correction(found.speech * math.prod(word.confidence for word in words))
                offset = scores.seconds(first)
                yield Heard(
                    phrase, round(offset + words[0].start, 3), round(offset + words[-1].end, 3), confidence, fit
                )
