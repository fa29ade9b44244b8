"""The correction that would make non-causal data causal: a port delay, or the phase's sign.

Over a limited band, stable poles can match anything if their response may be huge elsewhere. So
the measure here is what a comb of stable poles leaves when its response outside the band counts
too. That is one projection, the same for every trial, so a hundred trials cost little.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from synth.core.arrays import Array, rms, stacked
from synth.core.data import FrequencyData

_MOST_SAMPLES, _MOST_PAIRS, _MOST_ENTRIES = 600, 100, 16  # the work stays near 0.1 s
_SAMPLES_PER_PAIR = 3  # with fewer, the comb would match any samples
_FEWEST_PAIRS = 8
_OUTSIDE = 1e-4  # the weight of the response outside the band: a fit's default target
_LEFT_BY_CAUSAL = 0.05  # of that weight, as measured on exact data of passive networks
_RIDGE = 1e-8  # keeps the nearly dependent poles from acting through round-off
_TRIALS, _FEWEST_TURNS = 96, 0.01  # the turns of phase that they add at the top of the band
_TURNS_PER_SAMPLE = 0.25  # past half a turn, a delay cannot be told from an advance
_LONGEST_LAG = 0.05  # turns a sample that the comb follows; a longer delay may pass for an advance
_UNRESOLVED = 0.05  # of the response: a correction that leaves more has not explained it
_NEARLY_BEST = 1.2  # times what the best delay leaves
_WORTHWHILE = 3  # a smaller gain is what a delay does for any measurement's ripple


def causal_remedy(data: FrequencyData) -> str | None:
    """The option that would make the data causal, as advice; None if there is none."""
    if looks_conjugated(data):
        return "--conjugate, if the data comes from a solver that uses exp(-iwt)"
    if not (delay := causal_port_delay(data)):
        return None
    # The delay that the user has given already is not in the file.
    if any("port delay" in correction for correction in data.corrections):
        return f"a port delay that is {delay} longer, if too much was de-embedded"
    return f"--port-delay {delay}, if too much was de-embedded"


def causal_port_delay(data: FrequencyData) -> str | None:
    """The smallest delay at every port that makes the data causal, such as "150ps".

    None if the data is causal already, or if no delay helps.
    """
    if not (trial := _Trial.of(data, _OUTSIDE)):
        return None
    left = trial.left_by_delays()
    # What no delay removes is noise, which would hide a large response outside the band.
    if (excess := left.min() / (2 * trial.floor)) > 1:
        trial = _Trial.of(data, _OUTSIDE * excess) or trial
        left = trial.left_by_delays()
    # Any data looks causal after enough turns, so each has its price.
    turns = 2 * np.array(trial.delays) * trial.frequencies[-1]
    best = left[(np.hypot(left, trial.floor) * (1 + turns)).argmin()]
    enough = float(np.hypot(_NEARLY_BEST * best, trial.floor))
    first = int(np.argmax(left <= enough))
    worthwhile = trial.left(trial.entries) >= _WORTHWHILE * enough * np.sqrt(1 + turns[first])
    return _pasteable(trial.delays[first]) if worthwhile and best <= trial.unresolved else None


def looks_conjugated(data: FrequencyData) -> bool:
    """Whether the data is causal with the opposite sign of phase, and not as it is."""
    if not (trial := _Trial.of(data, _OUTSIDE)):
        return False
    conjugated = max(trial.left(trial.entries.conj()), trial.floor)
    # Conjugation also turns an advance into a delay, so it must do as well as a delay does.
    rival = max(trial.left_by_delays().min(), trial.floor)
    bounds = (trial.left(trial.entries) / _WORTHWHILE**2, _WORTHWHILE * rival, trial.unresolved)
    return bool(conjugated < min(bounds))


@dataclass(frozen=True, eq=False)
class _Trial:
    """Thinned S parameters, and the responses that a causal network can have there."""

    frequencies: Array
    entries: Array  # (K, entries)
    causal: Array  # (2K, terms): the band's rows of an orthonormal basis
    weight: float  # of the response outside the band

    @classmethod
    def of(cls, data: FrequencyData, weight: float) -> Self | None:
        stride = -(-len(data.frequencies) // _MOST_SAMPLES)
        thinned = data.select(slice(None, None, stride)).to("S")
        pairs = min(len(thinned.frequencies) // _SAMPLES_PER_PAIR, _MOST_PAIRS)
        if pairs < _FEWEST_PAIRS or stride * _lag(data) > _LONGEST_LAG:
            return None
        entries = thinned.values.reshape(len(thinned.values), -1)
        strongest = np.argsort(-np.linalg.norm(entries, axis=0))[:_MOST_ENTRIES]
        grid = thinned.frequencies / thinned.frequencies[-1]
        return cls(
            thinned.frequencies, entries[:, strongest], _causal_basis(grid, pairs, weight), weight
        )

    @property
    def floor(self) -> float:
        return _LEFT_BY_CAUSAL * self.weight * max(float(abs(self.entries).max()), 1)

    @property
    def unresolved(self) -> float:
        return _UNRESOLVED * rms(self.entries)

    @cached_property
    def delays(self) -> list[float]:
        """One-way, and rounded as they will be shown."""
        shortest = _FEWEST_TURNS / self.frequencies[-1]
        longest = _TURNS_PER_SAMPLE / np.diff(self.frequencies).max()
        return [float(f"{both / 2:.2g}") for both in np.geomspace(shortest, longest, _TRIALS)]

    def left_by_delays(self) -> Array:
        turns = np.exp(-4j * np.pi * np.outer(self.delays, self.frequencies))
        targets = stacked(
            (self.entries[:, None] * turns.T[:, :, None]).reshape(len(self.entries), -1)
        )
        left = (targets - self.causal @ (self.causal.T @ targets)).reshape(
            len(targets), len(turns), -1
        )
        return np.sqrt(2 * np.mean(left**2, axis=(0, 2)))

    def left(self, entries: Array) -> float:
        target = stacked(entries)
        return 2**0.5 * rms(target - self.causal @ (self.causal.T @ target))


def _lag(data: FrequencyData) -> float:
    """The turns by which the phase of the first port's strong paths falls from sample to sample."""
    column = data.to("S").values[:, :, 0]
    return float(-np.angle(np.vdot(column[:-1], column[1:])) / (2 * np.pi))


def _causal_basis(grid: Array, pairs: int, weight: float) -> Array:
    centres = np.interp(np.linspace(0, len(grid) - 1, pairs), np.arange(len(grid)), grid)
    damping = 3 * np.gradient(centres)  # neighbours overlap, so their sum can be smooth
    reach = 2 ** np.arange(-1, 10, 0.5)
    above = 1j * (1 + reach * damping[-1]) - reach * damping[-1]
    widths = np.append(reach, reach[:6] / 8) * damping[0]  # a corner may lie between two samples
    below = 1j * np.maximum(grid[0] - widths, 0) - widths
    poles = np.concatenate([1j * centres - damping, above, below])
    outside = 1 + damping[-1] * np.geomspace(reach[0] / 2, 2 * reach[-1], 4 * len(reach))

    def terms(at: Array) -> Array:
        s = 1j * at[:, None]
        upper, lower = poles.real / (s - poles), poles.real / (s - poles.conj())
        return stacked(np.hstack([upper + lower, 1j * (upper - lower), np.ones_like(s)]))

    weight *= np.sqrt(len(grid) / len(outside))
    rows = [terms(grid), weight * terms(outside), _RIDGE * np.eye(2 * len(poles) + 1)]
    return np.linalg.qr(np.vstack(rows))[0][: 2 * len(grid)]


def _pasteable(seconds: float) -> str:
    units = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
    unit = next((unit for unit, size in units.items() if seconds >= size), "ps")
    return f"{seconds / units[unit]:.6g}{unit}"
