"""Test sets with simulated miscues, or with near misses."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from random import Random

from recipe.acoustic.model import Model
from recipe.audio.samples import Recorded, Samples, read_audio, write_wav
from recipe.audio.source import AudioSource
from recipe.corpus.utterance import Utterance
from recipe.decoding.decoder import Decoder
from recipe.decoding.options import ALIGNMENT
from recipe.errors import RecipeError
from recipe.files import digest
from recipe.lexicon.dictionary import Lexicon
from recipe.lm.near_misses import NearMisses, near_miss
from recipe.reading.baselines import forced_graph
from recipe.reading.moves import CUT_OFF
from recipe.reading.options import Simulation
from recipe.reading.prompt import Prompt, parse_prompt
from recipe.reading.simulate import Planted, Simulator, spliced
from recipe.reading.sounds import whole_words
from recipe.reading.tagging import Tagger, transcript_labels
from recipe.text.spoken_forms import spoken_words
from recipe.wordgraph import FILLER

log = logging.getLogger(__name__)


def words_said(utterances: Iterable[Utterance], lexicon: Lexicon) -> list[str]:
    return sorted({label for one in utterances for label in transcript_labels(one.text, lexicon) if label.isalpha()})


def simulate_set(
    utterances: Sequence[Utterance],
    simulation: Simulation,
    model: Model,
    folder: Path,
    said: Sequence[str] = (),
    before: int = 0,
) -> list[Utterance]:
    """Every utterance is kept. The columns `miscue` and `miscue_word` say what was planted; `model` finds the words.

    For a part of a test set, `said` are the words of the whole, and `before` counts the utterances of earlier parts.
    """
    decoder = Decoder(model)
    vocabulary = [word for word in said or words_said(utterances, model.lexicon) if word in model.lexicon]
    result, left = [], []
    for number, utterance in enumerate(utterances, before):
        extra = {**utterance.extra, "miscue": "none", "miscue_word": "none"}
        result.append(replace(utterance, prompt=utterance.prompt or utterance.text, extra=extra))
        if number % simulation.every or not simulation.kinds:
            continue
        try:
            samples = read_audio(utterance.audio, model.sample_rate)
            planted = _plant(utterance, samples, simulation, vocabulary, decoder)
        except RecipeError as error:
            left.append(f"{utterance.id}: {error}")
            continue
        extra |= {"miscue": planted.kind, "miscue_word": str(planted.word)}
        result[-1] = replace(utterance, prompt=planted.prompt, text=" ".join(planted.labels), extra=extra)
        if planted.splice:
            samples = spliced(samples, model.sample_rate, *planted.splice)
            write_wav(path := folder.absolute() / f"{digest(utterance.id)}.wav", samples, model.sample_rate)
            audio = AudioSource(str(path), noise=utterance.audio.noise)
            result[-1] = replace(result[-1], audio=audio, duration=len(samples) / model.sample_rate)
    if left:
        log.warning("%d utterance(s) stay without a simulated miscue, such as %s", len(left), left[0])
    return result


def with_near_misses(utterances: Sequence[Utterance], settings: NearMisses, before: int = 0) -> list[Utterance]:
    """Each gets its text as its prompt, some with one word changed. The column `near_miss` says how."""
    result, left = [], []
    for number, utterance in enumerate(utterances, before):
        words, kind = spoken_words(utterance.text), "none"
        if number % settings.every == 0:
            if change := near_miss(words, settings.kinds, Random(f"{settings.seed} {utterance.id}")):
                kind, at, words[at] = change
            else:
                left.append(utterance.id)
        result.append(replace(utterance, prompt=" ".join(words), extra={**utterance.extra, "near_miss": kind}))
    if left:
        log.warning("%d utterance(s) have no word that suits a near miss, such as %s.", len(left), left[0])
    return result


def _plant(
    utterance: Utterance, samples: Samples, simulation: Simulation, vocabulary: Sequence[str], decoder: Decoder
) -> Planted:
    prompt = _correctly_read(utterance, decoder.model.lexicon)
    # Guesses are given, so that only the graph stage reports them.
    graph = replace(forced_graph(prompt), pronunciations=whole_words(prompt, decoder.model.lexicon))
    alignment = decoder.decode(Recorded(samples, decoder.model.sample_rate), decoder.compile(graph), ALIGNMENT)
    if alignment is None:
        raise RecipeError("its text does not fit in the audio.")
    tags = Tagger(prompt).tag(alignment.labels)
    random = Random(f"{simulation.seed} {utterance.id}")
    simulator = Simulator(prompt, [alignment.words[span.start : span.stop] for _, _, span in tags], random)
    for kind in random.sample(simulation.kinds, len(simulation.kinds)):
        if planted := simulator.simulate(kind, simulation.max_words, vocabulary):
            return planted
    raise RecipeError(f"it has no word that suits {' or '.join(simulation.kinds)}.")


def _correctly_read(utterance: Utterance, lexicon: Lexicon) -> Prompt:
    """The text of which the utterance is a correct reading: its prompt as written if that is one."""
    if any(label == FILLER or label.endswith(CUT_OFF) for label in transcript_labels(utterance.text)):
        raise RecipeError("its text marks a miscue already.")
    said = parse_prompt(utterance.text, lexicon, "its text")
    written = parse_prompt(utterance.prompt, lexicon, "its prompt") if utterance.prompt else said
    return written if written.spoken() == said.spoken() else said
