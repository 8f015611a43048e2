"""How far the embedded engine's log-likelihoods are from Kaldi's, for every pdf and frame of one speaker.

Each engine starts from the audio and does all its own steps: features, CMVN, i-vectors and fMLLR. Only the first pass
of a speaker-adapted model is Kaldi's for both, since two searches may part on a few frames. A difference is relative
to the score, or to 1 if the score is smaller. A second figure starts from Kaldi's raw features, and so leaves out
the front end's rounding. Needs Kaldi. Exits with 1 if the first is above 0.001.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

from recipe.acoustic.load import load_model
from recipe.audio.samples import read_audio
from recipe.corpus.load import load_test_set
from recipe.decoding.options import SearchOptions
from recipe.engines.base import Pass
from recipe.engines.kaldi.bench import open_bench
from recipe.engines.kaldi.features import raw_features
from recipe.engines.kaldi.likelihoods import Keyed, kaldi_scores, likelihoods
from recipe.graph.hclg import GraphBuilder
from recipe.graph.options import GraphOptions
from recipe.jobs.shell import host_shell
from recipe.lexicon.pronounce import Pronouncer
from recipe.lm.loop import word_loop


def embedded(model, features, paths):
    acoustics = model.acoustics
    speaker = acoustics.adapt(features, lambda number, _: paths[number])
    pdfs = np.arange(model.hmm.transitions.pdf.max() + 1, dtype=np.int32)
    return np.concatenate([block.likelihoods for one in features for block in acoustics.score(one, speaker, pdfs)])


def kaldi(model, recordings, folder):
    model.export(folder / "model")
    passes = [Pass(dict.fromkeys(recordings, folder / "graph"), SearchOptions())]
    with open_bench(host_shell(), folder / "model", folder) as bench:
        features = list(raw_features(bench, recordings.items(), model.sample_rate))
        batches = kaldi_scores(bench, model, ((Keyed(id, id, "u"), matrix) for id, matrix in features), passes)
        scores = np.concatenate([np.array(likelihoods(bench, one.place)) for batch, _ in batches for one in batch])
        lines = bench.table("ali") if (bench / "ali").exists() else {}
        paths = [np.array(lines[id].split(), np.int32) if id in lines else None for id in recordings]
        return scores, [np.array(matrix) for _, matrix in features], paths


def difference(ours, theirs):
    return (np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1)).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--data", default="exp/data/an4/test", help="its first speaker is used")
    args = parser.parse_args()
    everyone = load_test_set(args.data)
    utterances, worst = [one for one in everyone if one.speaker == everyone[0].speaker], 0
    loop = word_loop(word for one in utterances for word in one.text.split())
    for path in args.models:
        model = load_model(path)
        recordings = {f"u{n:06}": read_audio(one.audio, model.sample_rate) for n, one in enumerate(utterances)}
        with tempfile.TemporaryDirectory() as name:
            graph = Pronouncer(model.lexicon, model.phones, True).pronounce(loop)
            GraphBuilder(model, GraphOptions()).write(graph, Path(name, "graph"), measure=False)
            theirs, features, paths = kaldi(model, recordings, Path(name))
        ours = embedded(model, list(map(model.acoustics.features, recordings.values())), paths)
        from_audio, from_features = difference(ours, theirs), difference(embedded(model, features, paths), theirs)
        print(f"{path}: {len(theirs)} frames, {theirs.shape[1]} pdfs")
        print(f"  largest difference {from_audio:.1e}; from Kaldi's own features {from_features:.1e}")
        worst = max(worst, from_audio)
    return int(worst > 1e-3)


if __name__ == "__main__":
    sys.exit(main())
