"""Verifying a reading: the evidence on each phone that was tried, its score, and what was heard in its place."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from recipe.acoustic.model import Matrix, Model
from recipe.decoding.edits import ANY, weigh_edits
from recipe.decoding.hypothesis import Hypothesis
from recipe.decoding.stretch import align_stretch
from recipe.lexicon.g2p import guess
from recipe.reading.assessment import assess
from recipe.reading.attempts import Attempt
from recipe.reading.moves import CUT_OFF
from recipe.reading.prompt import Prompt, PromptWord
from recipe.reading.results import Reading, ReadPhone
from recipe.reading.scorer import Sounded, inputs, load_scorer
from recipe.reading.sounds import reduced
from recipe.reading.talk import Pitch
from recipe.wordgraph import FILLER

_CANDIDATES = 6  # pronunciations that are tried in a filler's place
_NEAR = 0.25  # seconds beside a word that may hold more of it
_ENDINGS, _ENDING = ("S", "Z", "T", "D"), 0.17  # the sounds of an added ending, and the seconds that it may last
_INFLECTED = 0.25  # multiplies the confidence in a word that has one; the scorer knows only those that take no filler
_MISSING, _NONE = 8.0, -20.0  # gains: of deleting a phone that got no frame, and of an edit that is ruled out
_DOUBTED = 0.8  # other sounds are reported only for a phone whose score, or whose word's confidence, is lower
_CLEAR = 1.0  # the least gain of a sound that is reported as added


class Tried(NamedTuple):
    label: str
    source: int  # the index of the decoded word
    numbers: list[int]  # of its phones; none for a filler
    edges: list[int]  # their frames; a phone that is missing has none
    times: list[float]
    is_decoded: bool = True  # and not put in a filler's place
    has_ending: bool = False  # which the prompt lacks


def assess_decode(
    found: Hypothesis | None,
    prompt: Prompt,
    model: Model,
    strictness: float,
    limit: float | None = None,
    pitch: Pitch | None = None,
    muted: Sequence[tuple[float, float]] = (),
) -> Reading:
    guessed = {label for label in prompt.origins() if label not in model.lexicon}
    if found:
        reading = assess(prompt, Listener(found, model), guessed, strictness, limit, pitch, muted)
        if found.speech >= 0.5 or reading.wcpm:
            return reading
    return assess(prompt, lambda _: (), guessed)


class Listener:
    """Serves one decode."""

    def __init__(self, found: Hypothesis, model: Model) -> None:
        self._found, self._model, self._evidence = found, model, found.evidence
        self._numbers = {name: number for number, name in enumerate(found.evidence.names)}

    def __call__(self, stand_ins: Mapping[int, Sequence[PromptWord]]) -> list[Attempt]:
        tried = self._with_endings(self.tried(stand_ins))
        if not any(word.numbers for word in tried):
            return [Attempt(FILLER, word.times[0], word.times[-1], 0.0, (), word.source) for word in tried]
        sounded = self.sounded(tried)
        scores, confidences = load_scorer(self._model.verifier)(inputs(sounded))
        attempts, row, rights = [], 0, iter(confidences.tolist())
        for word in tried:
            rows, row = range(row, row + len(word.numbers)), row + len(word.numbers)
            confidence = next(rights) * (not word.label.endswith(CUT_OFF)) if rows else 0.0
            confidence *= _INFLECTED**word.has_ending
            heard = _heard(sounded, rows, [min(confidence, scores[at]) < _DOUBTED for at in rows])
            phones = (
                ReadPhone(sounded.names[sounded.numbers[at]], *times, round(float(scores[at]), 3), sounds)
                for at, times, sounds in zip(rows, pairwise(word.times), heard, strict=False)
            )
            start, end = word.times[0], word.times[-1]
            attempts.append(Attempt(word.label, start, end, round(confidence, 4), tuple(phones), word.source))
        return attempts

    def tried(self, stand_ins: Mapping[int, Sequence[PromptWord]]) -> list[Tried]:
        evidence, tried = self._evidence, []
        for at, (word, (first, last)) in enumerate(zip(self._found.words, evidence.spans, strict=True)):
            numbers, edges = evidence.numbers[first:last].tolist(), evidence.edges[first : last + 1].tolist()
            times = [*(phone.start for phone in word.phones), word.end]
            if word.text == FILLER or ANY in numbers or max(numbers) == len(evidence.names) - 1:
                filler = Tried(FILLER, at, [], [edges[0], edges[-1]], [word.start, word.end])
                tried += list(self._in_place_of(filler, stand_ins.get(at, ()))) or [filler]
                continue
            whole = self._sounds(word.text[:-1]) if word.text.endswith(CUT_OFF) else []
            rest = next((known[len(numbers) :] for known in whole if known[: len(numbers)] == numbers), [])
            tried.append(
                Tried(word.text, at, numbers + rest, edges + edges[-1:] * len(rest), times + times[-1:] * len(rest))
            )
        return tried

    def sounded(self, tried: Sequence[Tried]) -> Sounded:
        evidence, model = self._evidence, self._model
        silence, frames = len(evidence.names) - 1, len(evidence.sounds)
        path, rows = [(silence, 0, 0)], list[int]()  # each phone with its frames, and where those of words are
        for word in tried:
            path.append((silence, path[-1][2], word.edges[0]))
            rows += range(len(path), len(path) + len(word.numbers))
            path += [(number, *pair) for number, pair in zip(word.numbers or [ANY], pairwise(word.edges), strict=True)]
        numbers, starts, ends = np.array([*path, (silence, path[-1][2], frames)]).T
        is_there = ends > starts
        edges, places = np.r_[starts[is_there], frames], np.cumsum(is_there) - 1
        edits = weigh_edits(model.phone_models, evidence.sounds, numbers[is_there], edges, model.frame_seconds)

        substituted, inserted = edits.substituted.copy(), edits.inserted[:, :-1].copy()
        substituted[:, -1] = np.maximum(substituted[:, -1], edits.deleted)
        for neighbours in (numbers[is_there], np.roll(numbers[is_there], -1)):  # which would only be said longer
            inserted[neighbours[:, None] == np.arange(silence)] = _NONE
        inserted[numbers[is_there] == ANY] = _NONE
        words = [word for word in tried if word.numbers]
        sizes = np.array([len(word.numbers) for word in words])
        at, own, is_missing = places[rows], numbers[rows], ~is_there[rows]
        is_first = np.isin(np.arange(len(at)), np.cumsum(sizes) - sizes)
        before = np.where((is_first & (at > 0) & ~is_missing)[:, None], inserted[at - 1], _NONE)
        substituted, after = substituted[at], inserted[at]
        substituted[is_missing], after[is_missing] = _NONE, _NONE
        substituted[is_missing, -1], substituted[is_missing, own[is_missing]] = _MISSING, 0
        excused = self._excuse(words, substituted)
        is_decoded = np.repeat([word.is_decoded for word in words], sizes)
        measures = self._measures(numbers, starts, ends, np.array(rows), excused, is_decoded)
        return Sounded(evidence.names, own, sizes, substituted, before.astype(np.float32), after, measures)

    def _with_endings(self, tried: list[Tried]) -> list[Tried]:
        """A lone S or D that runs on from a word is an ending of it, and no other word. Its filler gets no time."""
        evidence, first = self._evidence, self._model.phone_models.first[0, :-1]
        for at, (word, filler) in enumerate(pairwise(tried.copy())):
            (start, *_, end), time = filler.edges, filler.times[-1]
            is_whole = word.numbers and word.is_decoded and not word.label.endswith(CUT_OFF)
            if is_whole and not filler.numbers and word.edges[-1] == start and time - filler.times[0] <= _ENDING:
                best = evidence.sounds[start:end, first].max(0).argmax()
                if evidence.names[best] in _ENDINGS and best != word.numbers[-1]:
                    edges, times = [*word.edges[:-1], end], [*word.times[:-1], time]
                    tried[at] = word._replace(edges=edges, times=times, has_ending=True)
                    tried[at + 1] = filler._replace(edges=[end, end], times=[time, time])
        return tried

    def _measures(
        self,
        numbers: NDArray[np.intp],
        starts: NDArray[np.intp],
        ends: NDArray[np.intp],
        rows: NDArray[np.intp],
        excused: Matrix,
        is_decoded: NDArray[np.bool_],
    ) -> Matrix:
        sounds, models, seconds = self._evidence.sounds, self._model.phone_models, self._model.frame_seconds
        owners, frames = np.repeat(numbers, ends - starts), np.arange(len(sounds))
        by_stage = sounds[frames, np.concatenate([models.first, models.later])[:, owners]]
        fits, is_silence = by_stage.max(0), owners == len(models.names) - 1
        first, last, near = starts[rows], ends[rows], round(_NEAR / seconds)
        length = np.maximum(last - first, 1)

        def summed(values: NDArray[np.generic], since: NDArray[np.intp], until: NDArray[np.intp]) -> Matrix:
            sums = np.r_[0, np.cumsum(values, dtype=np.float64)]
            return np.asarray(sums.take(until, mode="clip") - sums.take(since, mode="clip"), np.float32)

        peaks = np.maximum.reduceat(np.r_[by_stage[0], 0], np.column_stack([first, last]).ravel())[::2]
        margins = np.minimum(summed(self._evidence.margins * self._model.acoustic_scale, first, last) + excused, 9)
        spread = summed(np.log(np.exp(sounds).sum(1)), first, last)
        columns = [
            np.arcsinh(np.minimum(summed(fits, first, last) + excused, 0) / 2),
            np.log(length * seconds / 0.1),
            np.arcsinh(np.minimum(peaks + excused, 0) / 2) * (last > first),
            np.arcsinh(margins / 2) * is_decoded,
            np.arcsinh(margins / length) * is_decoded,
            np.log1p(spread),
            spread / length,
            is_decoded,
            last == first,
        ]
        for side, beside in (((first - near, first), first - 1), ((last, last + near), last)):
            fillers = np.repeat((ends - starts) * (numbers == ANY) * seconds, ends - starts).take(beside, mode="clip")
            columns.append(np.minimum(fillers, 1))
            columns += [summed(marks, *side) / near for marks in (is_silence, owners == ANY)]
            columns.append(np.arcsinh(summed(fits * is_silence, *side) / 2))
        return np.column_stack(columns).astype(np.float32)

    def _excuse(self, words: Sequence[Tried], substituted: Matrix) -> Matrix:
        """Count each edit that leads to a weak form as the phone itself. Return by how much each phone gains."""
        excused, row = np.zeros(len(substituted), np.float32), 0
        for before, word in zip([None, *words], words, strict=False):
            for form in reduced(word.label, after_pause=before is None or word.times[0] - before.times[-1] > _NEAR):
                target = [self._numbers.get(name, ANY) for name in form]
                for edit in Levenshtein.editops(word.numbers, target) if ANY not in target else ():
                    kind, at, to = edit.tag, edit.src_pos, edit.dest_pos
                    if kind != "insert":
                        gains, column = substituted[row + at], target[to] if kind == "replace" else -1
                        excused[row + at] += (gain := max(gains[column], 0))
                        gains -= gain
                        gains[column], gains[word.numbers[at]] = _NONE, 0
            row += len(word.numbers)
        return excused

    def _in_place_of(self, filler: Tried, words: Sequence[PromptWord]) -> Iterator[Tried]:
        """The words in the pronunciation that fits the filler's frames best. One that gets no frame is left out."""
        labels = ([label for form in forms for label in form] for forms in product(*(word.forms for word in words)))
        choices = ((said, sounds) for said in labels if said for sounds in product(*map(self._sounds, said)))
        (first, last), (start, end) = filler.edges, filler.times
        models, frames = self._model.phone_models, self._evidence.sounds[first:last]
        aligned = [
            (*align_stretch(models, frames, [number for sound in sounds for number in sound]), said, sounds)
            for said, sounds in islice(choices, _CANDIDATES)
        ]
        _, edges, said, sounds = max(aligned, default=(0, [], [], ()))
        for label, numbers in zip(said, sounds, strict=True):
            own, edges = edges[: len(numbers) + 1], edges[len(numbers) :]
            times = [round(start + (end - start) * edge / len(frames), 3) for edge in own]
            if own[-1] > own[0]:
                yield Tried(label, filler.source, numbers, [first + edge for edge in own], times, is_decoded=False)

    def _sounds(self, label: str) -> list[list[int]]:
        lexicon, numbers = self._model.lexicon, self._numbers
        known = [phones for phones, _ in lexicon.lookup(label) or guess(label, lexicon)]
        named = [[numbers.get(phone, numbers.get(phone.rstrip("012"), ANY)) for phone in phones] for phones in known]
        return [phones for phones in named if ANY not in phones and max(phones) < len(numbers) - 1]


def _heard(sounded: Sounded, rows: range, doubts: Sequence[bool]) -> list[str]:
    """For each phone of a word, what its best edit leaves. Two edits in a row may find one sound; it counts once."""
    names, heard, last = [*sounded.names[:-1], ""], [], ""
    expected = [names[sounded.numbers[row]] for row in rows]
    for row, own, following, is_doubted in zip(rows, expected, [*expected[1:], ""], doubts, strict=False):
        edits = sounded.substituted[row], sounded.before[row] - _CLEAR, sounded.after[row] - _CLEAR
        kind = int(np.argmax([gains.max() for gains in edits]))
        other = names[int(edits[kind].argmax())]
        sounds = [[other], [other, own], [own, other]][kind] if is_doubted and edits[kind].max() > 0 else [own]
        sounds = [sound for sound in sounds if sound == own or sound not in ("", last, following)]
        heard.append(" ".join(sounds))
        last = sounds[-1] if sounds else last
    return heard
