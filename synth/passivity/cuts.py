"""The smallest Y that satisfies a growing set of linear inequalities, from the dual problem."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from synth.core import work
from synth.core.arrays import TINY, Array

# Cuts at neighbouring frequencies are nearly parallel; this keeps their unit Gram matrix regular.
_RIDGE = 1e-12
# Empirical: each exchange costs a few solves, and the next round starts from this one's result.
_MAX_EXCHANGES = 4
# Empirical: a cut dropped too soon comes back, and keeping all makes every solve slower.
_KEEP_IDLE_ROUNDS = 3
# A relative violation below this may be the ridge's doing, and frees no multiplier.
_VIOLATED = 1e-9
# Multipliers within this factor of the most negative one leave together. Empirical: one at a time
# takes many solves, and all at once drops cuts that are needed.
_LEAVE_TOGETHER = 3


@dataclass(frozen=True, eq=False)
class Cuts:
    """Inequalities Re(aᵀ Y b) ≤ bound, each scaled to unit norm. Rows are never formed: the
    inner product of two cuts factors into those of their a and of their b."""

    a: Array  # (m, n)
    b: Array  # (m, d)
    bounds: Array  # (m,)
    gram: Array  # (m, m)
    multipliers: Array  # (m,) the dual solution
    idle: Array  # (m,) rounds since each cut last carried a multiplier

    @classmethod
    def none(cls, a: Array, b: Array) -> Cuts:
        """From factors with no rows."""
        empty = np.zeros(0)
        return cls(a, b, empty, np.zeros((0, 0)), empty, empty)

    def with_more(self, a: Array, b: Array, bounds: Array) -> Cuts:
        """These cuts, less the long idle ones, and more; solved."""
        lengths = norms(a, b)
        keep = self.idle < _KEEP_IDLE_ROUNDS
        new_a, old = a / lengths[:, None], int(keep.sum())
        all_a, all_b = np.vstack([self.a[keep], new_a]), np.vstack([self.b[keep], b])
        border = _inner(all_a, all_b, new_a, b)
        gram = np.block([[self.gram[np.ix_(keep, keep)], border[:old]], [border.T]])
        all_bounds = np.r_[self.bounds[keep], bounds / lengths]
        start = np.r_[self.multipliers[keep], np.zeros(len(a))]
        multipliers = nonnegative_minimum(gram, -all_bounds, start)
        idle = np.where(multipliers > 0, 0, np.r_[self.idle[keep], np.zeros(len(a))] + 1)
        return Cuts(all_a, all_b, all_bounds, gram, multipliers, idle)

    def solution(self) -> Array:
        """Y (n, d)."""
        return -((self.a.T * self.multipliers) @ self.b).real


def norms(a: Array, b: Array) -> Array:
    """The norm of each row Re(a bᵀ)."""
    plain = (a * a).sum(axis=1) * (b * b).sum(axis=1)
    squares = (abs(a) ** 2).sum(axis=1) * (abs(b) ** 2).sum(axis=1)
    return np.sqrt(np.maximum((plain.real + squares) / 2, TINY))


def nonnegative_minimum(gram: Array, target: Array, start: Array) -> Array:
    """x ≥ 0 that minimises ½ xᵀ gram x − targetᵀx, by an active set that changes in blocks.

    Block changes can miss the exact minimum. The caller measures what it gets, so that is safe.
    `scipy.optimize.nnls` takes 0.4 s to import, cannot resume from `start`, and needs a factor of
    `gram`, which round-off can leave indefinite.
    """
    x, seen = start, set()
    for _ in range(_MAX_EXCHANGES):
        free = np.flatnonzero((x > 0) | (target - gram @ x > _VIOLATED * abs(target)))
        if free.tobytes() in seen:
            break
        seen.add(free.tobytes())
        while ((values := _solve(gram, target, free)) <= 0).any():
            free = free[values > values.min() / _LEAVE_TOGETHER]
        x = np.zeros_like(x)
        x[free] = values
        seen.add(free.tobytes())
    return x


def _solve(gram: Array, target: Array, free: Array) -> Array:
    work.add(len(free) ** 3)
    block = gram[free][:, free]
    block.flat[:: len(free) + 1] += _RIDGE
    return np.linalg.solve(block, target[free])


def _inner(a: Array, b: Array, other_a: Array, other_b: Array) -> Array:
    work.add(2 * a.size * len(other_a))
    plain = (a @ other_a.T) * (b @ other_b.T)
    return (plain.real + ((a @ other_a.conj().T) * (b @ other_b.conj().T)).real) / 2
