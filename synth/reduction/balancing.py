"""Balanced truncation over a weighted band, giving the modes and input directions to keep.

Moore, "Principal component analysis in linear systems", IEEE Trans. Automatic Control 26(1), 1981.
The Gramians are quadrature sums, as in Gosea, Gugercin and Beattie, "Data-driven balancing of
linear dynamical systems", arXiv:2104.01006. Large Hankel matrices take the randomized SVD of Halko,
Martinsson and Tropp, "Finding structure with randomness", SIAM Review 53(2), 2011.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from synth.core import work
from synth.core.arrays import TINY, Array, transposed
from synth.fitting.basis import partial_fractions, real_rows
from synth.fitting.layout import Rowwise
from synth.fitting.relocation import mirrored

# Empirical: a sketch is faster than the dense SVD only above this size, and if narrower by this
# factor. A first sketch that is too narrow is wasted, and one too wide is slow.
_LARGEST_DENSE, _SKETCH_SAVING, _FIRST_SKETCH = 900, 3, 256
# A sketch underestimates its last singular values; the rest of its width is oversampling.
_TRUSTED_SHARE = 0.8
# A sketch that ends within this factor of the floor is doubled, any other quadrupled.
_NEAR_FLOOR = 30
_NUMERICAL_RANK = 1e-14  # of the largest singular value; balancing would magnify what is below
_SYMMETRIC = 1e-11  # the round-off in a reciprocal model's Hankel matrix, relative to its entries


@dataclass(frozen=True, eq=False)
class Balanced:
    """A balanced system's A and B, with states by falling Hankel singular value."""

    A: Array
    B: Array
    hsv: Array  # Hankel singular values
    lowest: float  # the lowest sampled frequency above zero

    def truncated(self, states: int) -> Rowwise:
        """The leading states, diagonal again, each mode's largest input gain being exactly one."""
        work.add(work.EIGENVALUES * states**3)
        poles, vectors = np.linalg.eig(self.A[:states, :states])
        upper = poles.imag >= 0
        right = np.linalg.solve(vectors, self.B[:states])[upper].astype(complex)
        return Rowwise.normalized(mirrored(poles[upper], self.lowest), right)


def balance(
    poles: Array, residues: Array, nodes: Array, weights: Array, floor: float, lowest: float
) -> Balanced:
    """Balance Σ residues/(s − poles) with Gramians summed over `nodes`, down to `floor`.
    `weights` are (1, nodes), or (N, nodes) where they differ between the ports.

    The Hankel matrix of a pole-residue model is Σ u uᵀ ⊗ R, where u holds the coordinates of
    1/(s − p) in an orthonormal basis. So the plain form's N·P states are never set up.
    """
    count, pair = len(poles), poles.imag != 0
    basis = real_rows(partial_fractions(poles, 1j * nodes)[1:] * weights[:, None])
    triangle = np.linalg.qr(transposed(basis), mode="r") / np.sqrt(np.pi)
    u = triangle[..., :count].astype(complex)  # (1 or N, order, M)
    u[..., pair] = (u[..., pair] - 1j * triangle[..., count:]) / 2
    doubled = residues * (1 + pair)[:, None, None]
    left, values, right = _leading_triplets(u, doubled, floor)
    root = np.sqrt(values)
    A = left.T @ _hankel_times(u, doubled * poles[:, None, None], right) / np.outer(root, root)
    drive = (u @ doubled.transpose(1, 0, 2)).real.reshape(len(left), -1)
    return Balanced(A, left.T @ drive / root[:, None], values, lowest)


def _hankel_times(u: Array, residues: Array, vectors: Array) -> Array:
    """Re(Σ R_ij u_i u_jᵀ) @ vectors, in blocks (i, j) by port."""
    blocks = vectors.reshape(residues.shape[1], u.shape[1], -1)
    real, imaginary = np.ascontiguousarray(u.real), np.ascontiguousarray(u.imag)
    modal = transposed(real) @ blocks + 1j * (transposed(imaginary) @ blocks)
    product = (residues @ modal.transpose(1, 0, 2)).transpose(1, 0, 2)
    first, second = np.ascontiguousarray(product.real), np.ascontiguousarray(product.imag)
    return (real @ first - imaginary @ second).reshape(vectors.shape)


def _leading_triplets(u: Array, residues: Array, floor: float) -> tuple[Array, Array, Array]:
    """The Hankel matrix's SVD down to `floor`, from a random sketch when it is large."""
    size, width = u.shape[1] * residues.shape[1], _FIRST_SKETCH
    flipped = residues.transpose(0, 2, 1)
    while True:
        if size <= _LARGEST_DENSE or width > size / _SKETCH_SAVING:
            left, values, right = _svd(_hankel_times(u, residues, np.eye(size)))
            break
        probe = np.random.default_rng(0).standard_normal((size, width))
        span = np.linalg.qr(_hankel_times(u, residues, probe))[0]
        right, values, small = np.linalg.svd(_hankel_times(u, flipped, span), full_matrices=False)
        left = span @ small.T
        if values[int(_TRUSTED_SHARE * width)] < floor:
            break
        width *= 2 if values[-1] < _NEAR_FLOOR * floor else 4
    keep = max(int(np.sum(values > max(floor, _NUMERICAL_RANK * values[0]))), 1)
    return left[:, :keep], np.maximum(values[:keep], TINY), right[:, :keep]


def _svd(matrix: Array) -> tuple[Array, Array, Array]:
    work.add(work.EIGENVALUES * len(matrix) ** 3)
    if abs(matrix - matrix.T).max() > _SYMMETRIC * abs(matrix).max():
        try:
            left, values, right = np.linalg.svd(matrix)
        except np.linalg.LinAlgError:  # LAPACK's fast method can fail on a cluster at round-off
            from scipy.linalg import svd

            left, values, right = svd(matrix, lapack_driver="gesvd")
        return left, values, right.T
    values, vectors = np.linalg.eigh(matrix)  # reciprocal: a third of the work
    order = np.argsort(-abs(values))
    return vectors[:, order], abs(values[order]), vectors[:, order] * np.sign(values[order])
