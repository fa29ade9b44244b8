"""Modal vector fitting: every eigenvalue to the same relative accuracy.

Gustavsen and Heitz, "Rational modeling of multiport systems by modal vector fitting".

With H T = T Λ at each frequency, the residual is (model − H) T |Λ|⁻¹. The small eigenvalues of
Y are the large ones of Z, so such a model holds under any termination.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from synth.core.arrays import TINY, Array, frozen, rms
from synth.core.data import FrequencyData
from synth.core.errors import InputError
from synth.core.model import PoleResidueModel
from synth.core.parameters import units
from synth.diagnosis.noise import local_level, roughness
from synth.fitting.basis import partial_fractions, real_rows
from synth.fitting.gaps import Gaps, trust
from synth.fitting.iteration import starting_poles
from synth.fitting.layout import Rowwise
from synth.fitting.least_squares import factor, ridge_for, upper_triangle
from synth.fitting.method import Iterate
from synth.fitting.methods.denominators import GAUSS_NEWTON_DAMPING
from synth.fitting.methods.directional import Directional
from synth.fitting.model_set import Frame, ModelSet, solve_residues, stored_energy
from synth.fitting.regularization import outside_points
from synth.fitting.relocation import denominator_by_normal_equations, next_poles

# Eigenvalues this far below the largest are round-off of an ideal open or short.
_WIDEST_SPREAD = 1e10
_UNEVEN = 3.0  # the noise in S is taken to stay within this factor of its median
# The relative error to expect is that of the quietest quarter of the sweep, or on clean data one
# that is well inside the method's aim. Noisier samples count less.
_QUIETEST, _CLEAN = 0.25, 1e-5
# Poles leave the band only if large coefficients are allowed on the way; the polish forbids them.
_RELOCATION_RIDGE = 1e-4


def modal_method(
    data: FrequencyData,
    weights: Any,
    kind: str | None,
    external: Any,
    proportional: bool,
    relaxed: bool,
) -> tuple[FrequencyData, ModalFitting]:
    """The data as Y or Z, and the method bound to it."""
    if isinstance(weights, str):
        raise InputError(f"the modal method sets its own weights; drop weights {weights!r}")
    data = _as_immittance(data, kind, external is not None)
    scale = units(data.kind, data.z0)
    values = data.values / scale
    loaded = values if external is None else values + _external(external, data) / scale
    V = _modal_weights(data.frequencies, loaded)
    if weights is None:
        weights = _evening_out(data.frequencies, loaded, data.kind)
    V = V * (weights / rms(weights))[:, None, None]
    frame = Frame(data.kind, data.z0, 2 * np.pi * data.frequencies[-1])
    omega = data.frequencies / data.frequencies[-1]
    return data, ModalFitting(frame, omega, values, V, proportional, relaxed)


@dataclass(frozen=True, eq=False)
class ModalFitting:
    """Its error is the rms, over frequencies and modes, of the relative error."""

    frame: Frame
    frequencies: Array  # (K,) normalised
    values: Array  # (K, N, N) normalised Y or Z
    V: Array  # (K, N, N) eigenvectors over the sizes of their eigenvalues
    proportional: bool
    relaxed: bool
    descending: bool = False

    @property
    def size(self) -> float:
        return rms(self.values @ self.V) * self._ports**0.5

    @property
    def most_poles(self) -> int:
        return len(self.frequencies) - 1

    def start(self, order: int) -> Array:
        return starting_poles(order, self.frequencies)

    def polishing(self) -> ModalFitting:
        return replace(self, descending=True)

    def thorough(self) -> ModalFitting:
        return self

    def thinned(self, order: int) -> ModalFitting:
        return self

    def solve(self, poles: Array, level: float) -> Iterate:
        count, n = len(self.frequencies), self._ports
        s, V, targets = self._equations(poles, level, self.values)
        basis = partial_fractions(poles, s, self.proportional)
        ridge = ridge_for(level if self.descending else _RELOCATION_RIDGE * level)
        problem = Directional.of(basis, V, self._rotation, ridge)
        coefficients, residuals = problem.solve(targets)
        profile = count * (abs(residuals) ** 2).sum(axis=(1, 2))
        error = float(np.sqrt(profile[:count].mean()))
        leverage = np.minimum(problem.leverage[:count], np.r_[0.5, np.full(count - 2, 0.99), 0.5])
        left_out_error = float(np.sqrt(np.mean(profile[:count] / (1 - leverage) ** 2)))

        def advance() -> Iterate:
            factors = targets - residuals if self.descending else targets
            strength = np.linalg.norm(factors, axis=(1, 2))
            reach = np.r_[np.ones(count), np.full(len(s) - count, 1e-6)]
            scalar = factor(real_rows(basis[: len(basis) - self.proportional] * reach), 1e-12)
            q = scalar.rows.view(complex) / reach
            scaled = real_rows(q * strength)
            whole = scaled @ scaled.T
            gradient = real_rows(q) @ real_rows((factors.conj() * residuals).sum(axis=(1, 2)))
            start = np.eye(len(q))[0] / scalar.whitening[0, 0]
            damping = (
                3e-7 * rms(strength) + self.descending * GAUSS_NEWTON_DAMPING * error / count**0.5
            )
            x = denominator_by_normal_equations(
                whole - problem.explained(q, factors),
                gradient,
                start,
                start if self.relaxed else scalar.whitening[:, 0],
                damping,
            )
            moved = next_poles(poles, x @ scalar.whitening, self._lowest)
            return self.solve(moved, level)

        significance = _significance(
            poles, problem.directions.reshape(-1, len(basis), n), coefficients
        )
        cost = float(np.sqrt(profile.sum() / count))
        return Iterate(
            poles,
            error,
            left_out_error,
            cost,
            self.frequencies,
            profile[:count],
            significance,
            advance,
        )

    def model_set(self, poles: Array, level: float, passive: bool) -> ModelSet:
        n = self._ports

        def solved(values: Array, proportional: bool) -> tuple[Directional, Array, Array]:
            s, V, targets = self._equations(poles, level, values)
            basis = partial_fractions(poles, s, proportional)
            problem = Directional.of(basis, V, self._rotation, ridge_for(level))
            return problem, *problem.solve(targets)

        E = np.zeros((n, n))
        if self.proportional:
            E = solved(self.values, True)[1][-n:].T
            E = stored_energy(E) if passive else E
        problem, best, residuals = solved(self._without(E), False)
        error, root = float(np.linalg.norm(residuals)), np.linalg.inv(problem.directions).T
        return ModelSet(
            self.frame, Rowwise.plain(poles, n), best, problem.directions, error, E, root
        )

    def reduced_model_set(self, layout: Rowwise, E: Array, level: float) -> ModelSet:
        s, V, targets = self._equations(layout.poles, level, self._without(E))
        basis = partial_fractions(layout.poles, s)
        design: Any = sum(
            basis[index, :, None] * np.tensordot(gains, V, (1, 1)) for index, gains in layout.terms
        )
        rows, outputs = (
            real_rows(np.reshape(each, (len(each), -1)))
            for each in (design, targets.transpose(1, 0, 2))
        )
        return replace(
            solve_residues(self.frame, layout, rows, outputs, ridge_for(level)),
            E=E,
        )

    def error_of(self, model: PoleResidueModel) -> float:
        response = model.response(self.frequencies * self.frame.top / (2 * np.pi))
        difference = response / units(model.kind, model.z0) - self.values
        return rms(difference @ self.V) * self._ports**0.5

    def emphasis(self, omega: Array) -> Array:
        return np.interp(omega, self.frequencies, np.linalg.norm(self.V, axis=(1, 2)))

    @property
    def _ports(self) -> int:
        return int(self.values.shape[1])

    @property
    def _lowest(self) -> float:
        return float(self.frequencies[self.frequencies > 0][0])

    @cached_property
    def _rotation(self) -> Array:
        """The real eigenvectors at the frequency where the weights differ most."""
        lengths = np.linalg.norm(self.V, axis=1)
        V = self.V[(lengths.max(axis=1) / lengths.min(axis=1)).argmax()]
        return np.linalg.svd(np.hstack([V.real, V.imag]))[0]

    @cached_property
    def _gaps(self) -> Gaps:
        return Gaps.of(self.frequencies)

    @cached_property
    def _doubt(self) -> Array:
        roughness = self._gaps.roughness(self.values) @ self.V[1:]
        return np.linalg.norm(roughness, axis=(1, 2)) / self._ports**0.5

    def _without(self, E: Array) -> Array:
        return self.values - 1j * self.frequencies[:, None, None] * E

    def _equations(self, poles: Array, level: float, values: Array) -> tuple[Array, Array, Array]:
        """s, V and the targets, regularization last, so that a residual's norm is the error."""
        count = len(self.frequencies)
        outside, weight, growth = outside_points(self.frequencies, poles, level)
        # Below the band the modes keep their directions; above it they resonate in all of them.
        above = np.eye(self._ports) / np.linalg.norm(self.values[-count // 10 :], 2, (1, 2)).max()
        light = (
            np.where(outside[:, None, None] > 1, above, self.V[0])
            * (weight / growth)[:, None, None]
        )
        gaps = self._gaps.at_risk(poles)
        between = self.V[gaps + 1] * trust(self._doubt, gaps, level)[:, None, None]
        V = np.concatenate([self.V, between, light]) / np.sqrt(count * self._ports)
        known = np.concatenate([values, self._gaps.interpolate(values, gaps), 0 * light])
        return 1j * np.r_[self.frequencies, self._gaps.middles(gaps), outside], V, known @ V


def _modal_weights(frequencies: Array, values: Array) -> Array:
    """Eigenvectors over the sizes of their eigenvalues, (K, N, N).

    As in the default measure, an error is relative only down to the data's noise. Otherwise a mode
    that is zero but for noise, like the common mode of a series part, would drown the others.
    """
    eigenvalues, vectors = np.linalg.eig(values)
    falling = np.argsort(-abs(eigenvalues), axis=1)
    eigenvalues = np.take_along_axis(eigenvalues, falling, 1)
    vectors = np.take_along_axis(vectors, falling[:, None], 2)
    sizes = np.maximum(
        abs(eigenvalues), np.maximum(abs(eigenvalues[:, :1]) / _WIDEST_SPREAD, 1e-100)
    )
    noise = local_level(np.linalg.norm(roughness(frequencies, values) @ vectors, axis=1))
    # Noise is about even in S, and a resonance that the sweep barely samples is not noise.
    shifted = np.eye(values.shape[1]) + values
    in_s = roughness(frequencies, np.linalg.pinv(shifted))
    spread = np.linalg.norm(shifted, 2, axis=(1, 2))[:, None] * abs(1 + eigenvalues)
    even = np.median(np.linalg.norm(in_s, axis=(1, 2)))
    noise = np.clip(noise, abs(1 + eigenvalues) ** 2 * even / _UNEVEN**2, _UNEVEN * spread * even)
    reachable = max(float(np.quantile((noise / sizes).min(axis=1), _QUIETEST)), _CLEAN)
    sizes = np.maximum(sizes, noise / reachable)
    if frequencies[0] == 0:  # a capacitor or an inductor has an eigenvalue of zero there
        sizes[0] = np.maximum(sizes[0], sizes[1].min())
    return vectors / sizes[:, None, :]


def _evening_out(frequencies: Array, values: Array, kind: str) -> Array:
    """Weights (K,) for the samples that would otherwise have the worst relative error in Z:
    resonances that a logarithmic sweep barely samples, and notches where modes cancel in Z_ii."""
    sparseness = np.gradient(frequencies) / np.diff(frequencies).mean()
    z = values if kind == "Z" else np.linalg.pinv(values)
    own = abs(z.diagonal(axis1=1, axis2=2)) + TINY
    cancellation = np.clip((np.linalg.norm(z, axis=1) / own).max(axis=1), 1, 30)
    return np.sqrt(1 + sparseness) * cancellation


def _significance(poles: Array, directions: Array, coefficients: Array) -> Array:
    """The growth of error² without each pole, from directions (free, basis, N)."""
    n = directions.shape[2]
    blocks = coefficients.reshape(-1, n, n)
    second = len(poles) + np.cumsum(poles.imag != 0)
    significance = np.zeros(len(poles))
    for index, pole in enumerate(poles):
        rows = [1 + index, second[index]] if pole.imag else [1 + index]
        triangle = upper_triangle(directions[:, rows].reshape(len(directions), -1))
        significance[index] = (np.linalg.solve(triangle.T, blocks[rows].reshape(-1, n)) ** 2).sum()
    return significance


def _as_immittance(data: FrequencyData, kind: str | None, loaded: bool) -> FrequencyData:
    """The kind that was asked for or given; for S, Z if impedances are low and Y if high."""
    if loaded:
        if kind == "Z":
            raise InputError("an external network is an admittance; drop parameter Z")
        return data.to("Y")
    if kind or data.kind != "S":
        return data.to(kind or data.kind)
    identity = np.eye(data.ports)
    shorted, opened = (np.linalg.slogdet(identity + sign * data.values)[1] for sign in (1, -1))
    if not (np.isfinite(shorted).all() and np.isfinite(opened).all()):
        return data.to("Z" if np.isfinite(opened).all() else "Y")
    return data.to("Z" if shorted.mean() < opened.mean() else "Y")


def _external(external: Any, data: FrequencyData) -> Array:
    admittance = np.atleast_2d(frozen(external, complex, "external"))
    if admittance.shape not in (data.values.shape, data.values.shape[1:]):
        raise InputError(
            f"external has shape {admittance.shape}; expected {data.values.shape[1:]}, or "
            f"{data.values.shape} with one matrix for each sample that is fitted"
        )
    return admittance
