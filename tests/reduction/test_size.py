"""The size follows what is asked for."""

import numpy as np
import pytest

import synth
from examples.structures.coupled_microstrip import coupled_microstrip
from synth.reduction.allowance import size_of
from synth.report.causes import likely_causes
from tests.passivity.gain import peak_gain


@pytest.fixture(scope="module")
def data():
    return coupled_microstrip(samples=200, noise=0)


@pytest.fixture(scope="module")
def default(data):
    return synth.fit(data)


def test_a_looser_tolerance_gives_a_smaller_model(data):
    results = [synth.fit(data, tolerance) for tolerance in (2e-4, 1e-3, 5e-3, 2e-2)]
    assert not any(each.failures for each in results)
    assert (np.diff([size_of(each.model) for each in results]) < 0).all()


def test_fewer_states_cost_accuracy_but_never_the_certificate(data, default):
    errors = [default.rms]
    for most in (3 * default.model.states // 4, default.model.states // 3):
        result = synth.fit(data, max_states=most)
        assert most - data.ports <= result.model.states <= most
        assert result.stop == "states" and peak_gain(result.model) <= 1 + 1e-8
        errors.append(result.rms)
    assert errors == sorted(errors) and result.verdict != "good"
    assert likely_causes(result)[0].cause == "states"


def test_a_limit_that_is_not_reached_changes_nothing(data, default):
    result = synth.fit(data, max_states=default.model.states)
    assert synth.emit(result.model) == synth.emit(default.model) and result.stop == default.stop


def test_the_record_of_sizes_shows_what_a_smaller_model_costs(default):
    smallest = min(default.sizes, key=lambda each: each.states)
    assert smallest.states < default.model.states and smallest.error > default.rms


@pytest.mark.parametrize(
    "options",
    [{"max_states": 0}, {"max_states": 8, "reduce": False}, {"max_states": 8, "delays": "on"}],
)
def test_a_limit_that_cannot_be_kept_is_refused(data, options):
    with pytest.raises(synth.InputError, match="states"):
        synth.fit(data, **options)
