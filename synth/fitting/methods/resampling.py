"""Automatic order for data with derivatives: first find the response between the samples.

With few samples, a small error at them says little: a filter's fit can match every sample and
derivative to 1e-8 and miss a resonance in between. So the order is first raised as far as the data
determines, and the fit that its predecessor confirms best is sampled in the gaps. The order search,
enforcement and reduction then see a dense sweep, and their errors hold between the samples too.

The constants are empirical: they trade time against the risk of trusting a fit too early.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from synth.core.arrays import Array, rms
from synth.core.data import FrequencyData
from synth.core.errors import DataWarning
from synth.core.model import PoleResidueModel
from synth.core.parameters import units
from synth.fitting.basis import order_of
from synth.fitting.iteration import RESOLVED, polish, relocate
from synth.fitting.layout import Rowwise
from synth.fitting.method import Iterate
from synth.fitting.methods.derivatives import DerivativeFitting, gap_points
from synth.fitting.methods.vector import VectorFitting
from synth.fitting.model_set import ModelSet
from synth.fitting.order import with_more_poles
from synth.fitting.samples import Samples
from synth.fitting.weights import sample_weights

_HIGHEST_ORDER = 800  # as in the order search
_SPARING = 0.7  # share of the highest order that the data determines
_ROUND_OFF = 1e-13  # a relative error that no higher order can improve on
# The resampled sweep is this many times as accurate as the target, so it adds nothing to the error.
_WITHIN_TARGET = 30
# Two fits can miss the same resonance, unless the data determines this many times their order.
_OVERDETERMINED = 3
# A fit is confirmed if an earlier one is within this many times its error. The search ends when
# an order this many times as high, and so many more, has done no better.
_CONFIRMED, _LOOK_AHEAD, _LOOK_AHEAD_POLES = 10, 1.5, 8
_PROGRESS = 2  # new poles that divide the error by less have achieved nothing
_STEP_DIVISOR = 4  # a step adds a quarter of the order, or of what is left below the limit
# Each order is iterated until a step gains less than this share, or for so many steps.
_STALL, _RELOCATIONS, _POLISHING_STEPS = 0.05, 10, 3
# Fits that differ between the samples by this many times the aim, or their own error, are in doubt.
_DOUBTFUL = 30


@dataclass(frozen=True, eq=False)
class _Step:
    iterate: Iterate
    doubt: float  # the rms difference between the samples from an earlier fit
    where: float  # the normalised frequency at which that difference is largest

    @property
    def score(self) -> float:
        # Poles that only follow noise leave the product of the errors about the same.
        iterate = self.iterate
        return (
            iterate.leave_one_out_error * max(self.doubt, iterate.error) * order_of(iterate.poles)
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class ResampledFitting(VectorFitting):
    """Vector fitting of the resampled sweep. It is smooth, so no pole follows a sample's noise,
    but the noise still counts in every error."""

    measured: Samples  # the same sweep with the user's own values at the user's frequencies

    @cached_property
    def noise(self) -> float:
        scatter = self.measured.values - self.samples.values
        return rms(scatter * self.samples.weights[:, None, None])

    def thinned(self, order: int) -> Self:
        return self

    def solve(self, poles: Array, level: float) -> Iterate:
        smooth = super().solve(poles, level)
        error, left_out_error, cost = np.hypot(
            [smooth.error, smooth.leave_one_out_error, smooth.cost], self.noise
        )
        return replace(smooth, error=error, leave_one_out_error=left_out_error, cost=cost)

    def model_set(self, poles: Array, level: float, passive: bool) -> ModelSet:
        return self._with_noise(super().model_set(poles, level, passive))

    def reduced_model_set(self, layout: Rowwise, E: Array, level: float) -> ModelSet:
        return self._with_noise(super().reduced_model_set(layout, E, level))

    def error_of(self, model: PoleResidueModel) -> float:
        return VectorFitting(self.measured).error_of(model)

    def _with_noise(self, models: ModelSet) -> ModelSet:
        return replace(models, error=float(np.hypot(models.error, self.noise)))


def resampled(
    data: FrequencyData, weights: Any, method: DerivativeFitting, target: float
) -> ResampledFitting:
    """The method for the samples and the points between them. Its error bounds the rms of both."""
    step = _best_step(method, target)
    iterate, top = step.iterate, data.frequencies[-1]
    if step.doubt > _DOUBTFUL * max(target, iterate.error):
        warnings.warn(
            f"{data.source or 'the data'}: the samples and derivatives do not settle the response "
            f"between them (fits differ there by rms {step.doubt:.1e}); "
            f"add a sample near {step.where * top:.4g} Hz",
            DataWarning,
            stacklevel=2,
        )
    between = gap_points(method.frequencies, order_of(iterate.poles)) * top
    frequencies = np.union1d(data.frequencies, between)
    given = np.isin(frequencies, data.frequencies)
    response = method.best_model(iterate.poles, iterate.error).response(frequencies)
    dense = FrequencyData(frequencies, response, data.kind, data.z0)
    if isinstance(weights, np.ndarray):
        emphasis = method.emphasis(frequencies / top)
    else:
        emphasis = sample_weights(dense, weights)
        emphasis[given] = method.samples.weights
    shares = np.where(given, given.mean(), 1 - given.mean())
    smooth = Samples.of(dense, emphasis / np.sqrt(shares), target / _WITHIN_TARGET)
    values = smooth.values.copy()
    values[given] = method.samples.values
    measured = replace(smooth, values=values)
    settings = (method.proportional, method.relaxed)
    return ResampledFitting(smooth, *settings, smoothing=True, thinning=True, measured=measured)


def _best_step(method: DerivativeFitting, target: float) -> _Step:
    steps: list[_Step] = []
    for step in _steps(method):
        steps.append(step)
        best = min(steps, key=lambda candidate: candidate.score)
        order, error = order_of(step.iterate.poles), step.iterate.error
        trusted = _OVERDETERMINED * order <= method.most_poles or error < _ROUND_OFF * method.size
        if trusted and max(step.doubt, error) < target / _WITHIN_TARGET:
            return step
        resolved = (
            best.iterate.error < RESOLVED * method.size
            and best.doubt < _CONFIRMED * best.iterate.leave_one_out_error
        )
        if resolved and order >= _LOOK_AHEAD * order_of(best.iterate.poles) + _LOOK_AHEAD_POLES:
            break
    return best


def _steps(method: DerivativeFitting) -> Iterator[_Step]:
    """Fits of rising order, each compared with an earlier one."""
    frame, most = method.frame, max(1, min(method.most_poles, _HIGHEST_ORDER))
    iterate = _settled(method, method.start(min(2, most)))
    earlier: list[tuple[Iterate, PoleResidueModel]] = []
    while True:
        order = order_of(iterate.poles)
        model = method.best_model(iterate.poles, iterate.error)
        # New poles that achieve nothing leave a copy of the last fit. That shows the floor of the
        # data was reached only if it is round-off, or if there were equations to spare.
        rivals = [
            rival
            for before, rival in earlier
            if not _ROUND_OFF * method.size < before.error < _PROGRESS * iterate.error
            or order_of(before.poles) <= _SPARING * method.most_poles
        ]
        omega = gap_points(method.frequencies, order)
        hertz = omega * frame.top / (2 * np.pi)
        change = model.response(hertz) - (rivals[-1].response(hertz) if rivals else 0)
        sizes = np.linalg.norm(change / units(frame.kind, frame.z0), axis=(1, 2)) / model.ports
        sizes *= method.emphasis(omega)
        yield _Step(iterate, rms(sizes), float(omega[sizes.argmax()]))
        if order >= most:
            return
        earlier.append((iterate, model))
        # Steps shrink towards the limit, where each pole can decide the matter.
        more = min(max(2, order // _STEP_DIVISOR), max(1, (most - order) // _STEP_DIVISOR))
        iterate = _settled(method, with_more_poles(iterate, iterate.poles, more))


def _settled(method: DerivativeFitting, poles: Array) -> Iterate:
    relocated = relocate(method.solve(poles, 0.0), _RELOCATIONS, _STALL, patience=2)
    return polish(method, relocated, _POLISHING_STEPS, _STALL)
