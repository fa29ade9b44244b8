"""The short cuts that many ports take, each against the long way or a closed form."""

import numpy as np
import pytest

import synth
from examples.structures import plane_pair
from synth.core.activity import exceeds, excess_of
from synth.passivity.sweep import distinct


def random_matrices(seed, ports):
    return np.random.default_rng(seed).normal(size=(20, ports, ports, 2)) @ [1, 1j] / ports


def worst_in_impedance(model, hertz):
    exact = plane_pair.impedance(hertz, model.ports).diagonal(axis1=1, axis2=2)
    return abs(model.response(hertz, "Z").diagonal(axis1=1, axis2=2) / exact - 1).max()


@pytest.mark.parametrize("kind", ["S", "Y"])
@pytest.mark.parametrize("ports", [3, 12, 30])
def test_a_factorisation_tells_which_matrices_pass_their_level(kind, ports):
    values = random_matrices(ports, ports)
    if kind == "S":
        activity = np.linalg.norm(values, 2, axis=(1, 2)) - 1
    else:
        activity = -np.linalg.eigvalsh(values + values.conj().transpose(0, 2, 1))[:, 0] / 2
    below = np.arange(len(values)) % 3 == 0
    levels = activity + np.where(below, -1e-9, 1e-9)
    assert np.array_equal(exceeds(values, kind, levels), below)


@pytest.mark.parametrize("level", [-0.99, -0.3, 5.0], ids=["all", "some", "none"])
def test_only_the_singular_values_above_the_level_are_clipped(level):
    values = random_matrices(0, 14)
    u, sizes, v = np.linalg.svd(values)
    clipped = (u * np.minimum(sizes, 1 + level)[:, None]) @ v
    found = values - excess_of(values, "S", np.full(len(values), level))
    assert abs(found - clipped).max() < 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_each_pole_of_a_cluster_keeps_a_neighbour_within_its_own_width(seed):
    rng = np.random.default_rng(seed)
    centres = -(10 ** rng.uniform(-4, 0, 10)) + 1j * rng.random(10)
    poles = (centres + 0.05 * centres.real * (rng.normal(size=(30, 10, 2)) @ [1, 1j])).ravel()
    kept = distinct(poles)
    assert len(kept) < len(poles) / 4
    assert (abs(poles[:, None] - kept).min(axis=1) < -poles.real).all()


@pytest.mark.parametrize("log", [False, True])
def test_a_plane_is_small_passive_and_right_in_impedance_between_its_samples(log):
    data = plane_pair.sweep(16, log=log)
    result = synth.fit(data)
    assert result.verdict == "good" and result.model.states < 7 * data.ports
    between = np.sqrt(data.frequencies[1:] * data.frequencies[:-1])
    assert worst_in_impedance(result.model, between) < 0.01
    hertz = np.r_[np.linspace(0, 6e9, 3000), np.geomspace(1, 1e13, 1000)]
    assert np.linalg.norm(result.model.response(hertz), 2, axis=(1, 2)).max() <= 1 + 1e-10


def test_a_tolerance_is_met_by_a_smaller_plane():
    data = plane_pair.sweep(16, 200)
    result = synth.fit(data, tolerance=5e-4)
    assert not result.failures and result.passivity.passive
    assert result.rms <= 5e-4 and result.model.states < 4 * data.ports
