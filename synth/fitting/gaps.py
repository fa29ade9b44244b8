"""The middles of the gaps between samples, where a fit can stray without being seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from synth.core.arrays import TINY, Array
from synth.core.model import PoleResidueModel

# A pole within this many sample spacings of the axis can bend the model between samples.
_NARROW = 4.0
_NOTABLE = 5e-3  # in S: what 1% of an impedance causes at most


@dataclass(frozen=True, eq=False)
class Gaps:
    """Polynomial interpolation from the nearest samples."""

    omega: Array  # (K,) the samples
    nearby: Array  # (K − 1, m) the samples from which each middle is interpolated
    shares: Array  # (K − 1, m)

    @classmethod
    def of(cls, omega: Array, points: int = 6) -> Gaps:
        points = min(points, len(omega))
        first = np.clip(np.arange(len(omega) - 1) + 1 - points // 2, 0, len(omega) - points)
        nearby = first[:, None] + np.arange(points)
        nodes, middle = omega[nearby][:, None], (omega[1:] + omega[:-1])[:, None, None] / 2
        same = np.eye(points, dtype=bool)
        ratios = (middle - nodes) / (nodes.transpose(0, 2, 1) - nodes + same)
        return cls(omega, nearby, np.where(same, 1, ratios).prod(axis=2))

    def middles(self, gaps: Array) -> Array:
        return (self.omega[gaps] + self.omega[gaps + 1]) / 2

    def interpolate(self, values: Array, gaps: Array | slice) -> Array:
        """Values (K, …) at the middles of the chosen gaps."""
        return np.einsum("gm,gm...->g...", self.shares[gaps], values[self.nearby[gaps]])

    def roughness(self, values: Array) -> Array:
        """How much each middle changes with a cruder interpolation."""
        cruder = Gaps.of(self.omega, 4).interpolate(values, slice(None))
        return self.interpolate(values, slice(None)) - cruder

    def at_risk(self, poles: Array) -> Array:
        """The gaps near narrow poles."""
        omega, last = self.omega, len(self.omega) - 2
        gap = np.clip(np.searchsorted(omega, poles.imag) - 1, 0, last)
        distance = abs(poles - 1j * np.clip(poles.imag, omega[0], omega[-1]))
        narrow = gap[distance < _NARROW * np.diff(omega)[gap]]
        return np.unique(np.clip(narrow[:, None] + np.arange(-4, 5), 0, last))


def unresolved_resonances(model: PoleResidueModel, hertz: Array) -> tuple[Array, Array]:
    """The frequencies and the heights of those in the band that are narrower than half a step of
    the sweep, so that the nearest sample may see under half of them."""
    inside = (model.poles.imag > 2 * np.pi * hertz[0]) & (model.poles.imag < 2 * np.pi * hertz[-1])
    poles = model.poles[inside] / (2 * np.pi)
    heights = abs(model.residues[inside]).max(axis=(1, 2), initial=0) / -model.poles[inside].real
    narrow = -4 * poles.real < np.diff(hertz)[np.searchsorted(hertz[1:-1], poles.imag)]
    narrow &= heights > _NOTABLE
    return poles.imag[narrow], heights[narrow]


def trust(doubt: Array, gaps: Array, level: float) -> Array:
    """The weight of the chosen middles beside a sample's, given the doubt in every gap."""
    around = np.clip(gaps[:, None] + np.arange(-1, 2), 0, len(doubt) - 1)
    return 0.5 * level / (level + 4 * doubt[around].max(axis=1) + TINY)
