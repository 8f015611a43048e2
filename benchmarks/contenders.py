"""The recognisers that compare.py races. Each runs in a process of its own, on one thread.

Usage: contenders.py NAME FOLDER, where NAME is pocketsphinx, whisper-base, MODEL or kaldi:MODEL. The folder has
language.pickle (G), language.fsg, the WAV files, and perhaps a link to the grammar. One JSON object is printed:
the text of each file, and the CPU seconds from reading the audio to having the words.
"""

import heapq
import json
import os
import pickle
import sys
import wave
from collections import defaultdict
from pathlib import Path


def pocketsphinx(folder):
    from pocketsphinx import Decoder

    # Its second pass, over a lattice, is slower with these languages and makes more errors.
    decoder = Decoder(fsg=str(folder / "language.fsg"), loglevel="FATAL", bestpath=False)

    def decode(path):
        with wave.open(str(path)) as sound:
            decoder.start_utt()
            decoder.process_raw(sound.readframes(sound.getnframes()), full_utt=True)
            decoder.end_utt()
        return found.hypstr if (found := decoder.hyp()) else ""

    return lambda paths: map(decode, paths)


def recipe(folder, name):
    """A grammar goes through the Recognizer, with its verification, its search for rivals and its semantics."""
    from recipe import Recognizer
    from recipe.acoustic.load import load_model
    from recipe.audio.samples import read_as_recorded
    from recipe.decoding.decoder import Decoder
    from recipe.decoding.options import SearchOptions

    if (folder / "grammar").exists():
        recognizer = Recognizer((folder / "grammar").resolve(), name)
        return lambda paths: (recognizer.recognize(path).text for path in paths)
    decoder = Decoder(load_model(name))
    graph = decoder.compile(pickle.loads((folder / "language.pickle").read_bytes()))

    def decode(path):
        found = decoder.decode(read_as_recorded(path), graph, SearchOptions())
        return " ".join(found.labels) if found else ""

    return lambda paths: map(decode, paths)


def kaldi(folder, name):
    """mkgraph.sh and latgen-faster-mapped. Where no Kaldi binary can score the model, the recipe does."""
    from recipe.acoustic.load import load_model
    from recipe.audio.source import AudioSource
    from recipe.corpus.utterance import Utterance
    from recipe.decoding.options import SearchOptions
    from recipe.engines.base import Pass, write_features
    from recipe.engines.kaldi.engine import KaldiEngine
    from recipe.graph.options import GraphOptions
    from recipe.jobs.options import ContainerSettings
    from recipe.jobs.shell import open_shell
    from recipe.lexicon.pronounce import Pronouncer

    model, (prepared, graphs, features, work) = load_model(name), (folder / each for each in "pgfw")
    for each in (prepared, graphs, features, work):
        each.mkdir()
    opened = open_shell(None, ContainerSettings(), [], [folder], None)
    engine = KaldiEngine(opened.__enter__())
    engine.prepare(model, prepared)
    graph = Pronouncer(model.lexicon, model.phones).pronounce(pickle.loads((folder / "language.pickle").read_bytes()))
    engine.build_graphs(model, prepared, {"graph": graph}, GraphOptions(), graphs)

    def decode(paths):
        utterances = [Utterance(path.stem, path.stem, "", AudioSource(str(path))) for path in paths]
        write_features(engine, model, prepared, utterances, features)
        passes = [Pass({utterance.id: graphs / "graph" for utterance in utterances}, SearchOptions())]
        for decoded in engine.decode(model, prepared, utterances, features / "feats.ark", passes, work):
            yield " ".join(decoded.paths[0].labels) if decoded.paths[0] else ""
        opened.__exit__(None, None, None)

    return decode


def whisper(folder):
    """Whisper whole, as transformers runs it by default: float32, greedy. Matching its text to G is not timed."""
    import soundfile
    import torch
    from transformers import WhisperForConditionalGeneration, WhisperProcessor, logging

    logging.set_verbosity_error()
    logging.disable_progress_bar()
    torch.set_num_threads(1)
    processor = WhisperProcessor.from_pretrained("openai/whisper-base")
    model = WhisperForConditionalGeneration.from_pretrained("openai/whisper-base")

    def decode(path):
        inputs = processor(soundfile.read(path)[0], sampling_rate=16000, return_tensors="pt")
        tokens = model.generate(**inputs, language="en", task="transcribe", max_new_tokens=60)
        return processor.batch_decode(tokens, skip_special_tokens=True)[0]

    return lambda paths: map(decode, paths)


def nearest_sentence(graph, text):
    """The sentence of G with the fewest letters to change, add and drop."""
    from recipe.text.spoken_forms import spoken_words
    from recipe.wordgraph import is_disambiguation

    letters, arcs = " ".join(spoken_words(text)).lower() + " ", defaultdict(list)
    for arc in graph.arcs:
        arcs[arc.source].append(arc)
    # Dijkstra's search. A place is a state, what is left of the word that leads to it, and the letters used.
    queue, seen = [(0, (), 0, "", 0)], set()
    while True:
        cost, words, state, rest, at = heapq.heappop(queue)
        if (state, rest, at) in seen:
            continue
        seen.add((state, rest, at))
        if not rest and at == len(letters) and state in graph.finals:
            return " ".join(words)
        if at < len(letters):
            heapq.heappush(queue, (cost + 1, words, state, rest, at + 1))
        if rest:
            heapq.heappush(queue, (cost + 1, words, state, rest[1:], at))
            if at < len(letters):
                heapq.heappush(queue, (cost + (rest[0] != letters[at]), words, state, rest[1:], at + 1))
        for arc in () if rest else arcs[state]:
            said = () if is_disambiguation(arc.label) else (arc.label,)
            heapq.heappush(queue, (cost, words + said, arc.target, "".join(f"{w.lower()} " for w in said), at))


if __name__ == "__main__":
    name, folder = sys.argv[1], Path(sys.argv[2])
    if peer := {"pocketsphinx": pocketsphinx, "whisper-base": whisper}.get(name):
        decode = peer(folder)
    else:
        decode = (kaldi if name.startswith("kaldi:") else recipe)(folder, name.removeprefix("kaldi:"))
    before = sum(os.times()[:4])
    texts = list(decode(sorted(folder.glob("*.wav"))))
    seconds = sum(os.times()[:4]) - before
    if peer is whisper:
        language = pickle.loads((folder / "language.pickle").read_bytes())
        texts = [nearest_sentence(language, text) for text in texts]
    print(json.dumps({"texts": texts, "seconds": seconds}))
