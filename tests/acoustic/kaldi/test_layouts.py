"""Each layout is the tiny model rearranged as its project's packaging script or loader has it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from recipe.acoustic.kaldi.model import open_model
from recipe.errors import RecipeError
from recipe.wordgraph import Pronunciation

MODEL, EXTRACTOR = Path("ivector"), Path("ivector/ivector_extractor")
HIRES, LOWRES = MODEL / "conf/mfcc.conf", Path("mono/conf/mfcc.conf")
STALE = "".join(
    f"--{name}=/home/someone/exp/{name}\n"
    for name in ("splice-config", "cmvn-config", "lda-matrix", "global-cmvn-stats", "diag-ubm", "ivector-extractor")
)
SPLICE = "--left-context=3\n--right-context=3\n"
ALIGN_LEXICON = "<eps> <eps> SIL\nhide hide HH_B AY_I D_E\n"


def files(folder, source, *names):
    return {f"{folder}/{name}": source / name for name in names}


def without(parts, name):
    return {key: part for key, part in parts.items() if key != name}


def core(folder, *more):
    return files(folder, MODEL, "final.mdl", "tree", *more)


def lang(folder):
    return files(folder, MODEL, "phones.txt", "phones")


def extractor(folder, *more):
    return files(folder, EXTRACTOR, "final.ie", "final.dubm", "final.mat", "global_cmvn.stats", *more)


PUBLISHED = (
    core("exp/chain_cleaned/tdnn_1d_sp", "phones.txt", "cmvn_opts", "frame_subsampling_factor")
    | {"exp/nnet3_cleaned/extractor": EXTRACTOR}
    | lang("data/lang_test_tgsmall")
    | {"data/lang_test_tgsmall/phones/align_lexicon.txt": ALIGN_LEXICON}
)
EGS = PUBLISHED | {
    "conf/mfcc.conf": LOWRES,
    "conf/mfcc_hires.conf": HIRES,
    "exp/nnet3/extractor/final.ie": "another",
    "data/local/dict/lexicon.txt": MODEL / "lexicon.txt",
}
ONLINE = core(".", "phones.txt", "frame_subsampling_factor", "lexicon.txt", "ivector_extractor") | {
    "conf/mfcc.conf": HIRES,
    "conf/splice.conf": SPLICE,
    "conf/online.conf": "--feature-type=mfcc\n--mfcc-config=/gone/mfcc.conf\n--endpoint.silence-phones=1:2\n",
    "conf/ivector_extractor.conf": STALE + "--num-gselect=5\n--max-remembered-frames=1000\n--max-count=0\n",
}
VOSK = (
    core("am")
    | lang("graph")
    | extractor("ivector", "online_cmvn.conf")
    | {"ivector/splice.conf": SPLICE, "conf/mfcc.conf": HIRES, "graph/phones/align_lexicon.txt": ALIGN_LEXICON}
    | {"conf/model.conf": "--beam=13.0\n--acoustic-scale=1.0\n--frame-subsampling-factor=3\n"}
)
ZAMIA = (
    core("model", "cmvn_opts")
    | lang("model/graph")
    | extractor("extractor", "splice_opts")
    | {"conf/mfcc.conf": LOWRES, "conf/mfcc_hires.conf": HIRES, "conf/online_cmvn.conf": "# no options\n"}
    | {"ivectors_test_hires/conf/ivector_extractor.conf": STALE, "data/local/dict/lexicon.txt": MODEL / "lexicon.txt"}
)
GMM_EGS = (
    files("exp/tri3", Path("sat"), "final.mdl", "final.alimdl", "final.mat", "tree", "splice_opts", "cmvn_opts")
    | files("data/lang_nosp", Path("sat"), "phones.txt", "phones")
    | files("data/lang", Path("mono"), "phones.txt", "phones")
    | {"data/local/dict/lexicon.txt": Path("sat/lexicon.txt"), "conf/mfcc.conf": LOWRES, "conf/mfcc_hires.conf": HIRES}
)


@pytest.mark.parametrize(
    ("parts", "given"),
    [
        (EGS, "exp/chain_cleaned/tdnn_1d_sp"),
        (EGS, "exp/chain_cleaned/tdnn_1d_sp/final.mdl"),
        (EGS, ""),
        (ONLINE, ""),
        (ZAMIA, ""),
        (ZAMIA, "model"),
    ],
)
def test_a_layout_holds_the_same_model(assemble, fixtures, parts, given):
    model = open_model(assemble(parts) / given)
    assert model.key == open_model(fixtures / MODEL).key
    assert model.lexicon.lookup("hide") == (Pronunciation(("HH", "AY", "D")),)


def test_a_published_chain_model_lacks_its_feature_config(assemble, fixtures):
    with pytest.raises(RecipeError, match=r"has no conf/mfcc.conf.*mfcc_hires.conf"):
        open_model(assemble(PUBLISHED))
    model = open_model(assemble(PUBLISHED), feature_config=fixtures / HIRES)
    assert model.key == open_model(fixtures / MODEL).key
    assert list(model.lexicon) == ["hide"]


@pytest.mark.parametrize("zipped", [False, True])
def test_vosk_caps_the_ivector_count_and_has_no_cmvn(assemble, tmp_path, zipped):
    folder = assemble(VOSK)
    model = open_model(Path(shutil.make_archive(tmp_path / "vosk", "zip", tmp_path, folder.name)) if zipped else folder)
    assert (
        model.key == open_model(assemble({"": MODEL, "ivector_extractor/options.conf": "--max-count=100"}, "own")).key
    )
    assert model.lexicon.lookup("hide") == (Pronunciation(("HH", "AY", "D")),)


def test_vosks_lexicon_may_be_there_as_numbers_only(assemble, fixtures):
    ids = open_model(fixtures / MODEL).phones.numbers(["HH", "AY", "D"])
    parts = {
        "graph/words.txt": "<eps> 0\nhide 1\n",
        "graph/phones/align_lexicon.int": "0 0 1\n1 1 {} {} {}\n".format(*ids),
    }
    model = open_model(assemble(without(VOSK, "graph/phones/align_lexicon.txt") | parts))
    assert model.lexicon.lookup("hide") == (Pronunciation(("HH", "AY", "D")),)


def test_an_egs_tree_yields_the_lang_and_config_that_fit(assemble, fixtures):
    model = open_model(assemble(GMM_EGS) / "exp/tri3")
    assert (model.name, model.key) == ("tri3", open_model(fixtures / "sat").key)
    assert "hide" in model.lexicon


def test_configs_of_one_size_are_told_apart_by_use_or_not_at_all(assemble, fixtures):
    with pytest.raises(RecipeError, match=r"several feature configs fit the model: conf/mfcc.conf, conf/plp.conf"):
        open_model(assemble(GMM_EGS | {"conf/plp.conf": ""}))
    assert open_model(assemble(GMM_EGS | {"exp/make_mfcc/log": ""})).key == open_model(fixtures / "sat").key


def test_an_extractor_is_found_by_the_id_that_training_noted(assemble, fixtures):
    parts = {"exp/chain_cleaned/tdnn_1d_sp/final.ie.id": "abc\n", "exp/other/extractor/final.ie.id": "abc\n"}
    parts |= {"exp/other/extractor": EXTRACTOR, "exp/nnet3_cleaned/extractor/final.ie": "another"}
    assert open_model(assemble(EGS | parts)).key == open_model(fixtures / MODEL).key


def test_the_aligners_zip(assemble, fixtures, tmp_path, kaldi_output, scores):
    """Its models say `uses_deltas` even when they have an LDA matrix. The older ones have no phones.txt."""
    phones = sorted(open_model(fixtures / "sat").phones.bases - {"SIL", "SPN"})
    meta = {"phones": phones, "features": {"type": "mfcc", "uses_deltas": True, "uses_splices": False, "dither": 1}}
    parts = files("english", Path("sat"), "final.mdl", "final.alimdl", "tree")
    folder = assemble(parts | {"english/lda.mat": Path("sat/final.mat"), "english/meta.json": json.dumps(meta)})
    model = open_model(Path(shutil.make_archive(tmp_path / "english", "zip", folder)))
    own, raw = open_model(fixtures / "sat"), kaldi_output("sat")["raw"][:50]
    assert model.name == "english"
    assert {name.upper(): id for name, id in model.phones.symbols.items() if id} == {
        name: id for name, id in own.phones.symbols.items() if id
    }
    assert np.array_equal(scores(model, raw), scores(own, raw))
    with pytest.raises(RecipeError, match=r"english.zip: has no lexicon. Give the model's dictionary"):
        _ = model.lexicon


def test_the_aligners_own_test_model_loads(shared, tmp_path):
    (tmp_path / "words.dict").write_text("cat\t0.99\t0.1\t1.0\t1.0\tkʰ æ t\n", encoding="utf-8")
    model = open_model(shared / "models/mfa", tmp_path / "words.dict")
    assert (model.phones.silence, model.phones.noise, model.phones.has_positions) == ("sil", "spn", False)
    assert (model.hmm.tree.width, model.acoustics.context) == (3, 3)
    model.export(tmp_path / "out")
    assert "--high-freq=7800" in (tmp_path / "out/conf/mfcc.conf").read_text()
    assert open_model(tmp_path / "out").lexicon.lookup("cat") == (Pronunciation(("kʰ", "æ", "t"), 0.99),)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (without(VOSK, "am/tree"), "has no 'tree'.*Use a Vosk model that has am/tree or graph/HCLr.fst"),
        (without(VOSK, "graph/phones.txt"), "has no phones.txt"),
        (VOSK | {"graph/phones.txt": Path("mono/phones.txt")}, r"no phones.txt here has the \d+ phones of final.mdl"),
        (VOSK | {"ivector": None}, "takes i-vectors, but it has no extractor"),
        (without(VOSK, "ivector/final.dubm"), "extractor lacks final.dubm"),
        (VOSK | {"conf/mfcc.conf": LOWRES}, "gives 13 features, which do not make the model's 20 inputs"),
        (EGS | GMM_EGS, "holds several models. Give the folder of one: exp/tri3, exp/chain_cleaned/tdnn_1d_sp"),
        ({"README": ""}, "has no final.mdl"),
        ({"": Path("sat"), "final.mat": None}, "do not make the model's 20 inputs with deltas"),
        ({"": Path("sat"), "splice_opts": ""}, "through final.mat"),
        ({"": MODEL, "frame_subsampling_factor": "three"}, "the subsampling factor is 'three'"),
        ({"": MODEL, "model.json": '{"format": 2}'}, "newer than this recipe"),
        ({"": MODEL, "model.json": '{"calibration": 2}'}, "model.json: is damaged"),
        ({"": MODEL, "phones/optional_silence.txt": "pause"}, "optional_silence.txt"),
    ],
)
def test_what_is_missing_is_named(assemble, parts, message):
    with pytest.raises(RecipeError, match=message):
        open_model(assemble(parts))


def test_a_link_that_was_copied_without_its_target_is_named(assemble):
    folder = assemble({"": Path("mono"), "final.mdl": None})
    (folder / "final.mdl").symlink_to("40.mdl")
    with pytest.raises(RecipeError, match=r"is a link to 40.mdl, which is missing"):
        open_model(folder)


@pytest.mark.parametrize(("name", "expected"), [("chain", (1.0, 1.0, 3, 0.03)), ("sat", (0.1, 0.1, 1, 0.01))])
def test_hclg_scales_come_from_the_model_type(fixtures, name, expected):
    model = open_model(fixtures / name)
    assert (model.acoustic_scale, model.self_loop_scale, model.subsampling, model.frame_seconds) == expected


def test_docker_paths_a_moved_model_with_stale_configs_decodes_as_before(assemble, tmp_path, kaldi_output, scores):
    original, raw = assemble(ONLINE), kaldi_output("chain")["raw"]
    (original / "conf/ivector_extractor.conf").write_text(
        f"--lda-matrix={original}/ivector_extractor/final.mat\n{STALE}"
    )
    moved = shutil.copytree(original, tmp_path / "it's elsewhere")
    shutil.rmtree(original)
    open_model(moved).export(exported := tmp_path / "exported")
    for folder in moved, exported:
        np.testing.assert_allclose(scores(open_model(folder), raw)[::11], kaldi_output("ivector")["likes"], atol=1e-3)
    assert not any("/" in path.read_text() for path in exported.rglob("*.conf"))


@pytest.mark.parametrize("parts", [VOSK, ZAMIA, GMM_EGS, {"": Path("mono")}])
def test_an_export_is_the_same_model(assemble, tmp_path, parts):
    model = open_model(assemble(parts))
    model.export(tmp_path / "out")
    again = open_model(tmp_path / "out")
    assert (again.key, again.calibration, list(again.lexicon)) == (model.key, model.calibration, list(model.lexicon))


@pytest.mark.parametrize(
    ("parts", "changes"),
    [
        ({"lexicon.txt": "a AH"}, False),
        ({"cmvn_opts": "--norm-means=true"}, True),
        ({"ivector_extractor/online_cmvn.conf": "--cmn-window=300"}, True),
        ({"ivector_extractor/global_cmvn.stats": Path("components/global_cmvn.stats")}, True),
    ],
)
def test_the_key_follows_what_decoding_reads(assemble, fixtures, parts, changes):
    assert (open_model(assemble({"": MODEL} | parts)).key != open_model(fixtures / MODEL).key) == changes
