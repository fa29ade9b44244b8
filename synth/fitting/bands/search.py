"""The order search of a long channel, at a cost that grows about as its order does.

A relocation costs samples × order². So the band is divided into parts that overlap, each grows
poles of its own, and those inside each part's own range make the model of the whole.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeGuard

import numpy as np

from synth.core.arrays import TINY, Array, rms
from synth.core.threads import on_all_cores
from synth.fitting import order
from synth.fitting.basis import order_of
from synth.fitting.iteration import RESOLVED
from synth.fitting.method import Iterate, Method
from synth.fitting.methods.vector import VectorFitting
from synth.fitting.order import Progress, Search
from synth.fitting.samples import Samples

# Up to the first order, one search of the whole band takes a fraction of a second. It is left
# there if it has a delay to follow and is far from its target, and at the second in any case.
_EARLY_ORDER, _LATE_ORDER = 100, 300
_LONG_DELAY, _FAR = 24, 30.0  # turns of phase over the band; times the target
# A turn takes a pair of poles, and its echo two more, so a part gets an order of about 100.
_ORDER_FOR_A_TURN, _TURNS_IN_A_PART, _FEWEST_PARTS = 4, 16, 4
_FEWEST_SAMPLES = 40  # in a part's own range; fewer would leave little but its two ends
# A fit's last few poles at either end make up for all beyond, so they must fall in the overlap.
_OVERLAP = 0.2
_FIRST_ORDER = 24  # below the two poles a turn that any part needs
# Neighbours' poles are out of step at their border. Each reaches over it by this share of the
# spacing of its own, so that no gap is left.
_REACH = 0.5
_JOINED = 0.9  # of the target: what the parts aim at together, since joining them adds error
_MENDINGS = 2  # each aims lower by what the join has missed
_COHERENT = 0.9  # the share of a response's power that one delay predicts from the last sample
_STRONGEST = 8  # responses in which to look for a delay


def search(
    method: Method, start: Array, target: float, max_order: int, report: Progress, most_work: float
) -> Search:
    """As `order.search`, but part by part once the order proves to be high."""
    if not divides(method):
        return order.search(method, start, target, max_order, report, None, most_work)
    turns = turns_of(method.samples, target)

    def is_long(seen: Sequence[Iterate]) -> bool:
        iterate = seen[-1]
        reached, far = order_of(iterate.poles), iterate.error > _FAR * target
        pays = iterate.causal > order.CAUSAL or iterate.error > RESOLVED * method.size
        early = reached >= _EARLY_ORDER and far and turns >= _LONG_DELAY
        # Under a tight limit, only a search of the whole band knows where poles do most good.
        room = max_order >= max(_LATE_ORDER, 2 * turns)
        return pays and room and (early or reached >= _LATE_ORDER)

    first = None
    if order_of(start) < _LATE_ORDER:
        first = order.search(method, start, target, max_order, report, is_long, most_work)
        if first.stop != "left":
            return first
        start = first.best.poles
    found = _joined(method, _parts(method, turns, start), target, max_order, report)
    return found.after(first) if first else found


def divides(method: Method) -> TypeGuard[VectorFitting]:
    """Whether the method, and the number of its samples, allow a search part by part."""
    if not isinstance(method, VectorFitting) or method.proportional or not method.smoothing:
        return False
    return len(_edges(method.frequencies, 2)) > 2


def turns_of(samples: Samples, target: float) -> float:
    """The most turns of phase over the band that a steady delay gives any response that matters."""
    responses, strengths = samples.compressed
    strong, steps = responses[:_STRONGEST][strengths[:_STRONGEST] > target], np.diff(samples.omega)
    products = strong[:, 1:] * strong[:, :-1].conj()
    angles, weights = -np.angle(products), abs(products)
    delays = (weights * angles).sum(axis=1) / (weights @ steps + TINY)
    predicted = abs((products * np.exp(1j * delays[:, None] * steps)).sum(axis=1))
    steady = predicted > _COHERENT * (abs(strong) ** 2).sum(axis=1)
    # A resonance low in a logarithmic sweep has a long delay, but only for a turn.
    turned = np.minimum(delays * steps.sum(), angles.sum(axis=1))
    return float(turned[steady].max(initial=0) / (2 * np.pi))


def _edges(omega: Array, count: int) -> Array:
    """Of up to `count` equal ranges, since a delay spreads its poles evenly."""
    while count > 1 and np.histogram(omega, count)[0].min() < _FEWEST_SAMPLES:
        count -= 1
    return np.linspace(omega[0], omega[-1], count + 1)


@dataclass(frozen=True, eq=False)
class _Part:
    """One range of the band, and its search so far. Frequencies are in units of its own top."""

    method: Method
    top: float
    low: float  # of its own range; infinite at the ends of the band
    high: float
    share: float  # of all samples
    start: Array
    growth: Iterator[Iterate]
    seen: tuple[Iterate, ...] = ()
    exhausted: bool = False

    @classmethod
    def of(cls, whole: VectorFitting, low: float, high: float, known: Array) -> _Part:
        samples, overlap = whole.samples, _OVERLAP * (high - low)
        omega = samples.omega
        share = float(np.mean((omega >= low) & (omega <= high)))
        used = (omega >= low - overlap) & (omega <= high + overlap)
        top = float(omega[used][-1])
        values, weights = samples.values[used], samples.weights[used]
        own = replace(samples, omega=omega[used] / top, values=values, weights=weights)
        method = replace(whole, samples=own)
        low, high = -np.inf if low == omega[0] else low, np.inf if high == omega[-1] else high
        start = known[(known.imag > low - overlap) & (known.imag < high + overlap)] / top
        most = order.determined(method)
        if not _FIRST_ORDER <= order_of(start) <= most:
            start = method.start(min(_FIRST_ORDER, most))
        growth = order.growing(method, start, most)
        return cls(method, top, low / top, high / top, share, start, growth)

    def grown(self) -> _Part:
        iterate = next(self.growth, None)
        if iterate is None:
            return replace(self, exhausted=True)
        seen = (*self.seen, order.kept(iterate))
        return replace(self, seen=seen, exhausted=order.stalled(seen, self.method.size))

    def poles(self, iterate: Iterate) -> Array:
        """Those in its own range, in the units of the whole band."""
        poles = iterate.poles
        reach = _REACH * np.ptp(iterate.frequencies) / len(poles)
        return self.top * poles[(poles.imag > self.low - reach) & (poles.imag < self.high + reach)]

    def best(self, target: float, price: float) -> Iterate:
        """`price` is the squared error of the whole that one more pole has to remove."""
        if order.meets(self.seen[-1], target):
            return self.seen[-1]
        return min(
            self.seen,
            key=lambda each: (
                self.share * order.score(each) ** 2 + price * order_of(self.poles(each))
            ),
        )

    def is_worth_growing(self, target: float, price: float) -> bool:
        """Not if even an exact fit could not pay for the next step."""
        latest = self.seen[-1]
        pays = self.share * latest.error**2 > price * order.GROWTH * order_of(self.poles(latest))
        return pays and not self.exhausted and not order.meets(latest, target)


def _parts(method: VectorFitting, turns: float, known: Array) -> list[_Part]:
    edges = _edges(method.frequencies, max(round(turns / _TURNS_IN_A_PART), _FEWEST_PARTS))
    return [_Part.of(method, low, high, known) for low, high in pairwise(edges)]


def _joined(
    method: Method, parts: list[_Part], target: float, max_order: int, report: Progress
) -> Search:
    steps: list[tuple[Array, float]] = []  # the poles and the error at each order on the way
    aim, parts = target, on_all_cores(_Part.grown, parts)
    for _ in range(1 + _MENDINGS):
        parts, chosen, limited = _grown(parts, aim, max_order, steps, report)
        poles, expected = _whole(parts, chosen)
        best = _measured(method, _within(method, poles, expected, max_order), expected, chosen)
        if best.error <= target or expected > aim or limited:
            break
        aim = _JOINED * expected * target / best.error
    reached = order_of(best.poles)
    report(f"order {reached}: rms {best.error:.2e}")
    stop = "tolerance" if best.error <= target else "limit" if limited else "noise"
    lower = [(poles, error) for poles, error in steps if order_of(poles) < reached]
    history = (*((order_of(poles), error) for poles, error in lower), (reached, best.error))
    return Search(best, stop, history)


def _grown(
    parts: list[_Part],
    target: float,
    max_order: int,
    steps: list[tuple[Array, float]],
    report: Progress,
) -> tuple[list[_Part], list[Iterate], bool]:
    """The parts grown in step, each one's best fit, and whether the order's limit ended that.

    They share one price for a pole, so a quiet part does not follow detail that the noise of
    another makes worthless.
    """
    price = 0.0
    while True:
        poles, error = _whole(parts, [part.best(target, price) for part in parts])
        reached = order_of(poles)
        price = order.PRICE * error**2 / max(reached, 1)
        if not steps or reached > order_of(steps[-1][0]):
            steps.append((poles, error))
        report(f"order {reached} in {len(parts)} bands: rms {error:.2e}")
        wanted = [part for part in parts if part.is_worth_growing(target, price)]
        if not wanted or reached >= max_order:
            return parts, [part.best(target, price) for part in parts], reached >= max_order
        wanted.sort(key=lambda part: -len(part.seen[-1].poles))  # the longest jobs first
        grown = dict(zip(wanted, on_all_cores(_Part.grown, wanted), strict=True))
        parts = [grown.get(part, part) for part in parts]


def _whole(parts: list[_Part], chosen: list[Iterate]) -> tuple[Array, float]:
    """The poles and the expected error of the whole."""
    pairs = list(zip(parts, chosen, strict=True))
    squares = sum(part.share * iterate.error**2 for part, iterate in pairs)
    return np.concatenate([part.poles(iterate) for part, iterate in pairs]), float(np.sqrt(squares))


def _within(method: Method, poles: Array, level: float, max_order: int) -> Array:
    """The poles, without the weakest if there are too many."""
    while (surplus := order_of(poles) - max_order) > 0:
        iterate = method.thinned(order_of(poles)).solve(poles, level)
        # Neighbours stand in for each other, so only a few go at once.
        count = min(-(-surplus // 2), max(int(order.PRUNED * len(poles)), 1))
        poles, level = np.delete(poles, np.argsort(iterate.significance)[:count]), iterate.error
    return poles


def _measured(method: Method, poles: Array, level: float, parts: list[Iterate]) -> Iterate:
    """The fit of the whole band. It is not relocated, so normal equations will do for its error,
    in a third of the time; the error at samples left out is the parts'."""
    error = method.error_of(method.thinned(order_of(poles)).model_set(poles, level, False).model())
    left_out = max(error, rms(np.array([each.leave_one_out_error for each in parts])))
    none = np.zeros(0)
    return Iterate(poles, error, left_out, error, none, none, none, order.never_advanced)
