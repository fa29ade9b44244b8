"""The order search: add poles where the error is, and stop when more would only follow noise.

After "adding and skimming": Grivet-Talocia and Bandinu, "Improving the convergence of vector
fitting for equivalent circuit extraction from noisy frequency responses", IEEE Trans. EMC, 2006.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.core import work
from synth.core.arrays import TINY, Array
from synth.fitting.basis import order_of
from synth.fitting.iteration import RESOLVED, polish, relocate, settle
from synth.fitting.method import Iterate, Method

Progress = Callable[[str], None]

# Doubling the order has to cut the error by this factor to be worth it.
_WORTHWHILE = 0.88
PRICE = -2 * float(np.log2(_WORTHWHILE))  # the same for one pole, as a share of error² / order
# A residual with this share of causal signal is worth more poles, however flat the error.
CAUSAL = 0.4
_ALL_CAUSAL = 0.9  # and with this share it is a delay that is still beyond the poles, not noise
# The error at samples left out may be this many times the target: leave-one-out is pessimistic.
_PESSIMISM = 3.0
# Thinned samples give the error of all samples to about this factor; more means a missed feature.
_THINNING_ERROR = 1.15
# Steps of a quarter overshoot little; while the fit is far off, half saves most of the solves.
GROWTH, _FAST_GROWTH = 0.25, 0.5
# Each step expects to halve the error. One that gained under a fifth has far to go.
_EXPECTED_GAIN, _SLOW_GAIN = 2.0, 1.6
# Dropping the last step's surplus poles may add this share to the squared error.
_SURPLUS = 0.05
# A fit is not worth its size if one this many times smaller has at most this many times its error.
MUCH_SMALLER, _NEARLY_AS_GOOD = 1.4, 1.1
PRUNED = 0.125  # of the poles at once: three steps span that ratio
# A resonance needs several poles before any of them pays, so the search looks this far past the
# best order, as (factor, poles). A long delay needs more before the error moves at all.
_LOOK_AHEAD, _LOOK_AHEAD_UNRESOLVED = (1.5, 8), (2, 30)


@dataclass(frozen=True, eq=False)
class Search:
    """The poles that the search settled on."""

    best: Iterate
    stop: str  # "tolerance", "noise", "limit" or "fixed"; "left" only if the caller asks
    history: tuple[tuple[int, float], ...]

    def after(self, earlier: "Search") -> "Search":
        """With the lower orders of the search that it resumed."""
        before = tuple(step for step in earlier.history if step[0] < self.history[0][0])
        return replace(self, history=before + self.history)


def at_fixed_order(method: Method, start: Array, iterations: int | None) -> Search:
    """Exactly `iterations` relocations, or as many as still help."""
    # With no expected error there are no penalties, which a given order may not need.
    iterate = method.solve(start, 0.0)
    if iterations is not None:
        iterate = relocate(iterate, iterations)
    else:
        iterate = polish(method, relocate(iterate, 30, 0.02, patience=4), 10, 0.005)
    return Search(iterate, "fixed", ((order_of(iterate.poles), iterate.error),))


def determined(method: Method) -> int:
    """The highest order to search. A fit that uses up every equation could not tell it is wrong."""
    return max(1, method.most_poles - max(2, method.most_poles // 12))


def search(
    method: Method,
    start: Array,
    target: float,
    max_order: int,
    report: Progress,
    leave: Callable[[Sequence[Iterate]], bool] | None = None,
    most_work: float = np.inf,
) -> Search:
    """The lowest order that reaches `target`, or failing that the last that was worth its poles.
    It ends early at a fit for which `leave` holds, and grows no further after `most_work`."""
    deadline = work.done() + most_work
    found = _search(method, start, target, max_order, report, deadline, leave)
    thorough = method.thorough()
    if thorough is method or found.stop == "left":
        return found
    iterate = polish(thorough, found.best, 1)
    if iterate.error <= max(
        target,
        (found.stop != "tolerance")
        * _THINNING_ERROR
        * max(found.best.error, found.best.leave_one_out_error),
    ):
        return replace(found, best=iterate)
    # The thinned samples missed something.
    return _search(thorough, iterate.poles, target, max_order, report, deadline).after(found)


def _search(
    method: Method,
    start: Array,
    target: float,
    max_order: int,
    report: Progress,
    deadline: float,
    leave: Callable[[Sequence[Iterate]], bool] | None = None,
) -> Search:
    seen: list[Iterate] = []
    stop = "limit"
    for iterate in growing(method, start, max_order):
        report(f"order {order_of(iterate.poles)}: rms {iterate.error:.2e}")
        seen.append(kept(iterate))
        if meets(iterate, target) or stalled(seen, method.size):
            stop = "tolerance" if meets(iterate, target) else "noise"
            break
        if leave and leave(seen):
            stop = "left"
            break
        if work.done() > deadline:
            break
    if stop == "left":
        best = seen[-1]
    elif stop == "tolerance":
        best = _trimmed(method, seen[-1], target)
    else:
        best = _economical(method, min(seen, key=_merit), seen)
    history = tuple((order_of(each.poles), each.error) for each in seen)
    return Search(best, stop, history)


def kept(iterate: Iterate) -> Iterate:
    """An iterate that is only for comparison, without the matrices that `advance` holds on to."""
    return replace(iterate, advance=never_advanced)


def never_advanced() -> Iterate:
    raise AssertionError("a kept iterate is never advanced")


def growing(method: Method, poles: Array, max_order: int) -> Iterator[Iterate]:
    """Settled fits of ever higher order."""
    level, reached = 0.01 * method.size, 0
    while True:
        iterate = settle(method, poles, level)
        yield iterate
        reached = max(reached + 1, order_of(iterate.poles))
        if reached >= max_order:
            return
        far_to_go = iterate.causal > CAUSAL and iterate.error > _SLOW_GAIN * level
        useful = _without_spurious(iterate)
        growth = _FAST_GROWTH if iterate.error > RESOLVED * method.size or far_to_go else GROWTH
        reached = min(reached + max(2, int(growth * reached)), max_order)
        poles, level = (
            with_more_poles(iterate, useful, reached - order_of(useful)),
            iterate.error / _EXPECTED_GAIN,
        )
        reached -= 1


def with_more_poles(iterate: Iterate, kept: Array, count: int) -> Array:
    """`kept` and `count` more poles, each pair in the middle of an equal share of the error."""
    frequencies, pairs = iterate.frequencies, count // 2
    # A power below one spreads the poles, so that one bad sample does not draw them all.
    running = np.cumsum(iterate.profile**0.75 + TINY)
    marks = np.interp(np.linspace(0, running[-1], 2 * pairs + 1), running, np.arange(len(running)))
    edges = np.interp(marks, np.arange(len(running)), frequencies)
    lowest = frequencies[frequencies > 0][0]
    centres = np.maximum(edges[1::2], lowest)
    widths = np.minimum(np.diff(edges[::2]) / 4, centres / 3)
    step = np.interp(centres, frequencies, np.gradient(frequencies))
    new = -np.maximum(widths, step / 2) + 1j * centres
    real = -np.ones(count % 2) * max(np.interp(running[-1] / 2, running, frequencies), lowest)
    return np.r_[kept, real, new]


def _without_spurious(iterate: Iterate) -> Array:
    """The poles, less a few that explain no more than a pole fitted to noise would."""
    idle = iterate.significance < 2 * iterate.error**2 / len(iterate.frequencies)
    weakest = np.argsort(iterate.significance)[: len(iterate.poles) // 5]
    return np.delete(iterate.poles, weakest[idle[weakest]])


def meets(iterate: Iterate, target: float) -> bool:
    return iterate.error <= target and iterate.leave_one_out_error <= _PESSIMISM * target


def _trimmed(method: Method, iterate: Iterate, target: float) -> Iterate:
    """Without the poles that the last step added in excess, as long as accuracy is kept."""
    for _ in range(4):
        spare = max(_SURPLUS * iterate.error**2, (1e-9 * method.size) ** 2)
        weakest = np.argsort(iterate.significance)
        drop = weakest[np.cumsum(iterate.significance[weakest]) < spare][: len(weakest) - 1]
        for attempt in (drop, drop[:1]):
            if not len(attempt):
                return iterate
            smaller = method.solve(np.delete(iterate.poles, attempt), iterate.error)
            if smaller.error**2 <= min(iterate.error**2 + 2 * spare, target**2):
                iterate = smaller
                break
        else:
            break
    return iterate


def without_surplus(method: Method, iterate: Iterate, allowed: float) -> Iterate:
    """The smallest fit within `allowed` that removing poles leads to.

    A spare pole is free to do anything between the samples, and reduction cannot tell that from
    the response.
    """
    while len(iterate.poles) > 1 and (smaller := _pruned(method, iterate, [])).error <= allowed:
        iterate = smaller
    return iterate


def _economical(method: Method, best: Iterate, seen: list[Iterate]) -> Iterate:
    """`best`, or the closest smaller fit that no much smaller one comes near.

    Growth leaves poles where they were once needed, so smaller fits come from removing poles too.
    """
    if best.error > RESOLVED * method.size:
        return best
    ladder = [best]
    for candidate in ladder:
        small = order_of(candidate.poles) / MUCH_SMALLER
        while order_of(ladder[-1].poles) > small and len(ladder[-1].poles) > 1:
            ladder.append(_pruned(method, ladder[-1], seen))
            if ladder[-1].error > _NEARLY_AS_GOOD * candidate.error:
                return candidate
        if order_of(ladder[-1].poles) > small:
            return candidate
    return ladder[-1]


def _pruned(method: Method, iterate: Iterate, seen: list[Iterate]) -> Iterate:
    """The best fit that is known of a slightly lower order."""
    weakest = np.argsort(iterate.significance / (1 + (iterate.poles.imag != 0)))
    rest = np.delete(iterate.poles, weakest[: max(1, int(PRUNED * len(weakest)))])
    smaller = polish(method, replace(iterate, poles=rest), 2)
    rivals = [each for each in seen if order_of(each.poles) <= order_of(rest)]
    return min([kept(smaller), *rivals], key=lambda each: each.error)


def score(iterate: Iterate) -> float:
    """The error by which orders are compared: between that at the samples and that off them."""
    return float(np.sqrt(iterate.error * min(iterate.leave_one_out_error, 1e3 * iterate.error)))


def _merit(iterate: Iterate) -> float:
    return score(iterate) / _WORTHWHILE ** np.log2(order_of(iterate.poles) + 4)


def stalled(seen: Sequence[Iterate], size: float) -> bool:
    """Whether more poles have stopped paying."""
    best = min(seen, key=_merit)
    if seen[-1].causal > CAUSAL and seen[-1].leave_one_out_error < 1.5 * best.leave_one_out_error:
        return False
    if best.error > RESOLVED * size:
        if seen[-1].causal > _ALL_CAUSAL:
            return False
        # A long delay looks flat too, but it does not get worse at the samples left out.
        trusted = min(seen, key=lambda iterate: iterate.leave_one_out_error)
        grown = _is_past(seen[-1], trusted, _LOOK_AHEAD_UNRESOLVED)
        return grown and seen[-1].leave_one_out_error > 1.05 * trusted.leave_one_out_error
    return _is_past(seen[-1], best, _LOOK_AHEAD)


def _is_past(latest: Iterate, best: Iterate, look_ahead: tuple[float, int]) -> bool:
    return order_of(latest.poles) >= look_ahead[0] * order_of(best.poles) + look_ahead[1]
