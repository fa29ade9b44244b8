"""Levenberg-Marquardt steps on all parameters of a model, with X solved for anew after each.

That is variable projection (Golub and Pereyra, SIAM J. Numer. Anal. 10(2), 1973), which follows the
curved valleys in which poles and residues make up for each other.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from synth.core import work
from synth.core.arrays import TINY, Array
from synth.fitting.equations import Equations
from synth.reduction.refinement.objective import Basis, Evaluation
from synth.reduction.refinement.point import Point

_ROUND_OFF = 1e-13  # of a normal matrix with a unit diagonal
# Marquardt's factor, beside that diagonal: at first, after a step that fails, and after one that
# succeeds. Five failures in a row leave steps too short to matter.
_DAMPING, _STIFFER, _SOFTER, _MOST_FAILURES = 1e-5, 10, 6, 5
_MOST_PROJECTIONS = 2  # the excess changes its places, so one solve for X is not exact
_LENGTHS = 1, 0.3, 0.1  # of such a solve's step, in turn
_PRICE_GROWTH = 2.5, 10  # the least and the most in a step: it spans four decades in a descent


def descent(
    basis: Basis,
    point: Point,
    level: float,
    reweighted: Callable[[Evaluation], Equations | None],
    price: float | None = None,
) -> Iterator[Evaluation]:
    """Ever better points. Gains that are zero stay so. `reweighted` may change the equations
    after each, and `level` is the error that is allowed.

    A high price on a large excess would freeze the model. So unless it is given, the price starts
    where the excess costs as much as the error, and rises to that of an error at all samples.
    """
    free, full_price = point.free, basis.equations.weight
    at = Evaluation.of(basis, point, price or full_price)
    if price is None:
        at = replace(at, price=at.price * min(1, _balance(at, level)))
    at, damping = _projected(at, free), _DAMPING
    stiffness = np.where(np.arange(len(free)) < point.X.size, 1e-3, 1)  # the error is linear in X
    while True:
        yield at
        if equations := reweighted(at):
            basis = replace(at.basis, equations=equations)
            at = Evaluation.of(basis, at.point, at.price)
        at = replace(
            at, price=min(at.price * np.clip(_balance(at, level) / 2, *_PRICE_GROWTH), full_price)
        )
        normal, gradient = at.normal_equations(True)
        for _ in range(_MOST_FAILURES):
            step = _step(normal, gradient, free, damping * stiffness)
            moved = at.point.moved(step)
            other = _projected(
                Evaluation.of(replace(basis, poles=moved.poles), moved, at.price), free
            )
            if other.cost < at.cost:
                break
            damping *= _STIFFER
        else:
            return
        at, damping = other, damping / _SOFTER


def _balance(at: Evaluation, level: float) -> float:
    """The factor on the price that makes the penalty as large as the squared error may be."""
    return float(max(np.sqrt(at.squared_error), level / 2) / np.sqrt(at.penalty + TINY))


def _projected(at: Evaluation, free: Array) -> Evaluation:
    """With nearly the best X for the other parameters."""
    size = at.point.X.size
    for _ in range(_MOST_PROJECTIONS):
        step = _step(*at.normal_equations(False), free[:size], np.zeros(size))
        trials = (
            Evaluation.of(at.basis, at.point.moved(each * step), at.price) for each in _LENGTHS
        )
        if (other := next((each for each in trials if each.cost < at.cost), None)) is None:
            break
        at = other
        if at.penalty < at.squared_error / 10:
            break
    return at


def _step(normal: Array, gradient: Array, free: Array, damping: Array) -> Array:
    matrix = normal if free.all() else normal[free][:, free]
    scale = np.sqrt(matrix.diagonal() + TINY)
    matrix = matrix / scale / scale[:, None]
    matrix.flat[:: len(scale) + 1] += damping[free] + _ROUND_OFF
    work.add(len(scale) ** 3 / 3 + work.VALUE * matrix.size)
    step = np.zeros(len(free))
    step[free] = -np.linalg.solve(matrix, gradient[free] / scale) / scale
    return step
