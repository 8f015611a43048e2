import re
import subprocess
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from recipe.acoustic.kaldi.formats.tree import read_tree
from recipe.acoustic.kaldi.model import open_model

_STATE = re.compile(r"phone = (\S+) hmm-state = (\d+) (?:forward-)?pdf = (\d+)(?: self-loop-pdf = (\d+))?")
_TRANSITION = re.compile(r"Transition-id = (\d+) p = (\S+) .*\[(?:self-loop|\d+ -> (\d+))\]")


def assert_same_transitions(model, listing):
    """`listing` is the output of show-transitions."""
    ours, count = model.hmm.transitions, 0
    for line in listing.splitlines():
        if state := _STATE.search(line):
            phone, number, forward_pdf, loop_pdf = state.groups()
            continue
        id, probability, target = _TRANSITION.search(line).groups()
        id, count = int(id), count + 1
        pdf = forward_pdf if target else loop_pdf or forward_pdf
        assert (model.phones.names[ours.phone[id]], ours.hmm_state[id], ours.pdf[id]) == (phone, int(number), int(pdf))
        assert ours.topologies[ours.phone[id]][int(number)].transitions[ours.index[id]][0] == int(target or number)
        assert np.exp(ours.log_probs[id]) == pytest.approx(float(probability), rel=1e-4)
    assert count == len(ours.pdf) - 1


@pytest.mark.parametrize("name", ["mono", "sat", "chain"])
def test_transition_ids_are_kaldis(fixtures, kaldi_output, name):
    assert_same_transitions(open_model(fixtures / name), kaldi_output(name)["transitions"].item().decode())


def test_the_text_form_has_the_same_hmms(assemble, fixtures, kaldi_output):
    model = open_model(assemble({"": Path("mono"), "final.mdl": Path("text/final.mdl"), "tree": Path("text/tree")}))
    assert_same_transitions(model, kaldi_output("mono")["transitions"].item().decode())
    assert model.hmm.tree.root == read_tree(fixtures / "mono/tree").root


def test_transition_ids_of_the_aligners_model_are_kaldis(shared, kaldi_program):
    folder = shared / "models/mfa"
    command = [kaldi_program("show-transitions"), folder / "phones.txt", folder / "final.mdl"]
    assert_same_transitions(
        open_model(folder), subprocess.run(command, capture_output=True, check=True).stdout.decode()
    )


@pytest.mark.parametrize(("name", "tree", "width"), [("mono", "mono", 1), ("sat", "sat", 3), ("mono", "quinphone", 5)])
def test_the_tree_gives_the_pdfs_of_kaldis_alignments(fixtures, kaldi_output, name, tree, width):
    transitions, output = open_model(fixtures / name).hmm.transitions, kaldi_output(name)
    expected = kaldi_output(tree).get("pdfs", transitions.pdf[output["alignment"]])
    tree, found = read_tree(fixtures / tree / "tree"), []
    assert (tree.width, tree.central) == (width, width // 2)
    for ids in np.split(output["alignment"], np.cumsum(output["lengths"])[:-1]):
        # Self-loops follow the transition that leaves their state, so a phone starts at the next that is no loop.
        forward = np.flatnonzero(~transitions.is_self_loop[ids])
        starts = [0, *(after for before, after in pairwise(forward) if transitions.ends_phone(ids[before]))]
        phones = [0] * tree.central + transitions.phone[ids[starts]].tolist() + [0] * tree.central
        for number, span in enumerate(np.split(ids, starts[1:])):
            context = tuple(phones[number : number + width])
            found += [tree.pdf(context, state) for state in transitions.hmm_state[span].tolist()]
    assert found == expected.tolist()
