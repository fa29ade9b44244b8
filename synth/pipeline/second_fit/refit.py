"""A second fit under the error measure: its weights, its order search, and Lawson's iteration."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from synth.core.arrays import Array, rms
from synth.core.data import FrequencyData
from synth.core.model import PoleResidueModel
from synth.fitting.basis import order_of
from synth.fitting.iteration import polish
from synth.fitting.layout import Rowwise
from synth.fitting.measure.measure import Measure
from synth.fitting.measure.weighting import weighting_for
from synth.fitting.methods.weighted import WeightedFitting
from synth.fitting.model_set import MANY_PORTS
from synth.fitting.order import Progress, search, without_surplus
from synth.passivity.enforcement import Effort
from synth.pipeline.handover import Finished, Fit
from synth.pipeline.options import Options

# The search aims at this share of the target. A fit's own errors would hide the structure that
# reduction looks for, and they are what enforcement has to remove.
_AIM = 1 / 30
# Enforcement and reduction put their error into a few samples, so they get this share of it.
_SPENT, _SPENT_BY_MANY = 0.3, 0.6  # the second where it is spread over many ports
# An amplifier's gain dwarfs the entries that decide its stability. So it is weighted as if this
# share of its rms were the target, which makes every entry count alike, until an entry's noise
# would cost this many times the plain fit's error.
_PATH_SHARE, _NOISY_PATHS = 1e-3, 10.0
# Of the plain fit's slowest pole, or of the lowest sample. A far slower one could join any DC to
# the band at no cost, and would leave a capacitor leaking at all but 0 Hz.
_SLOWEST = 1e-3
# What a plain fit misses takes at most as many poles again, and about four for each of ten decades.
_MORE_POLES = 2, 40
_REWEIGHTINGS = 8  # Lawson's iteration gains most in its first few steps
_FEW_STATES = 60  # so that enforcing at each of those steps takes under a second in all
_ENFORCEMENT = 1.05  # a passive model within this factor of the unconstrained one ends a step


@dataclass(frozen=True, eq=False)
class Refit:
    """What a second fit starts from."""

    plain: Fit
    measure: Measure
    data: FrequencyData  # S, with any 0 Hz sample
    options: Options

    def method(self, measure: Measure, rotation: Array | None = None) -> WeightedFitting:
        """With the response at DC as one more sample, so that it gets the poles that it needs."""
        plain, data, target = self.plain, self.data, self.options.target
        level = max(target, float(np.hypot(plain.found.best.error, plain.floor)))
        aim, held = _AIM * target, plain.plan.dc.response
        if plain.plan.gain.active:
            target, level = max(target, _PATH_SHARE * rms(measure.values)), _NOISY_PATHS * level
            rotation = np.eye(data.ports)  # the balance belongs to the ports
        weighting = weighting_for(measure, target, level, rotation)
        if held is not None:
            values: Any = np.concatenate([held[None], measure.values])
            data = FrequencyData(np.r_[0, measure.frequencies], values, z0=data.z0)
        if data.frequencies[0] == 0:
            weighting = weighting.with_dc()
        lowest = measure.frequencies[0] / data.frequencies[-1]
        slowest = _SLOWEST * min(abs(plain.found.best.poles).min(), lowest)
        return WeightedFitting.of(data, weighting, aim, slowest, self.options.relaxed)

    @cached_property
    def first_method(self) -> WeightedFitting:
        """Under the measure as it is, before any reweighting."""
        return self.method(self.measure)

    def searched(self, start: Array, report: Progress) -> Fit:
        """The order search, resumed from these poles."""
        plain, method, target = self.plain, self.first_method, self.options.target
        most = _MORE_POLES[0] * order_of(plain.found.best.poles) + _MORE_POLES[1]
        found = search(method, start, _AIM * target, min(most, plain.max_order), report)
        if found.stop == "tolerance":
            allowed = min(_AIM * target, found.best.error / _AIM)
            found = replace(found, best=without_surplus(method, found.best, allowed))
        earlier = tuple(step for step in plain.found.history if step[0] < found.history[0][0])
        found = replace(found, history=earlier + found.history)
        spend = (_SPENT if self.data.ports < MANY_PORTS else _SPENT_BY_MANY) * target
        return replace(plain, method=method, found=found, floor=0.0, spend=spend)

    def levelled(self, fit: Fit, allowed: float) -> Fit | None:
        """`fit` with the least worst deviation at an rms within `allowed`, if there is one.

        Least squares spreads its effort over all samples, but the worst one decides. Lawson's
        iteration moves the weight there.
        """
        measure, best, lowest = self.measure, None, np.inf
        for _ in range(_REWEIGHTINGS):
            worst = self.measure.worst(fit.unenforced)
            if self.rms(fit.unenforced) <= allowed and worst < lowest:
                best, lowest = fit, worst
            if lowest <= _SPENT:
                break
            # Half of the room in S is left for enforcement and reduction.
            measure = self._reweighted(measure, fit.unenforced, allowed, 0.5)
            method = self.method(measure, fit.method.frame.rotation)
            found = replace(fit.found, best=polish(method, fit.found.best, 1))
            fit = replace(fit, method=method, found=found, measure=measure)
        return best

    def levelled_again(self, finished: Finished, allowed: float) -> Finished:
        """The same for a small model that enforcement and reduction have left past a limit."""
        fit, latest, best = finished.fit, finished.chosen, finished.chosen
        measure, layout, conditions = fit.measure, latest.models.layout, fit.plan.conditions
        assert measure is not None
        for _ in range(_REWEIGHTINGS if latest.model.states <= _FEW_STATES else 0):
            if self.measure.worst(best.model) <= 1:
                break
            measure = self._reweighted(measure, latest.model, allowed, 1.0)
            method = self.method(measure, fit.method.frame.rotation)
            if isinstance(layout, Rowwise):
                models = method.reduced_model_set(layout, latest.models.E, latest.error)
            else:
                models = method.model_set(layout.poles, latest.error, True)
            models, known = conditions.pin(models), method.error_of(latest.model)
            effort = Effort(
                _ENFORCEMENT * models.error, give_up=_ENFORCEMENT**2 * known, certify=True
            )
            if not (found := conditions.impose(method, models, effort)):
                break
            latest, sound = found, found.assessment is None or found.assessment.passive
            closer = self.measure.worst(found.model) < self.measure.worst(best.model)
            if sound and closer and self.rms(found.model) <= allowed:
                best = found
        return replace(finished, chosen=best)

    def rms(self, model: PoleResidueModel) -> float:
        return rms(model.response(self.measure.frequencies) - self.measure.values)

    def _reweighted(
        self, measure: Measure, model: PoleResidueModel, allowed: float, share: float
    ) -> Measure:
        """All relative weights fall while they cost too much rms, whose square grows with them."""
        least = self.rms(self.plain.unenforced)
        spent = max(self.rms(model) ** 2 - least**2, (_AIM * allowed) ** 2)
        room = share * (allowed**2 - least**2) / spent
        return measure.reweighted(model, float(np.clip(room, _AIM, 1)))
