"""The two conventional ways to decode against a prompt (Rouhe, 2017, chapter 4)."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

from recipe.lexicon.dictionary import Lexicon
from recipe.lm.kneser_ney import kneser_ney
from recipe.reading.moves import CUT_OFF, Reader
from recipe.reading.options import BiasedSettings, MiscueSettings
from recipe.reading.prompt import Prompt
from recipe.reading.sounds import truncations, whole_words
from recipe.wordgraph import FILLER, Arc, WordGraph


def forced_graph(prompt: Prompt) -> WordGraph:
    """The prompt and nothing else, in any of its readings."""
    reader = Reader(prompt, MiscueSettings())
    arcs, finals = [], {}
    for state, (position, onward, is_halfway) in enumerate(reader.places):
        is_end = position == reader.length
        targets = {} if is_halfway or is_end else dict(reader.entries[position])
        targets |= {move.label: move.target for move in onward}
        cost = math.log(len(targets) + is_end)
        arcs += [Arc(state, target, label, cost) for label, target in targets.items()]
        if is_end:
            finals[state] = cost
    return WordGraph(arcs, finals, prompt.name, prompt.origins())


def transcript_graph(labels: Sequence[str], prompt: Prompt, lexicon: Lexicon) -> WordGraph:
    """One decoded reading of the prompt, miscues and all, for another model to align."""
    arcs = [Arc(state, state + 1, label, 0.0) for state, label in enumerate(labels)]
    words = whole_words(prompt, lexicon)
    cut_off = {label + CUT_OFF: known for label, known in words.items()} | truncations(words)  # lexicons differ
    return WordGraph(arcs, {len(arcs): 0.0}, prompt.name, prompt.origins(), cut_off)


def biased_graph(prompt: Prompt, lexicon: Lexicon, settings: BiasedSettings) -> WordGraph:
    """An n-gram model of the prompt alone. Its other readings add their n-grams, but no bias."""
    count = max(len(word.forms) for word in prompt.words)
    usual, *others = [[part for word in prompt.words for part in word.forms[n % len(word.forms)]] for n in range(count)]
    others += [list(aside.labels) for aside in prompt.asides if aside.labels]
    cut_off = truncations(whole_words(prompt, lexicon))
    extra = {FILLER: settings.noise} | {label: settings.truncation / len(cut_off) for label in cut_off}
    model = kneser_ney([usual], settings.order, settings.discount, extra, others)
    return dataclasses.replace(model.graph(prompt.name, prompt.origins()), pronunciations=cut_off)
