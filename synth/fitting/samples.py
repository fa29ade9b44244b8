"""Frequency samples in the normalised form that the solvers work on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from synth.core.arrays import TINY, Array, rms, transposed
from synth.core.data import FrequencyData
from synth.core.parameters import units
from synth.fitting.basis import real_rows
from synth.fitting.gaps import Gaps
from synth.fitting.least_squares import ridge_for
from synth.fitting.model_set import Frame

# Past this many responses the SVD goes through a Gram matrix: far faster, with half the digits.
_LARGEST_DIRECT_SVD = 300
_WORTH_THINNING = 1.4  # a smaller saving does not pay for the check on all samples
# A fit of so many samples for each pole follows a sixteenth of their noise, which adds 3% to the
# rms over all of them. A sweep of a thousand is cheap anyway.
_SAMPLES_PER_POLE, _FEW_SAMPLES = 8, 1000


@dataclass(frozen=True, eq=False)
class Samples:
    """Responses against ω/ω_max, with Y and Z divided by the references."""

    frame: Frame
    omega: Array  # (K,)
    values: Array  # (K, N, N)
    weights: Array  # (K,), such that the rms of weights × residuals is the error
    symmetric: bool  # whether the model is to be reciprocal

    @classmethod
    def of(cls, data: FrequencyData, weights: Array, negligible: float) -> Samples:
        """Data whose asymmetry is below `negligible` is taken to be reciprocal."""
        frame = Frame(data.kind, data.z0, 2 * np.pi * data.frequencies[-1])
        values = data.values if data.kind == "S" else data.values / units(data.kind, data.z0)
        asymmetry = rms((values - transposed(values)) * weights[:, None, None]) / 2
        omega = data.frequencies / data.frequencies[-1]
        return cls(frame, omega, values, weights, asymmetry <= negligible)

    @property
    def ports(self) -> int:
        return int(self.values.shape[1])

    @property
    def lowest(self) -> float:
        """The lowest frequency above zero."""
        return float(self.omega[self.omega > 0][0])

    @cached_property
    def size(self) -> float:
        """The error of a model that is zero."""
        return max(rms(self.values * self.weights[:, None, None]), TINY)

    @cached_property
    def typical(self) -> float:
        """The rms of the responses, unweighted."""
        return max(rms(self.values), TINY)

    def most_poles(self, proportional: bool) -> int:
        """The highest order that these samples determine."""
        # Each pole brings one unknown of its own and one for each independent response.
        equations = 2 * len(self.omega) - np.count_nonzero(self.omega == 0)
        responses = len(self.compressed[1])
        return int((equations - 1 - proportional) * responses // (responses + 1))

    def entries(self) -> Array:
        """All responses (N², K), made symmetric if the model is to be."""
        values = (self.values + transposed(self.values)) / 2 if self.symmetric else self.values
        return values.reshape(len(values), -1).T

    def ridge(self, level: float) -> float:
        """Lighter as the weights spread: large terms must cancel where the response is small."""
        return ridge_for(level / self.size * self.weights.min() / self.weights.max())

    @cached_property
    def compressed(self) -> tuple[Array, Array]:
        """Real combinations (V, K) of the responses with the same poles and the same errors,
        the strongest first, and the weighted rms of each."""
        n = self.ports
        if self.symmetric:
            i, j = np.triu_indices(n)
            responses = (self.values[:, i, j] + self.values[:, j, i]) * np.where(
                i == j, 0.5, 0.5**0.5
            )
        else:
            responses = self.values.reshape(-1, n * n)
        rows = real_rows(responses.T / n)
        weighted = rows * np.repeat(self.weights, 2)
        if len(rows) <= _LARGEST_DIRECT_SVD:
            triangle = np.linalg.qr(weighted.T, mode="r")
            _, strengths, mixing = np.linalg.svd(triangle, full_matrices=False)
            mixing = mixing[strengths >= 1e-14 * strengths[0]]
        elif len(rows) <= rows.shape[1]:
            squares, vectors = np.linalg.eigh(weighted @ weighted.T)
            mixing = vectors.T[squares >= 1e-15 * squares[-1]][::-1]
        else:
            squares, vectors = np.linalg.eigh(weighted.T @ weighted)
            mixing = np.linalg.qr(weighted @ vectors[:, squares >= 1e-15 * squares[-1]][:, ::-1])[
                0
            ].T
        combined = (mixing @ rows).view(complex)
        return combined, np.sqrt(np.mean(abs(combined * self.weights) ** 2, axis=1))

    def enough_for(self, order: int) -> Samples:
        """As few samples as a final model of this order needs."""
        return self.thinned(max(_SAMPLES_PER_POLE * order, _FEW_SAMPLES))

    def thinned(self, count: int) -> Samples:
        """About `count` samples, densest where the response moves, weighted to stand for all."""
        if len(self.omega) < _WORTH_THINNING * count:
            return self
        if count not in self._thinned:
            self._thinned[count] = self._thin(count)
        return self._thinned[count]

    @cached_property
    def _thinned(self) -> dict[int, Samples]:
        return {}

    def _thin(self, count: int) -> Samples:
        total = len(self.omega)
        leading = self.compressed[0][:8]
        # Steps over several samples, so that noise counts for less than motion.
        stride = max(total // count, 1)
        motion = np.linalg.norm(leading[:, stride:] - leading[:, :-stride], axis=0)
        motion = np.pad(motion, (stride // 2, stride - stride // 2), mode="edge")
        # Impedances change by the decade, where S may stand still.
        decades = np.gradient(np.log(np.maximum(self.omega, self.lowest)))
        density = 1 + motion / max(motion.mean(), TINY) + decades / (4 * decades.mean())
        density = np.minimum(density, density.sum() / count)  # no sample can be taken twice
        marks = np.cumsum(density)
        picked = np.searchsorted(marks, np.linspace(marks[0], marks[-1], count))
        picked = np.union1d(np.minimum(picked, total - 1), np.r_[:4, total - 4 : total])
        share = np.gradient(picked.astype(float)) * len(picked) / total
        weights = self.weights[picked] * np.sqrt(share)
        return replace(self, omega=self.omega[picked], values=self.values[picked], weights=weights)

    @cached_property
    def gaps(self) -> Gaps:
        return Gaps.of(self.omega)

    @cached_property
    def doubt(self) -> Array:
        """How far the interpolated middle of each gap may be from the truth, weighted."""
        roughness = self.gaps.roughness(self.compressed[0][:12].T)
        return np.linalg.norm(roughness, axis=1) * np.minimum(self.weights[1:], self.weights[:-1])
