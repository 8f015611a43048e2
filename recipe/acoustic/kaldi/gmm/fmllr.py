"""fMLLR: the affine map of a speaker's features under which the model fits them best (Gales, 1998)."""

from __future__ import annotations

import numpy as np

from recipe.acoustic.kaldi.formats.stream import Array
from recipe.acoustic.kaldi.gmm.mixtures import Mixtures, posteriors
from recipe.acoustic.model import Ids, Matrix

# The defaults of `gmm-est-fmllr`.
_MIN_COUNT = 500
_ITERATIONS = 40


class FmllrStats:
    """With ξ = [x, 1], the objective is count · log|det A| + Σᵢ (wᵢ·kᵢ − ½ wᵢ Gᵢ wᵢ) for the rows wᵢ of [A, b]."""

    def __init__(self, model: Mixtures, aligner: Mixtures) -> None:
        """`aligner` has the same Gaussians as `model`, but fitted to features that are not adapted."""
        self._model, self._aligner = model, aligner
        dim = model.by_pdf[0].shape[1] // 2
        self._count = 0.0
        self._k = np.zeros((dim, dim + 1))
        self._g = np.zeros((dim, dim + 1, dim + 1))

    def add(self, frames: Matrix, pdfs: Ids, weights: Array) -> None:
        dim = frames.shape[1]
        expected = np.empty((len(frames), 2 * dim + 1))
        for pdf in np.unique(pdfs):
            rows = pdfs == pdf
            expected[rows] = posteriors(self._aligner.by_pdf[pdf], frames[rows]) @ self._model.by_pdf[pdf]
        expected *= weights[:, None]
        extended = np.hstack([frames, np.ones((len(frames), 1))])
        self._count += weights.sum()
        self._k += expected[:, :dim].T @ extended
        for row, precisions in enumerate(-2 * expected[:, dim:-1].T):
            self._g[row] += (extended.T * precisions) @ extended

    def solve(self) -> Matrix:
        """[A, b], row by row. It is the identity if there is too little speech, or too little variety in it."""
        dim, count = len(self._k), self._count
        matrix = np.eye(dim, dim + 1)
        if count <= _MIN_COUNT or np.linalg.matrix_rank(self._g.sum(0), hermitian=True) <= dim:
            return matrix.astype(np.float32)
        g_inverses = np.linalg.inv(self._g)
        for _ in range(_ITERATIONS):
            inverse = np.linalg.inv(matrix[:, :dim])
            for row, (k, g_inverse) in enumerate(zip(self._k, g_inverses, strict=True)):
                cofactors = inverse[:, row]
                direction = g_inverse[:, :dim] @ cofactors
                a, b = direction[:dim] @ cofactors, direction @ k
                # Of the roots of a·s² + b·s = count, the smaller in size has the higher objective.
                step = 2 * count / (b + np.copysign(np.sqrt(b * b + 4 * a * count), b))
                change = step * direction + g_inverse @ k - matrix[row]
                matrix[row] += change
                moved = change[:dim] @ inverse
                inverse -= np.outer(cofactors, moved / (1 + moved[row]))  # Sherman and Morrison
        return matrix.astype(np.float32)
