"""Amplifiers against loads: poles of the terminated model, and Rollett's condition."""

from dataclasses import replace

import numpy as np
import pytest

import synth
from synth.jobs.fitting import fit_part
from synth.jobs.request import Job, Outputs
from synth.passivity import stability
from synth.passivity.stability import Balance, assess_stability
from synth.pipeline.candidates import rational

HERTZ = np.linspace(5e7, 6e9, 120)
WIDE = np.r_[0, np.geomspace(1e4, 1e14, 6000)]


def gain_block(hertz=HERTZ, noise=2e-3, reverse=0.04):
    s = 1j * hertz / 1e9
    delay = np.exp(-0.25 * s)
    rows = [
        [0.3 * s / (s + 3) * delay, reverse * delay / (1 + s / 20)],
        [-8 * delay / (1 + s / 4) / (1 + s / 9), (0.1 - 0.35 * s / (s + 4)) * delay],
    ]
    values = np.moveaxis(rows, 2, 0)
    scatter = np.random.default_rng(1).normal(size=(*values.shape, 2)) @ [1, 1j]
    return synth.FrequencyData(hertz, values + noise * scatter * np.maximum(abs(values), 0.1))


def edwards_sinsky(s):
    """Above one exactly where a two-port is unconditionally stable."""
    own, loop = s[:, 0, 0], abs(s[:, 0, 1] * s[:, 1, 0])
    return (1 - abs(own) ** 2) / (abs(s[:, 1, 1] - own.conj() * np.linalg.det(s)) + loop + 1e-300)


@pytest.mark.parametrize("parameter", ["S", "Y", "Z"])
def test_an_unconditionally_stable_amplifier_stays_so_at_all_frequencies(parameter):
    data = gain_block()
    assert edwards_sinsky(data.values).min() > 1
    result = synth.fit(data, parameter=parameter)
    s = result.model.response(WIDE, "S")
    assert result.stability.unconditional and result.model.kind == parameter and result.rms < 0.015
    assert edwards_sinsky(s).min() > 1 - 1e-6
    assert abs(s).max() < 2.5 * abs(data.values).max()


def test_trends_that_lead_to_oscillation_above_the_band_are_turned_away():
    s = 1j * HERTZ / 1e9
    rows = [[s / (s + 14), 0.3 * s / (s + 50)], [-8 / (1 + s / 80), s / (s + 20)]]
    values = np.moveaxis(rows, 2, 0)
    data = synth.FrequencyData(HERTZ, values)
    assert edwards_sinsky(values).min() > 1
    free, bounded = synth.fit(data, passivity="off"), synth.fit(data)
    assert edwards_sinsky(free.model.response(WIDE)).min() < 0.5
    assert edwards_sinsky(bounded.model.response(WIDE)).min() > 1 - 1e-6
    assert bounded.rms < 0.01 * np.sqrt(np.mean(abs(values) ** 2))


def test_a_device_that_can_oscillate_gets_no_worse_and_is_not_called_stable():
    data = gain_block(reverse=0.2)
    assert edwards_sinsky(data.values).min() < 1
    result = synth.fit(data)
    assert result.stability.certified and not result.stability.unconditional and result.rms < 0.03
    assert abs(result.model.response(WIDE).diagonal(axis1=1, axis2=2)).max() < 1.3


def test_no_reflective_loads_make_a_three_port_oscillate():
    block, values = gain_block().values, np.zeros((len(HERTZ), 3, 3), complex)
    split = np.array([[1, 0], [0, 0.5**0.5], [0, 0.5**0.5]])
    values[:] = split @ block @ split.T
    result = synth.fit(synth.FrequencyData(HERTZ, values))
    assert result.stability.unconditional
    s, rng = result.model.response(WIDE[::10]), np.random.default_rng(0)
    for _ in range(50):
        loads = np.exp(2j * np.pi * rng.random(3))
        assert abs(np.linalg.eigvals(s * loads)).max() <= 1 + 1e-6


def test_the_certificate_finds_what_the_sweep_does_not(monkeypatch):
    result = synth.fit(gain_block())
    model, balance = result.model, Balance.of(result.data)
    pole = 2e10 * np.pi * (1j - 1e-7)
    spiked = replace(
        model,
        modes=np.r_[model.modes, pole],
        left=np.hstack([model.left, [[-3 * pole.real], [0]]]),
        right=np.vstack([model.right, [[1, 0]]]),
    )
    monkeypatch.setattr(stability, "frequency_grid", lambda modes: np.r_[0, 1e8, 1e9, 1e12, 1e14])
    monkeypatch.setattr(stability, "refined", lambda gain, grid, gains, *rest: (grid, gains))
    assert assess_stability(model, balance).certified
    assert not assess_stability(spiked, balance).certified


def test_a_model_without_its_certificate_fails_and_is_withheld(monkeypatch, tmp_path):
    def refused(model, balance):
        return replace(assess_stability(model, balance), certified=False)

    monkeypatch.setattr(rational, "assess_stability", refused)
    outcome = fit_part(Job(gain_block(), {}, outputs=Outputs(tmp_path / "a.cir"), verify=False))
    assert outcome.summary.verdict == "poor" and not outcome.summary.ok and not outcome.files
