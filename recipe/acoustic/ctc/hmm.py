"""CTC's topology as HMMs. A phone is its own label, repeated at will, and then perhaps blanks.

The pdfs are silence, spoken noise, the blank within speech, and then the head's phones.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from recipe.acoustic.hmm import Hmm, HmmState, TransitionModel
from recipe.lexicon.phones import PhoneSet

NON_SPEECH = ("SIL", "SPN")
SILENCE, FILLER, BLANK, FIRST_PHONE = range(4)
# In doubt, a head spreads a phone's probability over several steps and phones, of which a search follows one. Without
# this bonus it would drop words in noise.
PHONE_BONUS = 2.0

_END = HmmState(-1, -1, ())
_STEADY = HmmState(0, 0, ((0, 0.5), (1, 0.5))), _END
_PHONE = HmmState(0, 0, ((0, 0.5), (1, 0.25), (2, 0.25))), HmmState(1, 1, ((1, 0.5), (2, 0.5))), _END


class PhoneTree:
    width, central = 1, 0

    def __init__(self, phones: PhoneSet, labels: Sequence[str]) -> None:
        pdfs = {"SIL": (SILENCE,), "SPN": (FILLER,)} | {name: (n, BLANK) for n, name in enumerate(labels, FIRST_PHONE)}
        self.pdfs: dict[int, tuple[int, ...]] = {number: pdfs[phones.base(number)] for number in phones.names if number}

    def pdf(self, context: tuple[int, ...], pdf_class: int) -> int:
        return self.pdfs[context[0]][pdf_class]

    def text(self) -> str:
        """Kaldi's `tree`: a table over the phone, and in it one over the state."""
        tables = [f"TE -1 {len(pdfs)} ( {' '.join(f'CE {pdf}' for pdf in pdfs)} )\n" for pdfs in self.pdfs.values()]
        return f"ContextDependency 1 0 ToPdf TE 0 {len(tables) + 1} ( NULL {''.join(tables)})\nEndContextDependency\n"


def make_hmm(tree: PhoneTree) -> Hmm:
    """With a self-loop scale of zero, a path's transitions cost nothing, and earn PHONE_BONUS for each phone."""
    topologies = {phone: _PHONE if len(pdfs) > 1 else _STEADY for phone, pdfs in tree.pdfs.items()}
    rows = [(phone, state, pdf, pdf) for phone, pdfs in tree.pdfs.items() for state, pdf in enumerate(pdfs)]
    # A transition that leaves a state weighs its share of what the self-loop leaves over, which may be more than all.
    label, other = (1 - np.exp(-PHONE_BONUS), 1, 1), (0.5, 0.5)
    chances = [chance for _, _, pdf, _ in rows for chance in (label if pdf >= FIRST_PHONE else other)]
    log_probs = np.log(np.array([1, *chances], np.float32))
    return Hmm(tree, TransitionModel(topologies, np.array(rows, np.int32), log_probs))
