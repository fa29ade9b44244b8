"""When a network's waves arrive: the delay of each port's main path, and the echoes of it."""

from dataclasses import dataclass

import numpy as np

from synth.core import work
from synth.core.arrays import TINY, Array
from synth.diagnosis.delays import path_delays

_FEWEST_SAMPLES = 32  # with fewer, a transform cannot tell an arrival from its side lobes
FEWEST_TURNS = 2.0  # across the band; a lumped network of low order turns less
_EVEN = 1e-3  # steps that differ by less than this share repeat every arrival at 1/step
_MOST_TURNS = 2e4  # bounds a transform's length; a kilometre of cable to 4 GHz
_TRANSMITS = 0.05  # a port that passes less than this on is timed by its reflection
_STEADY = 0.3  # a path that agrees less with a pure delay is made of resonances or noise
_LEAD = 1 / 12  # of a turn a sample: a smaller advance is of a fixture de-embedded too far
_MOST_HIDDEN = 8  # whole turns between two samples that are looked for
_INTERCEPT = np.pi / 12  # ripple and skin effect move the phase at DC by less than this
LOWEST = 8  # samples that show the phase at DC: they span a few periods of a mismatch's ripple
_BINS_PER_TURN = 8  # at the latest time, so moving a sample to its bin turns it by 23° at most
_STEPS_PER_CELL = 2  # the fewest times in 1/bandwidth, the width of an arrival
_LOW_SHARE = 4  # the lowest of so many parts of a sweep shows its loss, and not yet its connectors
_SIGNIFICANT = 4.0  # standard errors
_TRANSITS = 4  # after so many, little is left even of a badly matched cable's wave
# The length of a connector's response: so many cells, and this share of the delay.
_REACH_CELLS, _REACH_SHARE = 6.0, 0.04


@dataclass(frozen=True, eq=False)
class Transit:
    """The main paths of S data."""

    delays: Array  # (N,) s, one way, along each port's strongest path; 0 where it has no delay
    partners: Array  # (N,) the port at the other end of that path, or the port itself
    period: float  # s, after which an even sweep repeats every arrival; otherwise infinite
    turns: float  # of the longest path's phase across the band
    step: float  # turns of that phase between two samples, at the median step


def transit_of(hertz: Array, s: Array) -> Transit | None:
    """None unless some port's main path is delayed by a few turns of phase."""
    hertz, s = hertz[hertz > 0], s[hertz > 0]
    if len(hertz) < _FEWEST_SAMPLES:
        return None
    gap, period, ports = float(np.median(np.diff(hertz))), period_of(hertz), np.arange(s.shape[1])
    strength = np.sqrt(np.mean(abs(s[:: len(s) // _FEWEST_SAMPLES]) ** 2, axis=0))
    np.fill_diagonal(strength, _TRANSMITS)
    partners = strength.argmax(axis=0)
    paths = s[:, partners, ports]
    if abs(np.angle(paths[1:] * paths[:-1].conj())).sum(axis=0).max() < 2 * np.pi * FEWEST_TURNS:
        return None
    rough = path_delays(hertz, paths)
    found = np.array([_delay(hertz, paths[:, k], rough[k], period) for k in ports])
    if not found.any():
        return None
    delays = found / (1 + (partners == ports))
    return Transit(delays, partners, period, found.max() * np.ptp(hertz), found.max() * gap)


def period_of(hertz: Array) -> float:
    """The time after which an even sweep repeats every arrival; infinite for any other."""
    gaps = np.diff(hertz[hertz > 0])
    gap = float(np.median(gaps))
    # A few samples may have been left out, so whole multiples of the step count as even.
    even = abs(gaps / gap - np.maximum(np.round(gaps / gap), 1)).max() < _EVEN
    return 1 / gap if even else np.inf


def unfolded_delays(hertz: Array, paths: Array, noise: float = 0.0) -> Array:
    """The group delays (P,) of paths (K, P), with the whole periods that an even sweep hides."""
    delays = path_delays(hertz, paths, noise)
    hertz, paths = hertz[hertz > 0], paths[hertz > 0]
    if len(hertz) < _FEWEST_SAMPLES or np.isinf(period := period_of(hertz)):
        return delays
    peaks = np.array([_delay(hertz, *pair, period) for pair in zip(paths.T, delays, strict=True)])
    return delays + (peaks > 0) * period * np.round((peaks - delays) / period)


def impulse(hertz: Array, values: Array, latest: float) -> tuple[Array, Array]:
    """Times from 0 to `latest`, and |mean of values·exp(jωt)| at each, for any spacing."""
    width = 1 / (_BINS_PER_TURN * latest)
    bins = np.round((hertz - hertz[0]) / width).astype(int)
    size = 1 << int(_STEPS_PER_CELL * bins[-1]).bit_length()
    work.add(10 * work.VALUE * size)
    spectrum = np.zeros(size, complex)
    np.add.at(spectrum, bins, values)
    sizes = abs(np.fft.ifft(spectrum)[: size // _BINS_PER_TURN]) * size / len(hertz)
    return np.arange(len(sizes)) / (size * width), sizes


def reach(delay: float, bandwidth: float) -> float:
    """How far, in seconds, an echo may lie from a multiple of `delay`."""
    return _REACH_CELLS / bandwidth + _REACH_SHARE * delay


def scattered_rms(hertz: Array, s: Array, transit: Transit) -> float:
    """About the rms of what arrives at no multiple of the main delays, for an even sweep."""
    if np.isinf(transit.period):
        return np.nan
    places = np.round((hertz - hertz[0]) * transit.period).astype(int)
    window, count, total = np.hanning(len(hertz)), places[-1] + 1, 0.0
    times = np.arange(count) / count * transit.period
    for port, delay in enumerate(transit.delays):
        column = np.zeros((count, s.shape[1]), complex)
        column[places] = s[:, :, port] * window[:, None]
        offsets = (times[:, None] - delay * np.arange(_TRANSITS + 1)) % transit.period
        apart = np.minimum(offsets, transit.period - offsets).min(axis=1)
        elsewhere = apart > reach(delay, np.ptp(hertz))
        total += (abs(np.fft.ifft(column, axis=0)[elsewhere]) ** 2).sum() * count
    return float(np.sqrt(total / (window**2).sum() / s[0].size))


def _delay(hertz: Array, path: Array, rough: float, period: float) -> float:
    """The time of a path's peak, given its group delay; 0 if it has no delay to speak of."""
    band = np.ptp(hertz)
    wrapped = rough < 0
    if wrapped and (np.isinf(period) or -rough < max(_LEAD * period, FEWEST_TURNS / band)):
        return 0.0
    rough += period if wrapped else 0
    if not FEWEST_TURNS < rough * band < _MOST_TURNS:
        return 0.0
    span = min(rough, period / 2)
    times, sizes = impulse(hertz, path * _turned(hertz, rough - span / 2), span)
    peak = rough - span / 2 + times[sizes.argmax()]
    if sizes.max() < _STEADY * abs(path).mean() or (wrapped and _leads(hertz, path, peak)):
        return 0.0
    return peak if np.isinf(period) else peak + period * _hidden_turns(hertz, path, peak, period)


def _leads(hertz: Array, path: Array, peak: float) -> bool:
    """A loss that grows as √f comes with an equal lag. Data with the opposite phase sign shows it
    as a lead."""
    count = max(len(hertz) // _LOW_SHARE, LOWEST)
    x, flat = hertz[:count] / hertz[count - 1], path[:count] * _turned(hertz[:count], peak)
    basis = np.column_stack([np.sqrt(x), x, np.ones(count)])
    parts = np.column_stack([np.unwrap(np.angle(flat)), -np.log(abs(flat) + TINY)])
    inverse = np.linalg.pinv(basis)
    lead, loss = inverse[0] @ parts
    doubt = np.linalg.norm(inverse[0]) * np.std(parts[:, 0] - basis @ inverse @ parts[:, 0])
    return bool(lead > max(abs(loss) / 2, _SIGNIFICANT * doubt, np.finfo(float).eps ** 0.5))


def _hidden_turns(hertz: Array, path: Array, peak: float, period: float) -> int:
    """Whole turns between samples. Each moves the phase at DC, where a path is real, unless the
    sweep starts at a multiple of its step."""
    low = hertz[:LOWEST]
    if low[0] * period > LOWEST:  # too far to continue the phase
        return 0
    phase = np.unwrap(np.angle(path[:LOWEST] * _turned(low, peak)))
    at_dc = np.polyfit(low * period, phase, 1)[1]
    at_dc = at_dc + 2 * np.pi * low[0] * period * np.arange(_MOST_HIDDEN + 1)
    if abs(np.sin(at_dc[0])) < np.sin(_INTERCEPT) and np.cos(at_dc[0]) > 0:
        return 0
    upright = np.flatnonzero(np.cos(at_dc) > np.cos(_INTERCEPT))
    inverts = np.cos(at_dc[0]) < -np.cos(_INTERCEPT)
    return int(upright[0]) if len(upright) and not inverts else 0


def _turned(hertz: Array, delay: float) -> Array:
    return np.exp(2j * np.pi * hertz * delay)
