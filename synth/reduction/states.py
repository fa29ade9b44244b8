"""The fewest states that keep a model within an error budget, and still passive."""

from functools import cache

import numpy as np

from synth.core.arrays import TINY
from synth.core.model import PoleResidueModel
from synth.core.parameters import units
from synth.fitting.layout import Rowwise
from synth.fitting.method import Method
from synth.fitting.model_set import ModelSet
from synth.passivity.conditions import Candidate, Conditions
from synth.passivity.enforcement import Effort
from synth.reduction.counting import Levels, by_bisection, by_prediction
from synth.reduction.ranking import by_balancing, by_rank

# When enforcement overspends the budget, the states grow by these factors in turn, and by
# one. Empirical: small steps find a smaller model, and each costs an enforcement. No try follows
# the last factor.
_GROWTH = 1.05, 1.12, 1.25, 1.4, 1.0
# An input gain whose term never passes this share of the budget carries nothing.
_IDLE_GAIN = 0.05
_MODES_FOR_A_GAIN = 100  # to drop one gain for more modes than this is not worth solving again
_LARGEST_IDLE_GAIN = 0.5  # below 1, so that each mode keeps its largest input gain
# Of the budget that the fit leaves, dropping idle gains may spend the first share, and enforcement
# may stop once it is within the second. Empirical: what one spends, the other lacks.
_SLACK_FOR_SPARSITY, _SLACK_FOR_ENFORCEMENT = 0.2, 0.85
# The states that are needed end where the Hankel singular values are between these multiples of
# the budget. Empirical: a wider bracket costs tries, and one that is too low is widened.
_HSV_BRACKET = 2, 0.05
# From so many ports on, an enforcement that fails wastes seconds to minutes. So the count of states
# leaves it this share of the slack from the start. Both are empirical, from generated planes.
COSTLY_PORTS, _LEFT_FOR_ENFORCEMENT = 64, 0.4
_PREDICTABLE = 200  # poles: with so many, no single state decides the error
_ELEMENTS_PER_STATE = 3  # its capacitor, its resistor, and the coupling within a pair


def reduce_states(
    method: Method, conditions: Conditions, full: Candidate, budget: float, keep_poles: bool
) -> Candidate:
    """A model with fewer elements than `full` and an error within `budget`, or else `full`."""
    model, ports = full.model, full.model.ports
    if not model.states:
        return full
    ranked = by_rank(method, model) if keep_poles else by_balancing(method, model, budget)
    E = model.E * method.frame.top / units(model.kind, model.z0)

    def solved(layout: Rowwise) -> tuple[ModelSet, float]:
        models = conditions.pin(method.reduced_model_set(layout, E, budget))
        return models, method.error_of(models.model())

    @cache
    def with_states(count: int) -> tuple[ModelSet, float]:
        return solved(ranked.truncated(count))

    most = min(model.states - 1 if keep_poles else most_balanced(model), len(ranked.hsv))
    few, many = (int(np.sum(ranked.hsv > share * budget * ports)) for share in _HSV_BRACKET)
    if few > most or not most:
        return full
    low, high = max(few - 1, 0), min(many + 1, most)
    if len(model.poles) >= _PREDICTABLE and not keep_poles and budget > full.error:
        free = min(method.error_of(full.models.model()), full.error)
        first, levels = (2 * low + high + 2) // 3, Levels(free, full.error, budget)
        states = by_prediction(lambda count: with_states(count)[1], ranked.hsv, first, most, levels)
    else:
        aim = budget - (ports >= COSTLY_PORTS) * _LEFT_FOR_ENFORCEMENT * (budget - full.error)
        states = by_bisection(lambda count: with_states(count)[1] <= aim, low, high, most)
    for growth in _GROWTH:
        models, error = with_states(states)
        if error <= budget and (layout := _sparser(models, budget)):
            sparse, sparse_error = solved(layout)
            if sparse_error <= error + _SLACK_FOR_SPARSITY * (budget - error):
                models, error = sparse, sparse_error
        enough = error + _SLACK_FOR_ENFORCEMENT * (budget - error)
        effort = Effort(enough=enough, give_up=budget, certify=True)
        found = conditions.impose(method, models, effort)
        if found and size_of(found.model) >= size_of(model):
            break
        if found and conditions.are_met_by(found):
            return found
        if states == most:
            break
        states = min(int(states * growth) + 1, most)
    return full


def most_balanced(model: PoleResidueModel) -> int:
    """A balanced state has up to 2N + 3 elements, so only this many of them are a saving."""
    return size_of(model) // (2 * model.ports + _ELEMENTS_PER_STATE)


def size_of(model: PoleResidueModel) -> int:
    """About how many circuit elements the states take."""
    parts = (model.left.real, model.left.imag, model.right.real, model.right.imag)
    return int(sum(map(np.count_nonzero, parts)) + _ELEMENTS_PER_STATE * model.states)


def _sparser(models: ModelSet, budget: float) -> Rowwise | None:
    """The layout without its idle input gains, if it has any."""
    layout = models.layout
    if not isinstance(layout, Rowwise) or models.frame.kind != "S":
        return None
    left = layout.modes(models.best)[1]
    idle = _IDLE_GAIN * budget * -layout.poles.real / (abs(left).max(axis=0) + TINY)
    smallest = np.minimum(idle, _LARGEST_IDLE_GAIN)[:, None]
    parts = layout.right.real, layout.right.imag
    real, imaginary = (np.where(abs(part) < smallest, 0, part) for part in parts)
    kept = np.count_nonzero(real) + np.count_nonzero(imaginary)
    dropped = sum(map(np.count_nonzero, parts)) - kept > len(left.T) // _MODES_FOR_A_GAIN
    return Rowwise(layout.poles, real + 1j * imaginary) if dropped else None
