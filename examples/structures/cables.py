"""Cables in closed form, from chain matrices."""

import numpy as np

from synth import FrequencyData

DELAY = 20e-9
SWEEP = np.linspace(1e6, 3e9, 401)


def line(hertz, delay=DELAY, ohms=52.0, resistance=0.3, corner=2e7):
    """`resistance` is that at DC; skin effect raises it above `corner`, in rad/s."""
    s = 2j * np.pi * np.maximum(hertz, 1e-3)
    series = np.sqrt(resistance * np.sqrt(1 + s / corner) + s * delay * ohms)
    shunt = np.sqrt(s * delay / ohms)
    angle, z = series * shunt, series / shunt
    chain = [[np.cosh(angle), z * np.sinh(angle)], [np.sinh(angle) / z, np.cosh(angle)]]
    return np.transpose(chain, (2, 0, 1))


def connector(hertz, henries=5e-10, farads=4e-13):
    """A series inductor, then a shunt capacitor."""
    s = 2j * np.pi * hertz
    chain = [[1 + s * s * henries * farads, s * henries], [s * farads, np.ones_like(s)]]
    return np.transpose(chain, (2, 0, 1))


def scattering(chain):
    (a, b), (c, d) = np.transpose(chain, (1, 2, 0)) * np.array([[1, 1 / 50], [50, 1]])[..., None]
    two = np.full(len(a), 2)
    return np.transpose(np.array([[a + b - c - d, two], [two, b + d - a - c]]) / (a + b + c + d))


def cable(hertz=SWEEP, **values):
    """A line between two connectors."""
    chain = connector(hertz) @ line(hertz, **values) @ connector(hertz)
    return FrequencyData(hertz, scattering(chain))


def pair(hertz):
    """Two coupled lines, 1-2 and 3-4, whose modes differ in impedance and speed."""
    even, odd = cable(hertz, delay=1.03 * DELAY, ohms=56.0).values, cable(hertz, ohms=47.0).values
    return FrequencyData(hertz, np.block([[even + odd, even - odd], [even - odd, even + odd]]) / 2)
