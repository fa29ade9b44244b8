"""Three-ports whose violation of passivity no sweep can see.

One channel is flat, so the largest activity is the same at every point of the sweep and there is
no peak to refine. A resonance in another channel rises above it, but only between two points.
"""

import numpy as np

from synth.core.model import PoleResidueModel
from synth.core.parameters import units
from synth.fitting.methods.vector import VectorFitting
from synth.fitting.samples import Samples
from synth.passivity.conditions import Conditions
from synth.reduction.allowance import Allowance
from synth.reduction.states import reduced
from tests.fitting.rational import TOP, sampled
from tests.passivity.gain import peak_gain

CENTRE, QUALITY = 0.5 * TOP, 20
POLE = CENTRE * (-0.5 / QUALITY + 1j * np.sqrt(1 - 0.25 / QUALITY**2))
EXCESS = 2e-5
Z0 = np.array([50.0, 75.0, 20.0])


def hidden_violation(kind, reciprocal=True, flat=-EXCESS, peak=EXCESS, base=-1.0):
    """The activity is `flat`, except close to CENTRE, where it reaches `peak`.

    `base` is the activity of the resonant channel far from the resonance.
    """
    rng = np.random.default_rng(0)
    outputs, inputs = np.linalg.qr(rng.normal(size=(2, 3, 3)))[0]
    if reciprocal or kind != "S":
        inputs = outputs
    constant = [1 + flat, 1 + base, 0.3] if kind == "S" else [-flat, -base, 0.3]
    D = outputs * constant @ inputs.T
    if kind != "S" and not reciprocal:
        D += [[0, 0.4, 0], [-0.4, 0, 0], [0, 0, 0]]  # a gyrator, which is lossless
    # The residue of (s/Q) / (s² + s/Q + 1), which is 1 at the centre and less elsewhere.
    band_pass = CENTRE / QUALITY * POLE / (2j * POLE.imag)
    residue = (peak - base) * band_pass * np.outer(outputs[:, 1], inputs[:, 1])
    scale, sign = units(kind, Z0), 1 if kind == "S" else -1
    return PoleResidueModel.from_residues(
        [POLE], [sign * residue * scale], D * scale, None, kind, Z0
    )


def true_gain(model):
    """The independent judge's verdict, once it is told where to look."""
    return peak_gain(model, CENTRE * np.linspace(0.99, 1.01, 1001))


def edges(kind):
    """Where the default violation begins and ends, in rad/s."""
    detuning = np.sqrt((1 + EXCESS) ** 2 - 1 if kind == "S" else EXCESS) / (2 * QUALITY)
    return CENTRE * (np.hypot(1, detuning) + np.array([-detuning, detuning]))


def exact_fit(model):
    """A method on samples of `model`, and the model set whose best member it is."""
    hertz = np.linspace(1e7, 1e9, 150)
    method = VectorFitting(Samples.of(sampled(model, hertz), np.ones(len(hertz)), 1e-12))
    return method, method.model_set(np.array([POLE / TOP]), 0.0, True)


def reduced_within(method, full, error, keep_poles=False):
    """The smallest passive model with no more than this error."""
    E = full.model.E * TOP / units(full.model.kind, full.model.z0)
    allowance = Allowance(method, Conditions(0.0), E, error, method.error_of, error)
    return reduced(allowance, full, keep_poles, 1e9)
