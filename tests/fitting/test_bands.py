"""Long channels: poles found band by band, and the kernels that keep the later stages cheap."""

import os
import re

import numpy as np
import pytest

import synth
from examples.structures import long_channel, plane_pair
from synth.core import threads
from synth.core.arrays import rms
from synth.core.model import PoleResidueModel
from synth.fitting.bands.gram import basis_gram
from synth.fitting.bands.search import turns_of
from synth.fitting.basis import partial_fractions, real_rows
from synth.fitting.samples import Samples
from synth.pipeline import progress
from synth.reduction import hankel

DELAY, TOP = 3.5e-9, 25e9


@pytest.fixture(scope="module")
def channel():
    return long_channel.sweep(1200, DELAY, TOP)


@pytest.fixture(scope="module")
def fitted(channel):
    steps, windows, windows_of = [], [], hankel.windows_of
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(progress, "_LONG_FIT", 0)
        patch.setattr(
            hankel, "windows_of", lambda *a: windows.append(windows_of(*a)) or windows[-1]
        )
        return synth.fit(channel, progress=steps.append), steps, windows


def test_a_long_channel_is_right_between_its_samples(fitted):
    result, steps, windows = fitted
    assert any("bands" in step for step in steps) and len(windows[0]) > 1
    assert result.stop == "tolerance" and result.model.states < 0.6 * 4 * result.order
    finer = long_channel.sweep(2400, DELAY, TOP).select(slice(2, None, 2))
    assert rms(result.model.response(finer.frequencies) - finer.values) < 1.5e-4
    hertz = np.r_[np.linspace(0, 2 * TOP, 8000), np.geomspace(2 * TOP, 1e5 * TOP, 500)]
    gain = np.linalg.svd(result.model.response(hertz), compute_uv=False).max()
    assert result.passivity.passive and gain <= 1 + 1e-9


def test_each_step_shows_its_order_error_and_time(fitted):
    steps = fitted[1]
    assert all(re.search(r"order \d+.*rms \S+ \(\d+ s\)$", step) for step in steps)
    assert {"enforcing", "reducing", "certifying:"} <= {step.split()[0] for step in steps}


def test_the_number_of_cores_changes_nothing(channel, fitted, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    alone, together = synth.fit(channel).model, fitted[0].model
    assert np.array_equal(alone.modes, together.modes) and np.array_equal(alone.left, together.left)


def test_the_limit_on_the_order_holds(channel):
    steps = []
    result = synth.fit(channel, max_order=340, passivity="off", reduce=False, progress=steps.append)
    assert any("bands" in step for step in steps)
    assert result.stop == "limit" and 310 < result.order <= 340


def test_a_delay_is_counted_in_turns_and_noise_is_not(channel):
    def turns(data):
        return turns_of(Samples.of(data, np.ones(1200), 0), 1e-4)

    line = np.exp(-2j * np.pi * channel.frequencies * DELAY)[:, None, None] * [[0, 1], [1, 0]]
    assert turns(synth.FrequencyData(channel.frequencies, line)) == pytest.approx(DELAY * TOP, 0.01)
    noise = np.random.default_rng(0).normal(size=(1200, 2, 2, 2)) @ [0.1, 0.1j]
    assert turns(synth.FrequencyData(channel.frequencies, noise)) == 0


def test_the_normal_matrix_from_its_first_row():
    rng = np.random.default_rng(0)
    awkward = [-1e-6, -0.3, -1e4, -2 + 1e-5j, -1e-7 + 0.5j, -1e-5 + 1.3j, -1e-5 + 1.3001j, 1e4j - 9]
    poles = np.r_[awkward, rng.uniform(0, 1, 200) * 1j - rng.uniform(1e-3, 0.05, 200)]
    design = real_rows(partial_fractions(poles, 1j * np.linspace(0, 1, 1500)) * rng.random(1500))
    direct = design @ design.T
    norms = np.sqrt(direct.diagonal())
    assert abs((basis_gram(poles, design) - direct) / np.outer(norms, norms)).max() < 1e-11


def test_products_in_blocks(monkeypatch):
    monkeypatch.setattr(threads, "_LARGE_PRODUCT", 1)
    tall, wide = np.split(np.random.default_rng(0).normal(size=(1301, 14)), 2, axis=1)
    assert np.allclose(threads.product(tall, wide[:7]), tall @ wide[:7])
    assert np.allclose(threads.product(tall[:7], wide.T), tall[:7] @ wide.T)
    assert np.allclose(threads.gram_of(wide.T), wide.T @ wide)


@pytest.mark.parametrize("count", [1, 2, 1001])
def test_a_response_in_blocks(monkeypatch, count):
    monkeypatch.setattr("synth.core.model._FRACTIONS_AT_ONCE", 7)
    pole, residue, hertz = -1e8 + 3e9j, 2e7 - 5e7j, np.linspace(0, 1e9, count)
    model = PoleResidueModel.from_residues([pole], [[[residue]]], [[0.1]])
    s = 2j * np.pi * hertz
    exact = 0.1 + residue / (s - pole) + np.conj(residue) / (s - np.conj(pole))
    assert np.allclose(model.response(hertz)[:, 0, 0], exact, rtol=1e-12, atol=0)


def test_a_plane_with_many_ports_is_small_and_right_in_impedance():
    data = plane_pair.sweep(12, 300, log=True)
    result = synth.fit(data)
    exact, ours = (
        plane_pair.impedance(data.frequencies, 12),
        result.model.response(data.frequencies, "Z"),
    )
    for change in (np.asarray, np.linalg.inv):  # the other ports open, and shorted
        ratios = change(ours).diagonal(0, 1, 2) / change(exact).diagonal(0, 1, 2)
        assert abs(ratios - 1).max() < 0.01
    assert result.passivity.passive and result.model.states < 6 * result.order
