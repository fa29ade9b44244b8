"""A pair's modes in the report."""

from dataclasses import replace

import numpy as np
import pytest

import synth
from examples.structures.coupled_microstrip import coupled_microstrip
from synth.report.channel_panels import for_channel
from synth.report.curves import overlay


@pytest.fixture(scope="module")
def result():
    return synth.fit(coupled_microstrip(samples=200, noise=0), tolerance=1e-2)


@pytest.mark.parametrize(("skew", "shown"), [(1e-9, False), (1e-2, True)])
def test_mode_conversion_is_drawn_only_above_round_off(result, skew, shown):
    mirrored = np.roll(result.data.values, 2, axis=(1, 2))
    values = (result.data.values + mirrored) / 2 * np.array([1 - skew, 1, 1, 1])
    skewed = replace(result, data=replace(result.data, values=values))
    titles = [title for title, *_ in for_channel(result.model, overlay(skewed, None))]
    assert "Differential loss" in titles and ("Mode conversion" in titles) == shown
