"""Vector fitting of input and output waveforms, in either basis.

With φ the basis functions and ∗ the filtering of a waveform, a relocation solves

    Σ_p d_p (φ_p ∗ y_i) ≈ Σ_j Σ_p c_pij (φ_p ∗ u_j)

for each output i at the samples of all experiments, and the zeros of σ = Σ d_p φ_p are the next
poles. Filters are causal, so nothing is assumed about what follows the end of a record.

Grivet-Talocia, "Package macromodeling via time-domain vector fitting", IEEE Microwave and Wireless
Components Letters 13, 2003. In the orthonormal basis: Deschrijver and Dhaene, "Accurate
macromodeling algorithm for time domain identification of transient port responses", 2011,
section 4.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from synth.core.arrays import TINY, Array, rms
from synth.core.data import TransientData
from synth.core.model import PoleResidueModel
from synth.fitting.basis import (
    order_of,
    owners,
    partial_fractions,
    real_rows,
    residues_of,
    state_form,
)
from synth.fitting.iteration import RESOLVED, starting_poles
from synth.fitting.layout import Rowwise
from synth.fitting.least_squares import Factorization, factor, ridge_for
from synth.fitting.method import Iterate
from synth.fitting.methods.denominators import GAUSS_NEWTON_DAMPING, LEAST_DAMPING, LEAST_SPARE
from synth.fitting.methods.orthonormal import cascade_form, fractions_in_basis, muntz_laguerre
from synth.fitting.model_set import Frame, ModelSet, solve_residues
from synth.fitting.relocation import denominator_by_qr, triangle_of, zeros_of
from synth.fitting.time_domain.filtering import Clock, system_states
from synth.fitting.time_domain.records import (
    Records,
    band_passed,
    fraction_signals,
    mode_signals,
    model_response,
    pole_response,
    port_signals,
)

# The band's edge is soft, so a record holds somewhat more than ω·T/π values: this factor, and
# this many for the shortest.
_BEYOND_BAND, _SPARE_SAMPLES = 1.4, 40
# Empirical: fewer samples are faster, and more average out more noise.
_FEWEST_THINNED, _SAMPLES_PER_POLE = 1200, 15
# A pole whose significance is below this many times the squared error is faint; the faintest is
# made to decay by this many nepers over the record, as long as the error grows by less than this
# factor. Empirical: false peaks against the accuracy of true, weak ones.
_FAINT, _DECAY, _PRICE_OF_DAMPING = 30, 3.0, 1.5
# The noise is only estimated. These allow for that, in its rms and in its power.
_NOISE_HEADROOM, _NOISE_POWER_HEADROOM = 1.5, 1.1
_LARGEST_DESIGN = 25_000_000  # entries: 200 MB
# Up to this condition, filtered partial fractions are recombined into the orthonormal functions,
# which keeps eleven digits.
_RECOMBINABLE = 1e5


def waveform_errors(
    model: PoleResidueModel, data: TransientData, band: tuple[float, float] | None = None
) -> tuple[float, float]:
    """The rms and the worst error of the model's outputs over all samples, relative to the rms
    of the recorded ones. Both are taken in the model's kind, and within `band` if one is given."""
    inputs, outputs = (
        band_passed(data.times, side, band) for side in port_signals(data, model.kind, model.z0)
    )
    misfit = (model_response(model, Clock.of(data.times), inputs) - outputs) / (rms(outputs) or 1)
    return rms(misfit), float(abs(misfit).max())


@dataclass(frozen=True, eq=False)
class _Points:
    """The equations: some samples of every experiment, then regularization at some frequencies."""

    rows: Array
    weights: Array
    s: Array
    penalties: Array  # the weight at each s

    def joined(self, waves: Array, spectra: Array) -> Array:
        """Real equations (n, …) from waves (n, experiments, rows) and spectra (n, N, len(s))."""
        parts = (waves * self.weights, real_rows(spectra * self.penalties))
        return np.concatenate([part.reshape(len(part), -1) for part in parts], axis=1)


@dataclass(frozen=True, eq=False)
class TransientFitting:
    """Errors are relative to the rms of the outputs."""

    records: Records
    orthonormal: bool = False
    proportional: bool = False
    relaxed: bool = True
    thinning: bool = False  # solve on some samples of a long record; errors still count all
    descending: bool = False  # Gauss-Newton steps: σ filters the fit instead of the data

    @property
    def frame(self) -> Frame:
        return self.records.frame

    @property
    def frequencies(self) -> Array:
        return self.records.frequencies

    @property
    def size(self) -> float:
        # A short pulse in a long record can leave more noise than the order search accepts of
        # a resolved fit, and it would then never stop.
        return max(1.0, _NOISE_HEADROOM * self.records.noise / RESOLVED)

    @property
    def most_poles(self) -> int:
        samples, experiments, ports = self.records.inputs.shape
        if self.thinning:
            # However finely it is sampled, a record holds about ω·T/π independent values.
            samples = min(
                samples, int(_BEYOND_BAND * self.records.duration / np.pi) + _SPARE_SAMPLES
            )
        unknowns = (samples - 1) * experiments * ports - (1 + self.proportional) * ports**2
        return int(unknowns // (ports**2 + 1))

    def start(self, order: int) -> Array:
        return starting_poles(order, self.frequencies)

    def polishing(self) -> TransientFitting:
        return replace(self, descending=True)

    def thorough(self) -> TransientFitting:
        thins = len(self.records.thinned(_FEWEST_THINNED)[0]) < len(self.records.inputs)
        return replace(self, thinning=False) if self.thinning and thins else self

    def thinned(self, order: int) -> TransientFitting:
        return self

    def solve(self, poles: Array, level: float) -> Iterate:
        records, ports = self.records, self.records.ports
        points = self._points(poles, level, self.thinning)
        targets, ridge = self._targets(points, records.outputs), ridge_for(level)
        factorization = factor(self._design(poles, points, False), ridge)
        coefficients, residuals = factorization.solve(targets)
        count = len(points.rows) * records.inputs.shape[1]
        if len(points.rows) == len(records.inputs):
            misfit = residuals[:, :count].reshape(ports, -1, len(points.rows)).T
        else:
            misfit = records.outputs - self._response(poles, coefficients)
        error = float(np.linalg.norm(misfit))
        penalty = residuals[:, count:]

        def advance() -> Iterate:
            numerators = factorization
            if self.orthonormal:
                numerators = factor(self._design(poles, points, True), ridge)
            fit = records.outputs - misfit if self.descending else records.outputs
            penalized = -self.descending * np.ascontiguousarray(penalty).view(complex)
            products = self._products(poles, points, fit, penalized.reshape(ports, ports, -1))
            products[0] = targets
            sigma = self._denominator(numerators.rows, products, error)
            A, b = (cascade_form if self.orthonormal else state_form)(poles)
            relocated = self.solve(zeros_of(A, b, sigma, records.sketch.lowest), level)
            return self._damped(relocated, level)

        left_out_error = error / max(1 - len(coefficients) / count, LEAST_SPARE)
        cost = float(np.hypot(error, np.linalg.norm(penalty)))
        significance = _significance(poles, factorization, coefficients)
        return Iterate(
            poles, error, left_out_error, cost, *records.spectrum(misfit), significance, advance
        )

    def model_set(self, poles: Array, level: float, passive: bool) -> ModelSet:
        ports, points = self.records.ports, self._points(poles, level, False)
        design = self._design(poles, points, False)
        design, slopes = (design[:-ports], design[-ports:]) if self.proportional else (design, None)
        targets, layout = self._targets(points, self.records.outputs), Rowwise.plain(poles, ports)
        return solve_residues(
            self.frame, layout, design, targets, ridge_for(level), slopes, passive
        )

    def reduced_model_set(self, layout: Rowwise, E: Array, level: float) -> ModelSet:
        records, points = self.records, self._points(layout.poles, level, False, layout)
        waves = mode_signals(records.clock, layout.poles, layout.right, records.inputs, points.rows)
        spectra = [layout.rows(basis) for basis in partial_fractions(layout.poles, points.s).T]
        design = points.joined(waves, np.stack(spectra, axis=2))
        outputs = records.outputs - records.input_slopes @ E.T if E.any() else records.outputs
        targets = self._targets(points, outputs)
        return replace(solve_residues(self.frame, layout, design, targets, ridge_for(level)), E=E)

    def error_of(self, model: PoleResidueModel) -> float:
        records = self.records
        response = model_response(model, records.clock, records.inputs, self.frame.top)
        return float(np.linalg.norm(response - records.outputs))

    def emphasis(self, omega: Array) -> Array:
        return self.records.emphasis(omega)

    def _damped(self, iterate: Iterate, level: float) -> Iterate:
        """`iterate` with its faint resonances made to die away within the record, if that is cheap.

        The record cannot show how narrow such a resonance is, and a narrow one is a tall peak.
        """
        records, poles = self.records, iterate.poles
        # White noise averages out over the record, so it hides far less than other errors do.
        doubt = max(
            iterate.error**2 - _NOISE_POWER_HEADROOM * records.noise**2,
            iterate.error**2 / len(records.inputs),
        )
        faint = (iterate.significance < _FAINT * doubt) & (poles.imag * records.duration > np.pi)
        least = _DECAY * np.sqrt(doubt / (iterate.significance + doubt + TINY)) / records.duration
        narrow = faint & (-poles.real < least / 2)
        if not narrow.any():
            return iterate
        damped = self.solve(np.where(narrow, 1j * poles.imag - least, poles), level)
        return damped if damped.error < _PRICE_OF_DAMPING * iterate.error else iterate

    def _points(
        self, poles: Array, level: float, thin: bool, layout: Rowwise | None = None
    ) -> _Points:
        records, order = self.records, order_of(poles)
        unknowns = records.ports + order if layout else (1 + order) * records.ports
        enough = max(_FEWEST_THINNED, _SAMPLES_PER_POLE * unknowns // records.ports)
        affordable = _LARGEST_DESIGN // (unknowns * records.inputs.shape[1])
        rows, weights = records.thinned(enough if thin else max(enough, affordable))
        omega, penalties = records.regularization(np.unique(poles), level)
        return _Points(rows, weights, 1j * omega, penalties)

    def _targets(self, points: _Points, outputs: Array) -> Array:
        ports = self.records.ports
        return points.joined(outputs[points.rows].T, np.zeros((ports, ports, len(points.s))))

    def _basis(
        self, poles: Array, points: _Points, signals: Array, orthonormal: bool
    ) -> tuple[Array, Array]:
        """Signals (K, experiments, N) through the basis, (1 + order, N, experiments, rows), and
        the basis at `points.s`."""
        clock, rows = self.records.clock, points.rows
        flat = signals.transpose(0, 2, 1).reshape(len(signals), -1)
        shape = (-1, signals.shape[2], signals.shape[1], len(rows))
        if not orthonormal:
            waves = fraction_signals(clock, poles, flat, rows)
            return waves.reshape(shape), partial_fractions(poles, points.s)
        change = fractions_in_basis(poles)
        if np.linalg.cond(change / np.linalg.norm(change, axis=1)[:, None]) < _RECOMBINABLE:
            waves = np.tensordot(
                np.linalg.inv(change), fraction_signals(clock, poles, flat, rows), 1
            )
        else:
            states = system_states(clock, *cascade_form(poles), flat, rows)
            waves = np.concatenate([flat[rows].T[None], states.T])
        return waves.reshape(shape), muntz_laguerre(poles, points.s)

    def _design(self, poles: Array, points: _Points, orthonormal: bool) -> Array:
        """A row for each basis function and input, in the order of `Rowwise.plain`."""
        records, ports = self.records, self.records.ports
        waves, basis = self._basis(poles, points, records.inputs, orthonormal)
        if self.proportional:
            waves = np.concatenate([waves, records.input_slopes[points.rows].T[None]])
            basis = np.vstack([basis, 0 * points.s])  # E is meant to grow, so it is not regularized
        spectra = basis[:, None, None] * np.eye(ports)[:, :, None]
        return points.joined(waves.reshape(-1, *waves.shape[2:]), np.concatenate(spectra))

    def _products(self, poles: Array, points: _Points, outputs: Array, penalized: Array) -> Array:
        """Each function of σ applied to each output, (1 + order, N, equations). `penalized` is the
        weighted response (N, N, len(s)) that σ multiplies at `points.s`."""
        waves, basis = self._basis(poles, points, outputs, self.orthonormal)
        spectra = np.concatenate(basis[:, None, None] * penalized)
        unweighted = replace(points, penalties=np.ones(1))
        rows = unweighted.joined(waves.reshape(-1, *waves.shape[2:]), spectra)
        return rows.reshape(len(basis), self.records.ports, -1)

    def _denominator(self, Q: Array, products: Array, error: float) -> Array:
        """Coefficients of σ, for orthonormal numerators Q."""
        whitened = factor(products.reshape(len(products), -1), ridge_for(0))
        blocks = whitened.rows.reshape(products.shape).transpose(1, 0, 2)
        # The first orthonormal row is the outputs, so `start` is σ = 1. Relaxation holds the
        # correlation of σ ∗ y with y; the plain method holds σ at infinity.
        start = np.eye(len(products))[0] / whitened.whitening[0, 0]
        condition = start if self.relaxed else whitened.whitening[:, 0]
        damping = self.descending * GAUSS_NEWTON_DAMPING * min(error, RESOLVED)
        triangle = triangle_of(block - block @ Q.T @ Q for block in blocks)
        x = denominator_by_qr(triangle, start, condition, LEAST_DAMPING + damping)
        return x @ whitened.whitening

    def _response(self, poles: Array, coefficients: Array) -> Array:
        """The outputs at every sample."""
        records, ports = self.records, self.records.ports
        matrices = coefficients.reshape(-1, ports, ports).transpose(0, 2, 1)
        residues = residues_of(poles, matrices[1:])
        outputs = pole_response(records.clock, poles, residues, records.inputs)
        outputs += records.inputs @ matrices[0].T
        return outputs + records.input_slopes @ matrices[-1].T if self.proportional else outputs


def _significance(poles: Array, factorization: Factorization, coefficients: Array) -> Array:
    """How much error² would grow without each pole, which has coefficients for every input."""
    ports = coefficients.shape[1]
    owner = np.repeat(owners(poles), ports)
    significance = np.zeros(len(poles))
    for index in range(len(poles)):
        own = ports + np.flatnonzero(owner == index)
        triangle = triangle_of([factorization.whitening[:, own].T])
        significance[index] = (np.linalg.solve(triangle.T, coefficients[own]) ** 2).sum()
    return significance
