"""Random physical networks at the defaults. `python -m benchmarks.stress` runs many more."""

import pytest

import synth
from benchmarks.stress import between_samples, most_work
from examples.structures.random_network import measured
from synth.core import work
from tests.passivity.gain import peak_gain


@pytest.mark.parametrize("seed", range(24))
def test_any_network_gets_a_certified_model_for_bounded_work(seed):
    truth, data, noise = measured(seed)
    with work.metered() as meter:
        result = synth.fit(data)
    assert 0 < meter.count <= most_work(data)
    assert result.passivity.passive and not result.failures
    assert peak_gain(result.model) <= 1 + 1e-8
    if result.verdict == "good":
        assert between_samples(truth, data, result.model) <= max(0.05, 10 * noise)
