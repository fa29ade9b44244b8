"""S at 0 Hz, continued from the lowest samples.

Far enough below its resonances, each mode of a passive network is a resistance behind an inductance
or a conductance beside a capacitance. The reactance vanishes at DC, and the loss can only fall.
"""

from dataclasses import dataclass

import numpy as np

from synth.core.arrays import TINY, Array, transposed
from synth.core.data import FrequencyData
from synth.core.model import PoleResidueModel
from synth.diagnosis.noise import roughness

# A reactance is proportional to f. Skin effect lowers the power to ½, and a line that has turned by
# a right angle raises it to about 1.6.
_REACTIVE_POWERS = (0.4, 1.7)
# A mode that has turned by less than 3° is at its DC value to about a thousandth.
_STILL = 0.05
# A loss that still falls with this power of f is the dielectric's, not the insulation's.
_FALLING = 0.2
# Loss rises as f^½ by skin effect, and as f² behind a single pole.
_LOSS_POWERS = (0.5, 2.0)
_ONE_LAW = 1e-3  # samples that follow one such power this closely were computed from it
# A conductor keeps at least this share of its resistance, since a loop of ideal shorts is singular.
_LEAST_SHARE = 0.1
# A capacitor blocks. It keeps a leak of this share of its lowest susceptance, as a good dielectric
# does, and of at least 0.2 pS at 50 Ω, which gives a floating node its operating point.
_INSULATION, _LEAST_LEAK = 1e-8, 1e-11
# A fit's own leak is the data's only if it is this many times the misfit. Dielectric loss is not
# rational, and a fit of it ends in a leak of about the square root of its error.
_EXACT = 1e6
_NEAR, _SIGMAS = 32, 3.0  # the lowest samples show the noise, and a trend has to stand clear of it
_ROUND_OFF = 1e-13
_NO_LOSS = 1e-5  # in S: a quarter of a milliohm in a short, or 10 MΩ across an open
_STEP = 1.4  # between the three frequencies: they span an octave


@dataclass(frozen=True, eq=False)
class Continuation:
    """An estimate of S at 0 Hz, and how far the samples let the truth be from it."""

    response: Array  # (N, N), real
    modes: Array  # (N, N), orthogonal
    slack: Array  # (N,) in S, for each mode
    tolerance: float  # a loss in all modes at once that changes none of them notably

    def admits(self, response: Array) -> bool:
        """Whether another estimate is as compatible with the samples."""
        difference = self.modes.T @ (response - self.response) @ self.modes
        return bool((abs(difference) <= np.sqrt(np.outer(self.slack, self.slack))).all())


def continuation(data: FrequencyData, fit: PoleResidueModel, active: bool) -> Continuation | None:
    """For S data above 0 Hz; None if its lowest samples have not settled into such a trend.

    `fit` shows their noise. Where its own loss at DC is possible, that is the better estimate.
    """
    frequencies, s, identity = data.frequencies, data.values, np.eye(data.ports)
    picks = np.searchsorted(frequencies, frequencies[0] * _STEP ** np.arange(3))
    picks = np.maximum.accumulate(picks - np.arange(3)) + np.arange(3)
    if picks[-1] >= len(s):
        return None
    hertz, lowest = frequencies[picks], s[picks]
    misfit = fit.response(frequencies[:_NEAR], "S") - s[:_NEAR]
    rough, resolved = roughness(frequencies[:_NEAR], misfit), _EXACT * abs(misfit).max()
    noise = _SIGMAS * float(np.median(abs(rough), axis=0).max()) + _ROUND_OFF
    if active or abs(lowest[0] - lowest[0].T).max() > _STILL:
        turned = float(abs(lowest[0].imag).max())
        if not is_still(lowest[0]):
            return None
        response = lowest[0].real / (1 if active else max(1, np.linalg.norm(lowest[0].real, 2)))
        return Continuation(response, identity, np.full(data.ports, turned + noise), turned + noise)
    # Reactance turns the modes of the lowest sample. A fit that follows the samples to within any
    # loss that counts, and is passive at DC without being made so, shows them unturned.
    fitted = fit.response([0.0], "S")
    exact = max(abs(misfit).max(), np.linalg.norm(fitted[0], 2) - 1) < _NO_LOSS
    guide = fitted[0] if exact else lowest[0]
    modes = np.linalg.eigh((guide + guide.T).real)[1]
    lowest = modes.T @ np.concatenate([lowest, fitted]) @ modes
    lowest = (lowest + transposed(lowest)) / 2
    signs = np.array([_sign(hertz, each, noise) for each in lowest.diagonal(axis1=1, axis2=2).T])
    if not signs.all():
        return None
    # The hybrid matrix: an impedance for each mode of sign 1, and an admittance for the others.
    flipped = signs[:, None] * lowest
    hybrid = np.linalg.solve(identity - flipped * (1 - _ROUND_OFF), identity + flipped)
    own = hybrid.diagonal(axis1=1, axis2=2).T
    left, doubt = np.array(
        [_loss(hertz, *pair, noise, resolved) for pair in zip(own, signs, strict=True)]
    ).T
    loss, coupling = ((hybrid[0] + sign * hybrid[0].T).real / 2 for sign in (1, -1))
    roots = np.sqrt(np.minimum(left / np.maximum(loss.diagonal(), TINY), 1))
    loss *= np.outer(roots, roots)
    np.fill_diagonal(loss, left)
    values, vectors = np.linalg.eigh(loss)
    at_dc = (
        coupling * np.outer(doubt > 0, doubt > 0) + (vectors * np.maximum(values, 0)) @ vectors.T
    )
    response = signs[:, None] * np.linalg.solve(at_dc + identity, at_dc - identity)
    slack = 2 * np.maximum(doubt, left * (doubt == 0)) / (1 + left) ** 2 + _ROUND_OFF
    tolerance = float(np.where(doubt > 0, np.maximum(slack, _NO_LOSS), slack).min())
    return Continuation(modes @ response @ modes.T, modes, slack, tolerance)


def is_still(s: Array) -> bool:
    """Whether one sample (N, N) has hardly turned from the real axis."""
    return bool(abs(s.imag).max() <= _STILL * abs(s).max())


def _sign(hertz: Array, reflection: Array, noise: float) -> int:
    """1 if the mode's impedance is finite at DC, −1 if its admittance is, 0 if neither is clear."""
    nearer = 1 if reflection[0].real < 0 else -1
    clear = abs(reflection[:3].imag).min() > noise
    for sign in (nearer, -nearer) if clear else ():
        if _is_within(_powers(hertz, _immittance(sign * reflection).imag)[:1], _REACTIVE_POWERS):
            return sign
    if clear and _is_series_capacitor(hertz, _immittance(reflection)):
        return -1
    own = _immittance(nearer * reflection)[0]
    if abs(reflection[0].imag) < _STILL and (not clear or own.imag > -abs(own.real)):
        return nearer
    return 0


def _immittance(reflection: Array) -> Array:
    return (1 + reflection) / (1 - reflection + TINY)


def _is_series_capacitor(hertz: Array, z: Array) -> bool:
    """Even one that its resistance hides has a reactance that grows as 1/f."""
    return _is_within(-_powers(hertz, -z.imag), _REACTIVE_POWERS)


def _powers(hertz: Array, values: Array) -> Array:
    """The powers of f from each of three values to the next; zero unless all are positive."""
    if values[:3].min() <= 0:
        return np.zeros(2)
    return np.diff(np.log(values[:3])) / np.diff(np.log(hertz))


def _is_within(values: Array, span: tuple[float, float]) -> bool:
    return bool(span[0] < values.min() and values.max() < span[1])


def _loss(
    hertz: Array, values: Array, sign: int, noise: float, resolved: float
) -> tuple[float, float]:
    """A mode's real part at DC, and the doubt in it. `values` ends with the fit's at DC."""
    real, own, reactive = values.real[:3], values.real[3], abs(values[0].imag)
    scale = abs(1 + values[0]) ** 2 / 2  # from a change in S to one in the immittance
    doubt, rises = noise * scale, np.diff(real)
    slope = rises[0] / max(real[0], TINY) / (hertz[1] / hertz[0] - 1)
    dielectric = reactive > max(real[0], doubt) and (slope > _FALLING or real[0] < doubt)
    hidden = doubt < reactive <= real[0] and _is_series_capacitor(hertz, 1 / values[:3])
    if sign < 0 and (dielectric or hidden):
        if resolved * scale < own < real[0]:
            return own, 0.0
        return max(_INSULATION * reactive, _LEAST_LEAK), 0.0
    if real[0] <= 0 or rises.min() <= doubt:
        doubt += abs(rises[0])
        return max(own if abs(own - real[0]) <= doubt else real[0], 0), doubt
    # real = a + b·fᵞ, with the γ that suits all three samples best.
    powers = (hertz / hertz[0]) ** np.linspace(*_LOSS_POWERS, 7)[:, None]
    falls = rises / np.diff(powers)
    mismatch = abs(np.log(falls[:, 0] / falls[:, 1]))
    fall, least = falls[mismatch.argmin(), 0], _LEAST_SHARE * real[0]
    if mismatch.min() < _ONE_LAW and real[0] - fall > least:
        return real[0] - fall, doubt + _ONE_LAW * fall
    left = own if max(real[0] - 2 * fall, least) <= own <= real[0] else max(real[0] - fall, least)
    return left, doubt + min(left, real[0] - left) / 2
