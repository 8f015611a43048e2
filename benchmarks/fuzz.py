"""Coverage-guided fuzzing of the project's own parsers, and of what follows them. Only RecipeError may come out.

    pip install atheris
    python benchmarks/fuzz.py grammars|tables|lexicons|kaldi|new [CPU_SECONDS]

Each input has 20 s of CPU time, and the process 3 GB. The first input to fail at each place in the code is saved as
crash-* in the working directory; name it in place of the seconds to run it again. Its first byte picks the parser.
SIGHUP ends it early, with its counts.
"""

import importlib
import io
import logging
import os
import pkgutil
import re
import resource
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import atheris
import numpy as np
import openpyxl

with atheris.instrument_imports(include=["recipe"]):
    for package in ("text", "corpus", "lexicon", "lm", "scoring", "grammar", "acoustic.kaldi"):
        for module in pkgutil.walk_packages(
            importlib.import_module(f"recipe.{package}").__path__, f"recipe.{package}."
        ):
            importlib.import_module(module.name)  # those that are imported late too
    from recipe.acoustic.kaldi.model import open_model
    from recipe.audio.live import piped_audio
    from recipe.audio.media import container_of
    from recipe.corpus.kaldi_dir import read_data_dir
    from recipe.corpus.manifest import read_manifest
    from recipe.errors import RecipeError
    from recipe.grammar.formats.convert import convert
    from recipe.grammar.formats.phrases import read_phrases
    from recipe.grammar.load import load_grammar
    from recipe.lexicon.dictionary import Lexicon, lexicon_text
    from recipe.lm.arpa import read_arpa
    from recipe.scoring.texts import score_files
    from recipe.text.tables import Problems

FIXTURES = Path(__file__).resolve().parent.parent / "tests/fixtures"
SECONDS_EACH, MEMORY = 20, 3 * 2**30

GRAMMARS = {
    "xml": """<?xml version="1.0" encoding="UTF-8"?><!DOCTYPE grammar [<!ENTITY e "x">]>
<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en" root="s" tag-format="semantics/1.0">
<meta name="context:c" content="t"/><lexicon uri="pls"/><tag>var n</tag><rule id="s"><example>a</example>
<one-of><item weight="2" repeat="0-2" repeat-prob=".5">a "b c" &e;</item><item><ruleref uri="#t"/></item></one-of>
<tag>out=1</tag></rule><rule id="t" scope="public"><token>12</token><ruleref special="GARBAGE"/></rule></grammar>""",
    "abnf": """#ABNF 1.0 UTF-8;\nlanguage en; mode voice; root $s; base <./>; meta "a" is 'b';\n/** @example a */
public $s = /2/ (a "b c")<0-2 /.5/> {out=1} | [$t]!fr {!{$=2}!}; $t = $t 1.5 | $GARBAGE $NULL | a $s b | $VOID
| $<builtin:digits?length=1>~<application/srgs>;""",
    "jsgf": r"""#JSGF V1.0 UTF-8 en; grammar a.g; import <a.g.*>; /** @example a */
public <s> = /2/ (a "b\" c")* {x\}} | /0.5/ [<g.t>]+; public <t> = <t> GPS | <NULL> | <VOID> | a <s> b; // c""",
    "fsg": "FSG_BEGIN g\nNUM_STATES 3\nS 0\nF 2\n# c\nT 0 1 0.5 a\nT 0 1 0.1\nT 1 0 0.2\nTRANSITION 1 2 b\nFSG_END\n",
    "att": "0 1 a a 0.5\n0 1 <eps> <eps> 2\n1 0 #0 <eps>\n1 2 b b 1e-3\n2 0.1\n1\n",
    "pls": """<lexicon alphabet="ipa"><lexeme><grapheme>a</grapheme><phoneme>ˈeɪ</phoneme><alias>b c</alias>
<phoneme alphabet="x-sampa">r\\@</phoneme><phoneme alphabet="x-cmu">AH</phoneme></lexeme></lexicon>""",
}
PHRASES = {
    "list.txt": '# lights\nTurn left, please!\nset 21.5% at 7:30 a.m.\n"stop"\ncall [unk]\n',
    "list.json": '["oh one two three four five six seven", "z\\u00e9ro [unk]", "[unk]"]',
    "list.kws": "oh mighty computer /1e-40/\nhello world/0.5/\nstop\n",
    "sentences.ini": """[Set]\n; c\nc = (red | a b):x\n  | 1..9,2\n\\[the] <c>{c!upper} [to:] $rhasspy/days{d} (:){k:v}
[Get]\nis (it <Set.c>){x}:(y z)!lower 5 a:1!int $slot\n""",
}
TRANSCRIPTS = [
    "u1 [noise] Turn-left, 21st 1,990.5 $3 beau-\nu2\nu3 'Dr. X' <unk>\n",
    ";; c\nturn { left / @ / 5 } (u1)\n(u2)\nstop (u3 -12)\n",
    'Title\n\nID;Text;speaker\nu1;"a;""b""\nc";ann\nu2;d\n',
    "u1,turn left\nu2,stop, now\n",
    "audio\ttext\na.wav\tgo\n",
]
MANIFESTS = [
    'sep=,\nid,audio,text,speaker,start,end,channel,semantics,end_time\nu,a.wav,"x, y", b,0,"1,5",A,"{""a"": 1}",2\n',
    "u1\t~\\a.wav\tgo\nu2\t'é.wav'\tstop\n",
    "a.wav turn left\n",
]
DATA_DIR = {
    "wav.scp": "r a.wav\nq cat 'a.wav' |\n",
    "segments": "u r 0 1.5 A\nv q 1 -1\n",
    "text": "u go\nv\n",
    "spk2utt": "s u v\n",
    "utt2semantics": 'u {"a": [1]}\n',
    "utt2dur": "u 1.5\n",
}
LEXICONS = [
    ";;; c\na AH0\na(2) EY1 # letter\nZoë\t0.5\t0.1\t1\t1.0\tZ OW IY\n",
    'Words\nword;probability;pronunciation;note\na;0,5;AH;x\n"b";1;B IY;\n',
    "a,AH\nb,B,IY\n",
]
ARPA = "\\data\\\nngram 1=3\nngram 2=2\n\n\\1-grams:\n-99 <s> -0.3\n-0.3 a -0.2\n-0.3 </s>\n\n"
ARPA += "\\2-grams:\n-0.1 <s> a\n-0.2 a </s>\n\\end\\\n"
SHEET = "xl/worksheets/sheet1.xml"


def grammar(name: str, folder: Path, data: bytes) -> None:
    (folder / "xml").write_text(GRAMMARS["xml"])  # which refers to "pls"
    (folder / "pls").write_text(GRAMMARS["pls"])
    (folder / name).write_bytes(data)
    variant = len(data)
    recursion = {"approximate": True} if variant % 2 else {"depth": 1}
    path = folder / ("xml" if name == "pls" else name)
    loaded = load_grammar(path, strict=variant % 7 == 0, max_arcs=2000, **recursion)
    loaded.match("a b c")
    for sentence in loaded.sample(1, seed=0):
        loaded.probability(sentence)
        with suppress(RecipeError):
            _ = (match := loaded.match(sentence)) and (match.parse, match.semantics)
    convert(loaded, ("xml", "abnf", "jsgf", "fsg", "att")[variant % 5]).encode()


def phrases(name: str, folder: Path, data: bytes) -> None:
    (folder / "slots").mkdir(exist_ok=True)
    (folder / "slots/slot").write_text("[the:] (den | hall):den\n")
    grammar(name, folder, data)
    read_phrases(folder / name)


def transcripts(folder: Path, data: bytes) -> None:
    (folder / "ref").write_bytes(data)
    (folder / "hyp").write_text("u1 turn left five\n")
    score_files(folder / "ref", folder / "hyp", None, ("full", "full", "case", "none")[len(data) % 4])


def manifest(folder: Path, data: bytes) -> None:
    (folder / "a.wav").touch()
    (folder / "manifest").write_bytes(data)
    list(read_manifest(folder / "manifest", Problems(), ("text", "semantics") if len(data) % 4 else ()))


def data_dir(name: str, folder: Path, data: bytes) -> None:
    """Its commands are not run."""
    for each, text in DATA_DIR.items():
        (folder / each).write_bytes(data if each == name else text.encode())
    list(read_data_dir(folder, Problems()))


def lexicon(folder: Path, data: bytes) -> None:
    (path := folder / "lexicon").write_bytes(data)
    for word in (words := Lexicon([path])):
        words.lookup(word)
    lexicon_text(path).encode()


def arpa(folder: Path, data: bytes) -> None:
    (folder / "arpa").write_bytes(data)
    read_arpa(folder / "arpa")


def workbook(parts: dict, folder: Path, data: bytes) -> None:
    """The sheet's XML is mutated, since a mutated zip file rarely opens."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in (parts | {SHEET: data}).items():
            archive.writestr(name, content)
    manifest(folder, packed.getvalue())


def workbook_parts() -> dict:
    book = openpyxl.Workbook()
    for row in (["Title"], [], ["id", "audio", "text", "start"], [7, "a.wav", "go", 0.5], [8, "a.wav", True]):
        book.active.append(row)
    book.save(packed := io.BytesIO())
    return {name: zipfile.ZipFile(packed).read(name) for name in zipfile.ZipFile(packed).namelist()}


def pipe(_: Path, data: bytes) -> None:
    """What is in a container goes to a decoder that is not the project's."""
    if not container_of(data):
        list(piped_audio(io.BytesIO(data), 8000, ("pcm16", "mulaw", "alaw")[len(data) % 3]).pieces)


def kaldi(name: str, folder: Path, data: bytes) -> None:
    home = folder / name.replace("/", "-")
    if not home.exists():
        shutil.copytree(FIXTURES / name.partition("/")[0], home)
    (home / name.partition("/")[2]).write_bytes(data)
    model = open_model(home)
    features = model.acoustics.features(np.random.default_rng(0).normal(0, 500, 1200).astype(np.float32))
    adaptation = model.acoustics.adapt([features], lambda number, score: None)
    list(model.acoustics.score(features, adaptation, np.unique(model.hmm.transitions.pdf[1:]).astype(np.int32)))
    model.hmm.tree.pdf((1,) * model.hmm.tree.width, 0)


def targets(group: str) -> list:
    """Each parser of the group, with a sound input."""
    if group == "kaldi":
        names = ["mono/final.mdl", "mono/tree", "sat/tree", "sat/final.mat", "sat/final.alimdl", "chain/final.mdl"]
        names += [f"ivector/ivector_extractor/{name}" for name in ("final.ie", "final.dubm", "global_cmvn.stats")]
        pairs = [*zip(names, names, strict=True), ("mono/tree", "text/tree")]
        pairs += [
            ("mono/final.mdl", name) for name in ("text/final.mdl", "components/final.mdl", "text/components.mdl")
        ]
        return [(partial(kaldi, name), (FIXTURES / source).read_bytes()) for name, source in pairs]
    texts = {
        "grammars": [(partial(grammar, name), seed) for name, seed in GRAMMARS.items()],
        "tables": [(transcripts, seed) for seed in TRANSCRIPTS] + [(manifest, seed) for seed in MANIFESTS],
        "lexicons": [(lexicon, seed) for seed in LEXICONS] + [(arpa, ARPA)],
        "new": [(partial(phrases, name), seed) for name, seed in PHRASES.items()],
    }
    texts["tables"] += [(partial(data_dir, name), seed) for name, seed in DATA_DIR.items()]
    found = [(parser, seed.encode()) for parser, seed in texts[group]]
    if group == "new":
        parts, wav = workbook_parts(), (FIXTURES / "speech.wav").read_bytes()[:100]
        found += [(partial(workbook, parts), parts[SHEET]), (pipe, wav), (pipe, b"\xff\xfb\x90\0" + bytes(30))]
    return found


def _too_slow(*_: object) -> None:
    raise TimeoutError


def main() -> None:
    group, budget = sys.argv[1], (*sys.argv[2:], "600")[0]
    parsers, failures, runs, start = targets(group), set(), 0, time.process_time()
    stopping = []
    logging.disable()
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    signal.signal(signal.SIGPROF, _too_slow)
    signal.signal(signal.SIGHUP, lambda *_: stopping.append(True))
    folder = Path(tempfile.mkdtemp())

    def attempt(data: bytes) -> None:
        signal.setitimer(signal.ITIMER_PROF, SECONDS_EACH)
        with suppress(RecipeError):
            parsers[data[0] % len(parsers)][0](folder, data[1:])

    def run(data: bytes) -> None:
        nonlocal runs
        runs += 1
        try:
            attempt(data or b"\0")
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if "recipe" in Path(frame.filename).parts][-1:] or frames
            if (place := f"{Path(last[-1].filename).stem}-{last[-1].lineno}-{type(error).__name__}") not in failures:
                failures.add(place)
                Path(f"crash-{group}-{place}").write_bytes(data)
        if (seconds := time.process_time() - start) >= float(budget) or stopping:
            print(f"{group}: {runs} inputs in {seconds:.0f} s of CPU time, {len(failures)} failures", flush=True)
            shutil.rmtree(folder)
            os._exit(bool(failures))  # libFuzzer itself can stop only by the clock on the wall

    if not budget.isdecimal():
        return attempt(Path(budget).read_bytes())
    (corpus := folder / "corpus").mkdir()
    pieces = {b"0", b"1e-320", b"1e299", b"inf", b"<unk>"}
    for number, (_, seed) in enumerate(parsers):
        (corpus / str(number)).write_bytes(bytes([number]) + seed)
        pieces |= (
            {*re.findall(rb"<\w+> ", seed)} if group == "kaldi" else {*re.findall(rb"[\w-]+|\S", seed), *seed.split()}
        )
    words = ("".join(f"\\x{byte:02x}" for byte in piece) for piece in sorted(pieces) if len(piece) < 30)
    (folder / "words").write_text("".join(f'"{word}"\n' for word in words))
    longest = 1000 + max(len(seed) for _, seed in parsers)
    atheris.Setup([sys.argv[0], f"-max_len={longest}", "-rss_limit_mb=3072", f"-dict={folder}/words", str(corpus)], run)
    return atheris.Fuzz()


if __name__ == "__main__":
    main()
