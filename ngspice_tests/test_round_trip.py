import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import synth
from synth.core.model import Provenance
from synth.netlist.render import emit
from synth.simulation.bench import Bench
from synth.simulation.ngspice import Simulator
from synth.simulation.round_trip import round_trip
from synth.simulation.subcircuit import find_subcircuit
from tests.netlist.models import power_plane, random_model, series_branch
from tests.simulation.circuits import (
    LOWPASS,
    lowpass_data,
    lowpass_model,
    series_rlc,
    series_rlc_step,
)


def assert_agrees(model, pins="ground", **style):
    agreement = round_trip(emit(model, "dut", pins=pins, **style), model, pins=pins)
    assert agreement.passed, agreement.message
    assert abs(agreement.values - model.response(agreement.frequencies, "S")).max() < 1e-8
    return agreement


def corrupted(text, prefix, factor):
    """The netlist with the value of the first element called prefix… multiplied."""
    found = re.search(rf"(?m)^{prefix}.* ([-+.\de]+)$", text)
    return text[: found.start(1)] + repr(float(found[1]) * factor) + text[found.end(1) :]


@pytest.mark.parametrize("ports", range(1, 9))
def test_non_reciprocal_models_with_unequal_references(ports):
    model = replace(random_model(ports=ports, seed=ports), z0=np.linspace(20, 90, ports))
    s = assert_agrees(model).values
    assert ports == 1 or abs(s - s.transpose(0, 2, 1)).max() > 0.01


@pytest.mark.parametrize("kind", "SYZ")
@pytest.mark.parametrize("E", [False, True])
@pytest.mark.parametrize(("pairs", "reals"), [(0, 4), (4, 0), (0, 0)])
def test_real_poles_complex_pairs_and_direct_terms(kind, E, pairs, reals):
    assert_agrees(random_model(kind, 3, pairs=pairs, reals=reals, E=E))


@pytest.mark.parametrize("pins", ["ground", "common", "pairs"])
@pytest.mark.parametrize("states", ["unit", "scaled"])
def test_pins_and_states_over_twelve_decades(pins, states):
    assert_agrees(random_model(ports=3, low=0.1, high=1e11, pairs=12), pins, states=states)


@pytest.mark.parametrize("model", [power_plane(), series_branch(farads=1e-12)])
def test_low_impedances_and_singular_terms(model):
    assert_agrees(model)


def test_the_bench_measures_a_circuit_that_we_did_not_write():
    model = replace(lowpass_model(), provenance=Provenance(band=(1e3, 5e9)))
    agreement = round_trip(LOWPASS, model)
    assert agreement.passed
    assert tuple(agreement.frequencies[[0, -1]]) == (1e3, 5e9)
    assert abs(agreement.values - lowpass_data(agreement.frequencies).values).max() < 1e-12


@pytest.mark.parametrize("kind", "SY")
def test_a_transient_follows_the_closed_form(kind):
    model, rise = series_rlc(kind), 2e-12
    subcircuit = find_subcircuit(emit(model, "dut"), Path("dut.cir"), 1)
    times, waves = Bench(subcircuit, model.z0, Simulator(60)).step(np.ones(1), rise, 4e-9, 2e-13)
    after = times > rise  # a short edge acts as a step at its middle
    assert abs(waves[after, 0] - series_rlc_step(times[after] - rise / 2)).max() < 1e-4


@pytest.mark.parametrize("element", ["Cx", "Gb", "Gc", "Gd"])
def test_a_corrupted_value_fails(element):
    model = random_model()
    agreement = round_trip(corrupted(emit(model, "dut"), element, 1.0001), model)
    assert not agreement.passed
    assert 1e-8 < agreement.worst < 1e-3


def test_the_worst_entry_and_frequency_are_found():
    model = random_model(ports=4)
    E = np.zeros((4, 4))
    E[2, 1] = 1e-16
    agreement = round_trip(emit(replace(model, E=E), "dut"), model)
    assert (agreement.entry, agreement.frequency) == ("S32", agreement.frequencies[-1])
    assert agreement.worst == pytest.approx(2 * np.pi * agreement.frequency * 1e-16)


def test_a_big_model_is_driven_at_all_ports_together_and_one_wrong_entry_still_fails():
    model = random_model(ports=64, pairs=30)
    text = emit(model, "dut")
    agreement = round_trip(text, model)
    assert agreement.passed
    assert not agreement.complete
    exact = model.response(agreement.frequencies)
    assert abs(agreement.values - exact)[:, :, 0].max() < 1e-8
    assert np.isnan(agreement.values[:, :, 1:]).all()
    D = model.D.copy()
    D[40, 57] += 2e-8
    wrong = round_trip(text, replace(model, D=D))
    assert not wrong.passed
    assert "port 41" in wrong.message


@pytest.mark.parametrize("runner", ["ngspice", "pyspice"])
def test_a_simulator_error_is_a_failure_in_its_own_words(runner):
    text = LOWPASS.replace("C1 b 0 4p", "X1 b 0 absent")
    agreement = round_trip(text, lowpass_model(), runner=runner)
    assert not agreement.passed
    assert "unknown subckt" in agreement.message


@pytest.mark.parametrize("kind", "SYZ")
def test_pyspice_is_a_second_runner(kind):
    model = random_model(kind, 3, E=True)
    text = emit(model, "dut")
    agreement = round_trip(text, model, runner="pyspice")
    assert agreement.passed, agreement.message
    assert abs(agreement.values - round_trip(text, model).values).max() < 1e-12


def test_pyspice_sees_a_corrupted_value():
    model = random_model()
    agreement = round_trip(corrupted(emit(model, "dut"), "Gc", 1.0001), model, runner="pyspice")
    assert 1e-8 < agreement.worst < 1e-3


def floating_pair():
    """The Z of two ports with 1 Ω and 1 nH between them, and only 1 pF each to the ground."""
    hertz = np.geomspace(1e3, 1e9, 120)
    s = 2j * np.pi * hertz[:, None, None]
    y = np.array([[1, -1], [-1, 1]]) / (1 + s * 1e-9) + np.eye(2) * s * 1e-12
    return synth.fit(synth.FrequencyData(hertz, np.linalg.inv(y), "Z")).model


def test_round_off_far_below_the_band_does_not_fail_a_floating_network():
    model = floating_pair()
    text = emit(model, "dut")
    assert model.kind == "Z" and round_trip(text, model).passed
    assert not round_trip(corrupted(text, "Gc", 1.001), model).passed


@pytest.mark.parametrize("pins", ["ground", "common", "pairs"])
def test_opposite_gains_at_two_ports_share_one_source(pins):
    model = replace(random_model(ports=2), z0=np.array([50.0, 50.0]))
    sign = np.array([1, -1])
    left, right = model.left[:1] * sign[:, None], model.right[:, :1] * sign
    opposite = replace(model, left=left, right=right)
    assert_agrees(opposite, pins)
    sources = [len(re.findall(r"(?m)^G[bc]", emit(each, pins=pins))) for each in (model, opposite)]
    assert sources[1] < 0.7 * sources[0]


@pytest.mark.parametrize("kind", "YZ")
@pytest.mark.parametrize("digits", [7, 10, 15])
def test_the_immittance_of_an_ideal_resonator_passes_the_check(kind, digits):
    """Its Z in series, or its Y in parallel, grows without bound at both ends."""
    hertz = np.geomspace(1e5, 1e8, 41)
    s = 2j * np.pi * hertz[:, None, None]
    values = ((2 + s * 1e-6 + 1e9 / s) / 50).round(digits) * (50 if kind == "Z" else 1 / 50)
    result = synth.fit(synth.FrequencyData(hertz, values, kind))
    assert result.verdict == "good" and result.model.kind == kind
    assert round_trip(emit(result.model, "dut"), result.model).passed
