"""Pole relocation: find the denominator σ, whose zeros are the next poles.

With Q an orthonormal basis of the numerators and Z_h = (I − QQᵀ)(h·q) for each response h,
σ = q·x minimises Σ ‖Z_h x‖² subject to one linear condition that keeps it from vanishing. That is
the relaxation of Gustavsen, "Improving the pole relocating properties of vector fitting", IEEE
Trans. Power Delivery, 2006. Projecting the numerators out is from Deschrijver, Mrozowski, Dhaene
and De Zutter, "Macromodeling of multiport systems using a fast implementation of the vector
fitting method", IEEE Microwave and Wireless Components Letters, 2008.
"""

from collections.abc import Iterable

import numpy as np

from synth.core import work
from synth.core.arrays import TINY, Array
from synth.fitting.basis import state_form
from synth.fitting.least_squares import upper_triangle

# Poles this far above the band act as constants, and their residues would swamp D.
FARTHEST_POLE = 1e4
_SMALLEST_CONSTANT = 1e-10  # of σ's other coefficients; dividing by it leaves six digits
_LEAST_DAMPING = 1e-10  # of a pole's frequency: a Q far past any crystal's, and clear of round-off
_SLOWEST = 1e-8  # a pole at the origin goes this far below the lowest sample


def triangle_of(blocks: Iterable[Array]) -> Array:
    """R with RᵀR = Σ block @ blockᵀ, by Householder QR, which does not square the condition."""
    triangle = None
    for block in blocks:
        stack = block if triangle is None else np.hstack([triangle.T, block])
        triangle = upper_triangle(stack.T)
    assert triangle is not None
    return triangle


def denominator_by_qr(triangle: Array, start: Array, condition: Array, damping: float) -> Array:
    """The x nearest to minimising ‖triangle x‖² + damping²‖x − start‖² with condition·x kept."""
    free = _complement(condition)
    matrix = np.vstack([triangle @ free, damping * np.eye(free.shape[1])])
    target = np.r_[-triangle @ start, np.zeros(free.shape[1])]
    reduced = upper_triangle(np.column_stack([matrix, target]))[:-1]
    return start + free @ np.linalg.solve(reduced[:, :-1], reduced[:, -1])


def denominator_by_normal_equations(
    normal: Array, gradient: Array, start: Array, condition: Array, damping: float
) -> Array:
    """The same from normal = RᵀR and gradient = normal @ start, which is best formed apart."""
    free = _complement(condition)
    matrix = free.T @ normal @ free + damping**2 * np.eye(free.shape[1])
    return start - free @ np.linalg.solve(matrix, gradient @ free)


def zeros_of(A: Array, b: Array, coefficients: Array, lowest: float) -> Array:
    """Stable zeros of σ = coefficients[0] + coefficients[1:]·(sI − A)⁻¹b, as the next poles."""
    work.add(work.EIGENVALUES * len(A) ** 3)
    constant = coefficients[0]
    smallest = _SMALLEST_CONSTANT * max(abs(coefficients[1:]).max(initial=0), TINY)
    constant = np.copysign(max(abs(constant), smallest), constant)
    return stabilized(np.linalg.eigvals(A - np.outer(b, coefficients[1:] / constant)), lowest)


def next_poles(poles: Array, coefficients: Array, lowest: float) -> Array:
    """The zeros of a denominator given in the partial-fraction basis of `poles`."""
    return zeros_of(*state_form(poles), coefficients, lowest)


def stabilized(eigenvalues: Array, lowest: float) -> Array:
    """The upper members of each pair and the real ones, stable and in rising order."""
    poles = mirrored(eigenvalues[eigenvalues.imag >= 0], lowest)
    return poles[np.lexsort((-poles.real, poles.imag))]


def mirrored(poles: Array, lowest: float) -> Array:
    """Poles mirrored into the left half plane and kept clear of the axis and of infinity.

    `lowest` is the lowest sampled frequency above zero; it sets the scale of a pole at the origin.
    """
    damping = np.maximum(
        abs(poles.real), np.maximum(_LEAST_DAMPING * poles.imag, _SLOWEST * lowest)
    )
    poles = -damping + 1j * poles.imag
    return poles * np.minimum(1, FARTHEST_POLE / abs(poles))


def _complement(vector: Array) -> Array:
    """An orthonormal basis (n, n − 1) of the directions normal to `vector`."""
    mirror = vector / np.linalg.norm(vector)
    mirror[0] += np.copysign(1, mirror[0])
    return (np.eye(len(mirror)) - np.outer(mirror, mirror) / abs(mirror[0]))[:, 1:]
