"""The two engines share no search and, for Kaldi's models, no arithmetic. Each is the other's reference."""

import dataclasses
import logging
import shutil
from pathlib import Path

import numpy as np
import pytest

from recipe.audio.samples import write_wav
from recipe.audio.source import AudioSource
from recipe.engines.archives import read_matrices
from recipe.engines.kaldi import features, lattices, likelihoods
from recipe.errors import JobError, RecipeError
from recipe.wordgraph import Arc, Pronunciation, WordGraph

FIXTURES = Path(__file__).parents[2] / "fixtures"
WIDE = {"beam": 24}


def sentence(text, **pronunciations):
    words = text.split()
    arcs = [Arc(number, number + 1, word, 0.0) for number, word in enumerate(words)]
    known = {word: [Pronunciation(tuple(phones.split()))] for word, phones in pronunciations.items()}
    return WordGraph(arcs, {len(words): 0.0}, pronunciations=known)


def both(rig, model, speech, graphs, *searches):
    rigs = rig(model), rig(model, "embedded")
    return [one.decode(speech, one.build(*graphs), *searches) for one in rigs]


def assert_same(found, expected):
    assert [path.labels for path in found] == [path.labels for path in expected]
    assert [path.cost for path in found] == pytest.approx([path.cost for path in expected], rel=1e-4, abs=0.1)
    transitions, margins = (
        [np.concatenate([getattr(path, name) for path in paths]) for paths in (found, expected)]
        for name in ("transitions", "margins")
    )
    assert np.mean(np.equal(*transitions)) > 0.98
    assert np.median(np.abs(np.subtract(*margins))) < 0.05


@pytest.mark.parametrize("model", ["en-us", "mono", "sat", "chain", "ivector"])
def test_the_engines_find_the_same_paths_at_each_point_of_a_grid(model, rig, speech, loop):
    kaldi, embedded = both(rig, model, speech, [loop], WIDE, WIDE | {"insertion_penalty": 12}, WIDE | {"lm_weight": 3})
    for found, expected in zip(kaldi, embedded, strict=True):
        assert_same(found, expected)
    assert kaldi[0][0].cost != kaldi[1][0].cost != kaldi[2][0].cost


def test_a_grammar_gives_the_transcripts_and_the_same_alternatives(rig, speech, grammar):
    ([found], [expected]) = both(rig, "en-us", speech, [grammar], {"nbest": 3, "beam": 30, "lattice_beam": 25})
    assert [" ".join(path.labels) for path in found] == [one.text for one in speech]
    assert max(len(path.alternatives) for path in found) == 3
    for ours, theirs in zip(found, expected, strict=True):
        assert ours.alternatives[0] == (ours.labels, ours.cost)
        for one, other in zip(ours.alternatives, theirs.alternatives, strict=False):
            assert (one.labels, one.cost) == (other.labels, pytest.approx(other.cost, abs=0.1))


@pytest.mark.parametrize("model", ["en-us", "sat", "chain"])
def test_each_utterance_has_its_own_graph_from_a_batch(model, rig, speech):
    graphs = [sentence(one.text) for one in speech]
    kaldi, embedded = both(rig, model, speech, graphs, WIDE, WIDE | {"insertion_penalty": 2})
    assert_same(kaldi[0], embedded[0])
    extra = [dearer.cost - path.cost for path, dearer in zip(*kaldi, strict=True)]
    assert extra == pytest.approx([2 * len(one.text.split()) for one in speech], abs=0.02)


def test_graphs_of_one_batch_may_pronounce_a_word_differently(rig, speech):
    kaldi = rig("mono")
    (paths,) = kaldi.decode(speech[:2], kaldi.build(sentence("x", x="AA"), sentence("x", x="IY")))
    phones = [{kaldi.model.phones.base(n) for n in kaldi.model.hmm.transitions.phone[p.transitions]} for p in paths]
    assert [spoken - {"SIL"} for spoken in phones] == [{"AA"}, {"IY"}]


@pytest.mark.parametrize("model", ["mono", "sat"])
def test_a_search_is_retried_wider_and_then_given_up(model, rig, speech, caplog):
    caplog.set_level(logging.INFO, "recipe")
    graphs = [sentence(speech[2].text), sentence("page " * 200)]
    for pair in ([speech[0], speech[1]], [speech[0], speech[-1]]):
        ([found], [expected]) = both(rig, model, pair, graphs, {"beam": 5})
        assert found[1] is expected[1] is None
        assert found[0].labels == expected[0].labels == tuple(speech[2].text.split())
    assert "--beam=15 --max-active=21000" in caplog.text
    assert "--beam=100 --max-active=140000" in caplog.text
    assert rig(model).decode(speech[:1], rig(model).build(graphs[1])) == [(None,)]


@pytest.mark.parametrize("model", ["en-us", "sat", "ivector"])
def test_results_do_not_depend_on_batches_or_on_other_speakers(model, rig, speech, loop, monkeypatch):
    kaldi = rig(model)
    folders = kaldi.build(loop, loop)
    (together,) = kaldi.decode(speech, folders)
    monkeypatch.setattr(features, "_BATCH_SAMPLES", 50_000)
    monkeypatch.setattr(likelihoods, "_BATCH_BYTES", 100_000)
    monkeypatch.setattr(lattices, "_SHARED_BYTES", 0)
    apart = kaldi.decode(speech[:-1], folders)[0] + kaldi.decode(speech[-1:], folders)[0]
    for one, other in zip(together, apart, strict=True):
        assert (one.labels, one.cost, one.margins.tolist()) == (other.labels, other.cost, other.margins.tolist())


def test_a_grid_is_scored_once(rig, speech, loop, caplog):
    caplog.set_level(logging.INFO, "recipe")
    rig("mono").decode(speech, rig("mono").build(loop), {}, {"lm_weight": 12}, {"insertion_penalty": 1})
    assert (caplog.text.count("\n# gmm-compute-likes"), caplog.text.count("\n# latgen-faster-mapped")) == (1, 3)


@pytest.mark.parametrize("model", ["en-us", "mono"])
def test_bad_audio_costs_only_its_own_utterance(model, rig, speech, tmp_path):
    write_wav(tmp_path / "short.wav", np.ones(100), 16000)
    sources = {"short": AudioSource(str(tmp_path / "short.wav")), "absent": AudioSource(str(tmp_path / "absent.wav"))}
    utterances = [dataclasses.replace(speech[0], id=id, audio=audio) for id, audio in sources.items()]
    archive, failures = rig(model).features([*utterances, dataclasses.replace(speech[0], id="žluť")])
    assert [id for id, _ in read_matrices(archive)] == ["žluť"]
    assert failures == rig(model, "embedded").features(utterances)[1]
    assert len(failures) == 2


def test_docker_paths_a_moved_model_ignores_the_paths_in_its_configs(rig, speech, loop, tmp_path):
    old = shutil.copytree(FIXTURES / "ivector", tmp_path / "old")
    extractor = old / "ivector_extractor"
    (old / "conf/splice.conf").write_text((extractor / "splice_opts").read_text().replace(" ", "\n"))
    (old / "conf/ivector_extractor.conf").write_text(
        f"--splice-config={old}/conf/splice.conf\n--cmvn-config={extractor}/online_cmvn.conf\n"
        f"--lda-matrix={extractor}/final.mat\n--global-cmvn-stats={extractor}/global_cmvn.stats\n"
        f"--diag-ubm={extractor}/final.dubm\n--ivector-extractor={extractor}/final.ie\n"
    )
    (before,) = rig(old).decode(speech, rig(old).build(loop))
    moved = rig(old.rename(tmp_path / "somewhere else"))
    (after,) = moved.decode(speech, moved.build(loop))
    assert [(path.labels, path.cost) for path in after] == [(path.labels, path.cost) for path in before]


@pytest.mark.parametrize("network", ["components", "recurrent", "convolutional"])
def test_any_nnet3_model_decodes(network, rig, speech, tmp_path, caplog):
    """These networks are random, so the graph allows one sentence."""
    caplog.set_level(logging.INFO, "recipe")
    folder = shutil.copytree(FIXTURES / "mono", tmp_path / network)
    shutil.copyfile(FIXTURES / network / "final.mdl", folder / "final.mdl")
    kaldi = rig(folder)
    ((path,),) = kaldi.decode(speech[:1], kaldi.build(sentence(speech[0].text)))
    ((_, frames),) = read_matrices(kaldi.features(speech[:1])[0])
    assert (path.labels, len(path.transitions)) == (tuple(speech[0].text.split()), len(frames))
    assert ("--extra-left-context=50" in caplog.text) == (network == "recurrent")


def test_a_decoder_that_breaks_is_an_error_and_not_an_empty_result(rig, speech):
    kaldi = rig("mono")
    (folder,) = kaldi.build(sentence("page"))
    (folder / "HCLG.fst").write_bytes(b"damaged")
    with pytest.raises(JobError, match=r"(?s)command: latgen-faster-mapped.*cause: ERROR"):
        kaldi.decode(speech, [folder])


def test_online_cmvn_is_the_same_on_both_engines(rig, speech, tmp_path):
    folder = shutil.copytree(FIXTURES / "mono", tmp_path / "online")
    shutil.copytree(FIXTURES / "components", folder, dirs_exist_ok=True)
    (folder / "online_cmvn").touch()
    ([found], [expected]) = both(rig, folder, speech[:2], [sentence("page")], WIDE)
    assert_same(found, expected)


@pytest.mark.parametrize(
    "configs",
    [
        {"plp.conf": ""},
        {"fbank.conf": "--num-mel-bins=13"},
        {"mfcc.conf": "--num-ceps=10", "pitch.conf": ""},
        {"mfcc.conf": "--num-ceps=10", "online_pitch.conf": ""},
    ],
    ids="+".join,
)
def test_each_front_end_gives_the_models_inputs_in_any_order(configs, rig, speech, lacking, tmp_path):
    folder = shutil.copytree(FIXTURES / "mono", tmp_path / "model")
    (folder / "conf/mfcc.conf").unlink()
    for name, text in configs.items():
        (folder / "conf" / name).write_text(f"{text}\n")
    try:
        kaldi = rig(folder)
    except RecipeError as error:
        if "Use a complete build" not in str(error):
            raise
        lacking(str(error))
    forward, backward = (dict(read_matrices(kaldi.features(some)[0])) for some in (speech[:2], speech[1::-1]))
    for one in speech[:2]:
        assert forward[one.id].shape == (pytest.approx(100 * one.duration, abs=3), 13)
        assert np.array_equal(forward[one.id], backward[one.id])
