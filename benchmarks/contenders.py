"""The recognisers that compare.py races. Each runs in a process of its own, on one thread.

Usage: contenders.py NAME FOLDER. The folder has language.pickle (G), language.fsg and the WAV files. One JSON object is
printed: the text of each file, and the CPU seconds from reading the audio to having the words.
"""

import json
import os
import pickle
import sys
import wave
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


def recipe(folder):
    from recipe.acoustic.load import load_model
    from recipe.audio.samples import read_as_recorded
    from recipe.decoding.decoder import Decoder
    from recipe.decoding.options import SearchOptions

    decoder = Decoder(load_model("en-us"))
    graph = decoder.compile(pickle.loads((folder / "language.pickle").read_bytes()))

    def decode(path):
        found = decoder.decode(read_as_recorded(path), graph, SearchOptions())
        return " ".join(found.labels) if found else ""

    return lambda paths: map(decode, paths)


def kaldi(folder):
    """mkgraph.sh and latgen-faster-mapped. No Kaldi binary can score `en-us`, so the scores are the recipe's."""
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

    model, (prepared, graphs, features, work) = load_model("en-us"), (folder / name for name in "pgfw")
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


if __name__ == "__main__":
    folder = Path(sys.argv[2])
    decode = {"pocketsphinx": pocketsphinx, "recipe": recipe, "kaldi": kaldi}[sys.argv[1]](folder)
    before = sum(os.times()[:4])
    texts = list(decode(sorted(folder.glob("*.wav"))))
    print(json.dumps({"texts": texts, "seconds": sum(os.times()[:4]) - before}))
