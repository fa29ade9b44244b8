"""How far a matrix is from passive.

Activity is the largest singular value less one for S, and minus the smallest eigenvalue of the
Hermitian part for normalised Y and Z. A network is passive where its activity is not above zero.
"""

import numpy as np

from synth.core import work
from synth.core.arrays import TINY, Array, adjoint
from synth.core.threads import by_matrix

_LARGE = 12  # ports: from here on, a call to LAPACK for each matrix beats steps on the whole stack


def activities(values: Array, kind: str) -> Array:
    """The activity of every singular value or eigenvalue, (K, N), the largest last."""
    work.add(work.VALUE * values.size * values.shape[-1])
    if kind == "S":
        return np.sqrt(np.maximum(_eigenvalues(adjoint(values) @ values), 0)) - 1
    return _eigenvalues(-(values + adjoint(values)) / 2)


def directions(values: Array, kind: str) -> tuple[Array, Array, Array]:
    """Activities (K, N) and the columns u and v (K, N, N) along which Re(uᴴHv) reaches them."""
    work.add(2 * work.VALUE * values.size * values.shape[-1])
    if kind == "S":
        squares, v = np.linalg.eigh(adjoint(values) @ values)
        gains = np.sqrt(np.maximum(squares, TINY))
        return gains - 1, values @ v / gains[:, None, :], v
    activity, v = np.linalg.eigh(-(values + adjoint(values)) / 2)
    return activity, -v, v


def largest_activity(values: Array, kind: str) -> Array:
    """The activity of each matrix, (K,)."""
    return by_matrix(lambda chunk: activities(chunk, kind)[:, -1], values)


def exceeds(values: Array, kind: str, levels: Array) -> Array:
    """Whether each matrix's activity passes its level, (K,). A Cholesky
    factorisation tells that in a tenth of the time of its eigenvalues."""

    def passes(chunk: Array, level: Array) -> Array:
        work.add(work.VALUE * chunk.size * chunk.shape[-1] / 4)
        room = -adjoint(chunk) @ chunk if kind == "S" else (chunk + adjoint(chunk)) / 2
        diagonal = np.arange(chunk.shape[-1])
        limit = np.maximum(1 + level, 0) ** 2 if kind == "S" else level
        room[:, diagonal, diagonal] += limit[:, None]
        if chunk.shape[-1] < _LARGE:
            return ~_have_positive_pivots(room)
        return np.array([not _is_positive(each) for each in room], bool)

    return by_matrix(passes, values, levels)


def excess_of(values: Array, kind: str, levels: Array) -> Array:
    """What each matrix has to lose to become the nearest one with activity within its level:
    the projection that clips singular values, or eigenvalues of the Hermitian part."""

    def excess(chunk: Array, level: Array) -> Array:
        found = np.zeros_like(chunk)
        over = exceeds(chunk, kind, level)
        activity, u, v = directions(chunk[over], kind)
        found[over] = (u * np.maximum(activity - level[over, None], 0)[:, None]) @ adjoint(v)
        return found

    return by_matrix(excess, values, levels)


def _have_positive_pivots(hermitian: Array) -> Array:
    """Gaussian elimination on a whole stack (K, N, N) at once."""
    rest, positive = np.moveaxis(hermitian, 0, 2), np.ones(len(hermitian), bool)
    while len(rest):
        positive &= rest[0, 0].real > 0
        rest = rest[1:, 1:] - rest[1:, :1] * (rest[:1, 1:] / np.where(positive, rest[0, 0], np.inf))
    return positive


def _is_positive(hermitian: Array) -> bool:
    try:
        np.linalg.cholesky(hermitian)
    except np.linalg.LinAlgError:
        return False
    return True


def _eigenvalues(hermitian: Array) -> Array:
    if hermitian.shape[-1] != 2:
        return np.linalg.eigvalsh(hermitian)
    # Two-ports are the commonest case, and the closed form is ten times faster than LAPACK.
    first, second = hermitian[:, 0, 0].real, hermitian[:, 1, 1].real
    spread = np.hypot((first - second) / 2, abs(hermitian[:, 0, 1]))
    return ((first + second) / 2)[:, None] + spread[:, None] * [-1, 1]
