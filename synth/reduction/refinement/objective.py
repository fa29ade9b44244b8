"""What refinement minimises, and its Gauss-Newton equations.

    cost = error² + price² · Σ excess²

The excess is the gain beyond the bound, on a grid from DC to infinity. Since gain counts as error,
the poles go to where enforcement will need them, and it then finds little left to do.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from synth.core import work
from synth.core.activity import directions, exceeds
from synth.core.arrays import TINY, Array, transposed
from synth.core.model import PoleResidueModel
from synth.fitting.basis import combine, order_of, owners, real_rows
from synth.fitting.equations import Equations
from synth.fitting.model_set import Frame
from synth.passivity.conditions import Conditions
from synth.passivity.sweep import frequency_grid
from synth.reduction.refinement.point import Point


@dataclass(frozen=True, eq=False)
class Basis:
    """All that depends on the poles alone."""

    frame: Frame
    equations: Equations
    conditions: Conditions
    poles: Array

    @cached_property
    def designs(self) -> list[Array]:
        """For each group of entries, the weighted functions (1 + 2·states, equations)."""
        rows = _functions(self.poles, self.equations.omega)
        work.add(len(self.equations.groups) * rows.size * (len(rows) + work.VALUE))
        return [each.rows(rows) for each in self.equations.groups]

    @cached_property
    def grams(self) -> Array:
        return np.array([each @ each.T for each in self.designs])

    @cached_property
    def grid(self) -> Array:
        return np.zeros(0) if self.conditions.level is None else frequency_grid(self.poles)

    @cached_property
    def emphasis(self) -> Array:
        return self.equations.emphasis(self.grid)

    @cached_property
    def on_grid(self) -> Array:
        return _functions(self.poles, self.grid)

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        """Of the rows and the columns of an amplifier's response, (grid, N) each."""
        if self.conditions.balance:
            return self.conditions.balance.factors(self.grid * self.frame.top / (2 * np.pi))
        ones = np.ones((len(self.grid), len(self.frame.z0)))
        return ones, ones


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The objective at one point."""

    basis: Basis
    point: Point
    price: float
    residuals: list[Array]  # for each group of entries
    squared_error: float
    excess: Array  # (m,) = Re(uᵀ H v) less a constant: emphasis times excess gain
    where: Array  # (m,) on the grid
    u: Array  # (m, N)
    v: Array  # (m, N)

    @classmethod
    def of(cls, basis: Basis, point: Point, price: float) -> Evaluation:
        equations, level = basis.equations, basis.conditions.level or 0.0
        coefficients, size, n = point.coefficients, 1 + point.states, point.X.shape[1]
        residuals = [
            coefficients[members] @ design[:size] - targets
            for members, design, targets in zip(
                equations.members, basis.designs, equations.weighted_targets, strict=True
            )
        ]
        rows, columns = basis.factors
        values = (coefficients @ basis.on_grid[:size]).T.reshape(-1, n, n)
        values = values * rows[:, :, None] * columns[:, None]
        over = np.flatnonzero(exceeds(values, "S", np.full(len(values), level)))
        activity, u, v = directions(values[over], "S")
        at, which = np.nonzero(activity > level)
        emphasis = basis.emphasis[over[at]]
        return cls(
            basis,
            point,
            price,
            residuals,
            sum(float(np.vdot(each, each)) for each in residuals) + TINY,
            (activity[at, which] - level) * emphasis,
            over[at],
            (u[at, :, which] * rows[over[at]]).conj() * emphasis[:, None],
            v[at, :, which] * columns[over[at]],
        )

    @cached_property
    def model(self) -> PoleResidueModel:
        n = self.point.X.shape[1]
        return self.basis.frame.model(self.point.layout, self.point.X, np.zeros((n, n)))

    @property
    def penalty(self) -> float:
        return self.price**2 * float(self.excess @ self.excess)

    @property
    def cost(self) -> float:
        return self.squared_error + self.penalty

    def normal_equations(self, whole: bool) -> tuple[Array, Array]:
        """The Gauss-Newton matrix and the gradient, of all parameters or of X alone."""
        basis, chain = self.basis, _chain_rule(self.point, whole)
        places = _places(*self.point.B.shape, whole)
        used, total = chain.shape[2], int(places.max()) + 1
        projections = np.empty((len(chain), used))
        for members, design, residual in zip(
            basis.equations.members, basis.designs, self.residuals, strict=True
        ):
            projections[members] = residual @ design[:used].T
        grams = basis.grams[:, :used, :used][basis.equations.labels] + self._curvature(used)
        blocks = chain @ grams @ transposed(chain)
        sums = np.bincount(_cells(*self.point.B.shape, whole), blocks.ravel(), total**2)
        normal = sums.reshape(total, total).astype(float, copy=False)
        gradient = np.bincount(places.ravel(), (chain @ projections[:, :, None]).ravel(), total)
        slopes = self.price * self._slopes(whole)
        work.add(blocks.size * (used + work.VALUE) + total * slopes.size)
        if len(slopes):
            normal += slopes.T @ slopes
        return normal, gradient + self.price * self.excess @ slopes

    def _curvature(self, used: int) -> Array:
        """The bound is a circle. A step along it adds to an excess, by excess / gain of its square,
        and Gauss-Newton steps alone overshoot for not knowing that."""
        bend, emphasis = np.zeros(len(self.basis.grid)), self.basis.emphasis[self.where]
        np.maximum.at(bend, self.where, emphasis**2 * self.excess / (emphasis + self.excess))
        bent, (rows, columns) = np.flatnonzero(bend), self.basis.factors
        weights = self.price * np.sqrt(bend[bent])
        if self.basis.conditions.balance:
            weights = weights * (rows[bent].T[:, None] * columns[bent].T).reshape(
                rows.shape[1] ** 2, 1, -1
            )
        functions = real_rows(self.basis.on_grid[:used, bent] * weights)
        return functions @ transposed(functions)

    def _slopes(self, whole: bool) -> Array:
        """Of each excess by the parameters, (m, parameters)."""
        point, u, v = self.point, self.u.T, self.v.T
        right, left, pair = point.layout.right, point.left, point.poles.imag != 0
        direct, mirrored = _fractions(point.poles, self.basis.grid[self.where])
        inputs = direct * (right @ v), mirrored * (right[pair].conj() @ v)
        blocks = [*(np.vstack([v, combine(*inputs, pair)]) * u[:, None])]
        if whole:
            outputs = direct * (left @ u), mirrored * (left[pair].conj() @ u)
            blocks += [*(combine(*outputs, pair) * v[:, None])]
            blocks.append(combine(inputs[0] * outputs[0], inputs[1] * outputs[1], pair))
        return np.vstack([each.real for each in blocks]).T


def _fractions(poles: Array, omega: Array) -> tuple[Array, Array]:
    """1/(s − p) for all poles, and for the pairs' conjugates."""
    s = 1j * omega
    return 1 / (s - poles[:, None]), 1 / (s - poles[poles.imag != 0, None].conj())


def _functions(poles: Array, omega: Array) -> Array:
    """The basis of `partial_fractions`, and below it its derivatives by the poles."""
    pair, (direct, mirrored) = poles.imag != 0, _fractions(poles, omega)
    work.add(2 * work.VALUE * order_of(poles) * len(omega))
    slopes = combine(direct**2, mirrored**2, pair)
    return np.vstack([np.ones(len(omega)), combine(direct, mirrored, pair), slopes])


def _chain_rule(point: Point, whole: bool) -> Array:
    """Entry (i, j) depends on its own D, row i of C, column j of B, and the poles. For each entry,
    the matrix that takes these to coefficients of `_functions`."""
    poles, (states, n) = point.poles, point.B.shape
    size, (i, j) = 1 + states, np.divmod(np.arange(n * n), n)
    chain = np.zeros((n * n, size + 2 * states * whole, size + states * whole))
    chain[:, 0, 0], chain[:, 1:size, 1:size] = 1, _products(poles, point.layout.right)[j]
    if whole:
        chain[:, size:-states, 1:size] = _products(poles, point.left)[i]
        chain[:, -states:, size:] = _products(poles, point.left[:, i] * point.layout.right[:, j])
    return chain


@lru_cache(2)
def _places(states: int, n: int, whole: bool) -> Array:
    """Where each entry's parameters are in the vector."""
    width, own, (i, j) = n + states, np.arange(states), np.divmod(np.arange(n * n), n)
    places = [(i * width + j)[:, None], (i * width + n)[:, None] + own]
    if whole:
        places.append((n * width + j * states)[:, None] + own)
        places.append(np.tile(n * (width + states) + own, (n * n, 1)))
    return np.hstack(places)


@lru_cache(2)
def _cells(states: int, n: int, whole: bool) -> Array:
    """And where their products are in the flattened normal matrix."""
    places = _places(states, n, whole)
    return (places[:, :, None] * (places.max() + 1) + places[:, None]).ravel()


def _products(poles: Array, factors: Array) -> Array:
    """Multiplication by complex factors (M, Q), as real matrices (Q, states, states)."""
    size, pairs = order_of(poles), np.flatnonzero(poles.imag)
    second, matrices = np.arange(len(poles), size), np.zeros((factors.shape[1], size, size))
    matrices[:, range(size), range(size)] = factors.real[owners(poles)].T
    matrices[:, pairs, second] = factors.imag[pairs].T
    matrices[:, second, pairs] = -factors.imag[pairs].T
    return matrices
