"""A damaged file gives a RecipeError that names it, or else a model that runs."""

import random
import re
from pathlib import Path

import numpy as np
import pytest

from recipe.acoustic.kaldi.model import open_model
from recipe.errors import RecipeError

FILES = [
    ("mono", "final.mdl", "mono/final.mdl"),
    ("mono", "final.mdl", "text/final.mdl"),
    ("mono", "final.mdl", "text/components.mdl"),
    ("mono", "final.mdl", "components/final.mdl"),
    ("mono", "tree", "text/tree"),
    *(("sat", name, f"sat/{name}") for name in ("tree", "final.alimdl", "final.mat")),
    ("ivector", "final.mdl", "ivector/final.mdl"),
    *(
        ("ivector", f"ivector_extractor/{name}", f"ivector/ivector_extractor/{name}")
        for name in ("final.ie", "final.dubm", "final.mat", "global_cmvn.stats")
    ),
]


def use(folder, scores):
    model = open_model(folder)
    scores(model, model.acoustics.features(np.random.default_rng(0).normal(0, 500, 3000).astype(np.float32)))


@pytest.mark.parametrize(("model", "name", "source"), FILES)
def test_a_truncated_file_is_named(assemble, fixtures, scores, model, name, source):
    folder, data = assemble({"": Path(model)}), (fixtures / source).read_bytes()
    for size in 0, 1, 2, 30, len(data) // 7, len(data) // 2, len(data) - 40, len(data) - 6:
        (folder / name).write_bytes(data[:size])
        with pytest.raises(RecipeError, match=f"{name}: is damaged"):
            use(folder, scores)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # a changed byte may make a weight huge
@pytest.mark.parametrize(("model", "name", "source"), FILES)
def test_changed_bytes_give_no_other_error(assemble, fixtures, scores, model, name, source):
    folder, data, chance = assemble({"": Path(model)}), (fixtures / source).read_bytes(), random.Random(0)
    marks = [mark.start() for mark in re.finditer(rb"<\w+> |[FD][MVP] |[CST]E | \[", data)]
    refused = 0
    for at in marks[0], *(chance.choice(marks) + chance.randrange(16) for _ in range(12)):
        (folder / name).write_bytes(data[:at] + chance.randbytes(2) + data[at + 2 :])
        try:
            use(folder, scores)
        except RecipeError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("model", "parts", "message"),
    [
        ("mono", {"final.mdl": "version https://git-lfs.github.com/spec/v1\n"}, "is a Git LFS pointer"),
        ("mono", {"final.mdl": "<Nnet3>\n"}, "is a network without HMMs"),
        ("mono", {"final.mdl": "<html>Not found</html>"}, "is not Kaldi's final.mdl"),
        ("mono", {"cmvn_opts": "--norm-means=false --norm-vars=true"}, "--norm-vars needs --norm-means"),
        ("mono", {"delta_opts": "--delta-window=0"}, "--delta-window=0 is out of range"),
        ("sat", {"final.alimdl": Path("mono/final.mdl")}, "has other Gaussians than final.mdl"),
        ("sat", {"phones/silence.csl": "SIL"}, "expected phone numbers"),
        ("ivector", {"ivector_extractor/final.mat": Path("sat/final.mat")}, "extractor does not fit the model"),
    ],
)
def test_a_file_of_another_kind_is_explained(assemble, scores, model, parts, message):
    with pytest.raises(RecipeError, match=message):
        use(assemble({"": Path(model)} | parts), scores)


def test_a_broken_archive_is_explained(tmp_path):
    (tmp_path / "model.zip").write_bytes(b"PK\3\4 and no more")
    with pytest.raises(RecipeError, match=r"model.zip: is neither a model folder nor a whole zip file"):
        open_model(tmp_path / "model.zip")
