"""What a result says about its model is true."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import synth
from synth.diagnosis.gain import data_gain
from synth.passivity.assessment import Assessment
from synth.pipeline import choice
from tests.fitting.rational import network, sampled

HERTZ = np.linspace(1e7, 1e9, 200)
S = 2j * np.pi * HERTZ


def ringing_record(gain, seed, gigahertz, samples, edge):
    """3 ns of a step into six resonances of Q 30, with noise. |S| is `gain` at all frequencies."""
    rng = np.random.default_rng(seed)
    upper = 2 * np.pi * rng.uniform(*gigahertz, 6) * (1j - 1 / 60)  # rad/ns
    poles, times = np.r_[upper, upper.conj()], np.linspace(0, 3, samples)
    step = np.interp(times, [0.1, 0.1 + edge], [0, 1])
    answer = signal.lsim((-poles, poles, gain), step, times)[1] + 1e-3 * rng.normal(size=samples)
    return synth.TransientData(times * 1e-9, step, answer)


RECORDS = [(0, (1, 3), 400, 0.3), (8, (0.3, 3), 200, 0.1), (0, (0.2, 2), 200, 0.3)]


@pytest.mark.parametrize("record", RECORDS)
def test_noisy_waveforms_of_a_passive_network_give_a_passive_model(record):
    result = synth.fit(ringing_record(0.95, *record))
    assert result.treatment == "passive" and result.passivity.passive


@pytest.mark.parametrize("record", RECORDS)
def test_waveforms_that_give_back_more_energy_keep_their_gain(record):
    result = synth.fit(ringing_record(1.5, *record))
    assert result.treatment == "active" and result.rms < 3e-3


@pytest.mark.parametrize("count", [3, 8])
@pytest.mark.parametrize("start", [0, 90, 192])
@pytest.mark.parametrize("entry", [(0, 0), (1, 0)])
def test_a_glitch_is_not_an_amplifier(count, start, entry):
    values = network().response(HERTZ)
    values[start : start + count, *entry] = 3
    gain = data_gain(synth.FrequencyData(HERTZ, values))
    assert not gain.active and gain.glitches == tuple(HERTZ[start : start + count])


def test_a_glitch_leaves_enforcement_on_and_is_named():
    values = network().response(HERTZ)
    values[90:93, 1, 0] = 3
    result = synth.fit(synth.FrequencyData(HERTZ, values))
    assert result.treatment == "passive" and result.passivity.passive
    assert any("glitch" in note and f"{HERTZ[90]:.6g}" in note for note in result.notes)


@pytest.mark.parametrize("sections", [1, 3, 6])
def test_an_amplifier_with_a_narrow_band_is_not_a_glitch(sections):
    detuning = 30 * (S / (1e9 * np.pi) + 1e9 * np.pi / S)
    values = np.zeros((len(S), 2, 2), complex)
    values[:, 1, 0] = 10 / (1 + detuning) ** sections
    gain = data_gain(synth.FrequencyData(HERTZ, values))
    assert gain.active and not gain.glitches


def test_the_modal_tolerance_is_held_against_the_relative_error():
    hertz = np.geomspace(1e3, 1e8, 200)
    z = 1e-3 * (1 + np.sqrt(2j * hertz / 1e5))
    data = synth.FrequencyData(hertz, z, "Z")
    cut_short = synth.fit(data, method="modal", tolerance=1e-3, max_order=2)
    assert cut_short.rms < 1e-3 and cut_short.stop == "limit"
    assert "relative rms error" in cut_short.failures[0]
    full = synth.fit(data, method="modal", tolerance=1e-3)
    assert not full.failures and abs(full.model.response(hertz)[:, 0, 0] / z - 1).max() < 1e-2


def test_a_stated_dc_does_not_widen_the_band():
    data = synth.FrequencyData(HERTZ, 0.1 + 1 / (S * 1e-11), "Z").to("S")
    result = synth.fit(data, band=(5e8, np.inf), dc="open")
    assert result.model.provenance.band == (HERTZ[HERTZ >= 5e8][0], HERTZ[-1])


def test_the_header_counts_samples_of_zero_weight_within_its_band():
    values, weights = network().response(HERTZ), np.ones(len(HERTZ))
    values[100], weights[100] = 0, 0
    result = synth.fit(synth.FrequencyData(HERTZ, values), weights=weights)
    error = abs(result.model.response(HERTZ) - values)
    assert result.rms < 1e-6
    assert result.model.provenance.rms == pytest.approx(np.sqrt(np.mean(error**2)))


def test_a_passive_model_beats_a_closer_one_that_is_not(monkeypatch):
    candidates, kinds = choice.rational_candidates, []

    def direct_fit_fails(*arguments):
        for each in candidates(*arguments):
            kinds.append(each.model.kind)
            failed = replace(each, assessment=Assessment(False, 1.2, 1e9))
            yield each if each.model.kind == "S" else failed

    monkeypatch.setattr(choice, "rational_candidates", direct_fit_fails)
    result = synth.fit(sampled(network(kind="Y"), HERTZ), tolerance=1e-5)
    assert kinds == ["S", "Y"] and result.model.kind == "Y" and result.passivity.passive
