"""A frequency sweep that resolves every pole, and the peaks along it."""

from collections.abc import Callable

import numpy as np

from synth.core.arrays import Array

# Grid steps as a fraction of the distance over which the poles let a response change.
# At this one a lone resonance is seen within a few percent of its height.
_STEP = 0.4
# This far beyond the poles the response is close to its first-order term, so a few points do.
_BEYOND_POLES = 30
_TAILS = np.array([1 / 300, 1 / 30, 1 / 4])
_INFINITY = 1e18  # times the highest frequency: every partial fraction is below eps
TOP_POINTS = len(_TAILS) + 1  # the points of a grid's upper tail, infinity included
# The density of the grid is integrated over a scaffold: so many points a decade, and around each
# pole offsets that grow by e, for a Q up to 1e12, out to so many times its size.
_SCAFFOLD_PER_DECADE, _SCAFFOLD_OFFSETS, _SCAFFOLD_REACH = 5, np.sinh(np.arange(-30.0, 31.0)), 3
# Poles this near to each other, beside their distance from the axis, are alike: each then lies
# within the other's half-power width.
_CLUSTER = 0.5
_POLES_AT_ONCE = 100  # bounds the memory
# Round-off on a flat response makes any number of peaks. So many are refined, or one for each so
# many points of a long grid; true peaks are further apart than that.
_MOST_PEAKS, _POINTS_PER_PEAK = 40, 6
# A pass brackets a peak by this fraction of its last bracket on either side, so six times closer;
# all passes together leave 5e-10 of it.
_BRACKET_DIVISOR, _MOST_PASSES = 12, 12
# A peak is resolved when its neighbours are within round-off, or this share of its excess.
_FLAT, _RESOLVED = 1e-12, 3e-3
_LEAST_BEND = 1e-200  # gives a straight line a vertex, at a finite distance


def frequency_grid(poles: Array) -> Array:
    """Angular frequencies from zero to infinity, dense wherever the poles allow a peak."""
    poles = np.unique(poles[poles.imag >= 0]) if len(poles) else np.array([-1 + 0j])
    low, high = abs(poles).min() / _BEYOND_POLES, abs(poles).max() * _BEYOND_POLES
    wide = np.geomspace(low, high, int(_SCAFFOLD_PER_DECADE * np.log10(high / low)) + 2)
    offsets = poles.real[:, None] * _SCAFFOLD_OFFSETS
    near = (poles.imag[:, None] + offsets)[abs(offsets) < _SCAFFOLD_REACH * abs(poles)[:, None]]
    known = np.unique(np.r_[wide, near[(near > low) & (near < high)]])
    known, density = known / high, (high / known) ** 4
    poles = poles / high
    for chunk in np.array_split(poles, len(poles) // _POLES_AT_ONCE + 1):
        density += (1 / ((known[:, None] - chunk.imag) ** 2 + chunk.real**2) ** 2).sum(axis=1)
    density = density**0.25  # about one over the distance to the nearest pole
    length = np.r_[0, np.cumsum(np.diff(known) * np.sqrt(density[1:] * density[:-1]))]
    inner = np.interp(np.linspace(0, length[-1], int(length[-1] / _STEP) + 2), length, known) * high
    return np.r_[0, low * _TAILS, inner, high / _TAILS[::-1], high * _INFINITY]


def distinct(poles: Array) -> Array:
    """One of each cluster of poles. The modes of many ports crowd together, but in directions of
    their own, so they allow no sharper peak than one of them does."""
    level = np.round(np.log(-poles.real) / _CLUSTER)
    place = np.round(poles.imag / (_CLUSTER * np.exp(level * _CLUSTER)))
    return poles[np.unique(level + 1j * place, return_index=True)[1]]


def summits(grid: Array, heights: Array) -> tuple[Array, Array, Array]:
    """Index, estimated frequency and estimated height of each local maximum, ends included."""
    padded = np.r_[-np.inf, heights, -np.inf]
    index = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]))
    middle = np.clip(index, 1, len(grid) - 3)
    around = np.column_stack([middle - 1, middle, middle + 1])
    where, height = _vertex(grid[around], heights[around])
    edge = middle != index
    return index, np.where(edge, grid[index], where), np.where(edge, heights[index], height)


def refined(
    activity: Callable[[Array], Array], grid: Array, heights: Array, level: float, precise: bool
) -> tuple[Array, Array]:
    """The grid and its heights, with points at the top peak and any that may pass `level`."""
    most = max(_MOST_PEAKS, len(grid) // _POINTS_PER_PEAK)
    for _ in range(_MOST_PASSES if precise else 1):
        index, where, estimate = summits(grid, heights)
        before, after = np.maximum(index - 1, 0), np.minimum(index + 1, len(grid) - 2)
        drop = heights[index] - np.minimum(heights[before], heights[after])
        matters = estimate + drop / 2 > min(level, heights.max())
        unresolved = drop > _FLAT + _RESOLVED * abs(heights[index] - level)
        chosen = np.flatnonzero(matters & unresolved & (index > 0) & (index < len(grid) - 2))
        chosen = chosen[np.argsort(-(estimate + drop / 2)[chosen])[:most]]
        if not len(chosen):
            break
        points, reach = where[chosen], (grid[after] - grid[before])[chosen] / _BRACKET_DIVISOR
        if precise:
            points = np.r_[points, abs(points - reach), points + reach]
        grid, first = np.unique(np.r_[grid, points], return_index=True)
        heights = np.r_[heights, activity(points)][first]
    return grid, heights


def _vertex(x: Array, y: Array) -> tuple[Array, Array]:
    """The top of the parabola through each row's three points."""
    rise = (y[:, 1] - y[:, 0]) / (x[:, 1] - x[:, 0])
    fall = (y[:, 2] - y[:, 1]) / (x[:, 2] - x[:, 1])
    bend = np.minimum((fall - rise) / (x[:, 2] - x[:, 0]), -_LEAST_BEND)
    where = np.clip((x[:, 0] + x[:, 1]) / 2 - rise / (2 * bend), x[:, 0], x[:, 2])
    return where, y[:, 0] + (where - x[:, 0]) * (rise + bend * (where - x[:, 1]))
