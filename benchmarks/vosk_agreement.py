"""The small Korean Vosk model under the recipe and under libvosk, on synthetic speech from espeak-ng.

libvosk brings its own OpenFst, so it runs in a process of its own, with the Python of an environment that has the
package vosk. It searches the model's own HCLr.fst with the recipe's G in the place of Gr.fst: the grammar, or the
prompt's miscue graph without its cut-off words. Some readings have a word left out, and some have one said twice.
"""

import argparse
import difflib
import json
import random
import shutil
import subprocess
import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import kaldifst
import numpy as np

from recipe import Assessor, Recognizer, Spotter
from recipe.acoustic.kaldi.formats.openfst import read_fst_file
from recipe.audio.samples import read_audio, write_wav
from recipe.fst import word_fst, write_fst, write_symbols
from recipe.reading.miscue import miscue_graph
from recipe.reading.options import MiscueSettings
from recipe.reading.prompt import parse_prompt
from recipe.wordgraph import FILLER

PLACES, THINGS = ("거실", "부엌", "안방", "사무실"), ("컴퓨터", "에어컨", "텔레비전", "라디오")
COMMANDS = [" ".join(words) for words in product(PLACES, THINGS, ("켜 주세요", "정지", "확인"))]
PROMPTS = [
    "오늘 날씨 정말 좋습니다",
    "내일 아침 일찍 학교 갑니다",
    "우리 가족 모두 서울 살고 있습니다",
    "어제 친구 함께 영화를 보았습니다",
    "어머니 시장에서 사과 많이 주세요",
    "내일 다시 만나서 이야기를 합시다",
]
VOICES = "ko", "ko+m3", "ko+f2"
THRESHOLDS = 0.5, 0.1
LIBVOSK = """
import json, sys, wave, vosk
vosk.SetLogLevel(-1)
model = vosk.Model(sys.argv[1])
for path in sys.argv[2:]:
    recognizer, texts = vosk.KaldiRecognizer(model, 16000), []
    with wave.open(path) as audio:
        while piece := audio.readframes(3200):
            if recognizer.AcceptWaveform(piece):
                texts.append(recognizer.Result())
    print(json.dumps(" ".join(json.loads(text)["text"] for text in [*texts, recognizer.FinalResult()]).split()))
"""


def say(text, voice, path):
    """With some room around it, and a floor of noise."""
    subprocess.run(["espeak-ng", "-v", voice, "-s", "150", "-w", path, text], check=True)
    samples = np.pad(0.5 * read_audio(path, 16000), 4000)
    write_wav(path, samples + np.random.default_rng(0).normal(0, 10, len(samples)), 16000)
    return path


def transcribe(python, model, paths):
    lines = subprocess.check_output([python, "-I", "-c", LIBVOSK, model, *paths], text=True)
    return [json.loads(line) for line in lines.splitlines()]


class Libvosk:
    """With the recipe's beam. It would otherwise end an utterance at a pause, and start the grammar anew."""

    def __init__(self, python, model, folder):
        self._python, self._folder = python, folder
        shutil.copytree(model.absolute(), folder, copy_function=lambda source, target: Path(target).symlink_to(source))
        self._numbers = {word: number for number, word in read_fst_file(model / "graph/Gr.fst").outputs.items()}
        self._numbers[FILLER] = self._numbers["<UNK>"]
        for name in "graph/Gr.fst", "conf/model.conf":
            (folder / name).unlink()
        options = ["beam=14", "acoustic-scale=1", "frame-subsampling-factor=3", "endpoint.silence-phones=1:2:3:4:5"]
        options += [f"endpoint.rule{number}.min-trailing-silence=10" for number in (2, 3, 4)]
        (folder / "conf/model.conf").write_text("".join(f"--{option}\n" for option in options))

    def words(self, graph, paths):
        symbols = {word: self._numbers[word] for word in graph.words() if word in self._numbers}
        labels = symbols | dict.fromkeys(graph.disambiguation_symbols(), 0)
        g = word_fst(replace(graph, arcs=[arc for arc in graph.arcs if arc.label in labels]), labels)
        write_fst(kaldifst.StdConstFst(g), self._folder / "graph/Gr.fst")
        write_symbols({"<eps>": 0} | symbols, self._folder / "graph/words.txt")
        return transcribe(self._python, self._folder, paths)


def commands(libvosk, model, folder, count):
    """Rows of what was said, its recording, libvosk's text and the recipe's result."""
    said = random.Random(0).sample(COMMANDS, count)
    paths = [say(text, VOICES[number % 3], folder / f"command{number}.wav") for number, text in enumerate(said)]
    (folder / "commands.txt").write_text("\n".join(COMMANDS), encoding="utf-8")
    recognizer = Recognizer(folder / "commands.txt", model)
    theirs = map(" ".join, libvosk.words(recognizer.grammar.graph(), paths))
    return list(zip(said, paths, theirs, map(recognizer.recognize, paths), strict=True))


def readings(libvosk, model, folder, prompts):
    """A row for each word of a prompt: whether it was said, whether libvosk found it, and the recipe's status."""
    assessor, rows = Assessor(model), []
    for number, prompt in enumerate(prompts):
        words, at = prompt.split(), 1 + number % 2
        said = words, words[:at] + words[at + 1 :], words[: at + 1] + words[at:]
        paths = [say(" ".join(each), VOICES[number % 3], folder / f"reading{n}.wav") for n, each in enumerate(said)]
        graph = miscue_graph(parse_prompt(prompt, assessor.lexicon), assessor.lexicon, MiscueSettings())
        for truth, theirs, path in zip(said, libvosk.words(graph, paths), paths, strict=True):
            statuses = [word.status for word in assessor.assess(path, prompt).words]
            rows += zip(_found(words, truth), _found(words, theirs), statuses, strict=True)
    return rows


def _found(prompt, words):
    blocks = difflib.SequenceMatcher(None, prompt, words, autojunk=False).get_matching_blocks()
    return [any(first <= at < first + size for first, _, size in blocks) for at in range(len(prompt))]


def _with_another_word(text, number):
    words, at = text.split(), number % 2
    choices = (PLACES, THINGS)[at]
    words[at] = choices[choices.index(words[at]) - 1]
    return " ".join(words)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="the folder of vosk-model-small-ko")
    parser.add_argument("python", help="of an environment that has the package vosk")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        libvosk = Libvosk(args.python, args.model, folder / "model")
        rows, words = commands(libvosk, args.model, folder, 48), readings(libvosk, args.model, folder, PROMPTS)
        (folder / "one.gram").write_text(f"#JSGF V1.0 UTF-8;\ngrammar one;\npublic <one> = {COMMANDS[0]};\n", "utf-8")
        forced, wrong = Recognizer(folder / "one.gram", args.model), []
        for number, (said, path, _, _) in enumerate(rows):
            forced.set_words("one", [_with_another_word(said, number)])
            wrong.append(forced.recognize(path).confidence)
        spotter = Spotter([" ".join(pair) for pair in product(PLACES, THINGS)], args.model, threshold=THRESHOLDS[-1])
        spotted = [(found.text in said, found.confidence) for said, path, _, _ in rows for found in spotter.spot(path)]
        free = transcribe(args.python, args.model, [path for _, path, _, _ in rows])

    right = [ours.confidence for said, _, _, ours in rows if said == ours.text]
    print(f"{len(rows)} commands: the same words in {sum(theirs == ours.text for _, _, theirs, ours in rows)}")
    print(f"  right: libvosk {sum(said == theirs for said, _, theirs, _ in rows)}, the recipe {len(right)}")
    for threshold in THRESHOLDS:
        passed = [sum(value >= threshold for value in values) for values in (right, wrong)]
        print(f"  accepted at {threshold}: {passed[0]} right ones, and {passed[1]} with a wrong word forced on them")
        hits = [is_there for is_there, confidence in spotted if confidence >= threshold]
        print(f"    their first two words are spotted in {sum(hits)}, with {hits.count(False)} false alarms")
    plain = sum("".join(words) == row[0].replace(" ", "") for words, row in zip(free, rows, strict=True))
    print(f"  right with libvosk's own language model, spaces aside: {plain}")
    pairs = [(said, theirs, status in ("read", "misread")) for said, theirs, status in words]
    print(f"{len(words)} words of prompts: the same on whether it was read in {sum(a == b for _, a, b in pairs)}")
    print(f"  right on that: libvosk {sum(s == a for s, a, _ in pairs)}, the recipe {sum(s == b for s, _, b in pairs)}")
    print(f"  said, but called misread: {sum(said and status == 'misread' for said, _, status in words)}")


if __name__ == "__main__":
    main()
