"""From settings to a model folder.

A first head, trained on a plain copy of the data, aligns it. That tells which pronunciation of each word was spoken,
where words can be cut out, and where the pauses are. The final head is trained on that copy and on augmented ones.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from recipe.acoustic.ctc.encoder import Encoder, find_weights, sha256_of, shape_of
from recipe.acoustic.ctc.frontend import RATE, STEP_SECONDS
from recipe.acoustic.ctc.head import run_head
from recipe.acoustic.ctc.hmm import NON_SPEECH
from recipe.acoustic.ctc.model import CARD, FORMAT, HEAD, PADDING, Card
from recipe.acoustic.model import Matrix
from recipe.audio.samples import read_audio
from recipe.errors import RecipeError
from recipe.files import digest, replacing, write_text
from recipe.lexicon.dictionary import lexicon_text
from recipe.locations import ENGLISH
from recipe.training.ctc.alignment import Spoken, Variants, align, with_times
from recipe.training.ctc.copies import Clip, Copier
from recipe.training.ctc.examples import Example, aligned_example, pronunciations, unaligned_example
from recipe.training.ctc.padding import stored_padding
from recipe.training.items import Item, load_items, warn_left_out
from recipe.training.options import Ctc, Training

log = logging.getLogger(__name__)

T = TypeVar("T")

_VERSION = 1  # raise it when the same settings would give another head
_PART = 100  # utterances that are encoded and stored together
_FIRST_HOURS, _FIRST_EPOCHS = 3.0, 20  # the first head hears at most so much in all, in at most so many passes
_LONGEST = 120  # seconds of an utterance; the memory for aligning it grows with the square
_REPORT_SECONDS = 30


def training_key(settings: Training, ctc: Ctc) -> str:
    items = [(item.name, item.text, item.content, item.repeat) for item in load_items(settings.corpora, RATE)]
    return digest(_VERSION, ctc, settings.seed, items, settings.open_lexicon().key)


def train(settings: Training, ctc: Ctc, work: Path, out: Path, jobs: int) -> None:
    if not find_spec("torch"):
        raise RecipeError('training a CTC head needs PyTorch. Run: pip install "kaldi-grammar-recipe[train]"')
    items = load_items(settings.corpora, RATE)
    phones, words = pronunciations(items, settings.open_lexicon(), NON_SPEECH)
    weights = find_weights(ctc.encoder)
    depth, heads = shape_of(weights)
    layers = tuple(sorted(set(ctc.layers or (depth // 2, depth - max(depth // 6, 1), depth)) - {0}))
    if layers[-1] > depth:
        raise RecipeError(f"'layers' names layer {layers[-1]}, but {ctc.encoder} has {depth}.")
    lexicon = ENGLISH if settings.lexicon == ENGLISH else "lexicon.txt"
    card = Card(FORMAT, ctc.encoder, sha256_of(weights), layers, phones, lexicon, settings.language)

    with suppress(ValueError, ImportError):  # each stored part keeps a file open
        import resource

        resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    encoder = Encoder(card.encoder, card.sha256, layers)
    key = digest(encoder.key, [item.content for item in items])
    folder = work / f"ctc-{key[:12]}"
    padding = stored_padding(folder / "padding.npz", encoder, items, heads)
    copier = Copier(folder, encoder, padding, key, items, ctc.augment, settings.seed)
    head = _Trainer(copier, words, len(phones), ctc, jobs).head()

    arrays = head | {PADDING + name: array for name, array in padding.items()}
    with replacing(out) as draft:
        write_text(draft / CARD, msgspec.json.encode(card).decode() + "\n")
        np.savez(draft / HEAD, allow_pickle=False, **{name: array.astype(np.float16) for name, array in arrays.items()})
        if lexicon != ENGLISH:
            write_text(draft / lexicon, lexicon_text(settings.lexicon))


class _Trainer:
    def __init__(
        self, copier: Copier, words: Mapping[str, Sequence[Variants]], phones: int, settings: Ctc, jobs: int
    ) -> None:
        self._copier, self._words, self._phones, self._settings, self._jobs = copier, words, phones, settings, jobs
        self._parts = [copier.items[at : at + _PART] for at in range(0, len(copier.items), _PART)]
        self._key = digest(_VERSION, copier.key, copier.seed, words, phones, settings.width, settings.blocks)

    def head(self) -> dict[str, Matrix]:
        copier, copies = self._copier, self._settings.augment.copies
        parts = self._each(f"copy 1 of {copies}", copier.plain, self._parts)
        first = self._first_head(parts)
        spoken = self._alignments(first, parts)
        plain = _examples(parts, spoken)
        examples, easy = ([], plain) if copies > 1 else (plain, [])
        for number in range(1, copies):
            title = f"copy {number + 1} of {copies}"
            examples += _examples(self._each(title, partial(copier.augmented, number), self._parts, spoken), spoken)
        return self._fit("head", examples, self._settings, start_from=first, easy=easy)

    def _alignments(self, head: Mapping[str, Matrix], parts: Sequence[Sequence[Clip]]) -> list[list[list[Spoken]]]:
        """By part and item."""
        if not (path := self._copier.folder / f"alignments-{self._key}.json").exists():
            found = self._each("alignment", partial(self._align, head), self._parts, parts)
            write_text(path, msgspec.json.encode(found).decode())
        spoken = msgspec.json.decode(path.read_bytes(), type=list[list[list[Spoken]]])
        pairs = zip(self._copier.items, (words for part in spoken for words in part), strict=True)
        reason = f"are too short for their transcript, or longer than {_LONGEST} s"
        warn_left_out([item.original for item, words in pairs if not words], reason)
        return spoken

    def _first_head(self, parts: Sequence[Sequence[Clip]]) -> dict[str, Matrix]:
        random = np.random.default_rng(self._copier.seed)
        pairs = zip(self._copier.items, (clip for part in parts for clip in part), strict=True)
        known = [(clip, words) for item, clip in pairs if all(words := self._words[item.name]) and _is_short(clip)]
        examples = [unaligned_example(*known[at], random) for at in map(int, random.permutation(len(known)))]
        if not (examples := [each for each in examples if len(each.labels) <= len(each.is_known)]):
            message = f"no training utterance has only words of the lexicon, audio enough, and at most {_LONGEST} s."
            raise RecipeError(f"{message} Add the missing words, or cut the recordings with a 'segments' file.")
        hours = np.cumsum([len(each.is_known) for each in examples]) * STEP_SECONDS / 3600
        epochs = int(np.clip(_FIRST_HOURS // hours[-1], 1, _FIRST_EPOCHS))
        settings = Ctc(width=self._settings.width, blocks=self._settings.blocks, epochs=epochs)
        return self._fit("first head", examples[: np.searchsorted(hours, _FIRST_HOURS) + 1], settings)

    def _align(self, head: Mapping[str, Matrix], items: Sequence[Item], clips: Sequence[Clip]) -> list[list[Spoken]]:
        def spoken(item: Item, clip: Clip) -> list[Spoken]:
            words = align(run_head(head, clip.states)[0], self._words[item.name]) if _is_short(clip) else []
            return with_times(words, clip.times, read_audio(item.audio, RATE)) if words else []

        return list(map(spoken, items, clips))

    def _fit(self, title: str, examples: Sequence[Example], settings: Ctc, **more: Any) -> dict[str, Matrix]:
        from recipe.training.ctc.fit import fit

        key = digest(
            self._key, title, replace(settings, encoder=""), tuple(item.repeat for item in self._copier.items if more)
        )
        checkpoint = self._copier.folder / f"head-{key}.pt"
        return fit(examples, self._phones, settings, self._copier.seed, checkpoint, title, self._jobs, **more)

    def _each(self, title: str, work: Callable[..., T], *arguments: Iterable[object]) -> list[T]:
        """For every part, in parallel, with word of the progress."""
        results, reported, pool = [], time.monotonic(), ThreadPoolExecutor(self._jobs)
        with threadpool_limits(1):
            try:
                for result in pool.map(work, *arguments):
                    results.append(result)
                    if time.monotonic() - reported > _REPORT_SECONDS:
                        log.info("  %s: %d%%", title, 100 * len(results) // len(self._parts))
                        reported = time.monotonic()
            finally:
                pool.shutdown(cancel_futures=True)
        return results


def _is_short(clip: Clip) -> bool:
    return len(clip.times) * STEP_SECONDS <= _LONGEST


def _examples(parts: Sequence[Sequence[Clip]], spoken: Sequence[Sequence[Sequence[Spoken]]]) -> list[Example]:
    return [
        aligned_example(clip, words[clip.item][clip.words] if clip.item >= 0 else [])
        for clips, words in zip(parts, spoken, strict=True)
        for clip in clips
        if clip.item < 0 or words[clip.item]
    ]
