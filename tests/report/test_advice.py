"""A remedy is offered only where it helps."""

import re

import numpy as np

import synth
from synth.report.causes import likely_causes

HERTZ = np.linspace(1e7, 6e9, 300)
S = 2j * np.pi * HERTZ


def lowpass(lead=0.0, noise=0.0):
    through = 0.9 / (1 + S / 2e9) * np.exp(S * lead)
    rng = np.random.default_rng(0)
    s = np.moveaxis([[0 * S, through], [through, 0 * S]], -1, 0)
    return synth.FrequencyData(HERTZ, s + noise * rng.normal(size=(*s.shape, 2)) @ [1, 1j])


def test_the_port_delay_that_is_advised_cuts_the_error():
    before = synth.fit(data := lowpass(lead=2e-10))
    cause = likely_causes(before)[0]
    assert (cause.cause, cause.origin) == ("noncausal", "data")
    delay = float(re.search(r"--port-delay ([\d.]+)ps", cause.advice)[1]) * 1e-12
    delayed = data.values * np.exp(-2 * S * delay)[:, None, None]
    assert synth.fit(synth.FrequencyData(HERTZ, delayed)).rms < before.rms / 10


def test_noise_is_the_data_s_limit_and_has_no_remedy():
    (cause,) = likely_causes(synth.fit(lowpass(noise=0.01)))
    assert (cause.cause, cause.origin, cause.advice) == ("noise", "data", "")


def test_a_higher_order_is_advised_where_it_helps():
    data = lowpass(lead=-1e-9)
    limited = synth.fit(data, max_order=10)
    cause = likely_causes(limited)[0]
    assert (cause.origin, cause.advice) == ("model", "a higher --max-order")
    assert synth.fit(data, max_order=40).rms < limited.rms / 10
