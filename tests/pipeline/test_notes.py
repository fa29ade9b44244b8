"""The sentences that come with a fit."""

import numpy as np
import pytest

import synth
from examples.structures import plane_pair
from synth.core import limits
from synth.passivity import enforcement
from synth.report.causes import likely_causes


@pytest.mark.parametrize(
    ("element", "dc", "doubted"),
    [("inductor", "short", True), ("inductor", "through", False), ("capacitor", "open", False)],
)
def test_a_stated_dc_far_from_the_data_is_pointed_out(element, dc, doubted):
    hertz = np.linspace(1e6, 3e9, 100)
    s = 2j * np.pi * hertz[:, None, None]
    z = 0.02 + (s * 1e-8 if element == "inductor" else 1 / (s * 1e-11))
    crossed = np.array([[0.0, 1.0], [1.0, 0.0]])
    data = synth.FrequencyData(hertz, (z * np.eye(2) + 100 * crossed) / (z + 100))
    result = synth.fit(data, dc=crossed if dc == "through" else dc)
    assert result.dc == "stated"
    assert any("stated DC response differs" in note for note in result.notes) == doubted


def test_waveforms_are_given_no_floor_from_their_first_fit():
    t = np.linspace(0, 5e-9, 500)
    step = synth.TransientData(t, np.ones_like(t), 1.01 * (1 - np.exp(-t / 5e-10)))
    result = synth.fit(step)
    assert result.passivity.passive and result.floor == 0
    assert not any("can beat" in note for note in result.notes)


def test_a_loose_tolerance_is_named_as_the_cause_of_wrong_impedances():
    data = plane_pair.sweep(4, 300)
    result = synth.fit(data, tolerance=1e-2)
    assert result.impedance_error > 0.1 and result.verdict != "good"
    assert likely_causes(result)[0].cause == "options"
    assert synth.fit(data).verdict == "good"  # the advice, followed


def test_too_many_ports_get_the_plain_fit_and_are_named_as_the_cause(monkeypatch):
    data = plane_pair.sweep(12)
    assert synth.fit(data).verdict == "good"
    monkeypatch.setattr(limits, "MAX_WEIGHTED_PORTS", 11)
    result = synth.fit(data)
    assert result.passivity.passive and result.rms < 1e-4 and result.verdict != "good"
    assert likely_causes(result)[0].cause == "ports"


@pytest.mark.parametrize(("rounds", "noted"), [(1, True), (15, False)])
def test_enforcement_that_does_not_converge_says_so(monkeypatch, rounds, noted):
    monkeypatch.setattr(enforcement, "_MAX_ROUNDS", rounds)
    hertz = np.linspace(1e7, 1e9, 100)
    result = synth.fit(synth.FrequencyData(hertz, 1.05 / (1 + 1j * hertz / 1e9)), dc="off")
    assert result.passivity.passive
    assert any("did not converge" in note for note in result.notes) == noted
