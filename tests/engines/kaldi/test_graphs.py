"""What the recipe writes, judged by Kaldi's own scripts."""

import re
import shutil

import pytest

from recipe.audio.samples import read_audio, write_wav
from recipe.errors import RecipeError
from recipe.fst import FstArrays
from recipe.wordgraph import BACKOFF, FILLER, Arc, WordGraph, branch_symbol

# Homophones, a word that begins another, a filler, back-off and a branch.
TRICKY = WordGraph(
    [
        *(Arc(0, 1, word, 1.6) for word in ("to", "two", "a", FILLER)),
        Arc(0, 2, branch_symbol(1), 1.6),
        Arc(2, 1, "about", 0.0),
        Arc(1, 0, BACKOFF, 0.7),
    ],
    {1: 0.7},
)


def run(shell, folder, links, *lines):
    for name, target in links.items():
        (folder / name).symlink_to(target)
    shell.run("\n".join(lines), folder, folder / "log.txt")
    return (folder / "log.txt").read_text()


@pytest.mark.parametrize(("model", "silence"), [("en-us", 0.5), ("mono", 0.5), ("chain", 0.0), ("sat", 1.0)])
def test_the_lang_directory_is_valid(model, silence, kaldi_checkout, rig, shell, tmp_path):
    (folder,) = rig(model).build(TRICKY, silence_probability=silence)
    log = run(
        shell,
        tmp_path,
        {"lang": folder / "lang"},
        "utils/validate_lang.pl lang",
        "gmm-init-mono lang/topo 3 /dev/null /dev/null",
    )
    assert "--> SUCCESS" in log
    assert (folder / "G.fst").is_file()


@pytest.mark.parametrize("model", ["en-us", "mono", "sat", "chain"])
def test_a_graph_directory_is_that_of_mkgraph_byte_for_byte(model, kaldi_checkout, rig, shell, grammar, tmp_path):
    kaldi = rig(model)
    for name, graph in (("grammar", grammar), ("tricky", TRICKY)):
        (ours,), work = kaldi.build(graph), tmp_path / name
        shutil.copytree(ours / "lang", work / "lang")
        script = f"utils/mkgraph.sh --self-loop-scale {kaldi.model.self_loop_scale:.4} lang model graph"
        run(shell, work, {"model": kaldi.prepared}, script)
        theirs = [path.relative_to(work / "graph") for path in (work / "graph").rglob("*") if path.is_file()]
        assert "HCLG.fst" in map(str, theirs)
        assert [path for path in theirs if (ours / path).read_bytes() != (work / "graph" / path).read_bytes()] == []


@pytest.mark.parametrize("model", ["en-us", "mono", "sat", "chain"])
@pytest.mark.parametrize("source", ["grammar", "loop"])
def test_an_embedded_graph_is_the_size_of_kaldis(model, source, rig, request):
    graph = request.getfixturevalue(source)
    ours, theirs = (FstArrays.read(rig(model, engine).build(graph)[0] / "HCLG.fst") for engine in ("embedded", "kaldi"))
    assert len(ours.finals) == pytest.approx(len(theirs.finals), rel=0.1)
    assert len(ours.arcs) == pytest.approx(len(theirs.arcs), rel=0.1)
    assert [step.name for step in rig(model, "kaldi").steps["graph 0"]] == [
        "G",
        "L",
        "LG",
        "CLG",
        "Ha",
        "HCLGa",
        "HCLG",
    ]


@pytest.mark.parametrize("source", ["grammar", "loop"])
def test_an_embedded_graph_costs_what_kaldis_does_in_kaldis_decoder(source, rig, speech, shell, tmp_path, request):
    graph = request.getfixturevalue(source)
    for number, one in enumerate(speech):
        write_wav(tmp_path / f"{number}.wav", read_audio(one.audio, 16000), 16000)
    (tmp_path / "wav.scp").write_text("".join(f"{number} {number}.wav\n" for number in range(len(speech))))
    links = {engine: rig("sat", engine).build(graph)[0] for engine in ("embedded", "kaldi")}
    log = run(
        shell,
        tmp_path,
        links | {"model": rig("sat").prepared},
        "compute-mfcc-feats --config=model/conf/mfcc.conf --subtract-mean scp:wav.scp ark:- |",
        "  splice-feats $(cat model/splice_opts) ark:- ark:- | transform-feats model/final.mat ark:- ark:feats",
        "for graph in embedded kaldi; do",
        "  gmm-latgen-faster --verbose=2 --beam=40 --lattice-beam=1 --word-symbol-table=$graph/words.txt \\",
        "    model/final.alimdl $graph/HCLG.fst ark:feats ark:/dev/null",
        "done",
    )
    words, count = re.findall(r"^\d+ (.*)$", log, re.MULTILINE), len(speech)
    costs = [float(a) + float(b) for a, b in re.findall(r"Cost for utterance \d+ is (\S+) \+ (\S+)", log)]
    assert len(costs) == len(words) == 2 * count
    assert words[:count] == words[count:]
    assert costs[:count] == pytest.approx(costs[count:], abs=0.05)


@pytest.mark.parametrize("count", [1, 2])
def test_an_empty_or_outsize_graph_is_bad_input(count, rig, loop):
    with pytest.raises(RecipeError, match="G is empty") as empty:
        rig("mono").build(*[WordGraph([Arc(0, 1, "page", 0.0)], {})] * count)
    with pytest.raises(RecipeError, match=r"over 50 states.*graph\.max_states") as outsize:
        rig("mono").build(*[loop] * count, max_states=50)
    assert type(empty.value) is type(outsize.value) is RecipeError
