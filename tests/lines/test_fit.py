"""Fits with lines, judged between their samples and far outside their band."""

import numpy as np
import pytest

import synth
from examples.structures.cables import DELAY, SWEEP, cable, connector, line, pair, scattering
from synth.core.arrays import rms
from synth.diagnosis.arrivals import transit_of
from synth.netlist.render import count_elements
from synth.simulation.time_response import step_response


def sweep_of(degrees, start=1.0, count=301):
    """So many degrees between samples, from `start` steps above 0 Hz."""
    return (start + np.arange(count)) * degrees / 360 / DELAY


def peak_gain(model, top):
    hertz = np.r_[np.linspace(0, 6 * top, 60_001), np.geomspace(1, 1e4 * top, 4000)]
    return np.linalg.norm(model.response(hertz), 2, axis=(1, 2)).max()


@pytest.mark.parametrize(
    "hertz",
    [sweep_of(20), sweep_of(160), sweep_of(250), sweep_of(520, 0.2), np.geomspace(1e5, 3e9, 301)],
    ids=["20", "160", "250", "520", "logarithmic"],
)
def test_the_delay_is_found_however_far_the_phase_turns(hertz):
    data = synth.FrequencyData(hertz, scattering(line(hertz)))
    assert transit_of(hertz, data.values).delays == pytest.approx([DELAY] * 2, rel=0.01)


def test_a_lead_is_not_taken_for_a_long_delay():
    hertz = sweep_of(100)
    assert transit_of(hertz, scattering(line(hertz, resistance=3.0)).conj()) is None
    slight = np.exp(2j * np.pi * hertz * DELAY / 20)[:, None, None] * np.array([[0, 1], [1, 0]])
    assert transit_of(hertz, slight) is None


@pytest.mark.parametrize(
    ("make", "hertz"),
    [
        (cable, SWEEP),
        (cable, sweep_of(160, 1.1, 201)),
        (cable, np.geomspace(1e5, 3e9, 401)),
        (lambda hertz: cable(hertz, ohms=75.0), SWEEP),
        (pair, np.linspace(0, 2e9, 301)),
    ],
    ids=["plain", "coarse", "logarithmic", "75 ohm", "pair"],
)
def test_a_cable_is_right_between_its_samples_and_passive(make, hertz):
    result = synth.fit(make(hertz), delays="on")
    model, between = result.model, (hertz[1:] + hertz[:-1]) / 2
    assert rms(model.response(between) - make(between).values) < 1e-3
    assert result.passivity.passive and peak_gain(model, hertz[-1]) <= 1
    assert model.response([0])[0, 1, 0].real == pytest.approx(0.997, abs=0.003)
    early = step_response(model, np.linspace(0, 0.9 * DELAY, 200), 1 / hertz[-1])
    assert not early[:, 1, 0].any()


def test_noise_is_not_followed():
    clean, noise = cable(), np.random.default_rng(0).normal(0, 2e-3, (len(SWEEP), 2, 4))
    result = synth.fit(synth.FrequencyData(SWEEP, clean.values + noise.view(complex)), delays="on")
    assert rms(result.model.response(SWEEP) - clean.values) < 1.5e-3
    assert count_elements(result.model) < 250


def test_gain_in_the_data_is_removed_unless_passivity_is_off():
    data = synth.FrequencyData(SWEEP, 1.02 * cable().values)
    assert peak_gain(synth.fit(data, delays="on").model, SWEEP[-1]) <= 1
    free = synth.fit(data, delays="on", passivity="off")
    assert peak_gain(free.model, SWEEP[-1]) > 1.01 and not free.passivity.passive


def test_a_joint_gets_an_arrival_of_its_own():
    chain = line(SWEEP, 0.35 * DELAY) @ connector(SWEEP) @ line(SWEEP, 0.65 * DELAY)
    result = synth.fit(synth.FrequencyData(SWEEP, scattering(chain)), delays="on")
    assert result.rms < 1e-3
    assert min(abs(each.seconds / DELAY - 0.7) for each in result.model.delays) < 0.02


def test_cables_side_by_side_stay_apart():
    values = np.zeros((len(SWEEP), 4, 4), complex)
    values[:, :2, :2], values[:, 2:, 2:] = cable().values, cable(delay=0.6 * DELAY).values
    result = synth.fit(synth.FrequencyData(SWEEP, values), 1e-3, delays="on")
    assert not result.failures and not result.model.response(SWEEP)[:, :2, 2:].any()


def test_a_tolerance_is_spent_on_size_or_reported_as_missed():
    loose, tight = (synth.fit(cable(), tolerance, delays="on") for tolerance in (1e-2, 3e-4))
    assert loose.rms <= 1e-2 and tight.rms <= 3e-4 and not loose.failures + tight.failures
    assert count_elements(loose.model) < 0.7 * count_elements(tight.model)
    hertz = SWEEP[:60]
    noise = np.random.default_rng(0).normal(0, 1e-2, (60, 2, 2))
    missed = synth.fit(synth.FrequencyData(hertz, cable(hertz).values + noise), 1e-4, delays="on")
    assert "misses the tolerance" in missed.failures[0]


def test_a_sample_at_dc_is_held():
    result = synth.fit(data := cable(np.linspace(0, 3e9, 401)), delays="on")
    assert result.dc == "exact"
    assert abs(result.model.response([0])[0] - data.values[0]).max() < 1e-5


def test_by_default_lines_are_used_only_where_poles_would_not_do():
    steps = []
    coarse = synth.fit(cable(sweep_of(160, count=101)), progress=steps.append)
    assert coarse.model.delays and not any("order" in step for step in steps)
    assert not synth.fit(cable(sweep_of(160, count=40)), delays="off").model.delays
    short = synth.fit(cable(sweep_of(10, count=101)))
    assert not short.model.delays and not any("--delays" in note for note in short.notes)


def test_a_long_rational_model_comes_with_a_hint():
    result = synth.fit(cable(sweep_of(45, count=261)), tolerance=1e-2)
    assert not result.model.delays and "--delays on" in result.notes[-1]


def test_a_doubtful_delay_is_named():
    assert "250 degrees" in synth.fit(cable(sweep_of(250, count=101))).notes[-1]


def test_data_without_a_delay_gets_a_rational_model():
    result = synth.fit(synth.FrequencyData(SWEEP, scattering(connector(SWEEP))), delays="on")
    assert not result.model.delays and "no lines" in result.notes[-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"order": 8}, "leave out --order"),
        ({"parameter": "Y"}, "leave out --parameter"),
        ({"method": "modal"}, "leave out --method"),
        ({"weights": "inverse"}, "leave out --weights"),
        ({"part": "series"}, "part has no lines"),
        ({"circuit": "rlc"}, "part has no lines"),
        ({"delays": "yes"}, "use auto, on, off"),
    ],
)
def test_options_that_lines_cannot_honour_are_refused(options, words):
    with pytest.raises(synth.InputError, match=words):
        synth.fit(cable(), **{"delays": "on"} | options)


def test_an_amplifier_is_refused():
    data = synth.FrequencyData(SWEEP, cable().values * [[1, 0.01], [10, 1]])
    with pytest.raises(synth.InputError, match="active device"):
        synth.fit(data, delays="on")


@pytest.mark.parametrize("values", [{}, {"delay": 5e-9, "ohms": 60.0, "corner": 1e30}])
def test_passivity_costs_a_cable_with_reflective_ends_little_accuracy(values):
    data = cable(np.linspace(0, 6e9, 301), **values)
    result = synth.fit(data, delays="on")
    assert result.rms < 5e-4 and peak_gain(result.model, 6e9) <= 1
