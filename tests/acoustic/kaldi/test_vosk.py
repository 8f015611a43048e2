"""Small Vosk models. The tiny one is the fixture `ivector`, whose own tree and lexicon are the right answer."""

import json
import os
import re
import shutil
import struct
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from benchmarks import vosk_agreement
from recipe import Assessor, Recognizer, Spotter
from recipe.acoustic.load import load_model
from recipe.audio.samples import read_audio
from recipe.corpus.load import load_test_set
from recipe.errors import RecipeError
from recipe.fst import write_fst, write_symbols
from recipe.lexicon.pronounce import Pronouncer
from recipe.lexicon.transducer import Lang
from recipe.lm.loop import word_loop

# Homophones, a word that begins another, one phone alone, and two pronunciations.
MORE = "[unk] SPN\nhyde HH AY D\nhigh HH AY\ni AY\nÉcho EH K OW\nÉcho EY K OW\n"
# The steps of Kaldi's mkgraph_lookahead.sh, for both kinds of G that it writes.
LOOKAHEAD = """
    export LD_LIBRARY_PATH=$(dirname "$(realpath "$(type -P fstconvert)")")/../lib/fst:${LD_LIBRARY_PATH:-}
    fstdeterminizestar L.fst | fstcomposecontext --context-size=2 --central-position=1 \
      --read-disambig-syms=disambig.int ilabels | fstarcsort > CL.fst
    make-h-transducer --disambig-syms-out=disambig_tid.int ilabels tree final.mdl |
      fstarcsort --sort_type=olabel > Ha.fst
    fstcompose Ha.fst CL.fst | fstdeterminizestar |
      add-self-loops --disambig-syms=disambig_tid.int --self-loop-scale=1.0 --reorder=true final.mdl |
      fstarcsort --sort_type=olabel | fstconvert --fst_type=olabel_lookahead --save_relabel_opairs=relabel > HCLr.fst
    fstcompile --isymbols=words.txt --osymbols=words.txt G.txt | fstrelabel --relabel_ipairs=relabel | fstarcsort |
      fstconvert --fst_type=const > const.fst
    awk 'NR == FNR { to[$1] = $2; next } { print $1, $2 in to ? to[$2] : $2 }' relabel words.txt > relabelled.txt
    fstcompile --isymbols=relabelled.txt --osymbols=relabelled.txt --keep_isymbols --keep_osymbols G.txt | fstarcsort |
      fstconvert --fst_type=ngram > Gr.fst"""


@pytest.fixture(scope="module")
def built(shell, fixtures, tmp_path_factory):
    """The parts of the tiny model, and `whole`: the same with its tree and lexicon."""
    folder = tmp_path_factory.mktemp("vosk")
    whole = shutil.copytree(fixtures / "ivector", folder / "whole", ignore=shutil.ignore_patterns("model.json"))
    (whole / "lexicon.txt").write_text((whole / "lexicon.txt").read_text() + MORE, encoding="utf-8")
    (whole / "ivector_extractor/options.conf").write_text("--max-count=100\n")
    model = load_model(whole)
    lang = Lang([Pronouncer(model.lexicon, model.phones).pronounce(word_loop(model.lexicon))], model.phones, 0.5)
    write_fst(lang.transducer(), folder / "L.fst")
    write_symbols(lang.words, folder / "words.txt")
    (folder / "disambig.int").write_text("".join(f"{number}\n" for number in lang.disambig.values()))
    unigrams = "".join(f"1 1 {word} {word} 3\n" for word in model.lexicon)
    (folder / "G.txt").write_text(f"0 1 <eps> <eps>\n{unigrams}1\n", encoding="utf-8")
    places = (f"{number} {model.phones.boundary(number)}\n" for number in model.phones.names if number)
    (folder / "word_boundary.int").write_text("".join(places))
    for name in "tree", "final.mdl":
        shutil.copy(whole / name, folder)
    shell.run(LOOKAHEAD, folder, folder / "log")
    return folder


@pytest.fixture
def parts(built):
    """As most are downloaded: no tree, no phones.txt and no words.txt."""
    extractor = ("final.ie", "final.dubm", "final.mat", "global_cmvn.stats", "online_cmvn.conf")
    return {
        "am/final.mdl": built / "final.mdl",
        "conf/mfcc.conf": built / "whole/conf/mfcc.conf",
        "conf/model.conf": "--beam=10.0\n--frame-subsampling-factor=3\n",
        **{f"graph/{name}": built / name for name in ("HCLr.fst", "Gr.fst", "disambig_tid.int")},
        "graph/phones/word_boundary.int": built / "word_boundary.int",
        **{f"ivector/{name}": built / "whole/ivector_extractor" / name for name in extractor},
        "ivector/splice.conf": built / "whole/ivector_extractor/splice_opts",
    }


@pytest.fixture(scope="module")
def said(cockpit):
    return load_test_set(cockpit / "test")[0]


def numbered(model):
    lexicon = model.lexicon
    return {word: {model.phones.numbers(phones) for phones, _ in lexicon.lookup(word)} for word in lexicon}


@pytest.mark.parametrize("variant", ["usual", "const", "flat", "zip", "own phones", "other phones", "with tree"])
def test_the_lexicon_and_the_tree_are_read_back(assemble, parts, built, tmp_path, variant):
    parts |= {
        "const": {"graph/Gr.fst": built / "const.fst", "graph/words.txt": built / "words.txt"},
        "own phones": {"graph/phones.txt": built / "whole/phones.txt"},
        "other phones": {"graph/phones.txt": Path("mono/phones.txt")},
        "with tree": {"am/tree": built / "tree"},
    }.get(variant, {})
    if variant == "flat":
        parts = {name if "ivector" in name else Path(name).name: part for name, part in parts.items()}
    folder = assemble(parts)
    model = load_model(
        shutil.make_archive(tmp_path / "vosk", "zip", tmp_path, folder.name) if variant == "zip" else folder
    )
    whole = load_model(built / "whole")
    assert numbered(model) == numbered(whole)
    assert (model.phones.symbols == whole.phones.symbols) == (variant == "own phones")
    assert [model.phones.symbols[name] for name in (model.phones.silence, model.phones.noise)] == [1, 6]

    words = {phones for known in numbered(whole).values() for phones in known} | {(1,)}
    pairs = {(left, phones[0]) for phones in words for left in {0, *(phones[-1] for phones in words)}}
    pairs |= {pair for phones in words for pair in pairwise(phones)}
    for pair in pairs:
        assert [model.hmm.tree.pdf(pair, n) for n in (0, 1)] == [whole.hmm.tree.pdf(pair, n) for n in (0, 1)]


def test_phones_that_never_meet_in_the_graph_get_pdfs_of_their_own_phone(assemble, parts):
    model = load_model(assemble(parts))
    tree, rows, phones = model.hmm.tree, model.hmm.transitions.rows, model.phones.names
    pairs = ((left, phone) for left in phones for phone in phones if phone)
    assert all((pair[1], 0, tree.pdf(pair, 0), tree.pdf(pair, 1)) in rows for pair in pairs)


def test_commands_readings_spotting_and_streams_are_those_of_the_whole_model(assemble, parts, built, said, tmp_path):
    (tmp_path / "phrases.txt").write_text(f"{said.text}\nhide\nhigh Écho\n", encoding="utf-8")

    def results(model):
        recognizer = Recognizer(tmp_path / "phrases.txt", model, threshold=0)
        stream, audio = recognizer.stream(), said.audio.path
        final = (stream.feed(read_audio(audio, 16000).astype(np.int16)) + stream.finish())[-1]
        return (
            [(word.text, word.start, word.end) for word in recognizer.recognize(audio).words],
            final.text,
            [(word.status, word.start) for word in Assessor(model).assess(audio, f"Écho {said.text}").words],
            [(found.text, found.start) for found in Spotter([said.text], model, threshold=0.01).spot(audio)],
        )

    words, text, reading, spotted = found = results(assemble(parts | {"graph/phones.txt": built / "whole/phones.txt"}))
    assert found == results(built / "whole")
    assert " ".join(word for word, _, _ in words) == text == spotted[0][0] == said.text
    assert [status in ("read", "misread") for status, _ in reading] == [False, *[True] * len(words)]


def test_the_kaldi_engine_decodes_with_the_tree_that_was_read_back(assemble, parts, cli, kaldi, said, tmp_path):
    (tmp_path / "set.csv").write_text(f"id,audio,text\nu,{said.audio.path},{said.text}\n")
    (tmp_path / "phrases.txt").write_text(f"{said.text}\nhide\n")
    config = {"test_sets": {"test": "set.csv"}, "models": {"vosk": str(assemble(parts))}, "engine": "kaldi", "nj": 1}
    config["systems"] = {"commands": {"type": "grammar", "path": "phrases.txt"}}
    (tmp_path / "config.yaml").write_text(json.dumps(config))
    code, _, error = cli("run", tmp_path / "config.yaml", "--exp", tmp_path / "exp", "--stop-stage", 5)
    assert code == 0, error
    assert next((tmp_path / "exp").rglob("hyp.txt")).read_text() == f"u {said.text}\n"


def test_a_word_outside_the_vocabulary_is_named_and_may_be_added(assemble, parts, cli, said, tmp_path):
    model, phrases, audio = assemble(parts), tmp_path / "phrases.txt", said.audio.path
    phrases.write_text("hide\nhighhide\n")
    uses = (
        ["recognize", "--grammar", phrases],
        ["assess", "--prompt", "hide highhide"],
        ["spot", "--phrase", "highhide"],
    )
    for use in uses:
        code, _, error = cli(*use, "--model", model, audio)
        assert code == 2
        assert "'highhide' is not in the model's vocabulary. It has 'high hide', written apart." in error
    listed = dict(line.split("\t") for line in Path(re.search(r"words of (.*), or", error)[1]).read_text().splitlines())
    (tmp_path / "more.txt").write_text(f"highhide {listed['high']} {listed['hide']}\n")
    phrases.write_text("highhide\n")
    arguments = "--model", model, "--lexicon", tmp_path / "more.txt", "--threshold", 0, audio
    assert cli(*uses[0], *arguments)[:2] == (0, "highhide\n")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("graph/Gr.fst", None, "Gr.fst: is missing"),
        ("graph/phones/word_boundary.int", None, "word_boundary.int: is missing"),
        (
            "graph/phones/word_boundary.int",
            lambda data: data[: data.rindex(b"\n", 0, -1)],
            "does not have the .* phones",
        ),
        ("graph/phones/word_boundary.int", lambda data: data.replace(b"end", b"x"), "int:3: expected a phone's number"),
        ("graph/phones/word_boundary.int", lambda data: data.replace(b"end", b"internal"), "do not lie between"),
        ("graph/HCLr.fst", lambda data: data[: len(data) // 2], "HCLr.fst: is damaged.*ends early"),
        ("graph/HCLr.fst", lambda data: data[:50], "HCLr.fst: is damaged.*ends early"),
        ("graph/HCLr.fst", lambda data: data[:129] + struct.pack("<q", 7) + data[137:], "HCLr.fst: is damaged"),
        ("graph/Gr.fst", lambda data: data[:300], "Gr.fst: is damaged.*ends early"),
        ("graph/Gr.fst", lambda _: b"<html>", "Gr.fst: is damaged.*not an OpenFst file"),
    ],
)
def test_a_damaged_download_is_named(assemble, parts, name, change, message):
    path = (folder := assemble(parts)) / name
    path.write_bytes(change(path.read_bytes())) if change else path.unlink()
    with pytest.raises(RecipeError, match=message):
        load_model(folder)


def test_a_graph_that_does_not_name_its_words_needs_the_table(assemble, parts, built):
    with pytest.raises(RecipeError, match=r"words.txt: is missing, and Gr.fst does not name the words"):
        load_model(assemble(parts | {"graph/Gr.fst": built / "const.fst"}))


def test_a_model_with_its_tree_and_a_given_lexicon_needs_no_graph(assemble, parts, built):
    more = {"am/tree": built / "tree", "graph/phones.txt": built / "whole/phones.txt", "graph/HCLr.fst": "unread"}
    model = load_model(assemble(parts | more), built / "whole/lexicon.txt")
    assert numbered(model) == numbered(load_model(built / "whole"))


def test_the_real_korean_model_agrees_with_libvosk(tmp_path):
    model, python = (os.environ.get(f"TEST_VOSK_{name}") for name in ("MODEL", "PYTHON"))
    if not (model and python and shutil.which("espeak-ng")):
        pytest.skip("needs espeak-ng, vosk-model-small-ko in TEST_VOSK_MODEL, and vosk in TEST_VOSK_PYTHON")
    libvosk = vosk_agreement.Libvosk(python, Path(model), tmp_path / "model")
    commands = vosk_agreement.commands(libvosk, model, tmp_path, 12)
    assert sum(theirs == ours.text for _, _, theirs, ours in commands) >= 11
    words = vosk_agreement.readings(libvosk, model, tmp_path, vosk_agreement.PROMPTS)
    assert np.mean([theirs == (status in ("read", "misread")) for _, theirs, status in words]) >= 0.9
