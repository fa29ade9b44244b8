"""A model with delays: its response, its certificate, and all that takes a model."""

from dataclasses import replace

import numpy as np
import pytest

import synth
from synth.core.model import PoleResidueModel, Provenance, was_edited
from synth.netlist.dialects import DIALECTS
from synth.passivity import delayed
from synth.passivity.assessment import assess
from synth.realization.conversion import as_immittance
from synth.simulation.time_response import edge, step_response
from tests.lines.echoing import echoing, echoing_response

HERTZ = np.linspace(0, 1e10, 41)


def resonant(height, quality=1e5):
    """Half a wave at once, and a late, narrow resonance that is in phase with it at its peak."""
    pole = 2e10 * np.pi * (1j - 0.5 / quality)
    arrays = [pole], [[1]], [[0, -pole.real * height]], [[0.5, 0]], [[0]]
    return PoleResidueModel(*arrays, "S", 50, delays=[(0, 1e-7)])


def test_the_response_and_the_state_space_hold_the_delays():
    model, exact = echoing(), echoing_response(HERTZ)
    assert abs(model.response(HERTZ) - exact).max() < 1e-14
    system, s = synth.realize(model), 2j * np.pi * HERTZ[7]
    late = [np.eye(2)[port] * np.exp(-s * seconds) for port, seconds in system.delays]
    found = system.C @ np.linalg.solve(s * np.eye(2) - system.A, system.B) + system.D
    assert abs(found @ np.vstack([np.eye(2), late]) - exact[7]).max() < 1e-14


def test_the_step_response_waits():
    times = np.linspace(0, 2e-9, 50)
    waves = step_response(echoing(), times, 1e-15)
    assert waves[:, 0, 0] == pytest.approx(0.2 * edge(times - 8e-10, 1e-15))
    exact = -0.7 * np.expm1(-2e10 * np.maximum(times - 4e-10, 0))
    assert waves[:, 1, 0] == pytest.approx(exact, abs=1e-4)


def test_what_cannot_hold_delays_refuses_them():
    with pytest.raises(synth.InputError, match="no delays"):
        synth.realize(echoing()).to_scipy()
    with pytest.raises(synth.InputError, match="thermal noise"):
        synth.emit(echoing(), noise="thermal")
    with pytest.raises(synth.InputError, match="no RLC network"):
        synth.emit(echoing(), circuit="rlc")
    with pytest.raises(synth.InputError, match="only an S model"):
        replace(echoing(), kind="Y")
    with pytest.raises(synth.InputError, match="shape"):
        replace(echoing(), delays=())
    assert as_immittance(echoing(), "Y") is None


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_writes_each_delay(dialect):
    text = synth.emit(echoing(), dialect=dialect)
    assert (text.count("4e-10"), text.count("8e-10")) == (2, 1) and "3 ideal lines" in text


def test_touchstone_follows_the_longest_delay(tmp_path):
    model = replace(echoing(delay=1e-7), provenance=Provenance(band=(1e5, 3e9)))
    synth.write_touchstone(model, tmp_path / "cable.s2p")
    data = synth.read(tmp_path / "cable.s2p")
    assert np.diff(data.frequencies).max() * 2e-7 < 0.3
    assert abs(data.values - echoing_response(data.frequencies, delay=1e-7)).max() < 1e-9


def test_a_changed_delay_is_an_edit():
    model = replace(echoing(), provenance=Provenance(rms=1e-3))
    assert not was_edited(model)
    assert was_edited(replace(model, delays=echoing(delay=5e-10).delays))


@pytest.mark.parametrize(("height", "passive"), [(0.4999, True), (0.5001, False)])
def test_the_certificate_finds_a_narrow_peak(height, passive):
    found = assess(resonant(height))
    assert found.passive == passive
    assert found.peak_gain == pytest.approx(0.5 + height, abs=1e-3 if passive else 2e-5)


@pytest.mark.parametrize(("size", "passive"), [(0.999, True), (1.001, False)])
def test_the_certificate_finds_one_ripple_between_the_points_of_the_poles(size, passive):
    """A broad resonance, less itself a little later: the first peak of that is at 1/(2T)."""
    pole, delay = 2e9 * np.pi * (1j - 0.2), 1.037e-7
    arrays = [pole], [[1]], np.array([[1, -1]]) * -pole.real, [[0, 0]], [[0]]
    model = PoleResidueModel(*arrays, "S", 50, delays=[(0, delay)])
    peak = abs(model.response(np.linspace(0.8e9, 1.3e9, 200_001))).max()
    assert assess(replace(model, left=[[size / peak]])).passive == passive


def test_gain_that_never_ends_is_found_and_an_unfinished_search_certifies_nothing(monkeypatch):
    arrays = [], np.zeros((1, 0)), np.zeros((0, 2)), [[0.6, -0.6]], [[0]]
    assert not assess(PoleResidueModel(*arrays, "S", 50, delays=[(0, 1e-9)])).passive
    monkeypatch.setattr(delayed, "_MOST_INTERVALS", 10)
    assert not assess(resonant(0.4999)).passive
