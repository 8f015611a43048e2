"""Record promises.json and stored.tar.xz from a checkout of release 1 (commit 43e1c64). Needs KALDI_ROOT.

Usage, with that release's dependencies installed: python tests/release1/record.py CHECKOUT
"""

import io
import json
import os
import re
import shutil
import socket
import sys
import tarfile
import tempfile
from pathlib import Path

import soundfile
import soxr

CONFIG = """\
test_sets:
  commands: commands.csv
  read: read.csv
models:
  gmm: en-us
  mono:
    train:
      <<: &tiny {data: train.csv, lexicon: lexicon.txt, shards: 1, gmm: [{type: mono, gaussians: 200, iterations: 10}]}
      calibration: [-1.5, 4]
  chain:
    train:
      <<: *tiny
      chain: {network: net.xconfig, leaves: 100, minibatch: 4, epochs: 12, parallel: 1, augment: {copies: 1}}
systems:
  grammar: {type: grammar, path: commands.gram, test_sets: [commands]}
  loop: {type: loop, vocabulary_of: grammar, test_sets: [commands], models: [gmm], grid: {beam: [12, 16]}}
  miscue: {type: miscue, test_sets: [read], models: [gmm], grid: {boost: [1, 2]}}
scoring: {replications: 100}
"""


def write_inputs(home, checkout):
    """Four cockpit commands in three synthetic voices. One test utterance has a wrong transcript, to make errors."""
    cockpit = checkout / "data/cockpit/test"
    text = dict(line.split(" ", 1) for line in (cockpit / "text").read_text().splitlines())
    text = {name: words for name, words in text.items() if int(name[-3:]) <= 4}
    (home / "audio").mkdir()
    for name in text:
        shutil.copy(cockpit / f"audio/{name}.opus", home / "audio")
    shutil.copytree(checkout / "conf", home / "conf")
    samples, rate = soundfile.read(home / "audio/en_GB-cori-high-004.opus")
    soundfile.write(home / "turn.wav", soxr.resample(samples, rate, 16000), 16000)

    def manifest(texts, **more):
        rows = [(name, f"audio/{name}.opus", words, name[:-4], *more.values()) for name, words in texts.items()]
        return "".join(",".join(row) + "\n" for row in [("id", "audio", "text", "speaker", *more), *rows])

    tested = {name: text[name] for name in list(text)[2:5]} | {"en_GB-cori-high-001": "hide the page"}
    sentences = [*sorted(set(text.values())), "turn right heading three nine five"]
    vocabulary = {word for sentence in sentences for word in sentence.split()}
    entries = surface.internal("pocketsphinx_file")("cmudict-en-us.dict").read_text().splitlines()
    files = {
        "experiment.yaml": CONFIG,
        "train.csv": manifest(text),
        "commands.csv": manifest(tested),
        "read.csv": manifest(
            {"en_GB-cori-high-004": text["en_GB-cori-high-004"]}, prompt=surface.PROMPT.replace(",", "")
        ),
        "text": "".join(f"{name} {words}\n" for name, words in sorted(tested.items())),
        "utt2spk": "".join(f"{name} {name[:-4]}\n" for name in sorted(tested)),
        "prompt.txt": surface.PROMPT,
        "commands.gram": f"#JSGF V1.0;\ngrammar commands;\npublic <command> = {' | '.join(sentences)};\n",
        "lexicon.txt": "".join(f"{line}\n" for line in entries if line.split()[0] in vocabulary),
        "net.xconfig": "relu-batchnorm-layer name=first dim=48\n",
    }
    for name, content in files.items():
        (home / name).write_text(content)


def pack(home, checkout):
    """Without Kaldi's working files and the converted en-us, which are megabytes, and without this machine's names."""
    left_out = re.compile(r"exp/train/[^.]|cache/(en-us|g2p)-")
    with tarfile.open(surface.HERE / "stored.tar.xz", "w:xz") as archive:
        for path in sorted(filter(Path.is_file, home.rglob("*"))):
            if left_out.match(name := path.relative_to(home).as_posix()):
                continue
            data = path.read_bytes().replace(bytes(home), surface.PLACEHOLDER)
            for local in (str(checkout), sys.prefix, os.environ["KALDI_ROOT"], socket.gethostname()):
                data = data.replace(local.encode(), b"elsewhere") if name.endswith(".log") else data
                assert len(local) < 5 or local.encode() not in data, (name, local)
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


def record(home, checkout):
    os.environ["KALDI_RECIPE_CACHE"] = str(home / "cache")
    os.chdir(home)
    write_inputs(home, checkout)
    code, _, messages = surface.call("run", "experiment.yaml", "--exp", "exp")
    assert code == 0, messages
    promises = {
        "commands": surface.commands(surface.parser()),
        "python": surface.python(home),
        "json": surface.json_fields(home),
        "config": surface.config_keys(),
        "outputs": surface.outputs(home / "exp"),
        "words": surface.words(home, home / "exp/models/mono"),
    }
    sections = [
        f'"{section}": {{\n'
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(found.items()))
        + "\n}"
        for section, found in promises.items()
    ]
    (surface.HERE / "promises.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")
    pack(home, checkout)


if __name__ == "__main__":
    release = Path(sys.argv[1]).resolve()
    sys.path.insert(0, str(release))
    import surface

    with tempfile.TemporaryDirectory() as folder:
        record(Path(folder).resolve(), release)
