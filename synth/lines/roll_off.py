"""Terms that fall away above the band, where no sample keeps their sum below unit gain.

Cuts could only change the coefficients. But a roll-off lags, so the delays have to give way to it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from synth.core.arrays import Array
from synth.lines.assembly import Assembly
from synth.lines.enforcement import LEAST_MARGIN, peaks
from synth.lines.entry import ABOVE, CELL, SHORTEST, Entry
from synth.lines.pruning import pruned, with_fewer_poles
from synth.lines.search import thinned

# The price of a term above the band, in units of the error: the first, its factor wherever the gain
# is still too high, and how often. The last is far more than any fit is worth.
_FIRST_PRICE, _DEARER, _MOST_PRICES = 0.05, 2.5, 10
_LEFT_TO_CUTS = 10.0  # times the error: an excess that cuts remove at little cost
# What cuts are expected to cost for an excess of 1, in units of the error. Empirical: from 3 to 30,
# the rms of three generated cables moves by up to a factor of four, and stays below 5e-4.
_COST_OF_CUTS = 10.0
_STEPS = 15  # of refinement at each price
# Time taken from each line, and a comb of poles that can lag by as much and then cut off. The
# steeper a roll-off, the longer its lag.
_ROOM = (
    (CELL, np.array([-0.5 + 0.25j, -0.45 + 0.7j, -0.4 + 1.1j, -0.3 + 1.45j, -0.8 + 2.2j])),
    (1.7 * CELL, np.r_[np.linspace(-0.4 + 0.15j, -0.25 + 1.5j, 6), -0.8 + 2.2j]),
)
_LEANER = 1.1  # what each kind of pruning may multiply the cost of an entry with room by


def rolled_off(assembly: Assembly, error: float) -> Iterator[Assembly]:
    """With its own poles, then with ever more room. `error` is the rms that is to be kept."""
    thin = [replace(each, target=thinned(each.target)) for each in assembly.entries]
    for lag, poles in ((0.0, np.zeros(0)), *_ROOM):
        entries = [_with_room(each, lag, poles) for each in thin] if lag else thin
        entries = list(_quiet(replace(assembly, entries=entries), error).entries)
        if lag:
            entries = [_lean(each, error) for each in entries]
            entries = list(_quiet(replace(assembly, entries=entries), error).entries)
        pairs = zip(entries, assembly.entries, strict=True)
        yield replace(assembly, entries=[replace(new, target=old.target) for new, old in pairs])


def _with_room(entry: Entry, lag: float, poles: Array) -> Entry:
    if not len(entry.used):
        return entry
    delays = entry.delays[np.unique(entry.places()[0])]
    delays = np.maximum(delays - lag, np.minimum(delays, SHORTEST))
    target = replace(entry.target, earliest=entry.target.earliest - lag)
    return Entry(target, delays, np.r_[entry.poles, poles], entry.ridge)


def _quiet(assembly: Assembly, error: float) -> Assembly:
    """The price rises wherever the gain is too high, until cuts do the rest for less. It draws the
    terms to zero, so past that point it would spend accuracy on gain that is allowed."""
    known = [each.quiet for each in assembly.entries if each.quiet is not None]
    quiet = known[0] if known else np.zeros(len(ABOVE))
    best, least = assembly, np.inf
    for raised in range(_MOST_PRICES + 1):
        x, excess = peaks(assembly.model(assembly.solution), assembly.top)
        over = (x > ABOVE[0]) & (excess > max(_LEFT_TO_CUTS * error, LEAST_MARGIN))
        spent = _at_samples(assembly)
        if (cost := np.hypot(spent, _COST_OF_CUTS * error * excess[over].max(initial=0))) < least:
            best, least = assembly, cost
        if not over.any() or spent > least or raised == _MOST_PRICES:
            break
        after = np.searchsorted(ABOVE, x[over]).clip(max=len(ABOVE) - 1)
        near = np.isin(np.arange(len(ABOVE)), np.r_[after - 1, after])
        quiet = np.maximum(quiet * np.where(near, _DEARER, 1), _FIRST_PRICE * error)
        entries = [replace(each, quiet=quiet).refined(_STEPS) for each in assembly.entries]
        assembly = replace(assembly, entries=entries)
    return best


def _at_samples(assembly: Assembly) -> float:
    """The rms error without the prices."""
    squares = [(each.residual[: len(each.target.row)] ** 2).sum() for each in assembly.entries]
    return float(np.average(squares, weights=[len(each) for each in assembly.places]) ** 0.5)


def _lean(entry: Entry, error: float) -> Entry:
    if entry.kept is not None:
        return entry
    entry = with_fewer_poles(entry, max(_LEANER * entry.cost, error**2))
    return pruned([entry], np.ones(1), _LEANER * entry.cost)[0]
