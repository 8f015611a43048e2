"""Whisper's encoder (Radford et al. 2023) as an ONNX graph that takes audio of any length up to 30 seconds."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper
from safetensors import safe_open

_HEAD_SIZE = 64  # of an attention head, in every Whisper


def write_encoder(weights: Path, layers: Sequence[int], path: Path, int8: bool = True) -> None:
    """From `bands` (1, frames, 80) to `states`: the outputs of `layers`, each standardised, side by side.

    Layer n also attends to the inputs `keys{n}` and `values{n}` (heads, slots, 64), whose slots count as often as
    `log_counts{n}` (heads, 1, slots) says. It gives its own as `own_keys{n}` and `own_values{n}`.
    """
    with safe_open(weights, "np") as tensors:
        graph = _Graph(tensors, int8)
        state, outputs = graph.stem("bands"), []
        for layer in range(max(layers)):
            state = graph.layer(state, layer)
            if layer + 1 in layers:
                outputs.append(graph.add("LayerNormalization", state, np.ones(graph.width, np.float32)))
    graph.add("Concat", *outputs, axis=2, output="states")

    def declared(first: str, *kinds: str) -> list[onnx.ValueInfoProto]:
        names = [first, *(f"{kind}{layer}" for kind in kinds for layer in range(max(layers)))]
        return [helper.make_tensor_value_info(name, TensorProto.FLOAT, [None] * 3) for name in names]

    ends = declared("bands", "keys", "values", "log_counts"), declared("states", "own_keys", "own_values")
    body = helper.make_graph(graph.nodes, "encoder", *ends, graph.constants)
    versions = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
    onnx.save(helper.make_model(body, opset_imports=versions, ir_version=8), path)


class _Graph:
    def __init__(self, tensors: Any, int8: bool) -> None:
        self._tensors, self._int8 = tensors, int8
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []
        self.width = len(self._weight("conv1.bias"))

    def add(self, operator: str, *inputs: str | NDArray[Any], output: str = "", **attributes: Any) -> str:
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        self.nodes.append(helper.make_node(operator, names, [output := output or f"v{len(self.nodes)}"], **attributes))
        return output

    def stem(self, bands: str) -> str:
        state = self.add("Transpose", bands, perm=[0, 2, 1])
        for name, stride in (("conv1", 1), ("conv2", 2)):
            kernel, bias = self._weight(f"{name}.weight"), self._weight(f"{name}.bias")
            state = self._gelu(self.add("Conv", state, kernel, bias, pads=[1, 1], strides=[stride]))
        steps = self.add("Shape", state, start=2)
        positions = self.add("Slice", self._weight("embed_positions.weight"), np.zeros(1, np.int64), steps)
        return self.add("Add", self.add("Transpose", state, perm=[0, 2, 1]), positions)

    def layer(self, state: str, number: int) -> str:
        name = f"layers.{number}"
        parts = self._linear(state, [f"{name}.self_attn.{part}_proj" for part in "qkv"], f"{name}.self_attn_layer_norm")
        mixed = self._attention(parts, number)
        state = self.add("Add", state, *self._linear(mixed, [f"{name}.self_attn.out_proj"]))
        hidden = self._gelu(*self._linear(state, [f"{name}.fc1"], f"{name}.final_layer_norm"))
        return self.add("Add", state, *self._linear(hidden, [f"{name}.fc2"]))

    def _attention(self, parts: Sequence[str], number: int) -> str:
        shape = np.array([-1, self.width // _HEAD_SIZE, _HEAD_SIZE], np.int64)
        queries, keys, values = (
            self.add("Transpose", self.add("Reshape", part, shape), perm=[1, 0, 2], output=f"own_{kind}{number}")
            for part, kind in zip(parts, ("queries", "keys", "values"), strict=True)
        )
        keys = self.add("Concat", f"keys{number}", keys, axis=1)
        values = self.add("Concat", f"values{number}", values, axis=1)
        margins = self.add("Concat", np.zeros(5, np.int64), self.add("Shape", queries, start=1, end=2), axis=0)
        fits = self.add("FusedMatMul", queries, keys, domain="com.microsoft", transB=1, alpha=_HEAD_SIZE**-0.5)
        weights = self.add("Softmax", self.add("Add", fits, self.add("Pad", f"log_counts{number}", margins)))
        mixed = self.add("Transpose", self.add("MatMul", weights, values), perm=[1, 0, 2])
        return self.add("Reshape", mixed, np.array([1, -1, self.width], np.int64))

    def _linear(self, state: str, names: Sequence[str], norm: str | None = None) -> list[str]:
        """Several affine maps of one input, which is first given the layer normalisation `norm`."""
        matrices = [self._weight(f"{name}.weight").T for name in names]
        zeros = np.zeros(self.width, np.float32)
        biases = [zeros if name.endswith("k_proj") else self._weight(f"{name}.bias") for name in names]
        if norm:
            gain, shift = self._weight(f"{norm}.weight"), self._weight(f"{norm}.bias")
            biases = [bias + shift @ matrix for bias, matrix in zip(biases, matrices, strict=True)]
            matrices = [gain[:, None] * matrix for matrix in matrices]
            # Rounding costs least if the input and the weights share each channel's size (Xiao et al. 2023).
            share = (np.square(np.hstack(matrices)).mean(1) + 1e-12) ** 0.25
            matrices = [matrix / share[:, None] for matrix in matrices]
            state = self.add("LayerNormalization", state, share)
        products = self._rounded(state, matrices) if self._int8 else [self.add("MatMul", state, m) for m in matrices]
        return [self.add("Add", product, bias) for product, bias in zip(products, biases, strict=True)]

    def _rounded(self, state: str, matrices: Sequence[NDArray[np.float32]]) -> list[str]:
        """Products in 8 bits, with a scale for each frame and column. Weights get 7, or AVX2's sums would overflow."""
        one, middle = np.array(1, np.float32), np.array(128, np.uint8)
        peak = self.add("ReduceMax", self.add("Abs", state), axes=[2])
        step = self.add("Div", self.add("Max", peak, one * 1e-6), one * 127)
        codes, products = self.add("QuantizeLinear", self.add("Div", state, step), one, middle), []
        for matrix in matrices:
            scales = np.maximum(np.abs(matrix).max(0), 1e-9) / 63
            table = np.rint(matrix / scales).astype(np.int8)
            product = self.add("MatMulIntegerToFloat", codes, table, one, scales, middle, domain="com.microsoft")
            products.append(self.add("Mul", product, step))
        return products

    def _gelu(self, state: str) -> str:
        return self.add("Gelu", state, domain="com.microsoft")

    def _weight(self, name: str) -> NDArray[np.float32]:
        return self._tensors.get_tensor(f"model.encoder.{name}").astype(np.float32)

    def _constant(self, array: NDArray[Any]) -> str:
        self.constants.append(numpy_helper.from_array(np.asarray(array), name := f"c{len(self.constants)}"))
        return name
