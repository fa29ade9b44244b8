"""Reduction of a model with many ports under the error measure, where every try takes seconds.

The fit's course outside the band would take two more states for each port, and their poles are no
basis for a passive model. From the band alone, balancing finds the network's own far poles, and
the reduced model is often passive as it is.

The weights only approximate what a port's impedance feels of an error that all entries share. So
the count of states is judged by the deviations themselves, as well as by the weighted error.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import numpy as np

from synth.core.model import PoleResidueModel
from synth.fitting.layout import Rowwise
from synth.fitting.method import Method
from synth.fitting.model_set import ModelSet
from synth.passivity.conditions import Candidate, Conditions
from synth.passivity.enforcement import Effort
from synth.reduction.balancing import Balanced
from synth.reduction.ranking import by_balancing
from synth.reduction.states import most_balanced, size_of
from synth.reduction.windows import Windowed

# Penalties are scaled to this share of the budget. Lighter, enforcement is lost in round-off.
WIDE_PENALTY = 0.2
# The count starts where the Hankel singular values fall to this many budgets, and grows by this
# factor. Empirical: the states that are needed end at 0.1 to 1 budget.
_FIRST_HSV, _STEP = 1.0, 1.15
# Of the budget that the fit leaves, the states may spend the first share, and enforcement may stop
# within the second of the rest: its last scaling falls on the few heaviest samples.
_AIM, _SLACK = 0.4, 0.6
_ROOM = 0.75  # of the deviation that is allowed; the rest is for enforcement
_WORTH_OF_ROOM = 1.7  # that room may take so many times the states that meet the budget
# Where the balanced poles cannot turn every direction from gain, each input gets a pair just above
# the band and a real pole far above it: a nearly lossless direction can only use a far one.
_SUPPORT = np.array([-0.5 + 1.8j, -15])
# Whether to balance in the band alone, and whether with support. Where few samples leave the far
# poles uncertain, the states have to follow the enforced model outside the band as well.
_TRIES = (True, (False, True)), (False, (True,))


def reductions(
    method: Method,
    conditions: Conditions,
    full: Candidate,
    budget: float,
    limit: float,
    deviation: Callable[[PoleResidueModel], float],
) -> Iterator[Candidate]:
    """Certified models that are smaller than `full`, in the order of _TRIES. They aim for an
    error within `budget`, and never pass `limit`. `deviation` is a share of what is allowed."""
    E, aim = np.zeros_like(full.model.E), full.error + _AIM * (budget - full.error)

    @lru_cache(1)  # a model set of 64 ports takes 200 MB
    def solved(
        ranked: Balanced | Windowed, support: bool, count: int
    ) -> tuple[ModelSet, float, float]:
        layout = _supported(ranked.truncated(count)) if support else ranked.truncated(count)
        models = conditions.pin(method.reduced_model_set(layout, E, WIDE_PENALTY * budget))
        model = models.model()
        return models, method.error_of(model), deviation(model)

    for in_band, supports in _TRIES:
        ranked = by_balancing(method, full.model, budget, in_band)
        first = max(int(np.sum(ranked.hsv > _FIRST_HSV * budget)), 1)
        most = min(most_balanced(full.model), len(ranked.hsv))
        count = _count(partial(solved, ranked, supports[0]), aim, first, most)
        for support in supports if count else ():
            models, error, _ = solved(ranked, support, count)
            effort = Effort(enough=error + _SLACK * (budget - error), give_up=limit, certify=True)
            found = conditions.impose(method, models, effort)
            smaller = found and size_of(found.model) < size_of(full.model)
            if found and smaller and conditions.are_met_by(found):
                yield found


def _count(
    figures: Callable[[int], tuple[object, float, float]], aim: float, count: int, most: int
) -> int:
    """The first count whose error and deviation both suffice, or else the one within `aim` that
    deviates least for its size. Zero if none is."""
    costs: dict[int, float] = {}
    while count <= min(most, _WORTH_OF_ROOM * min(costs, default=most)):
        _, error, deviation = figures(count)
        if error <= aim:
            if deviation <= _ROOM:
                return count
            costs[count] = count * deviation
        count = int(_STEP * count) + 1
    return min(costs, key=costs.__getitem__, default=0)


def _supported(layout: Rowwise) -> Rowwise:
    support = Rowwise.plain(_SUPPORT, layout.ports)
    return Rowwise(np.r_[layout.poles, support.poles], np.vstack([layout.right, support.right]))
