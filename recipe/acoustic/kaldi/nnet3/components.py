"""Components, each as the function that it computes at test time. A row is a frame."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from recipe.acoustic.kaldi.formats.stream import Stream
from recipe.acoustic.kaldi.nnet3.convolution import Convolution
from recipe.acoustic.kaldi.nnet3.descriptors import Unsupported
from recipe.acoustic.kaldi.nnet3.layer import Function, InPlace
from recipe.acoustic.model import Matrix


class Component:
    """A stretch of the file. Its fields are looked up by name, since most only matter to training."""

    def __init__(self, stream: Stream) -> None:
        self.type = stream.token().strip("<>")
        self._stream, self._start = type(stream)(stream.data, stream.position), stream.position
        stream.skip_past(f"</{self.type}>")
        self._end = stream.position

    def has(self, name: str) -> bool:
        self._stream.position = self._start
        return self._stream.find(f"<{name}>", self._end) >= 0

    def field(self, name: str) -> Stream:
        if not self.has(name):
            raise ValueError(f"a {self.type} has no {name}")
        self._stream.skip_past(f"<{name}>")
        return self._stream

    def array(self, name: str) -> Matrix:
        return self.field(name).array().astype(np.float32, copy=False)

    def real(self, name: str, default: float | None = None) -> float:
        return self.field(name).real() if default is None or self.has(name) else default


def time_offsets(c: Component) -> list[int]:
    """The frames that a component reads for one of its own. They are its input, side by side."""
    if c.type == "TdnnComponent":
        return c.field("TimeOffsets").integer_vector()
    if c.type == "TimeHeightConvolutionComponent":
        offsets = sorted({time for time, _ in c.field("Offsets").integer_pairs()})
        if offsets != c.field("RequiredTimeOffsets").integer_vector():
            raise Unsupported("a convolution that pads time with zeros")
        return offsets
    if c.type == "RestrictedAttentionComponent":
        left, right = (c.field(f"Num{side}Inputs").integer() for side in ("Left", "Right"))
        if [left, right] != [c.field(f"Num{side}InputsRequired").integer() for side in ("Left", "Right")]:
            raise Unsupported("attention that pads time with zeros")
        if left + right > 1000:
            raise ValueError(f"it attends to {left + right + 1} frames")
        return [step * c.field("TimeStride").integer() for step in range(-left, right + 1)]
    return [0]


class Affine:
    def __init__(self, weights: Matrix, bias: Matrix | None = None) -> None:
        self.by_input, self.bias = np.ascontiguousarray(weights.T), bias  # BLAS is faster with it so

    def __call__(self, x: Matrix) -> Matrix:
        y = x @ self.by_input
        if self.bias is not None and self.bias.size:
            y += self.bias
        return y


def convolution(c: Component) -> Convolution:
    before, after, step = (c.field(name).integer() for name in ("HeightIn", "HeightOut", "HeightSubsampleOut"))
    offsets = c.field("Offsets").integer_pairs()
    return Convolution(c.array("LinearParams"), c.array("BiasParams"), offsets, (before, after), step)


def _elementwise(scale: Any = 1, offset: Any = 0) -> Function:
    """Vectors that are shorter than a row are repeated along it."""

    @cache
    def along(width: int) -> list[Matrix]:
        return [np.tile(np.float32(values), width // np.size(values)) for values in (scale, offset)]

    def change(x: Matrix) -> None:
        scales, offsets = along(x.shape[1])
        x *= scales
        x += offsets

    return InPlace(change)


def _batch_norm(c: Component) -> Function:
    scale = c.real("TargetRms") / np.sqrt(np.maximum(c.array("StatsVar"), 0) + c.real("Epsilon"))
    return _elementwise(scale, -c.array("StatsMean") * scale)


def _scale_and_offset(c: Component) -> Function:
    scales = c.array("Scales")
    return _elementwise(np.copysign(np.maximum(np.abs(scales), 1e-4), scales), c.array("Offsets"))


def _normalize(c: Component) -> Function:
    block = c.field(next(name for name in ("BlockDim", "InputDim", "Dim") if c.has(name) or name == "Dim")).integer()
    target = c.real("TargetRms", 1.0)
    adds_log = c.has("AddLogStddev") and c.field("AddLogStddev").boolean()

    def apply(x: Matrix) -> Matrix:
        blocks = x.reshape(-1, block)
        rms = np.sqrt(np.maximum(np.square(blocks).mean(1, keepdims=True), 2.0**-66 * target**2))
        y = blocks * (target / rms)
        return (np.hstack([y, np.log(rms)]) if adds_log else y).reshape(len(x), -1)

    return apply


def _pnorm(c: Component) -> Function:
    groups = c.field("OutputDim").integer()
    return lambda x: np.linalg.norm(x.reshape(len(x), groups, -1), axis=2)


def _sum_groups(c: Component) -> Function:
    starts = np.cumsum([0, *c.field("Sizes").integer_vector()[:-1]])
    return lambda x: np.add.reduceat(x, starts, 1)


def _permute(c: Component) -> Function:
    columns = np.array(c.field("ColumnMap").integer_vector())
    return lambda x: x.take(columns, 1)


def _log_softmax(x: Matrix) -> Matrix:
    y = x - x.max(1, keepdims=True)
    y -= np.log(np.exp(np.maximum(y, -80)).sum(1, keepdims=True))
    return y


def _relu(x: Matrix) -> None:
    np.maximum(x, np.zeros(x.shape[1], np.float32), out=x)  # NumPy is slower with a scalar


def _sigmoid(x: Matrix) -> Matrix:
    return (np.tanh(x / 2) + 1) / 2


def _lstm(c: Component) -> Function:
    """From the sums of the four gates, the last cell and perhaps three dropout masks, to the cell and the output."""
    to_input, to_forget, to_output = c.array("Params")
    size = len(to_input)

    def apply(x: Matrix) -> Matrix:
        input, forget, news, output, last = (x[:, at : at + size] for at in range(0, 5 * size, size))
        masks = x[:, 5 * size :].T[:, :, None] if x.shape[1] > 5 * size else np.ones(3, np.float32)
        cell = _sigmoid(input + to_input * last) * masks[0] * np.tanh(news)
        cell += _sigmoid(forget + to_forget * last) * masks[1] * last
        return np.concatenate([cell, _sigmoid(output + to_output * cell) * masks[2] * np.tanh(cell)], 1)

    return apply


def _dropout_mask(c: Component) -> Function:
    size, value = c.field("OutputDim").integer(), 1 if c.has("Continuous") else 1 - c.real("DropoutProportion")
    return lambda x: np.full((len(x), size), value, np.float32)


def _product(c: Component) -> Function:
    size = c.field("OutputDim").integer()
    return lambda x: x.reshape(len(x), -1, size).prod(1)


def _attention(c: Component) -> Function:
    """Each head has a key, a value and a query. The query ends with a bias for each offset."""
    heads, key, value, left = (c.field(name).integer() for name in ("NumHeads", "KeyDim", "ValueDim", "NumLeftInputs"))
    offsets, scale, adds_weights = len(time_offsets(c)), c.real("KeyScale"), c.field("OutputContext").boolean()

    def apply(x: Matrix) -> Matrix:
        frames = x.reshape(len(x), offsets, heads, -1).swapaxes(1, 2)
        query, bias = np.split(frames[:, :, left, key + value :], [key], 2)
        logits = scale * np.einsum("thok,thk->tho", frames[..., :key], query) + bias
        weights = np.exp(_log_softmax(logits.reshape(-1, offsets))).reshape(logits.shape)
        y = np.einsum("tho,thov->thv", weights, frames[..., key : key + value])
        return (np.concatenate([y, weights], 2) if adds_weights else y).reshape(len(x), -1)

    return apply


def _identity(x: Matrix) -> Matrix:
    return x


_MAKERS: dict[str, Callable[[Component], Function]] = {
    "Affine NaturalGradientAffine FixedAffine Tdnn": lambda c: Affine(c.array("LinearParams"), c.array("BiasParams")),
    "Linear": lambda c: Affine(c.array("Params")),
    "TimeHeightConvolution": lambda _: _identity,  # `convolution` is its layer's head
    "RestrictedAttention": _attention,
    "LstmNonlinearity": _lstm,
    "ElementwiseProduct": _product,
    "BackpropTruncation": lambda c: _elementwise(c.real("Scale", 1.0)),
    "DropoutMask": _dropout_mask,
    "BatchNorm": _batch_norm,
    "ScaleAndOffset": _scale_and_offset,
    "FixedScale": lambda c: _elementwise(c.array("Scales")),
    "FixedBias": lambda c: _elementwise(offset=c.array("Bias")),
    "PerElementScale NaturalGradientPerElementScale": lambda c: _elementwise(c.array("Params")),
    "PerElementOffset": lambda c: _elementwise(offset=c.array("Offsets")),
    "Dropout": lambda c: _elementwise(1 - c.real("DropoutProportion")),
    "NoOp GeneralDropout SpecAugmentTimeMask": lambda _: _identity,
    "RectifiedLinear": lambda _: InPlace(_relu),
    "Sigmoid": lambda _: _sigmoid,
    "Tanh": lambda _: np.tanh,
    "Softmax": lambda _: lambda x: np.maximum(np.exp(_log_softmax(x)), 1e-20),
    "LogSoftmax": lambda _: _log_softmax,
    "Normalize": _normalize,
    "Pnorm": _pnorm,
    "SumGroup": _sum_groups,
    "Permute": _permute,
}
FUNCTIONS = {f"{name}Component": make for names, make in _MAKERS.items() for name in names.split()}
