"""From the nnet3 part of `final.mdl` to the layers that its output needs, in order."""

from __future__ import annotations

from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import numpy as np

from recipe.acoustic.kaldi.formats.header import read_nodes
from recipe.acoustic.kaldi.formats.stream import Stream, reading
from recipe.acoustic.kaldi.nnet3.components import FUNCTIONS, Component, convolution, time_offsets
from recipe.acoustic.kaldi.nnet3.descriptors import Descriptor, Term, Unsupported, parse_descriptor, retimed
from recipe.acoustic.kaldi.nnet3.layer import Layer, side_by_side
from recipe.acoustic.kaldi.nnet3.network import Network
from recipe.acoustic.kaldi.nnet3.recurrence import without_circles
from recipe.acoustic.kaldi.refusal import needs_kaldi

_INPUTS = ("input", "ivector")


def read_network(path: Path) -> Network:
    """Its output is a log-likelihood: the log of the priors, if there are any, is taken off."""
    with reading(path) as stream:
        stream.skip_past("<Nnet3>")
        nodes = {node["name"]: node for node in read_nodes(stream)}
        components = _read_components(stream)
        stream.skip_past("<Priors>")
        priors = stream.array()
        try:
            layers = _layers(nodes, components)
            if priors.size:
                log_priors = np.log(np.maximum(priors, 1e-30)).astype(np.float32)
                layers[-1] = layers[-1]._replace(functions=(lambda x: x - log_priors,))
            return Network(_fused(layers), {name: int(nodes[name]["dim"]) for name in _INPUTS if name in nodes})
        except Unsupported as part:
            raise needs_kaldi(str(part), path) from None


def _read_components(stream: Stream) -> dict[str, Component]:
    components = {}
    stream.expect("<NumComponents>")
    for _ in range(stream.integer()):
        stream.expect("<ComponentName>")
        name = stream.token()
        components[name] = Component(stream)
    stream.expect("</Nnet3>")
    return components


def _layers(nodes: dict[str, dict[str, str]], components: dict[str, Component]) -> list[Layer]:
    layers: dict[str, Layer] = {}
    waiting = ["output"]
    try:
        while waiting:
            if (name := waiting.pop()) not in layers and name not in _INPUTS:
                layers[name] = _layer(nodes[name], components)
                waiting += layers[name].sources
        layers = without_circles(layers, _dims(nodes, components))
        order = list(TopologicalSorter({name: layer.sources for name, layer in layers.items()}).static_order())
    except (Unsupported, CycleError) as error:
        # A recurrence is met first as a descriptor, but its components say more.
        unknown = sorted({component.type for component in components.values()} - set(FUNCTIONS))
        raise Unsupported(", ".join(unknown) or (error if type(error) is Unsupported else "a recurrence")) from None
    return [layers[name] for name in order if name in layers]


def _fused(layers: list[Layer]) -> list[Layer]:
    """A layer that takes another's output as it is, and is alone in that, joins it. That saves their bookkeeping."""
    readers = Counter(source for layer in layers for source in layer.sources)
    fused: dict[str, Layer] = {}
    for layer in layers:
        source = layer.sources[0]
        if layer.inputs == [[Term(source)]] and layer.head is side_by_side and readers[source] == 1 and source in fused:
            first = fused.pop(source)
            layer = first._replace(name=layer.name, functions=first.functions + layer.functions)
        fused[layer.name] = layer
    return list(fused.values())


def _dims(nodes: dict[str, dict[str, str]], components: dict[str, Component]) -> dict[str, int]:
    """Of the kinds of node by which an LSTM reads its past."""
    dims = {name: int(node["dim"]) for name, node in nodes.items() if node["type"] == "dim-range-node"}
    for name, node in nodes.items():
        if "component" in node and (component := components[node["component"]]).type == "BackpropTruncationComponent":
            dims[name] = component.field("Dim").integer()
    return dims


def _layer(node: dict[str, str], components: dict[str, Component]) -> Layer:
    name = node["name"]
    if node["type"] == "dim-range-node":
        first, dim = int(node["dim-offset"]), int(node["dim"])
        return Layer(name, [[Term(node["input-node"])]], (lambda x: x[:, first : first + dim],))
    if node["type"] == "input-node":
        raise Unsupported(f"the input '{name}'")
    inputs: Descriptor = parse_descriptor(node["input"])
    if node["type"] == "output-node":
        return Layer(name, inputs)
    component = components[node["component"]]
    if component.type not in FUNCTIONS:
        raise Unsupported(component.type)
    if component.type == "DropoutMaskComponent":  # it names itself as its input, and reads nothing
        inputs = retimed([[Term("input")]], "ReplaceIndex", 0)
    if (offsets := time_offsets(component)) != [0]:
        inputs = [part for offset in offsets for part in retimed(inputs, "Offset", offset)]
    head = convolution(component) if component.type == "TimeHeightConvolutionComponent" else side_by_side
    return Layer(name, inputs, (FUNCTIONS[component.type](component),), head)
