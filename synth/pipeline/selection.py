"""Choose the poles by the error that remains after enforcement."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from synth.core.arrays import Array
from synth.fitting.bands.search import moved, search
from synth.fitting.basis import order_of
from synth.fitting.iteration import polish, relocate
from synth.fitting.method import Iterate, Method
from synth.fitting.model_set import MANY_PORTS
from synth.fitting.order import MUCH_SMALLER, Progress, Search
from synth.passivity.assessment import ROUND_OFF, survey, verdict
from synth.passivity.conditions import Candidate, Conditions
from synth.passivity.enforcement import Effort
from synth.pipeline.plan import Plan
from synth.reduction.wide import WIDE_PENALTY

# Enforcement that adds less than this to the error leaves nothing worth searching for.
_NEAR_BEST = 1.05
_WORTH_OTHER_POLES = 0.98  # enforcement itself ends within about 2% of its optimum
# An error within this factor of the least possible one is a matter of detail, not of bad poles.
_NEAR_ENOUGH = 3.0
_FAR_INSIDE = 0.03  # of the target: the gain of a fit this close does not come from its error
_REBALANCINGS = 4  # each gains about half as much as the one before
NEARLY_AS_GOOD = 1.1  # a model with this many times the error is taken if it is far smaller
_CLOSER_FIT = 2.5  # a fit this much closer has that much less gain to remove


@dataclass(frozen=True)
class Goal:
    target: float  # an error that ends the search
    floor: float  # what the data's own gain must cost
    max_order: int
    draft: float  # see Effort
    relative: bool = False  # whether errors are in the measure's weights


def best_passive(
    method: Method, plan: Plan, found: Search, goal: Goal, report: Progress
) -> tuple[Plan, Candidate]:
    """The searched poles made passive, and the plan that they meet: without its DC response if
    that would spoil the rest of the band."""
    plan, held = _bounded(method, plan, found, goal, report)
    least = float(np.hypot(found.best.error, goal.floor))
    if plan.dc.trend and plan.dc.response is not None:
        # An estimate is passive and in line with the samples, so it costs what the residues pay.
        unpinned = method.model_set(held.models.layout.poles, least, False)
        price = plan.conditions.pin(unpinned).error ** 2 - unpinned.error**2
        least = float(np.sqrt(max(held.error**2 - price, 0)))
    if held.error <= goal.target or plan.dc.is_affordable(held.error, least, goal.relative):
        return plan, held
    released, free = _bounded(method, plan.without_dc(), found, goal, report)
    return (
        (plan, held)
        if plan.dc.is_affordable(held.error, free.error, goal.relative)
        else (released, free)
    )


def certified(method: Method, conditions: Conditions, candidate: Candidate) -> Candidate:
    """`candidate` once eigenvalues confirm it; if they find more, that is enforced too."""
    if (
        conditions.level is None
        or candidate.assessment
        or (conditions.balance and not candidate.draft)
    ):
        return candidate
    if not candidate.draft:
        grid, activity = survey(candidate.model, conditions.level)
        if activity.max() <= conditions.level + ROUND_OFF:
            return replace(candidate, assessment=verdict(candidate.model, grid, activity))
    certain = conditions.impose(method, candidate.models, Effort(certify=True))
    assert certain is not None  # nothing to give up on
    return certain


def _bounded(
    method: Method, plan: Plan, found: Search, goal: Goal, report: Progress
) -> tuple[Plan, Candidate]:
    """An amplifier's balance is a guess outside the band; it follows the model while that pays."""
    best = _best(method, plan.conditions, found, goal, report)
    for _ in range(_REBALANCINGS):
        if plan.balance is None or best.error <= max(goal.target, _NEAR_BEST * found.best.error):
            break
        following = replace(plan, balance=plan.balance.following(best.model, outside=True))
        effort = Effort(give_up=_WORTH_OTHER_POLES * best.error)
        if not (better := following.conditions.impose(method, best.models, effort)):
            break
        plan, best = following, better
    return plan, best


def _best(
    method: Method, conditions: Conditions, found: Search, goal: Goal, report: Progress
) -> Candidate:
    """Other poles are tried for as long as the conditions cost too much."""
    level, poles = max(found.best.error, goal.floor), found.best.poles
    if goal.relative and len(method.frame.z0) >= MANY_PORTS:
        # Close as it is, such a fit has no way to turn from gain, and a try takes seconds.
        level = max(level, WIDE_PENALTY * goal.target)
        if order_of(poles) + order_of(_above(2)) <= goal.max_order:
            poles = np.r_[poles, _above(2)]

    def attempt(poles: Array, effort: Effort) -> Candidate | None:
        report(f"enforcing passivity: order {order_of(poles)}, rms {found.best.error:.2e}")
        models = conditions.pin(method.model_set(poles, level, conditions.level == 0))
        return conditions.impose(method, models, replace(effort, draft=goal.draft))

    best = attempt(poles, Effort())
    assert best is not None  # nothing to give up on
    enough = max(goal.target, _NEAR_BEST * np.hypot(found.best.error, goal.floor))
    if best.error <= enough or (conditions.level is None and found.stop == "fixed"):
        return best
    failures, earlier = 0, []
    for poles in _alternatives(method, found, best.error, goal, report):
        budget = max(_WORTH_OTHER_POLES * best.error, goal.target)
        better = attempt(poles, Effort(enough=0.7 * goal.target, give_up=budget))
        earlier += [best] * bool(better)
        best, failures = (better, 0) if better else (best, failures + 1)
        if best.error <= enough or (failures == 2 and best.error < _NEAR_ENOUGH * enough):
            break
    if best.error <= goal.target:
        return best
    rivals = [each for each in earlier if each.error <= NEARLY_AS_GOOD * best.error]
    smallest = min([best, *rivals], key=lambda each: each.model.states)
    much_smaller = MUCH_SMALLER * smallest.model.states <= best.model.states
    return replace(best, rival=smallest) if much_smaller else best


def _alternatives(
    method: Method, found: Search, enforced: float, goal: Goal, report: Progress
) -> Iterator[Array]:
    iterate = found.best
    lowest = float(method.frequencies[method.frequencies > 0][0])
    few, many = _support(lowest, 2), _support(lowest, 5)
    if found.stop != "fixed" and order_of(iterate.poles) + order_of(few) <= goal.max_order:
        yield np.r_[iterate.poles, few]
        room = goal.max_order - order_of(few)
        if found.stop == "tolerance" and iterate.error > _FAR_INSIDE * goal.target:
            iterate = search(method, iterate.poles, iterate.error / _CLOSER_FIT, room, report).best
            yield np.r_[iterate.poles, few]
        if order_of(iterate.poles) + order_of(many) <= goal.max_order:
            yield np.r_[iterate.poles, many]
        if enforced < _NEAR_ENOUGH * np.hypot(found.best.error, goal.floor):
            return
    # A fit that follows the data too closely can be far from any passive model.
    yield from found.simpler[-2::-2][:2]
    # The same order, relocated under penalties that hold the response down out of band.
    for share in (0.1, 0.003):
        level = max(share * enforced, iterate.error)
        yield moved(method, iterate.poles, partial(_held_down, level=level))
    # The same order, with the two least useful pairs given up for support.
    pairs = [index for index in np.argsort(iterate.significance) if iterate.poles[index].imag]
    if len(pairs) >= 4:
        yield np.r_[np.delete(iterate.poles, pairs[:2]), few[:2]]


def _held_down(method: Method, poles: Array, level: float) -> Iterate:
    held = relocate(method.solve(poles, level), 6, 0.02)
    return polish(method, replace(held, error=level))


def _support(lowest: float, pairs: int) -> Array:
    """Damped poles just outside the band, with which the response can turn away from gain."""
    above = _above(pairs)
    return np.r_[above, -lowest / 2 if lowest < 0.02 else lowest / above.conj()]


def _above(pairs: int) -> Array:
    distance = np.geomspace(0.03, 3, 2 * pairs + 1)[1::2]
    return np.r_[(1 + distance) * 1j - 0.7 * distance, -3.0]
