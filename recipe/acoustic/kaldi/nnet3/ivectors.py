"""Online i-vectors: a summary of the speaker and the channel, from the frames so far."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from recipe.acoustic.kaldi.features.cmvn import OnlineCmvn
from recipe.acoustic.kaldi.formats.stream import Array, reading
from recipe.acoustic.kaldi.gmm.mixtures import powers, read_mixture
from recipe.acoustic.kaldi.nnet3.ivector_config import PERIOD, IvectorConfig
from recipe.acoustic.model import Matrix
from recipe.errors import Location, RecipeError

_BLOCK = 64 * PERIOD  # frames
_STEPS = 15  # of conjugate gradients. Kaldi stops there, short of the solution, and the network was trained on that.


class IvectorExtractor:
    """As `ivector-extract-online2`, with each utterance a speaker of its own.

    Gaussian g has the mean M_g·w. The i-vector w solves (I + Σ γ_g MᵀΣ⁻¹M) w = prior + Σ γ_g MᵀΣ⁻¹x over the frames.
    """

    def __init__(self, config: IvectorConfig, feature_dim: int, dim: int) -> None:
        folder = config.folder
        self._options, self._project = config.options, config.projection
        self._cmvn = OnlineCmvn(config.cmvn, folder / "global_cmvn.stats", feature_dim)
        with reading(folder / "final.dubm") as stream:
            self._ubm = read_mixture(stream)
        means, precisions, self._prior = _read_extractor(folder / "final.ie")
        projected_dim = self._ubm.shape[1] // 2
        if (
            means.shape != (len(self._ubm), projected_dim, dim)
            or self._project.output_dim(feature_dim) != projected_dim
        ):
            message = "this i-vector extractor does not fit the model. Use the one that the model was trained with."
            raise RecipeError(message, Location(folder))
        linear, rows = precisions @ means, np.flatnonzero(np.tri(dim))
        self._linear = list(linear.astype(np.float32))
        self._quadratic = np.array([m.T.dot(pm).take(rows) for m, pm in zip(means, linear, strict=True)], np.float32)
        self._unpack = _unpacking(dim)
        self.dim = dim

    def online(self, features: Matrix) -> Matrix:
        """The i-vectors as of frames 0, PERIOD, 2·PERIOD and so on."""
        ivectors, ivector = [], self._prior * np.eye(self.dim)[0]
        for matrix, vector in self._equations(features, PERIOD):
            ivector = _conjugate_gradients(matrix, vector, ivector)
            ivectors.append(ivector)
        return self._centred(np.array(ivectors).reshape(-1, self.dim))

    def overall(self, features: Sequence[Matrix]) -> Matrix:
        """One i-vector for all the frames, as a matrix of one row."""
        frames = np.concatenate(features)
        ivector = self._prior * np.eye(self.dim)[0]
        for matrix, vector in self._equations(frames, max(1, len(frames) - 1)):
            ivector = np.linalg.solve(matrix, vector)
        return self._centred(ivector[None])

    def _equations(self, features: Matrix, period: int) -> Iterator[tuple[Array, Array]]:
        """The two sides as of each `period`-th frame."""
        normalized = self._cmvn.slide(features)
        count, quadratic, linear = 0.0, np.zeros(self._quadratic.shape[1]), np.zeros(self.dim)
        for start in range(0, len(features), _BLOCK):
            frames = self._projected(normalized, start)
            shares = self._posteriors(frames)
            if not self._options["online-cmvn-iextractor"]:
                frames = self._projected(features, start)
            spans = (np.arange(start, start + len(frames)) + period - 1) // period
            linears = self._linear_terms(frames, shares, spans - spans[0])
            counts = _sums(spans - spans[0], shares)
            for span, terms in enumerate(zip(counts.sum(1), counts @ self._quadratic, linears, strict=True), spans[0]):
                count, quadratic, linear = count + float(terms[0]), quadratic + terms[1], linear + terms[2]
                if span * period < start + len(frames):
                    # Beyond max-count the prior grows with the data, as if the data were scaled down.
                    weight = max(1, count / self._options["max-count"]) if self._options["max-count"] > 0 else 1
                    matrix, vector = quadratic.take(self._unpack), linear.copy()
                    matrix.flat[:: self.dim + 1] += weight
                    vector[0] += weight * self._prior
                    yield matrix, vector

    def _linear_terms(self, frames: Matrix, shares: Matrix, spans: Array) -> Array:
        """Σ γ_g MᵀΣ⁻¹x over each span's frames. Few Gaussians have a share in any one frame."""
        gaussians, rows = np.divmod(np.flatnonzero(shares.T > 0), len(shares))
        weighted = frames[rows] * shares[rows, gaussians, None]
        terms = np.empty((len(rows), self.dim), np.float32)
        starts = np.flatnonzero(np.diff(gaussians, prepend=-1)).tolist()
        for gaussian, start, end in zip(gaussians[starts].tolist(), starts, [*starts[1:], len(rows)], strict=True):
            weighted[start:end].dot(self._linear[gaussian], terms[start:end])
        return _sums(spans[rows], terms)

    def _projected(self, features: Matrix, start: int) -> Matrix:
        first = max(0, start - self._project.context)
        return self._project(features[first : start + _BLOCK + self._project.context])[start - first :][:_BLOCK]

    def _posteriors(self, frames: Matrix) -> Matrix:
        """Of the best few Gaussians of each frame, less those with too small a share."""
        scores, least = powers(frames) @ self._ubm.T, self._options["min-post"]
        kept = min(self._options["num-gselect"], scores.shape[1])
        best = np.argpartition(scores, -kept, 1)[:, -kept:]
        top = np.take_along_axis(scores, best, 1)
        shares = np.exp(top - top.max(1, keepdims=True))
        shares[shares <= least] = 0
        shares[(shares < least * shares.sum(1, keepdims=True)) & (shares < 1)] = 0
        result = np.zeros_like(scores)
        np.put_along_axis(result, best, shares * self._options["posterior-scale"] / shares.sum(1, keepdims=True), 1)
        return result

    def _centred(self, ivectors: Array) -> Matrix:
        return (ivectors - self._prior * np.eye(self.dim)[0]).astype(np.float32)


def _sums(groups: Array, rows: Matrix) -> Matrix:
    """The sum of the rows of each group. Groups are numbered from 0."""
    return (np.arange(groups.max() + 1)[:, None] == groups).astype(np.float32) @ rows


def _conjugate_gradients(matrix: Array, vector: Array, x: Array) -> Array:
    residual = vector - matrix.dot(x)
    direction, size = residual.copy(), float(residual.dot(residual))
    directions, steps = np.zeros((_STEPS, len(x))), np.zeros(_STEPS)
    for number in range(_STEPS):
        if size < 1e-24:
            break
        product = matrix.dot(direction)
        steps[number] = step = size / float(direction.dot(product))
        directions[number] = direction
        product *= step
        residual -= product
        size, before = float(residual.dot(residual)), size
        direction *= size / before
        direction += residual
    return x + steps.dot(directions)


def _read_extractor(path: Path) -> tuple[Array, Array, float]:
    """M and Σ⁻¹ of each Gaussian, and the prior's mean in the first dimension."""
    with reading(path) as stream:
        stream.expect("<IvectorExtractor>")
        stream.skip_past("<M>")
        means = np.stack([stream.array() for _ in range(stream.integer())], dtype=np.float64)
        stream.expect("<SigmaInv>")
        precisions = np.stack([stream.array().ravel() for _ in means])[:, _unpacking(means.shape[1])]
        stream.expect("<IvectorOffset>")
        prior = stream.real()
        stream.expect("</IvectorExtractor>")
        return means, precisions, prior


def _unpacking(dim: int) -> Array:
    """Where each element of a symmetric matrix is in its lower triangle, flat."""
    row, column = np.sort(np.indices((dim, dim)), 0)[::-1]
    return row * (row + 1) // 2 + column
