"""The same network gets the same model, whether its file holds S, Y or Z."""

import numpy as np
import pytest

import synth

HERTZ = np.geomspace(100, 6e9, 401)


def capacitor(hertz):
    """A ceramic one, with dielectric and skin loss: milliohms at resonance, kiloohms at 100 Hz."""
    s = 2j * np.pi * hertz
    return 4e-3 + 2e-7 * np.sqrt(s) + s * 3e-10 + (s / 1e4) ** 0.01 / (s * 1e-6)


@pytest.mark.parametrize("kind", "SYZ")
def test_a_table_of_a_capacitor_is_good_in_any_kind(kind):
    data = synth.FrequencyData(HERTZ, capacitor(HERTZ)[:, None, None], "Z").to(kind)
    result = synth.fit(data)
    assert result.model.kind == kind and result.verdict == "good" and result.passivity.passive
    between = np.sqrt(HERTZ[1:] * HERTZ[:-1])
    fitted = result.model.response(between, "Z")[:, 0, 0]
    assert abs(fitted / capacitor(between) - 1).max() < 0.011
