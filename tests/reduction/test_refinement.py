"""The slopes and the pruning that make a model smaller, against plain arithmetic."""

from dataclasses import replace

import numpy as np
import pytest

import synth
from examples.structures.coupled_microstrip import coupled_microstrip
from synth.reduction.gains import Pruning
from synth.reduction.refinement.objective import Evaluation


@pytest.fixture(scope="module")
def evaluation():
    """The first that a real fit makes, moved off its optimum and into gain."""
    seen, original = [], Evaluation.of
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Evaluation, "of", lambda *given: seen.append(given) or original(*given))
        synth.fit(coupled_microstrip(samples=100, noise=0, length=0.01))
    basis, point, _ = seen[0]
    return Evaluation.of(basis, replace(point, X=1.05 * point.X), 1.0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("part", ["error", "penalty"])
def test_the_gradient_is_that_of_the_cost(evaluation, part, seed):
    """The penalty's grid follows the poles, which its gradient leaves out; so there they stay."""
    basis, point, price = evaluation.basis, evaluation.point, float(part == "penalty")
    gradient = Evaluation.of(basis, point, price).normal_equations(whole=True)[1]
    step = 1e-9 * np.random.default_rng(seed).normal(size=len(gradient))
    step[-point.states :] *= 1 - price
    ends = [point.moved(sign * step) for sign in (1, -1)]
    costs = [Evaluation.of(replace(basis, poles=each.poles), each, price).cost for each in ends]
    assert evaluation.penalty > 0
    assert costs[0] - costs[1] == pytest.approx(4 * gradient @ step, rel=1e-3, abs=0)


@pytest.mark.parametrize("seed", range(5))
def test_pruning_gives_the_least_squares_fit_without_the_pruned_terms(seed):
    rng = np.random.default_rng(seed)
    design, X = rng.normal(size=(30, 8)), rng.normal(size=(8, 2))
    directions = np.linalg.inv(np.linalg.cholesky(design.T @ design))
    pruning = Pruning.of(directions, X, np.arange(8), np.inf)
    pruned, zeros = pruning.at(pruning.price_within(40.0))
    assert 0 < zeros.sum() < X.size and ((design @ (pruned - X)) ** 2).sum() <= 40
    for column, kept in enumerate(~zeros.T):
        best = np.linalg.lstsq(design[:, kept], design @ X[:, column])[0]
        assert pruned[kept, column] == pytest.approx(best)
