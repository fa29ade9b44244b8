"""How many of the ranked states a budget needs, in few tries: each costs states³."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from synth.core.arrays import TINY, Array

_WIDENING = 1.5  # of a bracket that proves too low
# From this size on the count is bisected to a coarser share.
_LARGE, _FINE, _COARSE = 300, 0.03, 0.12
# A prediction aims at this share of the squared error that it may add, since it is good to about a
# fifth, and a miss costs another try.
_AIM = 0.75
_MOST_PREDICTIONS, _LARGEST_STEP = 4, 10.0  # the second in that sum of squares


@dataclass(frozen=True)
class Levels:
    """Errors: of the full model before and after enforcement, and what a reduced one may have.
    Enforcement will cost that about what it has cost the full one."""

    free: float
    enforced: float
    budget: float


def by_bisection(suffices: Callable[[int], bool], low: int, high: int, most: int) -> int:
    """From above `low`, where `high` is expected to suffice and `most` is the limit."""
    while True:
        while high - low > max(1, high * (_FINE if high < _LARGE else _COARSE)):
            middle = (low + high) // 2
            low, high = (low, middle) if suffices(middle) else (middle, high)
        if high == most or suffices(high):
            return high
        low, high = high, min(int(_WIDENING * high) + 1, most)


def by_prediction(
    error: Callable[[int], float], hsv: Array, first: int, most: int, levels: Levels
) -> int:
    """For a long channel, whose squared `error` before enforcement grows nearly in proportion to
    the sum of the squares of the `hsv` left out. The count that it ends with may be untried."""
    tails = np.r_[np.cumsum(hsv[::-1] ** 2)[::-1], 0] + TINY
    room, base, count = levels.budget**2 - levels.enforced**2, levels.free**2, first
    tried: dict[int, float] = {}
    for _ in range(_MOST_PREDICTIONS):
        tried[count] = error(count) ** 2
        if len(tried) > 1:  # the poles of an enforced model cannot follow all that the fit did
            (one, first_square), (other, square) = list(tried.items())[-2:]
            slope = (square - first_square) / (tails[other] - tails[one] + TINY)
            base = np.clip(square - slope * tails[other], levels.free**2, levels.enforced**2)
        shares = {each: (square - base) / room for each, square in tried.items()}
        high = min((each for each, share in shares.items() if share <= 1), default=None)
        low = max((each for each, share in shares.items() if share > 1), default=0)
        # Refitting can remove more error than a few weak states add, which predicts nothing.
        wanted = tails[count] * _AIM / max(shares[count], _AIM / _LARGEST_STEP)
        count = min(max(int(np.sum(tails > wanted)), low + 1), most)
        if count in tried or (high and count >= (1 - _FINE) * high):
            break
    return high or count
