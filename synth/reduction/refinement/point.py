"""A model as one real vector of parameters.

It holds D and C for each output, then B for each input, then the poles. A complex value has its
imaginary part after all real parts, as in `fitting.basis`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from synth.core.arrays import Array
from synth.fitting.basis import residues_of
from synth.fitting.layout import Rowwise
from synth.fitting.relocation import FARTHEST_POLE


@dataclass(frozen=True, eq=False)
class Point:
    """A model in the normalised units of a fit."""

    poles: Array  # (M,)
    X: Array  # (N + states, N): Dᵀ above Cᵀ, as `Rowwise` has it
    B: Array  # (states, N)

    @classmethod
    def of(cls, layout: Rowwise, X: Array) -> Point:
        return cls(layout.poles, X, _real_form(layout.poles, layout.right))

    @property
    def states(self) -> int:
        return len(self.B)

    @cached_property
    def layout(self) -> Rowwise:
        return Rowwise(self.poles, residues_of(self.poles, self.B))

    @cached_property
    def left(self) -> Array:
        """Each mode's complex output gains, (M, N)."""
        return residues_of(self.poles, self.X[self.X.shape[1] :])

    @cached_property
    def coefficients(self) -> Array:
        """Of the partial fractions, for each entry: (N², 1 + states)."""
        n = self.X.shape[1]
        residues = (self.left[:, :, None] * self.layout.right[:, None]).reshape(-1, n * n)
        return np.vstack([self.X[:n].T.ravel(), _real_form(self.poles, residues)]).T

    @property
    def gains(self) -> Array:
        """The parameters without the poles."""
        return np.r_[self.X.T.ravel(), self.B.T.ravel()]

    @property
    def free(self) -> Array:
        """Which parameters may move. A gain that is zero stays so, and an input gain of one fixes
        its mode's scale."""
        gains = self.gains
        gains[self.X.size :] *= gains[self.X.size :] != 1
        return np.r_[gains != 0, np.ones(self.states, bool)]

    def moved(self, step: Array) -> Point:
        """A step in X alone may be given without the rest."""
        n, poles = self.X.shape[1], self.poles
        X = self.X + step[: self.X.size].reshape(n, -1).T
        if len(step) == self.X.size:
            return replace(self, X=X)
        B = self.B + step[self.X.size : -self.states].reshape(n, -1).T
        shift = residues_of(poles, step[-self.states :])
        # Damping moves in its logarithm, so a pole stays stable. A pair stays a pair.
        real = poles.real * np.exp(np.clip(shift.real / poles.real, -1, 1))
        poles = real + 1j * np.maximum(poles.imag + shift.imag, poles.imag / 4)
        return Point(poles * np.minimum(1, FARTHEST_POLE / abs(poles)), X, B)


def _real_form(poles: Array, values: Array) -> Array:
    """Complex rows (M, …) as real ones (states, …)."""
    return np.concatenate([values.real, values.imag[poles.imag != 0]])
