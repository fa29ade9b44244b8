"""How many of some ranked things, states or gains, a model needs. Each try costs states³."""

from collections.abc import Callable

import numpy as np

from synth.core.arrays import TINY, Array

_CLOSE = 0.03  # of the count: a finer one is not worth another try
_AIM = 0.8  # of the room, since a prediction is good to about a fifth and a miss costs a try
_LARGEST_STEP = 30.0  # in the predicted cost: a refit can hide a few weak states altogether
_PREDICTABLE = 200  # with so many, no single one decides the error
_MOST_TRIES = 8  # bisection alone would narrow a thousand counts to four


def fewest(
    spent: Callable[[int], float], part: float, costs: Array, first: int, most: int
) -> int | None:
    """The lowest count, up to `most`, that has `spent` at most `part`; None if there is none.

    `costs` are what leaving out each thing adds to the squared error, up to a common factor. Each
    try measures that factor, and so predicts the next.
    """
    left_out = np.r_[np.cumsum(costs[::-1])[::-1], 0] + TINY
    low, high, count, at_high = 0, most + 1, int(np.clip(first, 1, most)), 0.0
    for _ in range(_MOST_TRIES):
        share = spent(count) / part
        low, high, at_high = (low, count, share) if share <= 1 else (count, high, at_high)
        step = np.clip(_AIM / max(share, TINY), _LARGEST_STEP**-2, _LARGEST_STEP)
        predicted, close = int(np.sum(left_out > step * left_out[count])), int(_CLOSE * high)
        near = high > _PREDICTABLE and at_high > _AIM / 3 and predicted >= high - close
        if high - low <= 1 + close or near:
            break
        margin = max((high - low) // 4 * (low > 0 and high <= most), close, 1)
        count = int(np.clip(predicted, low + margin, high - (margin if high <= most else 1)))
    return high if high <= most else None
