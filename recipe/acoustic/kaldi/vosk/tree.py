"""A tree that gives each phone, after each other, the pdfs that it has there in the graph."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping

from recipe.acoustic.export import spaced
from recipe.acoustic.hmm import TransitionModel
from recipe.acoustic.kaldi.formats.stream import Array
from recipe.acoustic.kaldi.vosk.graph import OtherGraph
from recipe.lexicon.phones import PhoneSet

Pdfs = tuple[int, int]  # of a phone's first frame, and of its later ones


def tree_text(contexts: Array, model: TransitionModel, phones: PhoneSet) -> str:
    """In Kaldi's format. `contexts` has rows of a phone and a transition-id that follows it.

    Only a word from elsewhere, or one that is cut off, can have a pair of phones that the graph lacks. It gets the
    commonest pdfs of the same two phones at other places in a word, or failing that of the phone after any other.
    """
    seen: dict[tuple[int, int], Pdfs] = {}
    alike: dict[tuple[str, str | None], Counter[Pdfs]] = defaultdict(Counter)
    bases = {number: phones.base(number) for number in phones.names}
    for left, id in contexts.tolist():
        phone, pdfs = int(model.phone[id]), (int(model.pdf[id]), int(model.pdf[model.self_loop[id]]))
        if seen.setdefault((phone, left), pdfs) != pdfs:
            raise OtherGraph("its phones depend on more than the one before")
        alike[bases[phone], bases[left]][pdfs] += 1
        alike[bases[phone], None][pdfs] += 1

    possible: dict[int, list[Pdfs]] = defaultdict(list)
    for phone, _, first, later in model.states.tolist():
        possible[phone].append((first, later))

    def nearest(phone: int, left: int) -> Pdfs:
        counts = alike[bases[phone], bases[left]], alike[bases[phone], None]
        return max(possible[phone], key=lambda pdfs: (counts[0][pdfs], counts[1][pdfs]))

    nodes = ["NULL"] * (max(possible) + 1)
    for phone in possible:
        lefts: dict[Pdfs, list[int]] = defaultdict(list)
        for left in sorted(bases):
            lefts[seen.get((phone, left)) or nearest(phone, left)].append(left)
        state = model.topologies[phone][0]
        nodes[phone] = _node(list(lefts.items()), {state.forward_class: 0, state.self_loop_class: 1})
    return "\n".join([f"ContextDependency 2 1 ToPdf TE 1 {len(nodes)} (", *nodes, ") EndContextDependency\n"])


def _node(groups: list[tuple[Pdfs, list[int]]], classes: Mapping[int, int]) -> str:
    """Questions about the phone before, and then about the pdf-class."""
    if len(groups) == 1:
        leaves = [f"CE {groups[0][0][classes[number]]}" for number in sorted(classes)]
        return f"TE -1 {len(leaves)} ( {spaced(leaves)} )"
    yes, no = groups[: len(groups) // 2], groups[len(groups) // 2 :]
    members = sorted(left for _, lefts in yes for left in lefts)
    return f"SE 0 [ {spaced(members)} ] {{ {_node(yes, classes)} {_node(no, classes)} }}"
