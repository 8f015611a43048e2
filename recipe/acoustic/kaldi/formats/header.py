"""What can be learnt of `final.mdl` without reading its parameters."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Literal, NamedTuple

from recipe.acoustic.kaldi.formats.stream import Stream, reading
from recipe.acoustic.kaldi.formats.transitions import read_topologies
from recipe.errors import Location, RecipeError

# A recurrent network is run in chunks, each but the first with a run-up. These are the frames in Kaldi's LSTM recipes.
RECURRENT_CHUNK, RUN_UP = 150, 50

_RECURRENCE = re.compile(r"IfDefined\(Offset\([^\s,]+, *(-?)\d")
_BLANK_LINE = re.compile(rb"\n\r?\n")
_SETTING = re.compile(r"([\w-]+)=(.*?)\s*(?=\s[\w-]+=|$)")
_OTHER_KINDS = {"<Nnet>": "an nnet1 or nnet2 model", "<SGMM>": "a subspace GMM"}


class Header(NamedTuple):
    kind: Literal["gmm", "nnet3"]
    phones: frozenset[int]
    has_chain_topology: bool  # a state's first frame has another pdf than its later ones
    input_dim: int
    ivector_dim: int  # 0 if the model takes none
    looks_back: bool = False  # by a recurrence
    looks_ahead: bool = False


def read_header(path: Path) -> Header:
    with reading(path) as stream:
        if stream.peek() == "<Nnet3>":
            raise RecipeError("is a network without HMMs. Use the final.mdl that nnet3-am-init made.", Location(path))
        topologies = read_topologies(stream)
        stream.skip_past("</TransitionModel>")
        is_chain = any(state.forward_class != state.self_loop_class for state in topologies[max(topologies)])
        if other := _OTHER_KINDS.get(stream.peek()):
            raise RecipeError(f"is {other}. Only GMM and nnet3 models can be used.", Location(path))
        if stream.expect("<DIMENSION>", "<Nnet3>") == "<DIMENSION>":
            if b"DiagGMM" not in stream.data[-16:]:
                raise ValueError("it ends early")
            return Header("gmm", frozenset(topologies), is_chain, stream.integer(), 0)
        if stream.data.rfind(b"<Priors>") < 0:
            raise ValueError("it ends early")
        nodes = read_nodes(stream)
        dims = {node["name"]: int(node["dim"]) for node in nodes if node["type"] == "input-node"}
        signs = _RECURRENCE.findall(" ".join(node.get("input", "") for node in nodes))
        sizes = dims["input"], dims.get("ivector", 0)
        return Header("nnet3", frozenset(topologies), is_chain, *sizes, "-" in signs, "" in signs)


def read_nodes(stream: Stream) -> list[dict[str, str]]:
    """The lines that follow <Nnet3>, which are text in either form of file: each one's `type` and settings."""
    if not (end := _BLANK_LINE.search(stream.data, stream.position)):
        raise ValueError("it ends early")
    lines = stream.data[stream.position : end.start()].decode().strip().splitlines()
    stream.position = end.end()
    return [{"type": line.split()[0], **dict(_SETTING.findall(line))} for line in lines]
