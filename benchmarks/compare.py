"""The recipe's models beside other recognisers: time, memory and accuracy.

All get the same WAV files and the same minimal, weighted language. PocketSphinx has the acoustic model and dictionary
of `en-us`. The peer `kaldi` is Kaldi's decoder with each model, and `whisper-base` needs transformers. Each recording
is decoded alone, without its speaker's others. Prepare the corpora with local/{coffee,an4,speech_commands}.py.
"""

import argparse
import io
import json
import math
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from operator import eq
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory

import jiwer
import soundfile
import soxr

from recipe import load_grammar
from recipe.audio.noise import read_with_noise
from recipe.audio.samples import FULL_SCALE, write_wav
from recipe.audio.source import Noise
from recipe.corpus.load import load_test_set
from recipe.grammar.grammar import Grammar
from recipe.lm.loop import word_loop
from recipe.scoring.semantics import is_understood

CONTENDERS = str(Path(__file__).with_name("contenders.py"))
PARTS = ("coffee", "an4", "start", "noise", "other-noises", "commands", "telephone")
PEERS = ("pocketsphinx", "kaldi", "whisper-base")


def run(command):
    """Standard output, the CPU seconds, and the peak megabytes of the largest process."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    # A child starts with its parent's peak, so a small process goes between.
    between = "import os,sys;_,s,u=os.wait4(os.spawnv(os.P_NOWAIT,sys.argv[1],sys.argv[1:]),0)"
    between += ";print(u.ru_utime+u.ru_stime,u.ru_maxrss/1024);sys.exit(s>0)"
    arguments = [sys.executable, "-Sc", between, sys.executable, *map(str, command)]
    *output, usage = subprocess.check_output(arguments, env=environment, text=True).splitlines()
    return "".join(output), *map(float, usage.split())


def telephoned(samples):
    """Through 8 kHz mu-law, and back."""
    file = io.BytesIO()
    soundfile.write(file, (soxr.resample(samples, 16000, 8000) / FULL_SCALE).clip(-1, 1), 8000, "ULAW", format="WAV")
    file.seek(0)
    return soxr.resample(soundfile.read(file)[0] * FULL_SCALE, 8000, 16000)


def stage(folder, language, utterances, noise=None, channel=None):
    """`language` is a grammar, or a G."""
    graph = language.graph() if isinstance(language, Grammar) else language
    if graph is not language:
        (folder / "grammar").symlink_to(Path(language.path).resolve())
    (folder / "language.pickle").write_bytes(pickle.dumps(graph))
    end = 1 + max(arc.target for arc in graph.arcs)
    lines = ["FSG_BEGIN language", f"NUM_STATES {end + 1}", "START_STATE 0", f"FINAL_STATE {end}"]
    lines += [f"TRANSITION {a.source} {a.target} {math.exp(-a.cost):.6g} {a.label.lower()}" for a in graph.arcs]
    lines += [f"TRANSITION {state} {end} {math.exp(-cost):.6g}" for state, cost in graph.finals.items()]
    (folder / "language.fsg").write_text("\n".join([*lines, "FSG_END\n"]))
    for number, utterance in enumerate(utterances):
        samples = read_with_noise(replace(utterance.audio, noise=noise), 16000)
        write_wav(folder / f"{number:06}.wav", channel(samples) if channel else samples, 16000)


def race(title, names, language, utterances, judge, noise=None, channel=None):
    """Print a line for each contender, and return their accuracies. The speed is relative to the first."""
    with TemporaryDirectory() as folder:
        stage(Path(folder), language, utterances, noise, channel)
        runs = [run([CONTENDERS, name, folder]) for name in names]
    results = [json.loads(output) for output, _, _ in runs]
    figures = [judge(result["texts"]) for result in results]
    for name, result, (_, total, memory), figure in zip(names, results, runs, figures, strict=True):
        seconds, speed = result["seconds"], results[0]["seconds"] / result["seconds"]
        print(f"{title:<28}{name:<18}{figure:7.1f}{seconds:10.1f}{speed:8.2f}{total:10.1f}{memory:9.0f}", flush=True)
    texts = {name: result["texts"] for name, result in zip(names, results, strict=True)}
    for name in names:
        if kaldi := texts.get(f"kaldi:{name}"):
            words = jiwer.process_words(texts[name], kaldi)
            differing = words.substitutions + words.deletions + words.insertions
            print(f"  {name}: the engines differ on {differing} of {differing + words.hits} words")
    return figures


def start_up(model, grammar, utterance):
    """From the start of a process to its result for one file, with a warm cache."""
    with TemporaryDirectory() as folder:
        stage(Path(folder), grammar, [utterance])
        ours = ["-m", "recipe", "recognize", "--model", model, "--grammar", grammar.path, "--threshold", 0]
        ours.append(Path(folder, "000000.wav"))
        times = [(run([CONTENDERS, "pocketsphinx", folder])[1], run(ours)[1]) for _ in range(10)][1:]
    theirs, ours = map(median, zip(*times, strict=True))
    print(
        f"a file of {utterance.duration:.1f} s: PocketSphinx {theirs:.3f} s, {model} {ours:.3f} s: {ours / theirs:.2f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("exp/data"), help="holds coffee/, an4/ and speech_commands/")
    parser.add_argument("--split", choices=("dev", "test"), default="dev")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use every Nth recording only")
    parser.add_argument("--model", nargs="+", default=["en-us"], help="default: en-us")
    parser.add_argument("--peers", nargs="*", choices=PEERS, help="default: pocketsphinx, and kaldi with KALDI_ROOT")
    args = parser.parse_args()
    peers = PEERS[: 1 + bool(os.environ.get("KALDI_ROOT"))] if args.peers is None else args.peers
    names = [peer for peer in peers if peer != "kaldi"] + args.model
    everyone = names + [f"kaldi:{model}" for model in args.model if "kaldi" in peers]
    print(f"{'':<46}{'%':>7}{'decode s':>10}{'speed':>8}{'total s':>10}{'peak MB':>9}")

    if "an4" in args.parts:
        spoken = load_test_set(args.data / "an4" / args.split)[:: args.every]
        loop = word_loop((args.data / "an4/words.txt").read_text().lower().split())
        race(
            "AN4 loop, WER",
            everyone,
            loop,
            spoken,
            lambda texts: 100 * jiwer.wer([u.text.lower() for u in spoken], texts),
        )
    for part, channel in (("commands", None), ("telephone", telephoned)):
        if part in args.parts:
            clips = load_test_set(args.data / "speech_commands" / args.split)[:: args.every]
            words, said = load_grammar(args.data / "speech_commands/commands.jsgf"), [u.text for u in clips]
            race(f"{part}, right", names, words, clips, lambda t, s=said: 100 * mean(map(eq, s, t)), None, channel)
    if set(args.parts) <= {"an4", "commands", "telephone"}:
        return
    grammar = load_grammar(args.data / "coffee/coffee.grxml")
    orders = load_test_set(args.data / "coffee" / args.split)[:: args.every]

    def understood(texts):
        meanings = [match and match.semantics for match in map(grammar.match, texts)]
        return 100 * mean(map(is_understood, [json.loads(order.extra["semantics"]) for order in orders], meanings))

    if "coffee" in args.parts:
        race("coffee, understood", everyone, grammar, orders, understood)
    for model in args.model if "start" in args.parts else ():
        start_up(model, grammar, min(orders, key=lambda order: order.duration))
    if "noise" in args.parts:
        noises = [Noise(snr, str(args.data / "coffee/kitchen.wav")) for snr in range(6, 25, 3)]
        table = [race(f"coffee, kitchen at {n.snr} dB", names, grammar, orders, understood, n) for n in noises]
        means = zip(names, map(mean, zip(*table, strict=True)), strict=True)
        print("mean in kitchen noise:", ", ".join(f"{name} {figure:.1f}" for name, figure in means))
    if "other-noises" in args.parts:
        for kind in ("babble", "pink", "hum"):
            race(f"coffee, {kind} at 9 dB", names, grammar, orders, understood, Noise(9, kind=kind))


if __name__ == "__main__":
    main()
