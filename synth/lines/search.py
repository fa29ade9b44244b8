"""All entries of S: how far each one grows, and which of its coefficients stay."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.core import work
from synth.lines.entry import Entry, Target
from synth.lines.growth import Timing, moves, size_of, started, unknowns
from synth.lines.pruning import pruned

_SEARCHED = 1000  # samples: several for each coefficient of the largest entry
_LOWEST = 100  # of those, all the lowest, where skin effect changes fastest
# An unknown takes 1/equations of the squared error from pure noise, and the best of many tried a
# few times that. Without a tolerance a move must do clearly better, and with one a little.
_BEYOND_NOISE, _BEYOND_NOISE_ON_DEMAND = 5.0, 1.5
# Without a tolerance, an element must take this share off its entry's squared error: 200 of them
# then halve the rms. Reflections from all along a cable are dearer than that.
_WORTH = 0.007
_PATIENCE = 2  # moves that may fall short in a row, since a pole often pays only with the next
_LONGEST = work.SECOND / 2  # for one entry: several times what that of a cable takes
_POLISH = 15  # steps of refinement at the end
_STALLED = 0.1  # of the squared error: entries that can still grow are not worth it with less
# Without a tolerance, pruning may multiply an entry's squared error by this: 17% of its rms, as for
# a rational model that misses its target.
_PRUNED = 1.37


@dataclass(frozen=True, eq=False)
class Wanted:
    """One entry to fit."""

    places: tuple[tuple[int, int], ...]  # its row and column, and their mirror image if reciprocal
    target: Target
    timing: Timing
    enough: float  # the rms at which it needs no more, if there is no tolerance


def fit_each(wanted: Sequence[Wanted], report: Callable[[str], None]) -> list[Entry]:
    """Each entry until it is close enough, or more elements buy too little."""
    found = []
    for number, each in enumerate(wanted, 1):
        report(f"fitting arrivals, entry {number} of {len(wanted)}")
        best = entry = started(thinned(each.target), each.timing)
        misses, deadline = 0, work.done() + _LONGEST
        while (
            best.squared_error > each.enough**2 and misses <= _PATIENCE and work.done() < deadline
        ):
            tried = []
            for bigger in moves(entry, each.timing):
                tried.append(bigger)
                if _pays(best, bigger, _BEYOND_NOISE, _WORTH):
                    best, entry, misses = bigger, bigger, 0
                    break
            else:
                if not tried or not len(best.poles) and _is_noise(entry, tried):
                    break
                entry, misses = min(tried, key=lambda one: one.squared_error), misses + 1
        whole = _completed(best, each)
        allowed = _PRUNED * whole.cost if whole.cost > each.enough**2 else each.enough**2
        found += pruned([whole], np.ones(1), allowed)
    return found


def fit_within(wanted: Sequence[Wanted], aim: float, report: Callable[[str], None]) -> list[Entry]:
    """The entry with the most error grows, until the squared errors add up to `aim`."""
    entries = [started(thinned(each.target), each.timing) for each in wanted]
    counts = np.array([len(each.places) for each in wanted])
    misses = np.zeros(len(wanted))
    while (errors := counts * [each.squared_error for each in entries]).sum() > aim:
        open_errors = errors / counts * (misses <= _PATIENCE)
        # Entries that can still grow are not worth it once the stalled ones are far worse.
        if (open_errors * counts).sum() <= _STALLED * errors.sum() * (errors.sum() > 2 * aim):
            break
        report(f"fitting arrivals, {sum(map(size_of, entries))} elements")
        k = int(open_errors.argmax())
        tried = []
        for bigger in moves(entries[k], wanted[k].timing):
            tried.append(bigger)
            if _pays(entries[k], bigger, _BEYOND_NOISE_ON_DEMAND, 0.0):
                entries[k], misses[k] = bigger, 0
                break
        else:
            misses[k] += 1
            entries[k] = min([entries[k], *tried], key=lambda one: one.squared_error)
    return [_completed(entry, each) for entry, each in zip(entries, wanted, strict=True)]


def _pays(entry: Entry, bigger: Entry, beyond_noise: float, worth: float) -> bool:
    gain = np.log(entry.squared_error / bigger.squared_error) if bigger.squared_error else np.inf
    by_chance = (unknowns(bigger) - unknowns(entry)) / (len(entry.residual) - unknowns(entry))
    return bool(gain > max(beyond_noise * by_chance, worth * (size_of(bigger) - size_of(entry))))


def _is_noise(entry: Entry, tried: Sequence[Entry]) -> bool:
    return not any(_pays(entry, each, _BEYOND_NOISE, 0.0) for each in tried)


def thinned(target: Target) -> Target:
    """A scattered choice of the samples, which unlike every n-th one hides no delay."""
    count = len(target.x)
    if count <= _SEARCHED:
        return target
    upper = np.arange(_LOWEST, count - 1)
    chosen = np.random.default_rng(0).choice(upper, _SEARCHED - _LOWEST - 1, replace=False)
    keep = np.r_[:_LOWEST, np.sort(chosen), count - 1]
    weights = target.weights[keep] * np.where(keep < _LOWEST, 1, np.sqrt(len(upper) / len(chosen)))
    return Target(target.x[keep], target.values[keep], weights, target.earliest)


def _completed(entry: Entry, wanted: Wanted) -> Entry:
    whole = replace(wanted.target, earliest=entry.target.earliest)
    return replace(entry.refined(_POLISH), target=whole)
