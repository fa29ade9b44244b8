"""Write a gain block as a network analyser sees it: 20 dB, inverting, from 10 MHz to 6 GHz.

python -m examples.make_amplifier amplifier.s2p
"""

import sys

import numpy as np

import synth

frequencies = np.linspace(10e6, 6e9, 300)
x = 1j * frequencies / 3e9
lag = 1 / (1 + x)
gain = -10 * lag / (1 + x / 4)
values = np.array([[0.1 - 0.3 * x * lag, 0.02 * lag], [gain, 0.15 - 0.4 * x * lag]])
real, imaginary = np.random.default_rng(1).normal(0, 1e-4, (2, *values.shape))
values = (values + real + 1j * imaginary).transpose(2, 0, 1)
synth.write_touchstone(synth.FrequencyData(frequencies, values), sys.argv[1])
