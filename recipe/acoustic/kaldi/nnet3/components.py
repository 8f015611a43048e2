"""Components, each as the function that it computes at test time. A row is a frame."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from recipe.acoustic.kaldi.formats.stream import Stream
from recipe.acoustic.model import Matrix

Function = Callable[[Matrix], Matrix]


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


def _affine(weights: Matrix, bias: Matrix | None = None) -> Function:
    by_input = np.ascontiguousarray(weights.T)  # BLAS is faster with it so

    def apply(x: Matrix) -> Matrix:
        y = x @ by_input
        if bias is not None and bias.size:
            y += bias
        return y

    return apply


def _elementwise(scale: Any = 1, offset: Any = 0) -> Function:
    """Vectors that are shorter than a row are repeated along it."""
    block = max(np.size(scale), np.size(offset))

    def apply(x: Matrix) -> Matrix:
        y = x.reshape(-1, block) * scale
        y += offset
        return y.reshape(x.shape)

    return apply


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


def _relu(x: Matrix) -> Matrix:
    return np.maximum(x, np.zeros(x.shape[1], np.float32))  # NumPy is slower with a scalar


def _identity(x: Matrix) -> Matrix:
    return x


_MAKERS: dict[str, Callable[[Component], Function]] = {
    "Affine NaturalGradientAffine FixedAffine Tdnn": lambda c: _affine(c.array("LinearParams"), c.array("BiasParams")),
    "Linear": lambda c: _affine(c.array("Params")),
    "BatchNorm": _batch_norm,
    "ScaleAndOffset": _scale_and_offset,
    "FixedScale": lambda c: _elementwise(c.array("Scales")),
    "FixedBias": lambda c: _elementwise(offset=c.array("Bias")),
    "PerElementScale NaturalGradientPerElementScale": lambda c: _elementwise(c.array("Params")),
    "PerElementOffset": lambda c: _elementwise(offset=c.array("Offsets")),
    "Dropout": lambda c: _elementwise(1 - c.real("DropoutProportion")),
    "NoOp GeneralDropout SpecAugmentTimeMask": lambda _: _identity,
    "RectifiedLinear": lambda _: _relu,
    "Sigmoid": lambda _: lambda x: (np.tanh(x / 2) + 1) / 2,
    "Tanh": lambda _: np.tanh,
    "Softmax": lambda _: lambda x: np.maximum(np.exp(_log_softmax(x)), 1e-20),
    "LogSoftmax": lambda _: _log_softmax,
    "Normalize": _normalize,
    "Pnorm": _pnorm,
    "SumGroup": _sum_groups,
    "Permute": _permute,
}
FUNCTIONS = {f"{name}Component": make for names, make in _MAKERS.items() for name in names.split()}
