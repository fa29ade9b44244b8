"""The one factorisation behind residues, pole relocation and passivity enforcement.

It is shifted Cholesky QR: Fukaya, Kannan, Nakatsukasa, Yamamoto and Yanagisawa, "Shifted Cholesky
QR for computing the QR factorization of ill-conditioned matrices", SIAM J. Sci. Comput., 2020.
"""

from dataclasses import dataclass

import numpy as np

from synth.core import work
from synth.core.arrays import TINY, Array
from synth.core.threads import gram_of, product

# A Cholesky pass is orthonormal to about 1e-16 × condition², so a pass that changes the rows
# by less than this factor is the last one needed.
_LAST_PASS_CONDITION = 300.0
SHIFT = 1e-13  # the round-off in a Gram matrix of some hundred rows with a unit diagonal
_MAX_PASSES = 4  # a shifted pass removes six decades of the condition, and doubles have sixteen
_SMALL_TRIANGLE = 48  # below this size a call to LAPACK costs less than splitting


@dataclass(frozen=True, eq=False)
class Factorization:
    """rows = whitening @ design, orthonormal up to the ridge. `whitening` is lower triangular."""

    rows: Array  # (n, equations)
    whitening: Array  # (n, n)

    def solve(self, targets: Array) -> tuple[Array, Array]:
        """Coefficients (n, V) and residuals (V, equations) for targets (V, equations)."""
        coordinates = targets @ self.rows.T
        return (coordinates @ self.whitening).T, targets - coordinates @ self.rows


def factor(design: Array, ridge: float) -> Factorization:
    """Orthonormalise real rows (n, equations) by repeated Cholesky QR: matrix products only.

    `ridge` prices each coefficient against its row's norm, which keeps nearly dependent
    rows from cancelling each other with huge coefficients.
    """
    gram = gram_of(design)
    norms = np.sqrt(np.maximum(gram.diagonal(), np.finfo(float).tiny))
    rows, whitening = design, np.eye(len(design))
    gram = gram + np.diag((ridge * norms) ** 2)
    for _ in range(_MAX_PASSES):
        scale = np.sqrt(np.maximum(gram.diagonal(), np.finfo(float).tiny))
        step = inverse_cholesky(gram / np.outer(scale, scale), SHIFT)
        settled = abs(step).max() < _LAST_PASS_CONDITION
        step /= scale
        work.add(2 * len(rows) * rows.size)
        rows, whitening = product(step, rows), product(step, whitening)
        if settled:
            break
        penalty = whitening * (ridge * norms)
        gram = gram_of(rows) + gram_of(penalty)
    return Factorization(rows, whitening)


def inverse_cholesky(gram: Array, shift: float) -> Array:
    """L⁻¹ for gram = LLᵀ with a unit diagonal, shifted by `shift` or more if round-off needs it."""
    for extra in (0.0, *(shift * 100.0 ** np.arange(12))):
        try:
            shifted = gram + extra * np.eye(len(gram)) if extra else gram
            return _lower_inverse(np.linalg.cholesky(shifted))
        except np.linalg.LinAlgError:
            continue
    raise np.linalg.LinAlgError("the equations are not finite")


def _lower_inverse(lower: Array) -> Array:
    # numpy has no triangular solver. scipy's saves 0.1 ms at n = 100, and takes 0.2 s to import.
    n = len(lower)
    if n <= _SMALL_TRIANGLE:
        return np.linalg.inv(lower.T).T
    half = n // 2
    inverse = np.zeros_like(lower)
    inverse[:half, :half] = top = _lower_inverse(lower[:half, :half])
    inverse[half:, half:] = bottom = _lower_inverse(lower[half:, half:])
    inverse[half:, :half] = product(product(-bottom, lower[half:, :half]), top)
    return inverse


def ridge_for(relative_error: float) -> float:
    """A ridge that lets coefficients grow to some thousand times the data before they cost."""
    return max(1e-4 * relative_error, 1e-15)


def significance_of(poles: Array, factorization: Factorization, coefficients: Array) -> Array:
    """How much the sum of squared residuals would grow without each pole, all else refitted."""
    count, pairs = len(poles), np.flatnonzero(poles.imag)
    second = 1 + count + np.arange(len(pairs))
    columns, x = factorization.whitening[:, 1 : 1 + count], coefficients[1 : 1 + count]
    variance = (columns**2).sum(axis=0)
    significance = (x**2).sum(axis=1) / variance
    overlap = (columns[:, pairs] * factorization.whitening[:, second]).sum(axis=0) / variance[pairs]
    rest = factorization.whitening[:, second] - overlap * columns[:, pairs]
    significance[pairs] += ((coefficients[second] - overlap[:, None] * x[pairs]) ** 2).sum(
        axis=1
    ) / (np.maximum((rest**2).sum(axis=0), TINY))
    return significance


def upper_triangle(matrix: Array) -> Array:
    """R of a Householder QR."""
    work.add(work.EIGENVALUES * matrix.size * matrix.shape[1])
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def pair_sums(rows: Array) -> Array:
    """Σ|·|² down the columns of complex rows seen as real."""
    squares = np.einsum("ij,ij->j", rows, rows)
    return squares[::2] + squares[1::2]
