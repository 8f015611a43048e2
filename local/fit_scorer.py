"""Fit the scorer of a model's family to human scores, and write it to data/models/scorers. Needs the extra `train`.

The learners' recordings teach what raters call wrong, and what only an accent. Native ones, taken as well said, are
decoded against their text with a few words changed to close ones; these teach that one clear sound makes another word.
The learners are decoded once more with a word that is further off, so that an accent does not excuse everything.
Give speakers that the model was not trained on where there are any: it is too sure of the others.
"""

from __future__ import annotations

import argparse
import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from random import Random
from typing import Literal, NamedTuple

import numpy as np

from local.scorer_network import Examples, train
from recipe.acoustic.load import load_model
from recipe.acoustic.model import Model
from recipe.audio.flat import without_flats
from recipe.audio.samples import read_audio
from recipe.corpus.load import load_test_set
from recipe.corpus.prepare import run_script, script_parser
from recipe.corpus.utterance import Utterance
from recipe.decoding.attempts import Listener
from recipe.decoding.decoder import Decoder
from recipe.decoding.hypothesis import Hypothesis
from recipe.decoding.options import READING
from recipe.decoding.speaker import Way, search_speaker
from recipe.decoding.verification import verify
from recipe.errors import RecipeError
from recipe.files import replacing
from recipe.lm.near_misses import Kind, common_words, near_miss
from recipe.locations import bundled
from recipe.reading.attempts import SAID_IN_FULL, as_decoded, stand_ins
from recipe.reading.human_scores import Rated, read_human_scores
from recipe.reading.miscue import miscue_graph
from recipe.reading.options import usual_weights
from recipe.reading.prompt import Prompt, parse_prompt
from recipe.reading.scorer import inputs
from recipe.reading.tagging import Tagger
from recipe.text.spoken_forms import spoken_words

VERSIONS = 4  # of a native recording's text
CHANGED_EVERY = 8  # words
Change = Kind | Literal["affix", "any"]
NATIVE_KINDS: dict[Change, int] = {"one_sound": 5, "affix": 4, "two_sounds": 1, "any": 1}  # with their weights
LEARNER_KINDS: dict[Change, int] = {"two_sounds": 1, "any": 1}
ALONE = 0.15  # the share of decodes whose words are judged without those around them, as a single word is
NATIVE_SCORE = 0.98


class Decode(NamedTuple):
    prompt: Prompt
    found: Hypothesis
    rated: Mapping[int, Rated]
    is_made_up: bool  # whether the ratings are


def decodes(
    model: Model, utterances: Sequence[Utterance], ratings: Mapping[str, Mapping[int, Rated]] | None
) -> Iterator[Decode]:
    """Without ratings the speech is native. Each recording is scored once, whatever the number of its texts."""
    decoder, settings = Decoder(model), usual_weights(model.is_strict)
    for one in utterances:
        words, random = (one.prompt or one.text).lower().split(), Random(one.id)
        if ratings is None:
            words = spoken_words(one.text)
            texts = [changed(words, well_said(words, model), NATIVE_KINDS, model, random) for _ in range(VERSIONS)]
        elif rated := ratings.get(one.id):
            texts = [(one.prompt or "", rated), changed(words, {}, LEARNER_KINDS, model, random)]
        else:
            continue
        prompts = [parse_prompt(text, model.lexicon) for text, _ in texts]
        graphs = [decoder.compile(miscue_graph(prompt, model.lexicon, settings)) for prompt in prompts]
        ways = [Way(graph.search, READING) for graph in graphs]
        features = model.acoustics.features(
            without_flats(read_audio(one.audio, model.sample_rate), model.sample_rate)[0]
        )
        paths = next(search_speaker(model, [features], [ways].__getitem__))[0]
        for prompt, graph, path, (_, rated) in zip(prompts, graphs, paths, texts, strict=True):
            if path:
                yield Decode(
                    prompt, verify(path, model, graph.lexicon), rated, ratings is None or rated is not texts[0][1]
                )


def well_said(words: Sequence[str], model: Model) -> dict[int, Rated]:
    known = {at: sounds[0].phones for at, word in enumerate(words) if (sounds := model.lexicon.lookup(word))}
    return {at: Rated(words[at], phones, (NATIVE_SCORE,) * len(phones)) for at, phones in known.items()}


def other_word(words: Sequence[str], kind: Change, model: Model, random: Random) -> tuple[int, str]:
    """A place, and the word to put there. An affix is a beginning or an ending that one of the two lacks."""
    if kind == "affix":
        for at in random.sample(range(len(words)), len(words)):
            word = words[at]
            inflected = [word + ending for ending in ("s", "d", "ed", "'t", "n't")] + [word[:-1], word[:-2]]
            longer = [other for other in common_words() if other.endswith(word) or word.endswith(other)]
            others = [other for other in random.choice([inflected, inflected, longer]) if other != word]
            if len(word) > 2 and (known := [other for other in others if len(other) > 2 and other in model.lexicon]):
                return at, random.choice(known)
    elif kind != "any" and (change := near_miss(words, [kind], random)):
        return change[1:]
    return random.randrange(len(words)), random.choice(common_words()[:3000])


def changed(
    words: list[str], rated: Mapping[int, Rated], kinds: Mapping[Change, int], model: Model, random: Random
) -> tuple[str, Mapping[int, Rated]]:
    """The text with some words changed, rated 0 at each phone that was not said and low beside one that was added."""
    text, rated = list(words), dict(rated)
    for start in range(0, len(words), CHANGED_EVERY):
        some, kind = words[start : start + CHANGED_EVERY], random.choices([*kinds], [*kinds.values()])[0]
        at, new = other_word(some, kind, model, random)
        written, said = model.lexicon.lookup(new), model.lexicon.lookup(some[at])
        if written and said and not {sound.phones for sound in written} & {sound.phones for sound in said}:
            word, heard = Rated(new, written[0].phones, ()), said[0].phones
            places = word.matched(heard)
            scores = [
                NATIVE_SCORE * (n is not None and heard[n] == p) for p, n in zip(word.phones, places, strict=True)
            ]
            if min(scores):
                scores[next((n for n, place in enumerate(places) if place != n), -1)] = 0.2
            text[start + at], rated[start + at] = new, word._replace(scores=tuple(scores))
    kept = list(range(len(text)))
    if len(text) > CHANGED_EVERY:  # words that the reader adds are no fault of those beside them
        start = random.randrange(len(text))
        del kept[start : start + random.randint(1, 3)]
    return " ".join(text[at] for at in kept), {new: rated[at] for new, at in enumerate(kept) if at in rated}


def examples(model: Model, decode: Decode) -> Examples | None:
    """Each word is taught by the last time that it was tried."""
    prompt, found, rated, is_made_up = decode
    listener, tagger = Listener(found, model), Tagger(prompt)
    tried = listener.tried(stand_ins(prompt, tagger.tag(found.labels), as_decoded(found.words)({})))
    places = {at: place for place, at in enumerate(at for at, word in enumerate(tried) if word.numbers)}
    if not places:
        return None
    sounded = listener.sounded(tried)
    scores, right = [np.full(size, np.nan) for size in sounded.sizes], np.full(len(places), np.nan)
    tags = tagger.tag([word.label for word in tried])
    spans = {tag.index: tag.span for tag in tags if tag.kind == "truncation"}
    for index, span in (spans | {tag.index: tag.span for tag in tags if tag.kind in SAID_IN_FULL}).items():
        if index in rated and len(span) == 1 and span[0] in places:
            word, place = rated[index], places[span[0]]
            right[place] = 0 if word.is_wrong else 1 if word.is_good else np.nan
            for score, at in zip(
                word.scores, word.matched([sounded.names[n] for n in tried[span[0]].numbers]), strict=True
            ):
                if at is not None:
                    scores[place][at] = score
    given = inputs(sounded, around=0) if Random(prompt.text).random() < ALONE else inputs(sounded)
    return Examples(given, np.concatenate(scores), right, is_made_up)


def fit(args: argparse.Namespace) -> dict[str, object]:
    models, found = list(map(load_model, args.models)), list[Examples]()
    if len(families := sorted({model.verifier for model in models})) > 1:
        raise RecipeError(f"the models are of the families {' and '.join(families)}. Give models of one.")
    for folder, is_native in [(path, False) for path in args.learners] + [(path, True) for path in args.native]:
        utterances = load_test_set(folder)[:: args.every]
        ratings = None if is_native else read_human_scores(args.scores, utterances)
        for turn, model in enumerate(models):
            own = decodes(model, utterances[turn :: len(models)], ratings)
            found += filter(None, (examples(model, decode) for decode in own))
    np.savez_compressed(buffer := io.BytesIO(), allow_pickle=False, **train(found, args.leniency))
    with replacing(path := args.out / f"{families[0]}.npz") as draft:
        draft.write_bytes(buffer.getvalue())
    return {"decodes": len(found), "written": path}


if __name__ == "__main__":
    parser = script_parser(__doc__)
    parser.add_argument("models", nargs="+", help="of one family; they take turns, so that it fits more than one")
    parser.add_argument("scores", type=Path, help="a TSV file: utterance, index, word, phones, scores")
    parser.add_argument("--learners", type=Path, nargs="+", required=True, help="test sets that those scores are for")
    parser.add_argument("--native", type=Path, nargs="+", required=True, help="test sets with transcripts")
    parser.add_argument("--every", type=int, default=1, help="use only every so many utterances")
    parser.add_argument("--leniency", type=float, default=0.0, help="is added to the log odds that a word is right")
    parser.add_argument("--out", type=Path, default=bundled("data/models") / "scorers", help="default: %(default)s")
    run_script(parser, fit)
