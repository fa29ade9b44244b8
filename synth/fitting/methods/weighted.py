"""Vector fitting of S under the error measure: each group of entries has its own weights."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from synth.core import work
from synth.core.arrays import TINY, Array, rms, transposed
from synth.core.data import FrequencyData
from synth.core.model import PoleResidueModel
from synth.core.threads import on_all_cores
from synth.fitting.basis import order_of, partial_fractions, real_rows
from synth.fitting.equations import Equations
from synth.fitting.gaps import trust
from synth.fitting.iteration import starting_poles
from synth.fitting.layout import Entrywise, Rowwise
from synth.fitting.least_squares import (
    Factorization,
    factor,
    pair_sums,
    ridge_for,
    significance_of,
)
from synth.fitting.measure.centring import Centring
from synth.fitting.measure.weighting import Weighting, Weights
from synth.fitting.method import Iterate
from synth.fitting.methods.denominators import (
    GAUSS_NEWTON_DAMPING,
    LEAST_DAMPING,
    informative_count,
    left_out,
    optimism,
)
from synth.fitting.model_set import MANY_PORTS, Frame, ModelSet, solve_grouped
from synth.fitting.regularization import outside_band
from synth.fitting.relocation import denominator_by_qr, next_poles, triangle_of
from synth.fitting.samples import Samples

# The strongest few mixes of a group's entries show all of its poles.
_MOST_RESPONSES = 4
# Out of band an entry is drawn towards zero, unless it varies by less than this: then towards its
# own constant. Drawing a lossless mode away from one would cost states and give it gain.
_CONSTANT = 0.1
# The regularization fades with the error, down to this share of the aim. Heavier, it hides the low
# rank of the residues; with none, a move out of band is so cheap that enforcement loses its way.
_LIGHTEST = 0.03
_NEGLIGIBLE = 0.1  # an asymmetry of this share of the aim adds 1% to its square


@dataclass(frozen=True, eq=False)
class _Group:
    """Entries with the same weights."""

    members: Array  # indices into the N² entries
    weights: Weights
    entries: Array  # (members, K), divided by N so that squares sum to the mean over all entries
    resting: Array  # (members,) what they are drawn towards out of band
    mixing: Array  # (V, members): real combinations with the same errors, the strongest first
    strengths: Array  # (V,) their weighted rms
    doubt: Array  # (K − 1,) see `Samples.doubt`

    @classmethod
    def of(cls, samples: Samples, responses: Array, members: Array, weights: Weights) -> Self:
        entries = responses[members] / samples.ports
        steadiness = np.maximum(1 - samples.ports * entries.std(axis=1) / _CONSTANT, 0)
        resting = entries.real.mean(axis=1) * steadiness
        triangle = np.linalg.qr(weights.rows(entries).T, mode="r")
        _, strengths, mixing = np.linalg.svd(triangle, full_matrices=False)
        rank = max(np.count_nonzero(strengths > LEAST_DAMPING * strengths[0]), 1)
        roughness = np.linalg.norm(samples.gaps.roughness(entries.T), axis=1)
        doubt = roughness * np.minimum(weights.across[1:], weights.across[:-1])
        strengths = strengths[:rank] / np.sqrt(len(samples.omega))
        return cls(members, weights, entries, resting, mixing[:rank], strengths, doubt)


@dataclass(frozen=True, eq=False)
class _Equations:
    """One group's: at the samples, between some of them, and outside the band."""

    group: _Group
    weights: Weights
    targets: Array  # (members, points)
    design: Array  # (1 + order, 2·points)
    level: float

    def factored(self) -> Factorization:
        return factor(self.design, ridge_for(self.level / self.weights.along.max()))


@dataclass(frozen=True, eq=False)
class WeightedFitting:
    """Its error is the rms in S with the relative errors of the measure added."""

    samples: Samples  # rotated, with weights of one
    labels: Array  # (N, N)
    groups: tuple[_Group, ...]
    aim: float  # the least error that is of any use
    slowest: float  # no pole is nearer to the origin
    relaxed: bool = True
    descending: bool = False  # Gauss-Newton steps: σ multiplies the fit instead of the data

    @classmethod
    def of(
        cls,
        data: FrequencyData,
        weighting: Weighting,
        aim: float,
        slowest: float,
        relaxed: bool,
        max_order: int,
    ) -> Self:
        """On as few of the samples as `max_order` needs."""
        rotation, labels = weighting.rotation, weighting.labels
        values = rotation.T @ data.values @ rotation
        weights = np.array([each.along for each in weighting.groups]).T[:, labels]
        asymmetry = rms((values - transposed(values)) * weights) / 2
        symmetric = asymmetry <= _NEGLIGIBLE * aim and np.array_equal(labels, labels.T)
        frame = Frame("S", data.z0, 2 * np.pi * data.frequencies[-1], rotation)
        omega = data.frequencies / data.frequencies[-1]
        samples = Samples(frame, omega, values, np.ones(len(omega)), symmetric)
        if (fewer := samples.enough_for(max_order)) is not samples:
            weighting = weighting.select(np.searchsorted(omega, fewer.omega), fewer.weights)
            samples = replace(fewer, weights=np.ones(len(fewer.omega)))
        members = [np.flatnonzero(labels == label) for label in range(len(weighting.groups))]
        each = on_all_cores if data.ports >= MANY_PORTS else map
        groups = each(partial(_Group.of, samples, samples.entries()), members, weighting.groups)
        return cls(samples, labels, tuple(groups), aim, slowest, relaxed)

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
        return self.samples.most_poles(False)

    @property
    def largest_weight(self) -> float:
        return max(float(each.weights.along.max()) for each in self.groups)

    def start(self, order: int) -> Array:
        return starting_poles(order, self.frequencies)

    def polishing(self) -> Self:
        return replace(self, descending=True)

    def thorough(self) -> Self:
        return self

    def thinned(self, order: int) -> Self:
        return self

    @staticmethod
    def work_of_a_step(order: int, data: FrequencyData) -> float:
        """Of one relocation: a QR factorisation for each response that is used."""
        responses = min(data.ports * (data.ports + 1) / 2, _MOST_RESPONSES**2)
        return work.EIGENVALUES * responses * 2 * len(data.frequencies) * order**2

    def solve(self, poles: Array, level: float) -> Iterate:
        count, (basis, reach, systems) = len(self.frequencies), self._equations(poles, level)
        solved, profile, left_out_error = [], np.zeros(basis.shape[1]), 0.0
        significance = np.zeros(len(poles))
        for system in systems:
            factored, responses = system.factored(), system.group.mixing @ system.targets
            coefficients, residuals = factored.solve(system.weights.rows(responses))
            squares = pair_sums(residuals)
            profile += squares
            left_out_error += left_out(squares[:count], factored.rows)
            significance += significance_of(poles, factored, coefficients) / count
            solved.append((system, factored.rows, responses, coefficients, residuals))
        error = float(np.sqrt(profile[:count].mean()))

        def advance() -> Iterate:
            scalar = factor(real_rows(basis * reach), ridge_for(level))
            q, constant = scalar.whitening @ basis, scalar.whitening[0, 0]

            def unexplained() -> Iterator[Array]:
                for system, Q, responses, coefficients, residuals in solved:
                    used = min(informative_count(system.group.strengths, error), _MOST_RESPONSES)
                    factors = coefficients.T[:used] @ basis if self.descending else responses[:used]
                    for factor_, residual in zip(factors, residuals, strict=False):
                        rows = system.weights.rows(q * factor_)
                        rows -= rows @ Q.T @ Q
                        rows[0] = residual * constant  # σ = 1 leaves the fit's residual
                        yield rows

            start = np.eye(len(q))[0] / constant
            condition = start if self.relaxed else scalar.whitening[:, 0]
            damping = LEAST_DAMPING + self.descending * GAUSS_NEWTON_DAMPING * error
            x = denominator_by_qr(triangle_of(unexplained()), start, condition, damping)
            moved = next_poles(poles, x @ scalar.whitening, self.samples.lowest)
            slow = abs(moved) < self.slowest
            return self.solve(np.where(slow, -self.slowest * np.cumsum(slow), moved), level)

        cost, left_out_error = np.sqrt([profile.sum() / count, left_out_error / count]).tolist()
        by_response = np.concatenate(
            [(each[-1][:, : 2 * count] ** 2).sum(axis=1) for each in solved]
        )
        left_out_error *= optimism(order_of(poles), count, by_response)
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
        n, (basis, _, systems) = self.samples.ports, self._equations(poles, level)
        scale = n * np.sqrt(len(self.frequencies))
        best, squares = np.zeros((len(basis), n * n)), 0.0
        directions, root = np.zeros((2, n * n, len(basis), len(basis)))
        for system in systems:
            factored, members = system.factored(), system.group.members
            coefficients, residuals = factored.solve(system.weights.rows(system.targets))
            best[:, members], squares = n * coefficients, squares + (residuals**2).sum()
            directions[members] = factored.whitening * scale
            root[members] = factored.rows @ system.design.T / scale
        layout = Entrywise(poles, n, self.samples.symmetric)
        error = float(np.sqrt(squares / len(self.frequencies)))
        return ModelSet(self.frame, layout, best, directions, error, np.zeros((n, n)), root)

    def reduced_model_set(self, layout: Rowwise, E: Array, level: float) -> ModelSet:
        systems = self._equations(layout.poles, level)[2]
        scale = np.sqrt(len(self.frequencies))
        designs = [each.design / (layout.ports * scale) for each in systems]
        targets = [each.weights.rows(each.targets) / scale for each in systems]
        centring = Centring.of(layout, designs)
        designs = list(map(centring.basis, designs))
        found = solve_grouped(self.frame, layout, self.labels, designs, targets)
        return replace(
            found,
            best=centring.restored(found.best.T).T,
            directions=centring.restored(found.directions),
            root=centring.composed(found.root),
        )

    def equations(self, poles: Array, level: float) -> Equations:
        omega, n = self._points(poles, level)[0], self.samples.ports
        systems, scale = self._equations(poles, level)[2], n * np.sqrt(len(self.frequencies))
        targets = np.empty((n * n, len(omega)), complex)
        for each in systems:
            targets[each.group.members] = n * each.targets
        groups = (each.weights.scaled(1 / scale) for each in systems)
        return Equations(omega, targets, self.labels.ravel(), tuple(groups), len(self.frequencies))

    def error_of(self, model: PoleResidueModel) -> float:
        response = model.response(self.frequencies * self.frame.top / (2 * np.pi))
        difference = (self.frame.rotated(response) - self.samples.values).reshape(len(response), -1)
        squares = sum(
            (each.weights.rows(difference.T[each.members]) ** 2).sum() for each in self.groups
        )
        return float(np.sqrt(squares / difference.size))

    def emphasis(self, omega: Array) -> Array:
        """(N, len(omega)): an entry weighs about the geometric mean of its row and column."""
        return np.array([np.interp(omega, self.frequencies, each) for each in self._by_port])

    @cached_property
    def _by_port(self) -> Array:
        """The least-squares solution of log wᵢⱼ ≈ (log eᵢ + log eⱼ) / 2, raised to wᵢᵢ unless
        that is one entry of many: the noise in the rest of its row would then pass for states."""
        logs = np.log([each.weights.along for each in self.groups])[self.labels]
        fitted = logs.mean(axis=0) + logs.mean(axis=1) - logs.mean(axis=(0, 1))
        return np.exp(fitted if len(logs) >= MANY_PORTS else np.maximum(fitted, logs.diagonal().T))

    def _points(self, poles: Array, level: float) -> tuple[Array, Array, Array]:
        """All frequencies; the gaps whose middles are among them; the weights outside the band."""
        gaps = self.samples.gaps
        chosen, (outside, light) = gaps.at_risk(poles), outside_band(self.samples, poles, level)
        return np.r_[self.frequencies, gaps.middles(chosen), outside], chosen, light

    def _equations(self, poles: Array, level: float) -> tuple[Array, Array, list[_Equations]]:
        """The basis at all points, how much each point counts unweighted, and the equations."""
        gaps, level = self.samples.gaps, max(level, _LIGHTEST * self.aim)
        omega, chosen, light = self._points(poles, level)
        basis, systems = partial_fractions(poles, 1j * omega), []
        for group in self.groups:
            across = group.weights.across
            between = np.minimum(across[chosen], across[chosen + 1])
            weights = group.weights.extended(
                np.r_[between * trust(group.doubt, chosen, level), light]
            )
            beyond = np.repeat(group.resting[:, None], len(light), axis=1)
            targets = np.hstack(
                [group.entries, gaps.interpolate(group.entries.T, chosen).T, beyond]
            )
            systems.append(_Equations(group, weights, targets, weights.rows(basis), level))
        return (
            basis,
            np.r_[np.ones(len(self.frequencies)), np.zeros(len(chosen)), light + TINY],
            systems,
        )
