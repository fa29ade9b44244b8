"""Vector fitting of samples and their frequency derivatives.

Every function is held as its Taylor coefficients f⁽ᵗ⁾/t! at each sample, order after order along
one axis. Leibniz's rule is then a convolution, and the rest is vector fitting with more equations.

Dhaene and Deschrijver, "Generalised vector fitting algorithm for macromodelling of passive
electronic components", Electronics Letters 41(6), 2005.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import factorial
from typing import Self

import numpy as np

from synth.core.arrays import Array, rms, transposed
from synth.core.data import FrequencyData
from synth.core.model import PoleResidueModel
from synth.core.parameters import units
from synth.fitting.basis import combine, order_of, partial_fractions, real_rows
from synth.fitting.iteration import starting_poles
from synth.fitting.layout import Entrywise, Rowwise
from synth.fitting.least_squares import factor, ridge_for, significance_of
from synth.fitting.method import Iterate
from synth.fitting.methods.denominators import (
    GAUSS_NEWTON_DAMPING,
    LEAST_SPARE,
    SPARE_RESPONSES,
    informative_count,
)
from synth.fitting.model_set import Frame, ModelSet, solve_normal, solve_residues
from synth.fitting.relocation import denominator_by_qr, next_poles, triangle_of
from synth.fitting.samples import Samples

# Points between the samples, for each pole and a few more. Empirical: fewer step over resonances,
# and more slow every later stage.
_POINTS_PER_POLE, _SPARE_POLES = 8, 4
_SYMMETRIC = 1e-8  # weighted rms; about √eps, below any error that a fit aims for
# Starting poles are damped more than usual, so that each reaches across the gaps to some sample.
_STARTING_DAMPING = 0.05
_LEAST_DAMPING = 1e-15  # of a step, relative to the data: a few roundings
_LEAST_DERIVATIVE = 1e-30  # stands in for zero under a negative power


@dataclass(frozen=True, eq=False)
class DerivativeFitting:
    """The error is the root of the summed mean squares of all orders, so it bounds the values'."""

    samples: Samples  # the K values
    series: Samples  # the (T + 1)·K Taylor coefficients, the values first
    proportional: bool = False
    relaxed: bool = True
    descending: bool = False  # Gauss-Newton steps: σ multiplies the fit instead of the data

    @classmethod
    def of(cls, data: FrequencyData, samples: Samples, proportional: bool, relaxed: bool) -> Self:
        """`samples` are the values of `data`, normalised and weighted."""
        assert data.derivatives is not None
        terms = [samples.values]
        for t, derivative in enumerate(data.derivatives / units(data.kind, data.z0), 1):
            terms.append(derivative * (samples.frame.top**t / factorial(t)))
        weights = _order_weights(samples, terms).ravel() * np.sqrt(len(terms))
        values = np.concatenate(terms)
        asymmetry = rms((values - transposed(values)) * weights[:, None, None])
        series = Samples(
            samples.frame,
            np.tile(samples.omega, len(terms)),
            values,
            weights,
            samples.symmetric and asymmetry <= _SYMMETRIC,
        )
        return cls(samples, series, proportional, relaxed)

    @property
    def frame(self) -> Frame:
        return self.samples.frame

    @property
    def frequencies(self) -> Array:
        return self.samples.omega

    @property
    def size(self) -> float:
        return self.series.size

    @property
    def orders(self) -> int:
        """T + 1."""
        return len(self.series.omega) // len(self.frequencies)

    @cached_property
    def most_poles(self) -> int:
        return self.series.most_poles(self.proportional)

    def start(self, order: int) -> Array:
        return starting_poles(order, gap_points(self.frequencies, order), _STARTING_DAMPING)

    def polishing(self) -> Self:
        return replace(self, descending=True)

    def thorough(self) -> Self:
        return self

    def thinned(self, order: int) -> Self:
        return self

    def solve(self, poles: Array, level: float) -> Iterate:
        weights, (responses, strengths) = self.series.weights, self.series.compressed
        basis = taylor_basis(poles, 1j * self.frequencies, self.orders, self.proportional)
        factored = factor(real_rows(basis * weights), ridge_for(level / self.size))
        coefficients, residuals = factored.solve(real_rows(responses * weights))
        squares = (abs(residuals.view(complex)) ** 2).sum(axis=0)
        error = float(np.sqrt(squares.mean()))
        left_out_error = error / max(1 - order_of(poles) / (self.most_poles + 1), LEAST_SPARE)

        def advance() -> Iterate:
            Q, size = factored.rows, len(factored.rows) - self.proportional
            q, whitening = Q[:size].view(complex) / weights, factored.whitening[:size, :size]
            used = min(informative_count(strengths, error), size + SPARE_RESPONSES)
            fits = responses - self.descending * residuals.view(complex) / weights

            def equations(v: int) -> Array:
                products = taylor_product(q, fits[v], self.orders)
                products[0] = responses[v] * whitening[0, 0]  # σ = 1 leaves the present residual
                rows = real_rows(products * weights)
                return rows - rows @ Q.T @ Q

            start = np.eye(size)[0] / whitening[0, 0]
            condition = start if self.relaxed or self.descending else whitening[:, 0]
            damping = _LEAST_DAMPING * self.size + self.descending * GAUSS_NEWTON_DAMPING * error
            triangle = triangle_of(map(equations, range(used)))
            x = denominator_by_qr(triangle, start, condition, damping / rms(weights))
            return self.solve(next_poles(poles, x @ whitening, self.samples.lowest), level)

        profile = squares.reshape(self.orders, -1).mean(axis=0)
        significance = significance_of(poles, factored, coefficients) / len(squares)
        return Iterate(
            poles, error, left_out_error, error, self.frequencies, profile, significance, advance
        )

    def best_model(self, poles: Array, level: float) -> PoleResidueModel:
        """The least-squares residues for these poles."""
        equations = self._equations(poles, self.proportional)
        return self._entrywise(poles, level, False, *equations).model()

    def model_set(self, poles: Array, level: float, passive: bool) -> ModelSet:
        return self._anchored(
            lambda *equations: self._entrywise(poles, level, passive, *equations),
            *self._equations(poles, self.proportional),
        )

    def reduced_model_set(self, layout: Rowwise, E: Array, level: float) -> ModelSet:
        basis, targets = self._equations(layout.poles, True)
        return self._anchored(
            lambda rows, held: solve_normal(self.frame, layout, rows, held, E),
            basis[:-1],
            targets - E.reshape(-1, 1) * basis[-1],
        )

    def error_of(self, model: PoleResidueModel) -> float:
        top, scale = self.frame.top, units(model.kind, model.z0)
        terms = _fractions(model.poles / top, 1j * self.frequencies, self.orders)
        values = np.tensordot(terms, model.residues / top, (0, 0))
        constant, slope = _polynomials(1j * self.frequencies, self.orders)[:, :, None, None]
        difference = (values + constant * model.D + slope * model.E * top) / scale
        return rms((difference - self.series.values) * self.series.weights[:, None, None])

    def emphasis(self, omega: Array) -> Array:
        return np.interp(omega, self.frequencies, self.samples.weights)

    def _equations(self, poles: Array, proportional: bool) -> tuple[Array, Array]:
        """Real rows of the basis and of all N² entries; a residual's norm is the error."""
        series = self.series
        weights = series.weights / (series.ports * np.sqrt(len(series.omega)))
        basis = taylor_basis(poles, 1j * self.frequencies, self.orders, proportional)
        return real_rows(basis * weights), real_rows(series.entries() * weights)

    def _entrywise(
        self, poles: Array, level: float, passive: bool, rows: Array, targets: Array
    ) -> ModelSet:
        design, slopes = (rows[:-1], rows[-1:]) if self.proportional else (rows, None)
        layout = Entrywise(poles, self.series.ports, self.series.symmetric)
        ridge = ridge_for(level / self.size)
        return solve_residues(self.frame, layout, design, targets, ridge, slopes, passive)

    def _anchored(
        self, solve: Callable[[Array, Array], ModelSet], rows: Array, targets: Array
    ) -> ModelSet:
        """The model set in which straying from the best fit between the samples costs as well.

        Otherwise enforcement would make its changes in the gaps, where they are free.
        """
        plain = solve(rows, targets)
        poles, (low, high) = plain.layout.poles, self.frequencies[[0, -1]]
        peaks = poles.imag[(poles.imag > low) & (poles.imag < high)]
        omega = np.union1d(gap_points(self.frequencies, order_of(np.unique(poles))), peaks)
        weights = self.emphasis(omega) / (self.series.ports * np.sqrt(len(omega)))
        anchors = real_rows(partial_fractions(poles, 1j * omega, True) * weights)[: len(rows)]
        matrices = np.concatenate([plain.layout.matrices(plain.best), plain.E[None]])[: len(rows)]
        held = matrices.reshape(len(rows), -1).T @ anchors
        return solve(np.hstack([rows, anchors]), np.hstack([targets, held]))


def taylor_basis(poles: Array, s: Array, orders: int, proportional: bool = False) -> Array:
    """`partial_fractions` with its Taylor coefficients: (1 + order, orders·K)."""
    pair = poles.imag != 0
    fractions = combine(
        _fractions(poles, s, orders), _fractions(poles[pair].conj(), s, orders), pair
    )
    polynomials = _polynomials(s, orders)
    return np.vstack([polynomials[:1], fractions, polynomials[1 : 1 + proportional]])


def taylor_product(rows: Array, factor_: Array, orders: int) -> Array:
    """The Taylor coefficients of each of `rows` (n, orders·K) times `factor_` (orders·K,)."""
    left, right = rows.reshape(len(rows), orders, -1), factor_.reshape(orders, -1)
    product = left * right[0]
    for t in range(1, orders):
        product[:, t:] += left[:, :-t] * right[t]
    return product.reshape(rows.shape)


def gap_points(omega: Array, order: int) -> Array:
    """Frequencies strictly between the samples, enough to follow a model of this order."""
    count = max(1, -(-_POINTS_PER_POLE * (order + _SPARE_POLES) // (len(omega) - 1)))
    shares = np.arange(1, count + 1) / (count + 1)
    low, high, positive = omega[:-1, None], omega[1:, None], omega[omega > 0]
    points = low + (high - low) * shares
    # Gaps are divided as the sweep is: by ratio if its steps are more alike that way.
    if (
        len(positive) > 2
        and np.log(np.diff(np.log(positive))).std() < np.log(np.diff(positive)).std()
    ):
        above = low[:, 0] > 0
        points[above] = low[above] * (high[above] / low[above]) ** shares
    return points.ravel()


def _fractions(poles: Array, s: Array, orders: int) -> Array:
    """(−1)ᵗ / (s − p)ᵗ⁺¹ for each pole."""
    inverse = 1 / (s - poles[:, None])
    return np.hstack([inverse * (-inverse) ** t for t in range(orders)])


def _polynomials(s: Array, orders: int) -> Array:
    """The Taylor coefficients of 1 and of s."""
    rows = np.zeros((2, orders, len(s)), complex)
    rows[0, 0], rows[1, 0], rows[1, 1:2] = 1, s, 1
    return rows.reshape(2, -1)


def _order_weights(samples: Samples, terms: list[Array]) -> Array:
    """Weights (T + 1, K) that give every order the rms of the values.

    A coefficient of order t is multiplied by a radius to the power t. The radius follows the
    sample spacing, as the response's own scale does across a logarithmic sweep.
    """
    spacing = np.gradient(samples.omega)
    # A derivative that is nearly zero everywhere must not have its round-off magnified.
    widest = np.maximum(samples.omega, spacing)
    weights = [samples.weights]
    for t, term in enumerate(terms[1:], 1):
        size = rms(term * (samples.weights * spacing**t)[:, None, None])
        radius = spacing * max(size / samples.size, _LEAST_DERIVATIVE) ** (-1 / t)
        weights.append(samples.weights * np.minimum(radius, widest) ** t)
    return np.array(weights)
