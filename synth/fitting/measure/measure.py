"""One error for the order search, enforcement, reduction and the verdict.

Each quantity's error counts relative to its size, down to the data's own noise in it. Below that,
and below a floor in S, it counts in absolute terms.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from synth.core.activity import excess_of
from synth.core.arrays import TINY, Array
from synth.core.model import PoleResidueModel
from synth.diagnosis.noise import local_level, roughness
from synth.fitting.measure.quantities import Impedances, Quantity, impedances_of, quantities_of

# In S, −114 dB: the dynamic range of a good analyser. At 50 Ω it stands for 50 µΩ or 50 MΩ.
FLOOR = 2e-6
# The worst of thousands of errors is up to this many times their rms.
_CREST = 10.0
# The share of the expected error that one quantity's noise may cause. Five stay below that error.
_NOISE_SHARE = 0.3
# An error is the model's own beyond this many times the noise. The worst of thousands of samples
# reaches three times, and the noise is estimated to about a half.
_BEYOND_NOISE = 5.0
# The rounding of two entries can cancel at all but a few samples, which a median would not see.
# So an impedance has at least this share of the noise of the quietest entry.
_UNCANCELLED = 0.5
_LEAST_STEP = 0.3  # a sample at which the error happens to pass through zero keeps some weight
_LEAST_EMPHASIS = 0.2  # of the mean: enforcement would put its error wherever the weight has gone
# The data tells an impedance that is this many times its noise. A port at which it does not for
# this share of the sweep, such as that of a part in series, has none but for noise.
_TOLD, _TOLD_SHARE = 10.0, 0.5


@dataclass(frozen=True)
class Deviation:
    """The largest relative error in one kind of quantity, beyond the data's noise."""

    quantity: str  # "open", "shorted", "path", "part" or "loss"
    error: float
    limit: float
    index: int  # the port, or the entry by rows
    frequency: float | None  # Hz; None for a path, whose error is an rms over the band

    @property
    def share(self) -> float:
        return self.error / self.limit


@dataclass(frozen=True, eq=False)
class Measure:
    """The measure of one set of samples."""

    frequencies: Array  # (K,) Hz
    values: Array  # (K, N, N) S
    device: str
    quantities: tuple[Quantity, ...]
    noise: tuple[Array, ...]  # (K, Q) for each quantity, rounding included
    gain: tuple[Array, ...]  # (K, Q): what any passive model must differ by
    emphasis: tuple[Array | float, ...]  # a factor on each squared weight

    @classmethod
    def of(cls, frequencies: Array, s: Array, device: str, has_gain: bool) -> Measure:
        """With the noise that the samples alone show. Sharp resonances pass for noise in that."""
        quantities = quantities_of(s, device)
        excess = excess_of(s, "S", np.zeros(len(s))) if has_gain else None
        gain = tuple(np.zeros(1) if excess is None else each.change(excess) for each in quantities)
        noise = _noise(quantities, frequencies, s)
        return cls(frequencies, s, device, quantities, noise, gain, (1.0,) * len(quantities))

    def sharpened(self, fit: PoleResidueModel) -> Measure:
        """With no more noise than is left once `fit` is taken from the samples."""
        left = _noise(self.quantities, self.frequencies, self._difference(fit))
        return replace(self, noise=tuple(map(np.minimum, self.noise, left)))

    def noiseless(self) -> Measure:
        """As if the samples were exact."""
        return replace(self, noise=(np.zeros(1),) * len(self.noise))

    def deviations(self, model: PoleResidueModel) -> tuple[Deviation, ...]:
        """One for each kind of quantity. The data's gain is no excuse here: the model differs."""
        found, strict = [], self
        if any(each.any() for each in self.gain):
            strict = replace(self, gain=(np.zeros(1),) * len(self.gain))
        for each, errors in zip(self.quantities, strict._errors(model), strict=True):
            sample, index = np.unravel_index(errors.argmax(), errors.shape)
            where = float(self.frequencies[sample]) if isinstance(each, Impedances) else None
            found.append(Deviation(each.name, float(errors.max()), each.limit, int(index), where))
        return tuple(found)

    def worst(self, model: PoleResidueModel) -> float:
        """The largest deviation that a passive model could avoid, as a share of its limit."""
        pairs = zip(self.quantities, self._errors(model), strict=True)
        return max(float(errors.max()) / each.limit for each, errors in pairs)

    def reweighted(self, model: PoleResidueModel, factor: float) -> Measure:
        """A step of Lawson's iteration: more weight where `model` is worst, and less elsewhere.
        Each quantity's part in the model's squared error changes by `factor`."""
        found = []
        for old, errors in zip(self.emphasis, self._errors(model), strict=True):
            new = old * np.maximum(errors / (errors.max() + TINY), _LEAST_STEP)
            new = np.maximum(new, _LEAST_EMPHASIS * new.mean())
            found.append(
                factor * new * ((old * errors**2).sum() + TINY) / ((new * errors**2).sum() + TINY)
            )
        return replace(self, emphasis=tuple(found))

    def impedance_error(self, model: PoleResidueModel) -> float | None:
        """The worst |ΔZ_ii| / |Z_ii|, noise included, wherever the data tells Z_ii."""
        opened, noise = self.quantities[0], self.noise[0]
        if not isinstance(opened, Impedances) or opened.name != "open":
            opened = impedances_of(self.values, "open")
            noise = _noise((opened,), self.frequencies, self.values)[0]
        told = opened.size > _TOLD * np.hypot(noise, FLOOR * opened.sensitivity / _TOLD**2)
        told &= told.mean(axis=0) > 1 - _TOLD_SHARE
        response = model.response(self.frequencies, "S")
        exact = replace(impedances_of(response, "open"), right=opened.right)
        change = exact.change(response - self.values)
        return float((change[told] / opened.size[told]).max()) if told.any() else None

    def _difference(self, model: PoleResidueModel) -> Array:
        return model.response(self.frequencies, "S") - self.values

    def _errors(self, model: PoleResidueModel) -> list[Array]:
        """Relative and beyond the noise, (K, Q) for each quantity, or (1, Q) as rms."""
        if model not in self._known:
            difference, found = self._difference(model), []
            for each, doubt in zip(self.quantities, self._doubts, strict=True):
                errors = each.change(difference) / _allowance(
                    each, _BEYOND_NOISE * doubt / each.limit
                )
                by_sample = isinstance(each, Impedances)
                found.append(errors if by_sample else np.sqrt(np.mean(errors**2, axis=0))[None])
            self._known[model] = found
        return self._known[model]

    @cached_property
    def _known(self) -> WeakKeyDictionary[PoleResidueModel, list[Array]]:
        return WeakKeyDictionary()

    def squared_weights(self, target: float, level: float) -> list[Array]:
        """(K, Q) for each quantity, to be added to a weight of one on each entry of S.

        An rms of `target` then keeps each quantity within its limit, and noise alone stays below
        `level`, the error that a plain fit reaches.
        """
        found = []
        for each, doubt, emphasis in zip(self.quantities, self._doubts, self.emphasis, strict=True):
            price = _CREST * target / each.limit
            allowed = _allowance(each, price * doubt / (_NOISE_SHARE * level))
            found.append(emphasis * (price / allowed) ** 2 * self.values[0].size / allowed.shape[1])
        return found

    @property
    def _doubts(self) -> list[Array]:
        return list(map(np.hypot, self.noise, self.gain))


def _allowance(quantity: Quantity, noise: Array) -> Array:
    floor = FLOOR * quantity.sensitivity
    if quantity.name in ("open", "shorted"):
        # Below the floor a port is an ideal open or short, and only has to stay below it too.
        floor = floor * np.where(quantity.size < floor, 0.5 / quantity.limit, 1)
    return np.hypot(np.hypot(quantity.size, floor), noise)


def _noise(quantities: tuple[Quantity, ...], hertz: Array, values: Array) -> tuple[Array, ...]:
    """The noise is smooth along the sweep in S, but a quantity's sensitivity to it is not."""
    rough, found = roughness(hertz, values), []
    quietest = local_level(abs(rough).reshape(len(rough), -1)).min(axis=1, keepdims=True)
    for each in quantities:
        level = local_level(each.change(rough) / each.sensitivity)
        if isinstance(each, Impedances):
            level = np.maximum(level, _UNCANCELLED * quietest)
        found.append(each.sensitivity * level)
    return tuple(found)
