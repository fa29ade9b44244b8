"""The measure as weights that least squares can afford.

In full it couples all N² entries. But a network's extreme directions, such as a plane's common
mode, hardly turn with frequency. So S is rotated by one real matrix, the measure's diagonal there
weights each entry, and entries whose weights are alike share one factorisation.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from synth.core.arrays import Array, transposed
from synth.fitting.basis import real_rows
from synth.fitting.measure.measure import Measure
from synth.fitting.measure.quantities import Impedances

# Weights within this factor of each other give nearly the same fit.
_ALIKE = 2.0
_MOST_GROUPS = 8  # each costs a factorisation in every iteration
# A rotation fills in the netlist's zeros, so it must lower the typical weight by this factor.
_WORTH_ROTATING = 1.2
# Any mix of the real and imaginary parts has their common eigenvectors; this one is arbitrary.
_MIX = 0.618 - 1j
EVEN_AND_ODD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)  # the modes of a symmetric two-port


@dataclass(frozen=True, eq=False)
class Weights:
    """Of one group of entries. An error x counts as along·Re(turn·x) + j·across·Im(turn·x)."""

    along: Array  # (K,)
    across: Array
    turn: Array  # of unit size

    def rows(self, values: Array) -> Array:
        """Complex rows (…, K) as weighted real ones (…, 2K)."""
        turned = values if self._is_plain else values * self.turn
        return real_rows(turned) * self._interleaved

    @cached_property
    def _is_plain(self) -> bool:
        return bool((self.turn == 1).all())

    @cached_property
    def _interleaved(self) -> Array:
        return np.column_stack([self.along, self.across]).ravel()

    def scaled(self, factors: Array | float) -> Weights:
        return Weights(self.along * factors, self.across * factors, self.turn)

    def extended(self, plain: Array) -> Weights:
        """With further points, whose weights favour no phase."""
        turn = np.r_[self.turn, np.ones(len(plain))]
        return Weights(np.r_[self.along, plain], np.r_[self.across, plain], turn)


@dataclass(frozen=True, eq=False)
class Weighting:
    """Weights on the entries of rotationᵀ · S · rotation."""

    rotation: Array  # (N, N), orthogonal
    labels: Array  # (N, N): the group of each entry
    groups: tuple[Weights, ...]

    def select(self, samples: Array, factors: Array) -> Weighting:
        """For some of the samples, each with a factor on its weights."""
        picked = (
            Weights(w.along[samples], w.across[samples], w.turn[samples]) for w in self.groups
        )
        return replace(self, groups=tuple(each.scaled(factors) for each in picked))

    def with_dc(self) -> Weighting:
        """With one more sample in front, which counts as the lowest one does."""
        groups = (
            Weights(
                np.r_[each.across[0], each.along],
                *(np.r_[x[0], x] for x in (each.across, each.turn)),
            )
            for each in self.groups
        )
        return replace(self, groups=tuple(groups))


def weighting_for(
    measure: Measure, target: float, level: float, rotation: Array | None
) -> Weighting:
    """See `Measure.squared_weights`. Without a `rotation`, the one that suits the measure best."""
    s, n = measure.values, measure.values.shape[1]
    pairs = list(zip(measure.quantities, measure.squared_weights(target, level), strict=True))

    def diagonal(rotation: Array) -> Array:
        spread = (each.spread(weights, rotation) for each, weights in pairs if not each.real)
        total = sum(spread, np.ones(s.shape))
        return total if measure.device == "amplifier" else (total + transposed(total)) / 2

    samples = (0, len(s) // 2) if rotation is None and n > 1 else ()
    rotation = np.eye(n) if rotation is None else rotation
    squares = diagonal(rotation)
    least = np.log(squares).mean() - 2 * np.log(_WORTH_ROTATING)
    choices = [np.linalg.eigh((_MIX * (s[sample] + s[sample].T)).real)[1] for sample in samples]
    for modes in [EVEN_AND_ODD] * (n == 2 and bool(choices)) + choices:
        # By Hadamard's inequality, the least product of the diagonal is the nearest to the whole.
        if (volume := np.log(rotated := diagonal(modes)).mean()) < least:
            rotation, squares = modes, rotated
            least = volume - 2 * np.log(_WORTH_ROTATING) * (modes is EVEN_AND_ODD)
    squares = squares.reshape(len(s), -1).T
    last, weights = pairs[-1]
    if last.real and isinstance(last, Impedances):
        slopes = last.gradient(rotation).reshape(len(s), -1).T * np.sqrt(weights.T)
        labels = np.arange(n * n).reshape(n, n)
        labels = np.unique(np.minimum(labels, labels.T), return_inverse=True)[1].reshape(n, n)
        first = np.unique(labels, return_index=True)[1]
        along, across = np.sqrt(squares + abs(slopes) ** 2)[first], np.sqrt(squares)[first]
        groups = map(Weights, along, across, np.exp(1j * np.angle(slopes[first])))
        return Weighting(rotation, labels, tuple(groups))
    labels = _grouped(np.log(squares) / 2)
    shared = [np.sqrt(squares[labels == label].mean(axis=0)) for label in range(labels.max() + 1)]
    groups = map(Weights, shared, shared, np.ones((len(shared), len(s))))
    return Weighting(rotation, labels.reshape(n, n), tuple(groups))


def _grouped(curves: Array) -> Array:
    """A label for each curve, by Gonzalez's farthest-point clustering."""
    distances = [abs(curves - curves[0]).max(axis=1)]
    while len(distances) < _MOST_GROUPS and (nearest := np.min(distances, 0)).max() > np.log(
        _ALIKE
    ):
        distances.append(abs(curves - curves[nearest.argmax()]).max(axis=1))
    return np.argmin(distances, axis=0)
