"""Relaxed vector fitting of frequency samples: the default method.

Gustavsen and Semlyen, "Rational approximation of frequency domain responses by vector fitting",
IEEE Trans. Power Delivery, 1999.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from synth.core import work
from synth.core.arrays import TINY, Array, rms
from synth.core.model import PoleResidueModel
from synth.core.parameters import units
from synth.core.threads import on_all_cores
from synth.fitting.bands.gram import LONG, basis_gram
from synth.fitting.basis import order_of, partial_fractions, real_rows, state_form
from synth.fitting.equations import Equations
from synth.fitting.iteration import causal_share, starting_poles
from synth.fitting.layout import Entrywise, Rowwise
from synth.fitting.least_squares import Factorization, factor, pair_sums, significance_of
from synth.fitting.measure.weighting import Weights
from synth.fitting.method import Iterate
from synth.fitting.methods.denominators import (
    GAUSS_NEWTON_DAMPING,
    SPARE_RESPONSES,
    informative_count,
    left_out,
    optimism,
)
from synth.fitting.model_set import Frame, ModelSet, solve_normal, solve_residues
from synth.fitting.regularization import Regularized, regularized
from synth.fitting.relocation import (
    denominator_by_normal_equations,
    denominator_by_qr,
    triangle_of,
    zeros_of,
)
from synth.fitting.samples import Samples

# Normal equations resolve the denominator to about 1e-8, so cleaner fits than this use QR.
_CLEAN = 3e-7
# Data that clean shows every pole in any generic mix of its responses, so QR needs only a few.
_MIXTURES = 4
# Normal equations have a ridge of 1e-7. That costs no accuracy while the error asks for this much.
_NORMAL_RIDGE = 3e-9
_WORTH_THREADS = 1e7  # multiplications in one product
# Thinning keeps a dozen equations for each pole, and all samples of a sweep that is cheap anyway.
_SAMPLES_PER_POLE = 6
_FEWEST_THINNED = 700


@dataclass(frozen=True, eq=False)
class VectorFitting:
    """The fast path: compressed responses, one factorisation an iteration, matrix products."""

    samples: Samples
    proportional: bool = False
    relaxed: bool = True
    smoothing: bool = False  # hold the model smooth between samples
    thinning: bool = False  # relocate on a subset of a long sweep
    descending: bool = False  # Gauss-Newton steps: σ multiplies the fit instead of the data

    @property
    def frame(self) -> Frame:
        return self.samples.frame

    @property
    def frequencies(self) -> Array:
        return self.samples.omega

    @property
    def size(self) -> float:
        return self.samples.size

    @property
    def most_poles(self) -> int:
        return self.samples.most_poles(self.proportional)

    def start(self, order: int) -> Array:
        return starting_poles(order, self.frequencies)

    def polishing(self) -> Self | None:
        return replace(self, descending=True)

    def thorough(self) -> Self:
        thins = self.thinning and self.samples.thinned(_FEWEST_THINNED) is not self.samples
        return replace(self, thinning=False) if thins else self

    def thinned(self, order: int) -> Self:
        samples = self.samples.enough_for(order) if self.thinning else self.samples
        return self if samples is self.samples else replace(self, samples=samples, thinning=False)

    def basis(self, poles: Array, s: Array) -> Array:
        """Rows (n, K): the constant first and, with a proportional term, s last."""
        return partial_fractions(poles, s, self.proportional)

    def basis_state_form(self, poles: Array) -> tuple[Array, Array]:
        """A and b such that (sI − A)⁻¹b is the basis after the constant."""
        return state_form(poles)

    def solve(self, poles: Array, level: float) -> Iterate:
        samples = self.samples
        if self.thinning:
            doublings = np.log2(max(_SAMPLES_PER_POLE * order_of(poles) / _FEWEST_THINNED, 1))
            samples = samples.thinned(_FEWEST_THINNED * 2 ** int(np.ceil(doublings)))
        count = len(samples.omega)
        points = regularized(samples, poles, level, self.smoothing, self.proportional)
        design = real_rows(self.basis(poles, 1j * points.omega) * points.weights)
        factorization = factor(design, self.samples.ridge(level))
        responses = points.targets(samples.compressed[0])
        coefficients, residuals = factorization.solve(real_rows(responses * points.weights))
        profile = pair_sums(residuals)
        error = float(np.sqrt(profile[:count].mean()))
        between = profile[count : count + len(points.chosen)].sum()
        left_out_error = float(
            np.sqrt((left_out(profile[:count], factorization.rows) + between) / count)
        )
        left_out_error *= optimism(
            order_of(poles), count, (residuals[:, : 2 * count] ** 2).sum(axis=1)
        )

        def advance() -> Iterate:
            if error == 0:  # a constant, which no poles can improve
                return self.solve(poles, level)
            used = min(
                informative_count(samples.compressed[1], error), len(design) + SPARE_RESPONSES
            )
            factors, misfit = responses[:used], residuals[:used].view(complex)
            if self.descending:
                factors = factors - misfit / np.maximum(points.weights, TINY)
            sigma = self._denominator(factorization, factors, misfit, error)
            return self.solve(zeros_of(*self.basis_state_form(poles), sigma, samples.lowest), level)

        significance = significance_of(poles, factorization, coefficients) / count
        cost = float(np.sqrt(profile.sum() / count))
        causal = causal_share(residuals.view(complex)[:, :count]) if self.smoothing else 0.0
        return Iterate(
            poles,
            error,
            left_out_error,
            cost,
            samples.omega,
            profile[:count],
            significance,
            advance,
            causal,
        )

    def _denominator(
        self, factored: Factorization, factors: Array, residuals: Array, error: float
    ) -> Array:
        """Coefficients of σ in the basis. `factors` (V, K) are the responses that σ multiplies."""
        size = len(factored.rows) - self.proportional
        Q, whitening = factored.rows, factored.whitening[:size, :size]
        q = Q[:size].view(complex)
        # The first orthonormal row is the constant, so `start` is σ = 1. Relaxation holds the
        # weighted mean of σ; the plain method holds its value at infinity.
        start = np.eye(size)[0] / whitening[0, 0]
        condition = start if self.relaxed else whitening[:, 0]
        strength = np.sqrt((factors.real**2 + factors.imag**2).sum(axis=0))
        damping = self.descending * GAUSS_NEWTON_DAMPING * error / rms(self.samples.weights)
        if error < _CLEAN * self.size:

            def unexplained(factor_: Array, residual: Array) -> Array:
                rows = real_rows(q * factor_)
                rows -= rows @ Q.T @ Q
                rows[0] = real_rows(residual) * whitening[0, 0]  # σ = 1 leaves the fit's residual
                return rows

            if len(factors) > _MIXTURES:
                mixing = np.random.default_rng(0).standard_normal((_MIXTURES, len(factors)))
                factors, residuals = mixing @ factors, mixing @ residuals
            triangle = triangle_of(map(unexplained, factors, residuals))
            x = denominator_by_qr(triangle, start, condition, 1e-15 * rms(strength) + damping)
            return x @ whitening
        scaled = real_rows(q * strength)
        normal = scaled @ scaled.T
        floor = 1e-7 * np.sqrt(normal.diagonal().max())

        def explained(factor_: Array) -> Array:
            projected = real_rows(q * factor_) @ Q.T
            return projected @ projected.T

        work.add(len(factors) * size * Q.size)
        large = len(factors) > 1 and size * Q.size > _WORTH_THREADS
        normal -= sum(on_all_cores(explained, factors) if large else map(explained, factors))
        gradient = Q[:size] @ real_rows((factors.conj() * residuals).sum(axis=0))
        x = denominator_by_normal_equations(normal, gradient, start, condition, floor + damping)
        return x @ whitening

    def model_set(self, poles: Array, level: float, passive: bool) -> ModelSet:
        samples = self.samples
        points, weights = self._points(poles, level)
        rows = real_rows(partial_fractions(poles, 1j * points.omega, self.proportional) * weights)
        design, slopes = (rows[:-1], rows[-1:]) if self.proportional else (rows, None)
        targets = real_rows(points.targets(samples.entries()) * weights)
        layout = Entrywise(poles, samples.ports, samples.symmetric)
        ridge = samples.ridge(level)
        if len(rows) >= LONG and ridge > _NORMAL_RIDGE and not self.proportional:
            E = np.zeros((samples.ports, samples.ports))
            return solve_normal(self.frame, layout, design, targets, E, basis_gram(poles, design))
        return solve_residues(self.frame, layout, design, targets, ridge, slopes, passive)

    def reduced_model_set(self, layout: Rowwise, E: Array, level: float) -> ModelSet:
        samples = self.samples
        points, weights = self._points(layout.poles, level)
        basis = real_rows(partial_fractions(layout.poles, 1j * points.omega) * weights)
        values = (
            samples.values - 1j * samples.omega[:, None, None] * E if E.any() else samples.values
        )
        targets = real_rows(points.targets(values.reshape(len(values), -1).T) * weights)
        return solve_normal(self.frame, layout, basis, targets, E, basis_gram(layout.poles, basis))

    def equations(self, poles: Array, level: float) -> Equations:
        points, weights = self._points(poles, level)
        values = self.samples.values.reshape(len(self.frequencies), -1).T
        group = Weights(weights, weights, np.ones(len(weights)))
        return Equations(
            points.omega,
            points.targets(values),
            np.zeros(len(values), int),
            (group,),
            len(self.frequencies),
        )

    def error_of(self, model: PoleResidueModel) -> float:
        samples = self.samples
        response = model.response(samples.omega * self.frame.top / (2 * np.pi))
        difference = response / units(model.kind, model.z0) - samples.values
        return rms(difference * samples.weights[:, None, None])

    def emphasis(self, omega: Array) -> Array:
        return np.interp(omega, self.samples.omega, self.samples.weights)

    def _points(self, poles: Array, level: float) -> tuple[Regularized, Array]:
        """The equations' frequencies, and weights that make a residual's norm the rms error."""
        samples = self.samples
        points = regularized(samples, poles, level, self.smoothing, self.proportional)
        return points, points.weights / (samples.ports * np.sqrt(len(samples.omega)))
