"""The order of the stages: fit, make passive, reduce, certify, measure."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from synth.core import limits
from synth.core.data import FrequencyData, TransientData
from synth.core.errors import InputError
from synth.diagnosis.device import device_of
from synth.fitting.bands.search import divides, search
from synth.fitting.basis import order_of
from synth.fitting.measure.measure import Measure
from synth.fitting.method import Method
from synth.fitting.order import Progress, Search, at_fixed_order, determined
from synth.passivity.conditions import Candidate
from synth.pipeline.dc import continued
from synth.pipeline.handover import Finished, Fit
from synth.pipeline.judgement.conclusion import conclude
from synth.pipeline.options import Options
from synth.pipeline.plan import plan_for, plan_for_waveforms
from synth.pipeline.problem import Problem, set_up
from synth.pipeline.result import FitResult
from synth.pipeline.second_fit.refit import Refit
from synth.pipeline.second_fit.relative import best_in_circuit
from synth.pipeline.selection import NEARLY_AS_GOOD, Goal, best_passive, certified
from synth.pipeline.sizing import CHEAP, FAR_SMALLER, reduces, search_aim, smaller
from synth.reduction.states import size_of

_DEFAULT_MAX_ORDER = 800  # where the band cannot be divided, a search to here takes minutes
# A fit this far inside the passivity floor adds half a percent to the final error.
_WITHIN_FLOOR = 0.1
_LONG_FIT = 1.0  # seconds: the least that the progress line can show


def run(data: FrequencyData | TransientData, options: Options, report: Progress) -> FitResult:
    """From data to a model of one kind."""
    report = _with_clock(report)
    seconds = dict.fromkeys(("fit", "passivity", "reduction", "certification"), 0.0)
    with _timed(seconds, "fit"):
        problem = set_up(data, options, options.target)
        fit = _first_fit(problem, options, report)
        finish = partial(_finish, options=options, report=report, seconds=seconds)
        # A second fit follows the samples too closely to be given estimated ones.
        fitted = problem.given if problem.dc else problem.fitted
        sampled = isinstance(fitted, FrequencyData) and fitted.derivatives is None
        affordable = fitted.ports <= limits.MAX_WEIGHTED_PORTS
        if options.chooses_weights and sampled and affordable and fitted.kind == "S":
            assert isinstance(fitted, FrequencyData) and fit.measure
            finished = best_in_circuit(Refit(fit, fit.measure, fitted, options), finish, report)
        else:
            finished = finish(fit)
    seconds["fit"] -= seconds["passivity"] + seconds["reduction"] + seconds["certification"]
    with _timed(seconds, "errors"):
        return conclude(problem, options, finished, seconds)


def _first_fit(problem: Problem, options: Options, report: Progress) -> Fit:
    """The poles under the user's own weights, and what they show about the data."""
    method, data, given = problem.method, problem.fitted, problem.given
    aim = search_aim(options, data.ports)
    if isinstance(data, TransientData):
        found, most = _find_poles(problem, options, aim, report)
        plan = plan_for_waveforms(data, _spectrum(method, found), options)
        return Fit(method, found, plan, most, 0.0)
    assert isinstance(given, FrequencyData)
    plan = plan_for(data, options)
    floor = plan.gain.floor if plan.treatment == "passive" and problem.plain else 0.0
    found, most = _find_poles(problem, options, max(aim, _WITHIN_FLOOR * floor), report)
    fit = Fit(method, found, plan, most, floor)
    free, active = fit.unenforced, plan.gain.active and plan.treatment != "passive"
    plan = replace(
        plan,
        dc=problem.dc or continued(plan.dc, data, free, options, active),
        balance=plan.balance and plan.balance.following(free, outside=False),
    )
    above = given.select(given.frequencies > 0).to("S")
    has_gain = plan.treatment == "passive" and not plan.gain.active and plan.gain.floor > 0
    device = device_of(above.values, plan.gain.active)
    measure = Measure.of(above.frequencies, above.values, device, has_gain).sharpened(free)
    return replace(fit, plan=plan, measure=measure)


def _finish(fit: Fit, options: Options, report: Progress, seconds: dict[str, float]) -> Finished:
    method, found, ports = fit.method, fit.found, len(fit.method.frame.z0)
    reducing = reduces(options, ports) or (options.reduce and fit.spend is not None)
    target = fit.spend or (search_aim(options, ports) + options.target) / 2
    with _timed(seconds, "passivity"):
        drafts = reducing and method.frame.kind == "S" and not options.fixed_order
        draft = drafts * (fit.spend or options.target) / 2
        goal = Goal(target, fit.floor, fit.max_order, draft, fit.spend is not None)
        plan, full = best_passive(method, fit.plan, found, goal, report)
        fit, chosen = replace(fit, plan=plan), full
    with _timed(seconds, "reduction"):
        if reducing:
            report(_step("reducing the states", full))
            chosen = smaller(fit, full, options)
        if full.rival and options.chooses_weights and full.model.states < CHEAP:
            other = smaller(fit, full.rival, options) if reducing else full.rival
            far_smaller = size_of(chosen.model) > FAR_SMALLER * size_of(other.model)
            if far_smaller and other.error <= NEARLY_AS_GOOD * chosen.error:
                full, chosen = full.rival, other
    with _timed(seconds, "certification"):
        report(_step("certifying", chosen))
        return Finished(fit, full, certified(method, plan.conditions, chosen))


def _find_poles(
    problem: Problem, options: Options, aim: float, report: Progress
) -> tuple[Search, int]:
    """The poles, and the order that later stages may not exceed."""
    method, name = problem.method, problem.given.source or "the data"
    largest = limits.MAX_STATES // problem.given.ports
    if not options.fixed_order:
        default = limits.MAX_ORDER if divides(method) else _DEFAULT_MAX_ORDER
        most = min(options.max_order or default, determined(method), largest)
        return search(method, method.start(min(3, most)), aim, most, report), most
    order = options.order if problem.start is None else order_of(problem.start)
    assert order is not None
    if order > method.most_poles:
        raise InputError(
            f"{name}: too few samples for order {order}; "
            f"use at most {method.most_poles}, or supply more samples"
        )
    if order > largest:
        raise InputError(
            f"{name}: order {order} passes the limit of {limits.MAX_STATES} states; "
            f"use at most {largest}"
        )
    report(f"fitting order {order}")
    start = method.start(order) if problem.start is None else problem.start
    return at_fixed_order(method, start, options.iterations), order


def _spectrum(method: Method, found: Search) -> FrequencyData:
    """The response of the unconstrained fit of waveforms, over the band that they excite."""
    model = method.model_set(found.best.poles, found.best.error, False).model()
    hertz = method.frequencies[method.frequencies > 0] * method.frame.top / (2 * np.pi)
    return FrequencyData(hertz, model.response(hertz), model.kind, model.z0)


def _step(name: str, candidate: Candidate) -> str:
    model = candidate.model
    return f"{name}: order {len(model.poles)}, {model.states} states, rms {candidate.error:.2e}"


def _with_clock(report: Progress) -> Progress:
    """Adds the time since now to each step, once a fit has proved to be a long one."""
    start = time.perf_counter()

    def timed(step: str) -> None:
        elapsed = time.perf_counter() - start
        report(step if elapsed < _LONG_FIT else f"{step} ({elapsed:.0f} s)")

    return timed


@contextmanager
def _timed(seconds: dict[str, float], stage: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    seconds[stage] = seconds.get(stage, 0.0) + time.perf_counter() - start
