"""The real partial-fraction basis that every method and the passivity stage share.

Poles are held as one array of M values, real or in the upper half plane; a complex one stands
for its conjugate pair. Frequencies are divided by the top of the band. Basis functions are rows:

    1
    1/(s − p), plus 1/(s − p*) if complex    for each pole
    j/(s − p) − j/(s − p*)                   for each pair
"""

import numpy as np

from synth.core import work
from synth.core.arrays import Array
from synth.core.threads import blocks_of, on_all_cores

# Past some 8 MB, the intermediate arrays are better made in blocks that stay in the cache.
_FRACTIONS_AT_ONCE, _FRACTIONS_IN_A_BLOCK = 500_000, 30_000


def order_of(poles: Array) -> int:
    """The number of poles, counting both members of each pair."""
    return len(poles) + int(np.count_nonzero(poles.imag))


def owners(poles: Array) -> Array:
    """The index of the pole behind each basis function after the constant."""
    return np.concatenate([np.arange(len(poles)), np.flatnonzero(poles.imag)])


def combine(direct: Array, mirrored: Array, pair: Array) -> Array:
    """Real-coefficient rows from the terms of all poles (M, …) and of the pairs' conjugates."""
    rows = np.concatenate([direct, 1j * (direct[pair] - mirrored)])
    rows[np.flatnonzero(pair)] += mirrored
    return rows


def partial_fractions(poles: Array, s: Array, proportional: bool = False) -> Array:
    """The basis at `s`, (1 + order, K), with a last row s if `proportional`."""
    work.add(work.VALUE * order_of(poles) * len(s))
    if len(poles) * len(s) > _FRACTIONS_AT_ONCE and len(s) > 1:
        return _in_blocks(poles, s, proportional)
    return _fractions(poles, s, proportional)


def _in_blocks(poles: Array, s: Array, proportional: bool) -> Array:
    rows = np.empty((1 + order_of(poles) + proportional, len(s)), complex)

    def fill(block: slice) -> None:
        rows[:, block] = _fractions(poles, s[block], proportional)

    on_all_cores(fill, blocks_of(len(s), max(_FRACTIONS_IN_A_BLOCK // len(poles), 2)))
    return rows


def _fractions(poles: Array, s: Array, proportional: bool) -> Array:
    pair = poles.imag != 0
    fractions = combine(1 / (s - poles[:, None]), 1 / (s - poles[pair, None].conj()), pair)
    return np.concatenate([np.ones((1, len(s))), fractions, *([s[None]] if proportional else [])])


def residues_of(poles: Array, coefficients: Array) -> Array:
    """Complex residues (M, …) from the real coefficients of the rows after the constant."""
    residues = coefficients[: len(poles)].astype(complex)
    residues[poles.imag != 0] += 1j * coefficients[len(poles) : order_of(poles)]
    return residues


def state_form(poles: Array) -> tuple[Array, Array]:
    """Real A and b such that (sI − A)⁻¹b is the basis after the constant."""
    first = np.flatnonzero(poles.imag)
    second = len(poles) + np.arange(len(first))
    A = np.diag(poles.real[owners(poles)])
    A[first, second], A[second, first] = poles.imag[first], -poles.imag[first]
    return A, np.r_[1.0 + (poles.imag != 0), np.zeros(len(first))]


def real_rows(rows: Array) -> Array:
    """Complex rows (…, K) seen as real rows (…, 2K), so that a dot product is Re(aᴴb)."""
    return np.ascontiguousarray(rows, complex).view(float)
