"""The transition model, with which every `final.mdl` starts."""

from __future__ import annotations

import numpy as np

from recipe.acoustic.hmm import HmmState, Topology, TransitionModel
from recipe.acoustic.kaldi.formats.stream import BinaryStream, Stream


def read_transitions(stream: Stream) -> TransitionModel:
    topologies = read_topologies(stream)
    is_tuples = stream.expect("<Triples>", "<Tuples>") == "<Tuples>"
    columns = [0, 1, 2, 3 if is_tuples else 2]
    states = stream.integers(stream.integer() * (3 + is_tuples)).reshape(-1, 3 + is_tuples)[:, columns]
    stream.expect("</Triples>", "</Tuples>")
    stream.expect("<LogProbs>")
    log_probs = stream.array().astype(np.float32)
    stream.expect("</LogProbs>")
    stream.expect("</TransitionModel>")
    model = TransitionModel(topologies, states, log_probs)
    if states.min() < 0 or log_probs.shape != model.pdf.shape:
        raise ValueError("its transitions do not fit its topology")
    return model


def read_topologies(stream: Stream) -> dict[int, Topology]:
    """By phone id."""
    stream.expect("<TransitionModel>")
    stream.expect("<Topology>")
    topologies = _binary_topologies(stream) if isinstance(stream, BinaryStream) else _text_topologies(stream)
    for topology in set(topologies.values()):
        if any(not 0 <= target < len(topology) for state in topology for target, _ in state.transitions):
            raise ValueError("a transition leads to no state")
    if not topologies or not 0 < min(topologies) <= max(topologies) < 1_000_000:
        raise ValueError("its topology has no valid phones")
    return topologies


def _binary_topologies(stream: Stream) -> dict[int, Topology]:
    phones, entry_of = stream.integer_vector(), stream.integer_vector()
    count = stream.integer()
    has_loop_classes = count == -1

    def state() -> HmmState:
        forward = stream.integer()
        loop = stream.integer() if has_loop_classes else forward
        return HmmState(forward, loop, tuple((stream.integer(), stream.real()) for _ in range(stream.integer())))

    count = stream.integer() if has_loop_classes else count
    entries = [tuple(state() for _ in range(stream.integer())) for _ in range(count)]
    stream.expect("</Topology>")
    return {phone: entries[entry_of[phone]] for phone in phones}


def _text_topologies(stream: Stream) -> dict[int, Topology]:
    topologies: dict[int, Topology] = {}
    while stream.expect("<TopologyEntry>", "</Topology>") == "<TopologyEntry>":
        stream.expect("<ForPhones>")
        phones = [int(token) for token in iter(stream.token, "</ForPhones>")]
        states = []
        while stream.expect("<State>", "</TopologyEntry>") == "<State>":
            stream.integer()
            forward, loop, transitions = -1, -1, []
            for token in iter(stream.token, "</State>"):
                if token == "<Transition>":
                    transitions.append((stream.integer(), stream.real()))
                elif token == "<SelfLoopPdfClass>":
                    loop = stream.integer()
                else:
                    forward = loop = stream.integer()
            states.append(HmmState(forward, loop, tuple(transitions)))
        topologies |= dict.fromkeys(phones, tuple(states))
    return topologies
