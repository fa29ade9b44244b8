"""The verdict from both sides: what is right passes, and what is wrong does not."""

import numpy as np
import pytest

import synth
from benchmarks.stress import between_samples
from examples.structures.random_network import measured
from synth.fitting.measure.measure import Measure
from synth.pipeline.judgement.verdict import verdict_of
from synth.report.causes import likely_causes

HERTZ = np.geomspace(1e6, 3e9, 401)
LINEAR = np.linspace(1e7, 4e9, 400)


class Formula:
    """A closed form in the place of a model."""

    def __init__(self, scattering):
        self.response = lambda hertz, kind="S": scattering(np.asarray(hertz, float))


def reflection(impedance):
    return ((impedance - 50) / (impedance + 50))[:, None, None]


def part(hertz, scale=1.0):
    s = 2j * np.pi * hertz
    return reflection(scale * (5 + s * 2e-8 + 1 / (s * 1e-10)))


def noisy(s, level, seed):
    rng = np.random.default_rng(seed)
    return s + level * rng.normal(size=(*s.shape, 2)) @ [1, 1j] / np.sqrt(2)


def judged(hertz, s, device, scattering):
    errors = Measure.of(hertz, s, device, False).errors(Formula(scattering))
    return verdict_of(errors.rms, errors.shares, device)


@pytest.mark.parametrize("level", [0, 1e-5, 1e-4, 1e-3])
@pytest.mark.parametrize("seed", range(5))
def test_the_network_itself_is_good_under_white_noise(level, seed):
    assert judged(HERTZ, noisy(part(HERTZ), level, seed), "one-port", part) == "good"


@pytest.mark.parametrize("decimals", [3, 4, 6])
def test_the_network_itself_is_good_in_a_rounded_file(decimals):
    assert judged(HERTZ, part(HERTZ).round(decimals), "one-port", part) == "good"


@pytest.mark.parametrize("level", [0, 1e-4, 3e-4])
@pytest.mark.parametrize(("scale", "verdict"), [(1.005, "good"), (1.02, "limited"), (1.5, "poor")])
def test_noise_does_not_excuse_an_error_above_it(level, scale, verdict):
    s = noisy(part(HERTZ), level, 0)
    assert judged(HERTZ, s, "one-port", lambda hertz: part(hertz, scale)) == verdict


def test_a_deviation_states_the_true_error_beside_what_noise_allows():
    measure = Measure.of(HERTZ, noisy(part(HERTZ), 3e-3, 0), "one-port", False)
    found = measure.deviations(Formula(lambda hertz: part(hertz, 2.4)))[0]
    assert found.quantity == "open" and found.error == pytest.approx(1.4, rel=0.03)
    assert 2 * found.limit < found.allowed < 0.1


def lines(hertz, crosstalk, degrees):
    """Two matched pads, and a path between them that turns by `degrees` for each sample."""
    s = np.zeros((len(hertz), 4, 4), complex)
    s[:, 0, 1] = s[:, 2, 3] = 0.5
    s[:, 0, 3] = crosstalk * np.exp(-1j * np.radians(degrees) * hertz / 1e7)
    return s + s.transpose(0, 2, 1)


@pytest.mark.parametrize("degrees", [20, 108, 170])
def test_crosstalk_that_turns_fast_is_not_taken_for_noise(degrees):
    s = lines(LINEAR, 0.02, degrees)
    assert judged(LINEAR, s, "network", lambda hertz: lines(hertz, 0.02, degrees)) == "good"
    assert judged(LINEAR, s, "network", lambda hertz: lines(hertz, 0, degrees)) == "poor"


@pytest.mark.parametrize(("error", "good"), [(1e-6, True), (4e-6, False)])
def test_a_weak_path_is_resolved_down_to_the_floor_and_no_further(error, good):
    s = lines(LINEAR, 8e-6, 2)
    verdict = judged(LINEAR, s, "network", lambda hertz: lines(hertz, 8e-6 + error, 2))
    assert (verdict == "good") == good


def test_gain_that_nothing_bounds_is_never_good():
    s = 2j * np.pi * LINEAR
    rising = 0.3 + 0.05 * s / (s + 2e9) + 1.0 * s / (s + 1e11)  # 1.35 far above the band
    result = synth.fit(synth.FrequencyData(LINEAR, rising[:, None, None]), passivity="off")
    assert result.rms < 1e-4 and result.passivity.peak_gain > 1.2
    assert result.verdict == "limited"
    assert [(each.cause, each.origin) for each in likely_causes(result)] == [("unbounded", "model")]


@pytest.mark.parametrize("farads", [-5e-14, 5e-14])
def test_an_amplifier_with_a_negative_capacitance_is_not_certified(farads):
    s = 2j * np.pi * LINEAR
    y = np.zeros((len(s), 2, 2), complex)
    y[:, 0, 0], y[:, 1, 0], y[:, 1, 1] = 0.02 + s * 1e-13, 0.2 / (1 + s / 2e10), 0.02 + s * farads
    result = synth.fit(synth.FrequencyData(LINEAR, y, "Y"), proportional=True)
    assert result.treatment == "active" and result.stability.certified
    assert np.linalg.eigvalsh(result.model.E + result.model.E.T).min() >= -1e-25
    assert farads < 0 or result.model.E[1, 1] == pytest.approx(farads, rel=1e-2, abs=0)


@pytest.mark.parametrize("seed", [48, 420])
def test_a_model_that_is_right_only_at_its_samples_is_not_good(seed):
    truth, data, _ = measured(seed)
    result = synth.fit(data)
    assert result.rms < 1e-4 and between_samples(truth, data, result.model) > 0.1
    assert [each.quantity for each in result.deviations if each.share > 1] == ["between"]
    assert result.verdict == "limited" and likely_causes(result)[0].cause == "undersampled"
