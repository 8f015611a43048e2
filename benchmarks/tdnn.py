"""TDNN decoding on one thread: the embedded engine against Kaldi's feature extraction and nnet3-latgen-faster.

Both sides are whole processes, timed by their CPU: from WAV files, final.mdl and the same HCLG to words. The graph is
a loop over the words of the transcripts. Kaldi gets its cheapest settings: next to no lattice, and the faster of two
chunk sizes. Needs Kaldi. Exits with 1 if the embedded engine is the slower.
"""

import argparse
import re
import shlex
import sys
import tempfile
from pathlib import Path

from recipe.acoustic.load import load_model
from recipe.audio.samples import read_audio, write_wav
from recipe.decoding.options import SearchOptions
from recipe.graph.options import GraphOptions

SEARCH = SearchOptions()


def decode(folder):
    """The embedded side. It prints what Kaldi writes: each utterance's id and word numbers."""
    from recipe.decoding.search import SearchGraph

    model = load_model(folder / "model")
    acoustics, graph = model.acoustics, SearchGraph.read(folder / "graph", model)
    for line in (folder / "wav.scp").read_text().splitlines():
        id, name = line.split()
        features = acoustics.features(read_audio(folder / name, model.sample_rate))
        speaker = acoustics.adapt([features], lambda number, score: None)
        path = graph.best_path(list(acoustics.score(features, speaker, graph.pdfs)), SEARCH)
        print(id, *(map(graph.labels.index, path.labels) if path else ()))


def prepare(model, data, every, folder):
    """Returns the seconds of audio."""
    from recipe.corpus.load import load_test_set
    from recipe.graph.hclg import GraphBuilder
    from recipe.lexicon.pronounce import Pronouncer
    from recipe.lm.loop import word_loop

    utterances, samples = load_test_set(data, model.sample_rate)[::every], 0
    model.export(folder / "model")
    loop = word_loop(word for utterance in utterances for word in utterance.text.split())
    loop = Pronouncer(model.lexicon, model.phones, True).pronounce(loop)
    GraphBuilder(model, GraphOptions()).write(loop, folder / "graph", measure=False)
    ids = [f"{number:06}" for number in range(len(utterances))]
    for id, utterance in zip(ids, utterances, strict=True):
        write_wav(folder / f"{id}.wav", audio := read_audio(utterance.audio, model.sample_rate), model.sample_rate)
        samples += len(audio)
    (folder / "wav.scp").write_text("".join(f"{id} {id}.wav\n" for id in ids))
    (folder / "spk2utt").write_text("".join(f"{id} {id}\n" for id in ids))
    return samples / model.sample_rate


def kaldi_commands(model, folder, chunk):
    kind = "mfcc" if (folder / "model/conf/mfcc.conf").exists() else "fbank"
    lines, features = [f"compute-{kind}-feats --config=model/conf/{kind}.conf scp:wav.scp ark:raw"], "raw"
    if (folder / "model/online_cmvn").exists():
        lines.append("apply-cmvn-online $(cat model/cmvn_opts) model/global_cmvn.stats ark:raw ark:feats")
        features = "feats"
    elif "--norm-means=false" not in (folder / "model/cmvn_opts").read_text():
        lines += ["compute-cmvn-stats ark:raw ark:cmvn", "apply-cmvn $(cat model/cmvn_opts) ark:cmvn ark:raw ark:feats"]
        features = "feats"
    options = {
        "acoustic-scale": model.acoustic_scale,
        "frame-subsampling-factor": model.subsampling,
        "frames-per-chunk": chunk,
        "beam": model.beam,
        "max-active": SEARCH.max_active,
        "lattice-beam": 0.5,
        "determinize-lattice": "false",
    }
    options |= dict(re.findall(r"--(frames-per-chunk|extra-\S+)=(\d+)", model.kaldi_scorer))  # if it is recurrent
    if (folder / "model/ivector_extractor").exists():
        lines.append(
            "(cd model/ivector_extractor && ivector-extract-online2 --num-threads=1 --config=options.conf "
            "--lda-matrix=final.mat --global-cmvn-stats=global_cmvn.stats --diag-ubm=final.dubm "
            "--ivector-extractor=final.ie --splice-config=splice.conf --cmvn-config=online_cmvn.conf "
            "ark:../../spk2utt ark,s,cs:../../raw ark:../../ivectors)"
        )
        options |= {"online-ivectors": "ark,s,cs:ivectors", "online-ivector-period": 10}
    flags = " ".join(f"--{name}={value}" for name, value in options.items())
    tables = f"ark:{features} ark:/dev/null ark,t:kaldi{chunk}.txt"
    return "\n".join([*lines, f"nnet3-latgen-faster {flags} model/final.mdl graph/HCLG.fst {tables}"])


def compare(args, folder):
    import compileall

    import jiwer

    import recipe
    from recipe.jobs.shell import host_shell

    model, shell = load_model(args.model), host_shell()
    compileall.compile_dir(Path(recipe.__file__).parent, quiet=2)  # as installing it does
    audio = prepare(model, args.data, args.every, folder)
    # With i-vectors, the chunk size changes the scores.
    chunks = (50,) if (folder / "model/ivector_extractor").exists() else (50, 150)
    chunks = (150,) if "--frames-per-chunk" in model.kaldi_scorer else chunks
    commands = {f"Kaldi, chunks of {chunk}": kaldi_commands(model, folder, chunk) for chunk in chunks}
    commands["embedded"] = shlex.join([sys.executable, str(Path(__file__).resolve()), "--decode", "."]) + " > own.txt"
    rounds = [[shell.run(line, folder, folder / "log") for line in commands.values()] for _ in range(args.repeats)]
    *kaldi, own = best = [min(times) for times in zip(*rounds, strict=True)]
    print(f"{model.name}: {audio:.0f} s of audio; CPU time, the least of {args.repeats} runs")
    for name, seconds in zip(commands, best, strict=True):
        print(f"  {name:<22}{seconds:6.2f} s   real-time factor {seconds / audio:.4f}")
    theirs, ours = (
        {id: " ".join(words) for id, *words in map(str.split, (folder / name).read_text().splitlines())}
        for name in (f"kaldi{chunks[0]}.txt", "own.txt")
    )
    different = jiwer.wer([theirs.get(id, "") for id in ours], list(ours.values()))
    print(f"embedded / Kaldi = {own / min(kaldi):.2f}; {1 - different:.2%} of the words agree")
    return int(own > min(kaldi))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="learner-tdnn")
    parser.add_argument("--data", default="exp/data/an4/test", help="a data directory or a manifest")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth utterance")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--decode", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.decode:
        return decode(args.decode)
    with tempfile.TemporaryDirectory() as folder:
        return compare(args, Path(folder))


if __name__ == "__main__":
    sys.exit(main())
