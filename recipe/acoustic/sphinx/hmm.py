"""Sphinx's table of triphones in the part of Kaldi's tree and transition model, and written out as those."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from recipe.acoustic.export import phone_symbols, spaced
from recipe.acoustic.hmm import Hmm, HmmState, TransitionModel
from recipe.acoustic.sphinx.files import POSITIONS

NON_SPEECH = ("SIL", "SPN", "NSN")


class TableTree:
    width = 3
    central = 1

    def __init__(self, bases: Sequence[str], pdfs: NDArray[np.int16]) -> None:
        self._pdfs = pdfs
        parts = [name.partition("_") for name in phone_symbols(bases, NON_SPEECH)][1:]
        silence = bases.index("SIL")
        # By phone id. As a neighbour, a noise or the utterance's edge counts as silence.
        self.base = [silence, *(bases.index(base) for base, _, _ in parts)]
        self.position = [0, *(POSITIONS.index(f"_{mark or 'S'}") for _, _, mark in parts)]
        self.neighbour = [silence if bases[base] in NON_SPEECH else base for base in self.base]

    def pdf(self, context: tuple[int, ...], pdf_class: int) -> int:
        left, phone, right = context
        return self._pdfs.item(
            self.position[phone], self.base[phone], self.neighbour[left], self.neighbour[right], pdf_class
        )

    def table(self, phone: int, state: int) -> NDArray[np.int16]:
        """The pdfs by left and right phone id."""
        return self._pdfs[self.position[phone], self.base[phone], :, :, state][np.ix_(self.neighbour, self.neighbour)]


def transition_states(tree: TableTree, states: int) -> NDArray[np.int32]:
    """The rows of the transition model: every pdf that each state of each phone can have."""
    pairs = [(phone, state) for phone in range(1, len(tree.base)) for state in range(states)]
    return np.array([(*pair, pdf, pdf) for pair in pairs for pdf in np.unique(tree.table(*pair))], np.int32)


def make_hmm(tree: TableTree, rows: NDArray[np.int32], matrices: NDArray[np.float32]) -> Hmm:
    by_base = [
        (
            *(HmmState(n, n, tuple((to, p) for to, p in enumerate(row) if p)) for n, row in enumerate(matrix)),
            HmmState(-1, -1, ()),
        )
        for matrix in matrices.tolist()
    ]
    probabilities = matrices[np.array(tree.base)[rows[:, 0]], rows[:, 1]].ravel()
    log_probs = np.log(np.concatenate([np.ones(1, np.float32), probabilities[probabilities > 0]]))
    topologies = {phone: by_base[base] for phone, base in enumerate(tree.base) if phone}
    return Hmm(tree, TransitionModel(topologies, rows, log_probs))


def tree_text(tree: TableTree, states: int) -> str:
    """Kaldi's `tree`: a table over the phone, a table over the state, then questions on the left and the right."""

    def table(key: int, entries: Sequence[str]) -> str:
        return f"TE {key} {len(entries)} ( {' '.join(entries)} )\n"

    def questions(key: int, answers: Iterable[str]) -> str:
        phones: dict[str, list[int]] = defaultdict(list)
        for phone, answer in enumerate(answers):
            phones[answer].append(phone)
        *asked, otherwise = sorted(phones, key=lambda answer: len(phones[answer]))
        splits = "".join(f"SE {key} [ {spaced(phones[answer])} ] {{ {answer} " for answer in asked)
        return splits + otherwise + " }" * len(asked)

    def state_tree(phone: int, state: int) -> str:
        rows = list(map(tuple, tree.table(phone, state).tolist()))
        on_right = {row: questions(2, (f"CE {pdf}" for pdf in row)) for row in set(rows)}
        return questions(0, (on_right[row] for row in rows))

    phones = [table(-1, [state_tree(phone, state) for state in range(states)]) for phone in range(1, len(tree.base))]
    return f"ContextDependency {tree.width} {tree.central} ToPdf {table(1, ['NULL', *phones])}EndContextDependency\n"
