"""The gains that a model can best do without. Each is one source of the netlist.

Where the error is quadratic in them, what it costs to zero one, with all others adjusted, follows
from the inverse of the normal matrix: Hassibi and Stork, "Second order derivatives for network
pruning: Optimal Brain Surgeon", NIPS 1992.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from synth.core import work
from synth.core.arrays import TINY, Array, transposed
from synth.fitting.basis import order_of
from synth.passivity.conditions import Candidate
from synth.reduction.allowance import Allowance, size_of
from synth.reduction.counting import fewest

_FIXED = 1e-10  # a gain with this share of its freedom left is set by the conditions, or by others
_SPENT = 0.7  # of the room in the squared error; the rest is for what enforcement adds
_WORTH_ENFORCING = 0.97  # of the gains
_FACTORISATIONS = 40  # for each column: of the ranking, and of a few rounds of enforcement


def fewer_gains(allowance: Allowance, start: Candidate, budget: float) -> Candidate:
    """A certified model with zeros in C and D, or `start`. It begins from the passive model and
    not from the closest one, so the gains that enforcement needs are kept."""
    rows, columns = start.models.best.shape
    if not allowance.saves_by_zeros or _FACTORISATIONS * columns * rows**3 > budget:
        return start
    passive = allowance.conditions.certified(allowance.method, start)
    models, X, own = passive.models, passive.X, allowance.shares(passive.model) ** 2
    if X is None or own.max() >= 1:
        return start if own.max() >= 1 else passive
    waits = order_within_pairs(models.layout.poles, rows - order_of(models.layout.poles), True)
    pruning = Pruning.of(models.directions, X, waits, allowance.level**2)
    order = np.argsort(-pruning.prices.ravel())[np.isinf(pruning.prices).sum() :]
    prices, costs = pruning.prices.ravel()[order], pruning.costs.ravel()[order]

    @cache
    def spent(kept: int) -> float:
        """With the gains whose price is above the `kept`-th highest."""
        shares = allowance.shares(models.model(pruning.at(prices[kept - 1])[0]))
        return float(((shares**2 - own) / (1 - own)).max())

    kept = int(np.sum(prices > pruning.price_within(allowance.level**2 * (1 - own.max()))))
    part = _SPENT
    for _ in range(2 * bool(prices.any())):
        if not (kept := fewest(spent, part, costs, kept, len(prices)) or 0):
            break
        sparse = pruning.at(prices[kept - 1])[0]
        if np.count_nonzero(sparse) > _WORTH_ENFORCING * np.count_nonzero(X):
            break
        if found := allowance.enforced(allowance.around(models, sparse), models.model(sparse)):
            # Enforcement may have ended with one more pole, which can outweigh the zeros.
            return min(passive, found, key=lambda each: size_of(each.model))
        part /= 4
    return passive


def order_within_pairs(poles: Array, constants: int, outputs: bool) -> Array:
    """For each gain of one column of C or B, the gain that has to be zero before it may be; or
    itself. The netlist's form of a pair mixes its two states, and would fill the other zeros in."""
    rows = np.arange(constants + order_of(poles))
    real, imaginary = constants + np.flatnonzero(poles.imag), rows[constants + len(poles) :].copy()
    rows[imaginary if outputs else real] = real if outputs else imaginary
    return rows


@dataclass(frozen=True, eq=False)
class Pruning:
    """The entries of X in the order of their removal, within each column."""

    X: Array  # (n, d)
    rows: Array  # (d, steps)
    costs: Array  # (d, steps) in squared error; infinite once a column has none left to remove
    changes: Array  # (d, steps, n) what each removal takes from its column

    @classmethod
    def of(cls, directions: Array, X: Array, waits_for: Array, most: float) -> Pruning:
        """Greedily, until each column has spent `most`. `directions` are as a model set's. Row i
        may go only after row waits_for[i], if that is another; one that waits for −1 stays."""
        n, d = X.shape
        columns, x, gone = np.arange(d), X.T.copy(), np.zeros((d, n), bool)
        inverse = np.broadcast_to(transposed(directions) @ directions, (d, n, n))
        freedom, factors = inverse.diagonal(axis1=1, axis2=2).copy(), np.zeros((d, n, n))
        least, left, idle = _FIXED * freedom, np.full(d, most), X.T == 0
        rows, costs, sizes = [], [], []
        for step in range(n):
            ready = ((gone | idle)[:, waits_for] | (waits_for == np.arange(n)) | idle) & (
                waits_for >= 0
            )
            prices = np.where(idle, 0, x**2 / np.maximum(freedom, TINY))
            prices[~ready | gone | (freedom <= least)] = np.inf
            row = prices.argmin(axis=1)
            if not (goes := prices[columns, row] < left).any():
                break
            # One more column of a pivoted Cholesky factor of the inverse.
            earlier = factors[columns, :step, row][:, None] @ factors[:, :step]
            scale = goes / np.sqrt(np.maximum(freedom[columns, row], TINY))
            factors[:, step] = (inverse[columns, row] - earlier[:, 0]) * scale[:, None]
            rows.append(row)
            costs.append(np.where(goes, prices[columns, row], np.inf))
            sizes.append(x[columns, row] * scale)
            x -= sizes[-1][:, None] * factors[:, step]
            freedom -= factors[:, step] ** 2
            gone[columns, row] |= goes
            left -= costs[-1]
        work.add(d * n * (n * n + 5 * len(rows) ** 2) + len(rows) * work.STEP / 5)
        by_column = [np.reshape(each, (-1, d)).T for each in (rows, costs, sizes)]
        changes = factors[:, : len(rows)] * by_column[2][:, :, None]
        return cls(X, by_column[0].astype(int), by_column[1], changes)

    @cached_property
    def prices(self) -> Array:
        """The costs, raised to those of the removals that have to come first."""
        return np.maximum.accumulate(self.costs, axis=1)

    def price_within(self, total: float) -> float:
        """The highest at which the removals together cost no more than `total`."""
        order = np.argsort(self.prices.ravel(), kind="stable")
        affordable = np.cumsum(self.costs.ravel()[order]) <= total
        return float(self.prices.ravel()[order][affordable].max(initial=0))

    def at(self, price: float) -> tuple[Array, Array]:
        """X without the entries up to this price, and which those are."""
        taken, zeros = self.prices <= price, np.zeros(self.X.shape, bool)
        zeros[self.rows[taken], np.nonzero(taken)[0]] = True
        return np.where(zeros, 0, self.X - (taken[:, None] @ self.changes)[:, 0].T), zeros
