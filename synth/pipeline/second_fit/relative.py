"""When a plain fit is not right in a circuit, whether to fit again, and which model to keep.

The plain fit comes first: it is cheap, it shows the data's noise, and it is often enough. Where no
model can follow the data, relative accuracy is bought with error in S, and only up to a limit.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from synth.core.arrays import Array
from synth.core.model import PoleResidueModel
from synth.diagnosis.device import PARTS
from synth.fitting.basis import order_of
from synth.fitting.model_set import MANY_PORTS
from synth.fitting.order import Progress
from synth.pipeline.dc import UNKNOWN, continued
from synth.pipeline.handover import Finished, Fit
from synth.pipeline.second_fit.refit import Refit

# A second fit is finished, and kept, only if it cuts the worst deviation to this share.
_WORTHWHILE = 0.7
_NEARLY_UNIFORM = 3.0  # weights within this factor of uniform change no fit by that much
# A part is used for its impedance. Its S may be off by half of what 1% of that causes at most.
_RMS_OF_A_PART = 2.5e-3
_LEAST_SPENT = 0.1  # of the target: with less, many ports keep several times the elements
# A search stops near its target. A deviation this far inside its limit shows data that is rational
# of that order, and whose surplus states go at no cost. A wrong guess costs only time, since the
# reduced model is measured again.
_EXACT = 1e-3
_SAME_RMS = 1.02  # enforcement and reduction are repeatable to about this factor
# Past this order a second search takes minutes. There, and on a noisy signal path, it is only for
# a model that is this many times past a limit, and whose own poles already allow it to be this many
# times closer at no more than as many times the rms.
_COSTLY_ORDER, _FAR_OFF, _PROMISING = 150, 30.0, 2.0


def best_in_circuit(refit: Refit, finish: Callable[[Fit], Finished], report: Progress) -> Finished:
    """`finish` makes a fit passive and small."""
    if refit.plain.plan.gain.active:
        return finish(refit.searched(refit.plain.found.best.poles, report))
    refit, start = _probed(refit, report)
    fit, measure = refit.plain, refit.measure
    plain, to_beat = cache(partial(finish, fit)), measure.worst(fit.unenforced)
    enough = to_beat <= 1 and _survives_reduction(refit, to_beat)
    if enough and (to_beat := measure.worst(plain().chosen.model)) <= 1:
        return plain()
    if not _is_promising(refit, to_beat):
        return plain()
    allowed = _allowed_rms(refit, float(np.hypot(refit.rms(fit.unenforced), fit.floor)))
    second = refit.levelled(refit.searched(start, report), allowed)
    if second is None or not _beats(refit, second.unenforced, to_beat, allowed):
        return plain()
    found = refit.levelled_again(finish(second), allowed)
    if _beats(refit, found.chosen.model, to_beat, allowed):
        return found
    # Enforcement has cost something, as it may for the plain fit too.
    rival = plain().chosen.model
    allowed = _SAME_RMS * _allowed_rms(refit, refit.rms(rival))
    return found if _beats(refit, found.chosen.model, measure.worst(rival), allowed) else plain()


def _probed(refit: Refit, report: Progress) -> tuple[Refit, Array]:
    """With the noise and the DC response that a closer fit shows, and that fit's poles.

    A plain fit that met its target has not reached the noise, and what it leaves at a sharp
    resonance would pass for some.
    """
    fit, plan, poles = refit.plain, refit.plain.plan, refit.plain.found.best.poles
    clean = fit.found.stop == "tolerance" and fit.found.best.error <= refit.options.target
    if not clean or order_of(poles) > _COSTLY_ORDER:
        return refit, poles
    if refit.measure.noiseless().worst(fit.unenforced) <= 1:
        return refit, poles
    free = replace(fit, plan=plan.without_dc()) if plan.dc.trend else fit
    closer = replace(refit, plain=free).searched(poles, report)
    if plan.dc.trend:
        dc = continued(UNKNOWN, refit.data, closer.unenforced, refit.options, active=False)
        plan = replace(plan, dc=dc)
    measure = refit.measure.sharpened(closer.unenforced)
    known = replace(fit, plan=plan, measure=measure)
    return replace(refit, plain=known, measure=measure), closer.found.best.poles


def _survives_reduction(refit: Refit, deviation: float) -> bool:
    """Whether a plain fit's deviation, which grows with its error, leaves room for a reduction."""
    if refit.data.ports < MANY_PORTS or not refit.options.reduce or deviation < _EXACT:
        return True
    return deviation * _LEAST_SPENT * refit.options.target <= refit.plain.found.best.error


def _is_promising(refit: Refit, deviation: float) -> bool:
    """Whether a second fit can do much for a plain one that is this many times past a limit."""
    fit, measure, target = refit.plain, refit.measure, refit.options.target
    best = fit.found.best
    # The errors of a measured signal path are mostly its calibration's, which no weights remove.
    likely = np.hypot(best.error, fit.floor) <= target or measure.device != "network"
    likely = likely and order_of(best.poles) <= _COSTLY_ORDER
    if not likely and deviation < _FAR_OFF:
        return False
    method = refit.first_method
    if method.largest_weight < _NEARLY_UNIFORM:
        return False
    if likely:
        return True
    trial = replace(fit, method=method).unenforced
    cheap = refit.rms(trial) <= _PROMISING * np.hypot(best.error, target) and fit.floor < best.error
    return bool(cheap and measure.worst(trial) < deviation / _PROMISING)


def _beats(refit: Refit, model: PoleResidueModel, deviation: float, allowed: float) -> bool:
    closer = refit.measure.worst(model) <= max(_WORTHWHILE * deviation, 1)
    return closer and refit.rms(model) <= allowed


def _allowed_rms(refit: Refit, plain: float) -> float:
    """The target if a plain fit meets it, and otherwise the two in quadrature."""
    target = refit.options.target
    allowed = target if plain <= target else float(np.hypot(plain, target))
    return max(allowed, _RMS_OF_A_PART) if refit.measure.device in PARTS else allowed
