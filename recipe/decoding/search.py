"""Viterbi beam search through HCLG."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import kaldi_decoder
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from recipe.acoustic.model import FrameScores, Ids, Matrix, Model
from recipe.decoding.nbest import best_sentences
from recipe.decoding.options import MIN_ACTIVE, RETRY_FACTORS, SearchOptions
from recipe.decoding.paths import BestPath, Candidate
from recipe.fst import Fst, FstArrays, read_symbols, serialize

# A state with one arc in the file of a lattice. A best path is a row of those and then a state with no arc.
_LINK = np.dtype(
    [("final", "<f4", 2), ("arcs", "<i8"), ("labels", "<i4", 2), ("graph", "<f4"), ("sound", "<f4"), ("target", "<i4")]
)
_LAST_STATE_BYTES = 16
_MIN_ACTIVE_IN_PAUSE = 10
_RIVAL_BEAMS = 0.6, 1.0
_PAUSE_FRAMES = 16  # that are scaled, and then read again and again
_UNFINISHED = 4.0  # how much better than any whole sentence a part of one must be, to win an open-ended search


class SearchGraph:
    """HCLG, relabelled for the search: an arc reads a column of the scores, and writes its own number."""

    def __init__(self, hclg: FstArrays, labels: Sequence[str], model: Model) -> None:
        self.hclg, self.labels = hclg, labels
        self.default_scale, self.default_beam = model.acoustic_scale, model.beam
        emitting = hclg.arcs["ilabel"] > 0
        pdfs = model.hmm.transitions.pdf[hclg.arcs["ilabel"]]
        self.phone_models, self._rival_beam = model.phone_models, model.rival_beam
        used = np.bincount(np.concatenate([pdfs[emitting], self.phone_models.pdfs])) > 0
        self.pdfs = np.flatnonzero(used).astype(np.int32)
        self._columns = np.where(emitting, np.cumsum(used).take(pdfs, mode="clip"), 0)
        self._fsts: dict[tuple[float, bool, bool], Fst] = {}

    @classmethod
    def read(cls, folder: Path, model: Model) -> SearchGraph:
        symbols = read_symbols(folder / "words.txt")
        return cls(FstArrays.read(folder / "HCLG.fst"), sorted(symbols, key=symbols.__getitem__), model)

    def fst(self, insertion_penalty: float, writes_words: bool = False, open_ended: bool = False) -> Fst:
        key = insertion_penalty, writes_words, open_ended
        if key not in self._fsts:
            arcs = self.hclg.arcs.copy()
            arcs["cost"][arcs["olabel"] > 0] += insertion_penalty
            arcs["ilabel"] = self._columns
            if not writes_words:
                arcs["olabel"] = np.arange(1, len(arcs) + 1)
            finals = self.hclg.finals
            if open_ended:
                finals = np.where(np.isinf(finals), finals.min() + _UNFINISHED, finals)
            self._fsts[key] = FstArrays(self.hclg.start, finals, self.hclg.sources, arcs).to_const()
        return self._fsts[key]

    def best_path(self, scores: Iterable[FrameScores], options: SearchOptions) -> BestPath | None:
        """None if no path ends in a final state, even with the widest beam. `scores` is read once for each try."""
        for factor in (1, *RETRY_FACTORS):
            search = Search(self, options, factor)
            for block in scores:
                search.advance(block)
            if search.is_complete():
                return self._with_others(search, scores, options)
        return None

    def align(self, scores: Iterable[FrameScores], options: SearchOptions) -> Ids | None:
        """The transition-id of each frame on the best path."""
        path = self.best_path(scores, replace(options, nbest=1, rivals=0))
        return path.transitions if path else None

    def _with_others(self, search: Search, scores: Iterable[FrameScores], options: SearchOptions) -> BestPath:
        def sentences(scaled: Matrix, beam: float, width: float, count: int) -> dict[tuple[str, ...], float]:
            found = best_sentences(self.fst(options.insertion_penalty, writes_words=True), scaled, beam, width)
            return {tuple(self.labels[word] for word in words): cost for words, cost in islice(found, count)}

        path = search.path()
        if options.nbest > 1:
            scaled = np.concatenate([block.likelihoods for block in scores]) * search.scale
            found = sentences(scaled, search.beam, options.lattice_beam, options.nbest)
            ordered = map(Candidate._make, ({path.labels: 0.0} | found | {path.labels: path.cost}).items())
            path = dataclasses.replace(path, alternatives=tuple(ordered)[: options.nbest])
        # This search is run for every command, so it is narrow, unless that loses the best sentence.
        for share in _RIVAL_BEAMS if (count := 1 + (options.rivals or 0)) > 1 else ():
            found = sentences(np.concatenate(search.kept), search.beam * share, self._rival_beam, count)
            if path.labels in found or share == _RIVAL_BEAMS[-1]:
                best = found.pop(path.labels, min(found.values(), default=0.0))
                return dataclasses.replace(path, rivals=tuple(Candidate(o, cost - best) for o, cost in found.items()))
        return path


class Search:
    """One utterance's search, which takes its frames as they come. If `open_ended`, its path may end anywhere."""

    def __init__(self, graph: SearchGraph, options: SearchOptions, widening: int = 1, open_ended: bool = False) -> None:
        self._graph, self._open_ended = graph, open_ended
        self.scale = np.float32(options.acoustic_scale(graph.default_scale))
        most = min(options.max_active * widening, 2**31 - 1)
        self.beam, fewest = (options.beam or graph.default_beam) * widening, (MIN_ACTIVE, _MIN_ACTIVE_IN_PAUSE)
        self._limits = [kaldi_decoder.FasterDecoderOptions(self.beam, most, min(least, most - 1)) for least in fewest]
        self._fst = graph.fst(options.insertion_penalty, open_ended=open_ended)  # the decoder does not keep it alive
        self._decoder = kaldi_decoder.FasterDecoder(self._fst, self._limits[0])
        self._decoder.init_decoding()
        self._backgrounds: list[NDArray[np.float32]] = [np.empty(0, np.float32)]
        self._sounds: list[Matrix] = []
        self._keeps, self.kept = (
            bool(options.rivals) and not open_ended,
            list[Matrix](),
        )  # scaled, with pauses cut short
        self.frames = 0

    def advance(self, scores: FrameScores) -> None:
        rows, count = scores.likelihoods[: _PAUSE_FRAMES if scores.is_pause else None], len(scores.likelihoods)
        scaled = np.multiply(rows, self.scale, order="C")
        self._decoder.set_options(self._limits[scores.is_pause])
        for done in range(0, count, len(rows)):
            self._decoder.advance_decoding(kaldi_decoder.DecodableCtc(scaled[: count - done], self.frames + done))
        sounds = self._graph.phone_models.sounds(rows, self._graph.pdfs)
        self._sounds.append(np.broadcast_to(sounds[0], (count, sounds.shape[1])) if scores.is_pause else sounds)
        self._backgrounds.append(scores.background)
        self.kept += [scaled] * self._keeps
        self.frames += count

    def is_complete(self) -> bool:
        """Whether `path` ends in a final state."""
        if not self.frames or not self._open_ended:
            return self.frames > 0 and self._decoder.reached_final()
        links, _ = _links(self._decoder.get_best_path()[1])
        hclg = self._graph.hclg
        return len(links) > 0 and hclg.finals[hclg.arcs["target"][links["labels"][-1, 1] - 1]] < np.inf

    def path(self) -> BestPath:
        links, final = _links(self._decoder.get_best_path()[1])
        arcs = self._graph.hclg.arcs.take(links["labels"][:, 1] - 1)
        emitting = arcs["ilabel"] > 0
        return BestPath(
            labels=tuple(self._graph.labels[label] for label in arcs["olabel"][arcs["olabel"] > 0].tolist()),
            transitions=arcs["ilabel"][emitting],
            cost=final + float(links["graph"].sum(dtype=np.float64) + links["sound"].sum(dtype=np.float64)),
            margins=-links["sound"][emitting] / self.scale - np.concatenate(self._backgrounds)[: emitting.sum()],
            sounds=np.concatenate(self._sounds),
        )


def _links(lattice: Fst) -> tuple[NDArray[Any], float]:
    """The arcs of a linear lattice, and its final cost."""
    if lattice.num_states < 2:
        return np.empty(0, _LINK), 0.0
    data = serialize(lattice)
    size = (lattice.num_states - 1) * _LINK.itemsize
    last = data[-_LAST_STATE_BYTES:]
    return data[-size - len(last) : -len(last)].view(_LINK), float(last[:8].view("<f4").sum())
