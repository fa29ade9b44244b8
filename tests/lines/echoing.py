"""A small model with lines, and its response in closed form."""

import numpy as np

from synth.core.model import PoleResidueModel


def echoing(through=0.7, echo=0.2, delay=4e-10):
    """S21 = S12 = through·exp(−sT)·lowpass, S11 = echo·exp(−2sT); the references are unequal."""
    corner = 2e10
    right = np.zeros((2, 5))
    right[0, 2] = right[1, 3] = through * corner
    D = np.zeros((2, 5))
    D[0, 4] = echo
    delays = (0, delay), (1, delay), (0, 2 * delay)
    arrays = [-corner, -corner], [[0, 1], [1, 0]], right, D, np.zeros((2, 2))
    return PoleResidueModel(*arrays, "S", [50, 75], delays=delays)


def echoing_response(hertz, through=0.7, echo=0.2, delay=4e-10):
    s = 2j * np.pi * np.asarray(hertz)
    path = through * np.exp(-s * delay) / (1 + s / 2e10)
    return np.transpose([[echo * np.exp(-2 * s * delay), path], [path, 0 * s]])
