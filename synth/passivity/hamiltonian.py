"""The frequencies at which a model's activity can cross a level, from eigenvalues alone.

The Hamiltonian test: Boyd, Balakrishnan and Kabamba, "A bisection method for computing the H∞ norm
of a transfer matrix and related problems", Math. Control Signals Systems 2(3), 1989, theorem 1.
Its form for reciprocal S: Gustavsen and Semlyen, "Fast passivity assessment for S-parameter
rational models via a half-size test matrix", IEEE Trans. Microwave Theory Tech. 56(12), 2008.
"""

import numpy as np

from synth.core import work
from synth.core.arrays import Array

# The half-size test squares the frequencies, so it resolves half as many decades.
_HALF_SIZE_SPAN = 1e5
# It also inverts D ± I, which may cost this factor in accuracy.
_HALF_SIZE_CONDITION = 1e5
# D and the response count as symmetric only to round-off, far below the allowance for activity.
_SYMMETRIC_D, _SYMMETRIC_RESPONSE = 1e-14, 1e-13
_PROBE_QUANTILES = (0.1, 0.9)  # symmetry is probed among the slow poles and among the fast ones
_SHIFTS = np.geomspace(0.3, 3, 24)  # a decade of candidates, some 10% apart
# An inverted eigenvalue of a few eps stands for one at infinity.
_AT_INFINITY = 1e-15
_LEAST_GAIN = 1e-100  # stands in for zero in a ratio, which stays finite


def crossings(A: Array, B: Array, C: Array, D: Array, kind: str, level: float) -> Array:
    """Candidate angular frequencies, rising. Between two of them the activity stays on one side.

    True crossings are imaginary eigenvalues. Round-off moves them off the axis, so every
    eigenvalue within 45° of it is kept: a false candidate costs one evaluation, no more.
    """
    if not len(A):
        return np.zeros(0)
    work.add(work.EIGENVALUES * (2 * len(A)) ** 3)
    # Balanced input and output gains keep the eigenvalue problem well scaled.
    sizes = np.hypot(A.diagonal(), np.linalg.norm(A - np.diag(A.diagonal()), axis=1))
    same_block = (A != 0) * 1.0
    inputs, outputs = same_block @ (B**2).sum(axis=1), same_block @ (C**2).sum(axis=0)
    balance = (np.maximum(outputs, _LEAST_GAIN) / np.maximum(inputs, _LEAST_GAIN)) ** 0.25
    B, C = B * balance[:, None], C / balance
    if kind == "S":
        C, D = C / (1 + level), D / (1 + level)
    else:
        D = D + level * np.eye(len(D))
    if kind == "S" and _suits_half_size(A, B, C, D, sizes):
        identity = np.eye(len(D))
        below, above = (A - B @ np.linalg.solve(D + sign * identity, C) for sign in (-1, 1))
        zeros = np.sqrt(np.linalg.eigvals(below @ above).astype(complex))
    else:
        zeros = _popov_zeros(A, B, C, D, kind, _shift(sizes))
    return np.unique(abs(zeros.imag[abs(zeros.real) <= abs(zeros.imag)]))


def _suits_half_size(A: Array, B: Array, C: Array, D: Array, sizes: Array) -> bool:
    """Whether the model is reciprocal, with D ± I safely invertible."""
    if sizes.max() > _HALF_SIZE_SPAN * sizes.min() or not np.allclose(D, D.T, 0, _SYMMETRIC_D):
        return False
    if abs(abs(np.linalg.eigvalsh(D)) - 1).min() < 1 / _HALF_SIZE_CONDITION:
        return False
    probes = (
        C @ np.linalg.solve(s * np.eye(len(A)) - A, B) for s in np.quantile(sizes, _PROBE_QUANTILES)
    )
    return all(np.allclose(probe, probe.T, 0, _SYMMETRIC_RESPONSE) for probe in probes)


def _shift(sizes: Array) -> float:
    """A real shift near the middle of the poles that avoids their mirror images."""
    candidates = np.sqrt(sizes.min() * sizes.max()) * _SHIFTS
    return float(candidates[abs(np.log(candidates[:, None] / sizes)).min(axis=1).argmax()])


def _popov_zeros(A: Array, B: Array, C: Array, D: Array, kind: str, shift: float) -> Array:
    """Zeros of I − S(−s)ᵀS(s), or of H(s) + H(−s)ᵀ: the eigenvalues of the Hamiltonian.

    They are found as 1/(λ − shift), which needs the function to be invertible at the shift and
    not at infinity, so a singular D + Dᵀ or I − DᵀD is no special case.
    """
    empty = np.zeros_like(A)
    if kind == "S":
        state = np.block([[A, empty], [C.T @ C, -A.T]])
        drive, sense = np.vstack([B, C.T @ D]), np.hstack([-D.T @ C, B.T])
        through = np.eye(len(D)) - D.T @ D
    else:
        state = np.block([[A, empty], [empty, -A.T]])
        drive, sense, through = np.vstack([B, -C.T]), np.hstack([C, B.T]), D + D.T
    size = len(state)
    system = np.block([[state - shift * np.eye(size), drive], [sense, through]])
    try:
        inverse = np.linalg.inv(system)
    except np.linalg.LinAlgError:
        inverse = np.linalg.pinv(system)
    inverses = np.linalg.eigvals(inverse[:size, :size]).astype(complex)
    return shift + 1 / inverses[abs(inverses) * shift > _AT_INFINITY]
