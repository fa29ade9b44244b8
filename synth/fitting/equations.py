"""A sampled method's weighted equations, for work that moves the poles and residues together."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from synth.core.arrays import Array
from synth.fitting.measure.weighting import Weights

# A DC response that is held weighs this many times all samples, and its square times the lowest.
_HELD = 10.0


@dataclass(frozen=True, eq=False)
class Equations:
    """The squares of all weighted residuals sum to the squared error."""

    omega: Array  # (P,) the samples, some middles between them, and points outside the band
    targets: Array  # (N², P)
    labels: Array  # (N²,) the group of each entry
    groups: tuple[Weights, ...]
    samples: int  # how many of the frequencies are samples

    def with_dc(self, response: Array) -> Equations:
        """With one more equation, so heavy that the response (N, N) at 0 Hz is all but held."""
        groups = tuple(
            each.extended(_HELD * (np.linalg.norm(each.across) + _HELD * each.across[:1]))
            for each in self.groups
        )
        targets = np.column_stack([self.targets, response.ravel()])
        return replace(self, omega=np.r_[self.omega, 0], targets=targets, groups=groups)

    def scaled(self, factors: Array) -> Equations:
        """With a factor (P,) on all weights."""
        return replace(self, groups=tuple(each.scaled(factors) for each in self.groups))

    def flattened(self) -> Equations:
        """With weights that are a quarter of the way, in their logarithms, to uniform ones."""
        lightest = self._weights.min(axis=0)
        uniform = np.minimum(lightest, np.median(lightest))
        groups = (each.scaled((uniform / each.across) ** 0.25) for each in self.groups)
        return replace(self, groups=tuple(groups))

    @cached_property
    def members(self) -> list[Array]:
        """The entries of each group."""
        return [np.flatnonzero(self.labels == label) for label in range(len(self.groups))]

    @cached_property
    def weighted_targets(self) -> list[Array]:
        pairs = zip(self.groups, self.members, strict=True)
        return [weights.rows(self.targets[members]) for weights, members in pairs]

    @cached_property
    def weight(self) -> float:
        """What an error of one at all samples costs in the lightest entry."""
        return float(np.linalg.norm(self._weights[:, : self.samples].min(axis=0)))

    def emphasis(self, omega: Array) -> Array:
        """How many times that an error near each frequency costs in the heaviest entry, if it
        spreads over a hundredth of the samples; at least one."""
        heaviest = self._weights[:, : self.samples].max(axis=0) * np.sqrt(self.samples / 100)
        return np.maximum(
            np.interp(omega, self.omega[: self.samples], heaviest, right=0) / self.weight, 1
        )

    @cached_property
    def _weights(self) -> Array:
        return np.array([each.across for each in self.groups])
