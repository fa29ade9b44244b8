"""How far a fit may be off between its samples, where nothing shows its error.

A pole narrower than the sweep's step can bend the response there almost freely. The samples hold it
only as well as they hold every combination of the poles and residues. So the doubt is the standard
error of a least-squares prediction, σ·√(gᵀ (JᵀJ)⁻¹ g), with J the slopes at the samples by all of
these parameters, and g those at the point in question.
"""

import numpy as np

from synth.core import work
from synth.core.arrays import TINY, Array
from synth.core.data import FrequencyData
from synth.core.model import PoleResidueModel
from synth.fitting.basis import combine, order_of, partial_fractions, real_rows, residues_of
from synth.fitting.gaps import unresolved_resonances
from synth.fitting.least_squares import factor
from synth.fitting.measure.measure import BEYOND_NOISE, Deviation, Measure
from synth.fitting.samples import Samples

_LIMIT = 0.02  # in S: a peak of twice the rms that a good model may have
_RIDGE = 1e-10  # a combination that the samples see less of than this is round-off
_MOST_RESPONSES = 12  # further ones are weak, and hold the poles little better


def doubt_between(measure: Measure, model: PoleResidueModel) -> Deviation | None:
    """The largest standard error of an S model at its unresolved resonances, if that is more than
    is allowed. The model's poles must be few enough to have residues of full rank."""
    hertz = measure.frequencies
    places, heights = unresolved_resonances(model, hertz)
    sizes = abs(measure.values[np.searchsorted(hertz, places)]).max(axis=(1, 2), initial=1)
    allowed = np.maximum(_LIMIT * sizes, BEYOND_NOISE * measure.errors(model).rms)
    if not (heights > allowed).any():
        return None
    poles = model.poles[model.poles.imag >= 0] / (2 * np.pi * hertz[-1])
    samples = Samples.of(FrequencyData(hertz, measure.values), np.ones(len(hertz)), 0.0)
    doubts = np.minimum(_standard_errors(samples, poles, places / hertz[-1]), heights)
    worst = int((doubts / allowed).argmax())
    doubt, most = float(doubts[worst] / sizes[worst]), float(allowed[worst] / sizes[worst])
    return (
        Deviation("between", doubt, _LIMIT, 0, float(places[worst]), most) if doubt > most else None
    )


def _standard_errors(samples: Samples, poles: Array, probes: Array) -> Array:
    """Of the best fit with these poles, at these normalised frequencies."""
    s, count = 1j * np.r_[samples.omega, probes], 2 * len(samples.omega)
    order, pair = order_of(poles), poles.imag != 0
    basis, responses = real_rows(partial_fractions(poles, s)), samples.compressed[0]
    factored = factor(basis[:, :count], _RIDGE)
    coefficients, residuals = factored.solve(real_rows(responses))
    whitened = factored.whitening @ basis[:, count:]
    direct, mirrored = (s - poles[:, None]) ** -2, (s - poles[pair, None].conj()) ** -2
    at_samples, at_probes = [], []
    for residues in residues_of(poles, coefficients[1:, :_MOST_RESPONSES]).T[:, :, None]:
        # A response's slopes by the poles, less what its own residues can make up for.
        slopes = real_rows(combine(residues * direct, residues[pair].conj() * mirrored, pair))
        along = slopes[:, :count] @ factored.rows.T
        at_samples.append(slopes[:, :count] - along @ factored.rows)
        at_probes.append(slopes[:, count:] - along @ whitened)
        work.add(2 * along.size * count)
    of_poles = factor(np.hstack(at_samples), _RIDGE).whitening @ np.array(at_probes)
    variance = (whitened**2).sum(axis=0) + (of_poles**2).sum(axis=1).mean(axis=0)
    variance = variance[::2] + variance[1::2]
    # The equations that the parameters have used up leave no trace in the residuals.
    spare = max(count - 1 - order - order / len(at_samples), 1)
    noise = (residuals**2).sum() / spare + TINY
    return np.sqrt(noise * variance)
