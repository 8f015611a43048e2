"""Recordings paired with grammars that hold what was said, or nearly: to fit verification, and to measure it.

The splits are `train`, for the word network; `dev`, for the few weights that make its odds a probability; and `test`.
"""

from __future__ import annotations

import io
import json
import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

from local.non_speech import KINDS, RATE, non_speech
from recipe import load_grammar
from recipe.acoustic.load import load_model
from recipe.audio.flat import without_flats
from recipe.audio.samples import Recorded, Samples, read_audio
from recipe.corpus.load import load_test_set
from recipe.corpus.utterance import SEMANTICS, Utterance
from recipe.decoding.decoder import Decoder, Graph
from recipe.decoding.hypothesis import Hypothesis
from recipe.decoding.options import ALIGNMENT, COMMAND, SearchOptions
from recipe.decoding.speaker import Way, search_speaker
from recipe.decoding.verification import rival_margin, verify
from recipe.lm.near_misses import Kind, common_words, near_miss
from recipe.scoring.semantics import is_understood
from recipe.text.encodings import read_lines
from recipe.training.distortion import Distorter
from recipe.training.options import Augmentation
from recipe.wordgraph import FILLER, Arc, WordGraph

TEN_WORDS = ("yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go")
ANYTHING = "..."  # in a sentence: GARBAGE
Words = tuple[str, ...]
Slots = tuple[Words, ...]  # a grammar: one of each slot's words, in order
COFFEE: Slots = (("the coffee grammar",),)
# The traffic for which the confidence is a probability, by the end of each group's name.
MIX = {
    "ten words": 4.0, "two words": 0.5, "true word": 0.5, "orders": 6.0, "true": 3.0,
    "other words": 3.0, "opposite word": 1.0, "no order": 1.0, "opposite": 2.0, "two_sounds": 2.0, "one_sound": 0.3,
    "no speech": 1.5, "generated": 3.0, "keyword": 0.4, "no keyword": 2.0,
}  # fmt: skip


class Trial(NamedTuple):
    group: str
    condition: str
    found: Hypothesis | None
    margin: float
    is_right: bool
    said: list[bool | None]  # whether each word of the hypothesis was, if that is known


class Trials:
    def __init__(self, model: str, data: Path, split: str, every: int = 1, only_clean: bool = False) -> None:
        """`data` has the folders that the scripts in local/ prepare."""
        logging.getLogger("recipe").setLevel(logging.ERROR)
        self._decoder, self._data, self._split, self._every = Decoder(load_model(model)), data, split, every
        self._only_clean = only_clean
        self._random, self._generator = Random(split), np.random.default_rng(list(split.encode()))
        self._graph = lru_cache(maxsize=64)(self._compile)
        self._coffee = load_grammar(data / "coffee/coffee.grxml")
        talk = np.concatenate([read_audio(one.audio, RATE) for one in self._set("an4/train")[::20]])
        noisy = Augmentation(noise=1, snr_db=(5, 25), edges=0)
        self._conditions: dict[str, Callable[[Samples], Samples]] = {
            "clean": lambda samples: samples,
            "noisy": Distorter(noisy, RATE, talk, self._generator),
            "telephone": self._telephone,
        }

    def commands(self) -> Iterator[Trial]:
        parts = (self._set(f"speech_commands/{self._split}{part}") for part in ("", "_other", "_no_speech"))
        steps = self._every, 1, 1  # there are few of the others
        for number, one in enumerate(one for part, step in zip(parts, steps, strict=True) for one in part[::step]):
            group = "ten words" if one.text in TEN_WORDS else "other words" if one.text else "no speech"
            grammars: dict[str, Slots] = {group: (TEN_WORDS,)}
            if one.text in TEN_WORDS and (changed := self._changed((one.text,), ["opposite"])):
                grammars |= {
                    "true word": ((one.text,),),
                    "opposite word": changed,
                    "two words": ((one.text, *changed[0]),),
                }
            for condition in self._copies(number % 4):
                yield from self._try(read_audio(one.audio, RATE), condition, one.text.split(), grammars)

    def sounds(self) -> Iterator[Trial]:
        for kind in [*KINDS] * (100 // self._every):
            yield from self._try(non_speech(kind, self._generator), "clean", [], {f"generated {kind}": (TEN_WORDS,)})

    def orders(self) -> Iterator[Trial]:
        for number, one in enumerate(self._set(f"coffee/{self._split}")[:: self._every]):
            for condition in self._copies(number % 3):
                yield from self._try(read_audio(one.audio, RATE), condition, one, {"orders": COFFEE})
        others = [
            *self._set(f"an4/{self._split}"),
            *self._set(f"speechocean762/{self._split}")[:: 1 + 5 * (self._split == "dev")],
        ]
        for one in others[:: self._every]:
            yield from self._try(read_audio(one.audio, RATE), "clean", [], {"no order": COFFEE})

    def sentences(self) -> Iterator[Trial]:
        """Each is the only sentence of its grammar, as it is or with one word changed."""
        learners = [one for one in self._set(f"speechocean762/{self._split}") if all(self._well_said()[one.id])]
        sets = {
            "asterisk": self._set(f"asterisk/{self._split}"),
            "an4": self._set(f"an4/{self._split}"),
            "learners": learners[::4],
        }
        for name, utterances in sets.items():
            for number, one in enumerate([one for one in utterances if one.duration < 10][:: self._every]):
                if not self._is_known(words := tuple(one.text.lower().split())):
                    continue
                kinds: list[Kind] = ["opposite", "two_sounds", "one_sound"]
                changed = {f"{name}: {kind}": self._changed(words, [kind]) for kind in kinds}
                grammars = {f"{name}: true": _only(words)} | {key: slots for key, slots in changed.items() if slots}
                for condition in self._copies(number % 3):
                    yield from self._try(read_audio(one.audio, RATE), condition, words, grammars)

    def keywords(self) -> Iterator[Trial]:
        """One word between two GARBAGE rules."""
        lexicon, utterances = self._decoder.model.lexicon, self._set(f"asterisk/{self._split}")
        decoys = [word for word in common_words()[100:1000] if 3 <= len(lexicon.lookup(word)[0].phones) <= 6]
        for one in [*utterances, *self._set(f"an4/{self._split}")[::2]][:: self._every]:
            words = one.text.lower().split()
            absent = self._random.sample([word for word in decoys if word[:3] not in one.text.lower()], 4)
            present = [word for word in words if word in decoys][:2]
            chosen = {f"{word}: {'keyword' if word in words else 'no keyword'}": word for word in present + absent}
            grammars = {group: ((ANYTHING,), (word,), (ANYTHING,)) for group, word in chosen.items()}
            for trial in self._try(read_audio(one.audio, RATE), "clean", words, grammars) if one.duration < 8 else ():
                yield trial._replace(group=(group := trial.group.rpartition(": ")[2]), is_right=group == "keyword")

    def phrases(self) -> Iterator[Trial]:
        """For training: what lies between pauses in read speech, and words cut out alone."""
        random, utterances = self._random, [*self._set("librispeech/dev"), *self._set("speechocean762/train_held_out")]
        for one in utterances[:: self._every]:
            for samples, words, is_sure in self._clips(one):
                decoys = tuple(random.sample(common_words()[:1500], 12))
                grammars = {
                    "true": _only(words),
                    "any": tuple(decoys[n % 3 :: 3] for n in range(random.randint(1, len(words)))),
                }
                for kind in random.sample(["opposite", "two_sounds", "one_sound"], 3)[:2]:
                    grammars[kind] = self._changed(words, [kind, "two_sounds"]) or (decoys,)  # type: ignore[list-item]
                if len(words) > 2:
                    keyword = random.choice([*[max(words, key=len)] * 12, *decoys])
                    grammars["keyword"] = (ANYTHING,), (keyword,), (ANYTHING,)
                condition = random.choice(["clean", "clean", "noisy", "noisy", "telephone"])
                for trial in self._try(samples, condition, words, grammars):
                    labels = trial.found.labels if trial.found else []
                    yield trial._replace(said=_said(labels, words, is_sure, trial.group in ("any", "keyword")))
        for kind in [*KINDS] * (40 // self._every):
            decoys = tuple(random.sample(common_words()[:1500], 10))
            yield from self._try(non_speech(kind, self._generator), "clean", [], {"sound": (decoys,)})

    def _copies(self, turn: int) -> list[str]:
        return ["clean", *([] if self._only_clean else ["noisy", "telephone"][turn : turn + 1])]

    def _clips(self, one: Utterance) -> Iterator[tuple[Samples, Words, Sequence[bool]]]:
        words, samples = tuple(one.text.lower().split()), read_audio(one.audio, RATE)
        found = self._is_known(words) and self._decoder.decode(
            Recorded(samples, RATE), self._graph(_only(words)), ALIGNMENT
        )
        if not found:
            return
        timed, is_sure = found.words, self._well_said().get(one.id, [True] * len(words))
        gaps = np.array([timed[0].start, *(b.start - a.end for a, b in pairwise(timed)), one.duration - timed[-1].end])
        spans = list(pairwise([0, *(np.flatnonzero(gaps[1:-1] >= 0.12) + 1).tolist(), len(words)]))
        long = [at for at, word in enumerate(timed) if word.end - word.start >= 0.25 and len(word.phones) <= 5]
        spans += [(at, at + 1) for at in self._random.sample(long, min(1, len(long)))]
        for first, last in dict.fromkeys(spans):
            start, end = (
                timed[first].start - min(gaps[first] * 0.7, 0.4),
                timed[last - 1].end + min(gaps[last] * 0.7, 0.4),
            )
            clip = np.pad(samples[round(start * RATE) : round(end * RATE)], self._generator.integers(RATE // 3, size=2))
            floor = self._generator.normal(0, np.abs(clip).max() / 2000 + 1, len(clip))
            if any(is_sure[first:last]):
                yield (clip + floor).astype(np.float32), words[first:last], is_sure[first:last]

    def _try(
        self,
        samples: Samples,
        condition: str,
        said: Sequence[str] | Utterance,
        grammars: Mapping[str, Slots],
    ) -> Iterator[Trial]:
        model, graphs = self._decoder.model, [self._graph(slots) for slots in grammars.values()]
        features = model.acoustics.features(without_flats(self._conditions[condition](samples), RATE)[0])
        options = SearchOptions() if self._split == "train" else COMMAND
        paths, _ = next(search_speaker(model, [features], lambda _: [Way(graph.search, options) for graph in graphs]))
        for (group, slots), graph, path in zip(grammars.items(), graphs, paths, strict=True):
            if path is None:
                yield Trial(group, condition, None, np.inf, False, [])
                continue
            meaning = self._meaning if slots == COFFEE else " ".join
            if isinstance(said, Utterance):
                is_right = is_understood(json.loads(said.extra[SEMANTICS]), meaning(path.labels))
            else:
                is_right = list(path.labels) == list(said)
            found, margin = verify(path, model, graph.lexicon, meaning), rival_margin(path, graph.lexicon, meaning)
            found = replace(found, evidence=found.evidence._replace(sounds=path.sounds[:0].copy()))  # they are large
            yield Trial(group, condition, found, margin, is_right, [None if said else False] * len(path.labels))

    def _meaning(self, labels: Words) -> object:
        return (match := self._coffee.interpret(labels)) and match.semantics

    def _compile(self, slots: Slots) -> Graph:
        if slots == COFFEE:
            return self._decoder.compile(self._coffee.graph())
        arcs, state = [], 0
        for words in slots:
            if words == (ANYTHING,):
                arcs.append(Arc(state, state, FILLER, 0.7))
            else:
                arcs += [Arc(state, state + 1, word, float(np.log(len(words)))) for word in words]
                state += 1
        return self._decoder.compile(WordGraph(arcs, {state: 0.0}))

    def _changed(self, words: Words, kinds: Sequence[Kind]) -> Slots:
        change = near_miss(words, kinds, self._random)
        return _only((*words[: change[1]], change[2], *words[change[1] + 1 :])) if change else ()

    def _is_known(self, words: Words) -> bool:
        return all(word in self._decoder.model.lexicon for word in words)

    def _telephone(self, samples: Samples) -> Samples:
        narrow, file = soxr.resample(samples / max(np.abs(samples).max(), 1) / 2, RATE, 8000), io.BytesIO()
        if self._random.random() < 0.5:
            hertz = np.fft.rfftfreq(len(narrow), 1 / 8000) + 1
            narrow = np.fft.irfft(np.fft.rfft(narrow) / np.sqrt((1 + (300 / hertz) ** 8) * (1 + (hertz / 3400) ** 32)))
        soundfile.write(file, narrow, 8000, self._random.choice(["ULAW", "ULAW", "GSM610"]), format="WAV")
        return soxr.resample(soundfile.read(io.BytesIO(file.getvalue()), dtype="float32")[0] * 32768, 8000, RATE)

    def _set(self, name: str) -> list[Utterance]:
        return _load(self._data / name)

    def _well_said(self) -> dict[str, list[bool]]:
        return _good_words(self._data / "speechocean762/expert-scores.tsv")


def shares(trials: Sequence[Trial]) -> list[float]:
    """Each trial's weight in MIX."""
    kinds = [
        "generated" if trial.group.startswith("generated") else trial.group.rpartition(": ")[2] for trial in trials
    ]
    counts = Counter(kinds)
    return [MIX[kind] / counts[kind] / sum(MIX.values()) for kind in kinds]


_load = cache(load_test_set)


@cache
def _good_words(path: Path) -> dict[str, list[bool]]:
    words: dict[str, list[bool]] = {}
    for _, line in list(read_lines(path))[1:]:
        name, *_, marks = line.split("\t")
        words.setdefault(name, []).append(min(map(float, marks.split())) >= 1.5)
    return words


def _only(words: Words) -> Slots:
    return tuple((word,) for word in words)


def _said(labels: Sequence[str], words: Words, is_sure: Sequence[bool], is_loose: bool) -> list[bool | None]:
    """A word beside a changed one may have lost frames to it, so it counts neither way."""
    if is_loose or len(labels) != len(words):
        once = all(is_sure) and FILLER in labels
        return [None if label == FILLER else (once or None) if label in words else False for label in labels]
    same = [label == word for label, word in zip(labels, words, strict=True)]
    return [
        ((is_sure[at] and all(same[max(0, at - 1) : at + 2])) or None) if same[at] else False for at in range(len(same))
    ]
