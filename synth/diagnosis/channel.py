"""Channels: networks that join their ports in pairs, with a delay.

Without that delay a through path is smooth, so it can be continued to DC and each sample of it can
be held against its neighbours.
"""

from dataclasses import dataclass

import numpy as np

from synth.core.arrays import Array
from synth.core.data import FrequencyData
from synth.diagnosis.arrivals import FEWEST_TURNS, LOWEST, unfolded_delays
from synth.diagnosis.dc import Continuation

_THROUGH = 0.5  # a path that carries a quarter of the power or less is one of several
_BASEBAND = 0.05  # a sweep that starts higher in its band may be of a waveguide or a filter
_INTERCEPT = np.pi / 6  # ripple and skin effect move the phase at DC by less than this
_NEIGHBOURS = 8  # five more than a parabola needs
# Out of line is this far in S, and this many times as far as any neighbour. A resonance that does
# that is ten times narrower than a step, so the sweep does not describe it.
_FAR, _TIMES_SCATTER = 0.05, 10.0
_ISOLATED = 3.0  # a sample this many times below the next may show a blocking capacitor


@dataclass(frozen=True, eq=False)
class Channel:
    """The through paths of S data."""

    paths: tuple[tuple[int, int], ...]  # (far, near) ports, with near < far
    delays: Array  # s, one for each path

    @property
    def delay(self) -> float:
        """The longest."""
        return float(abs(self.delays).max())

    def flattened(self, data: FrequencyData) -> Array:
        """The paths (K, P) without their delays."""
        far, near = np.transpose(self.paths)
        turns = np.outer(data.frequencies, self.delays)
        return data.values[:, far, near] * np.exp(2j * np.pi * turns)


def channel_of(data: FrequencyData) -> Channel | None:
    """For S data; None unless each port has one strong, delayed path from low frequencies up."""
    data = data.select(data.frequencies > 0)
    hertz, ports = data.frequencies, np.arange(data.ports)
    if len(hertz) < 4 * LOWEST or data.ports % 2 or hertz[0] > _BASEBAND * hertz[-1]:
        return None
    strength = np.median(abs(data.values[:LOWEST]), axis=0)
    partner = strength.argmax(axis=0)
    paired = (partner[partner] == ports) & (partner != ports)
    if not paired.all() or strength[partner, ports].min() < _THROUGH:
        return None
    near = ports[ports < partner]
    delays = unfolded_delays(hertz, data.values[:, partner[near], near])
    if abs(delays).min() * np.ptp(hertz) < FEWEST_TURNS:
        return None
    return Channel(tuple(zip(partner[near].tolist(), near.tolist(), strict=True)), delays)


def outliers(data: FrequencyData) -> Array:
    """The indices of a channel's lone samples that are out of line. None is at 0 Hz."""
    channel = channel_of(data)
    if channel is None:
        return np.zeros(0, int)
    first = int(data.frequencies[0] == 0)
    hertz, flat = data.frequencies[first:], channel.flattened(data)[first:]
    own = np.arange(len(hertz))[:, None]
    around = np.clip(own - _NEIGHBOURS // 2, 0, len(hertz) - _NEIGHBOURS - 1)
    around = around + np.arange(_NEIGHBOURS)
    around += around >= own  # (K, neighbours)
    offsets = hertz[around] - hertz[own]
    basis = (offsets / abs(offsets).max(axis=1, keepdims=True))[..., None] ** np.arange(3)
    parabolas = np.linalg.pinv(basis) @ flat[around]
    scatter = abs(basis @ parabolas - flat[around]).max(axis=1)
    is_out = abs(flat - parabolas[:, 0]) > np.maximum(_FAR, _TIMES_SCATTER * scatter)
    is_out[0] &= hertz[1] < _ISOLATED * hertz[0]
    return first + np.flatnonzero(is_out.any(axis=1))


def conductors(channel: Channel, data: FrequencyData) -> Continuation | None:
    """S at 0 Hz if each path is a resistance there; None if their phases do not lead to one."""
    lowest = data.select(slice(max(LOWEST, np.sum(data.frequencies < 2 * data.frequencies[0]))))
    hertz, flat = lowest.frequencies / lowest.frequencies[-1], channel.flattened(lowest)
    phases = np.polyfit(hertz, np.unwrap(np.angle(flat), axis=0), 1)[1]
    if abs(np.sin(phases)).max() > np.sin(_INTERCEPT):
        return None
    # Skin effect's loss goes as √f down to a corner that the samples do not show.
    # What a line of another impedance reflects is not lost, and at DC it passes.
    ends = [port for _, port in channel.paths]
    entering = np.maximum(1 - abs(lowest.values[:, ends, ends]) ** 2, _THROUGH**2)
    nepers = np.log(entering) / 2 - np.log(abs(flat) + np.finfo(float).eps)
    slope, left = np.polyfit(np.sqrt(hertz), nepers, 1)
    most = np.maximum(left + slope * np.sqrt(hertz[0]), 0)
    doubt = most / 2 + np.std(nepers - np.outer(np.sqrt(hertz), slope), axis=0)
    sizes = np.exp(-np.clip(left, most / 4, most))
    response, slack = np.zeros((data.ports, data.ports)), np.zeros(data.ports)
    for (far, near), size, phase, each in zip(channel.paths, sizes, phases, doubt, strict=True):
        own = np.median(lowest.values[:, [far, near], [far, near]].real)
        response[far, near] = response[near, far] = size * np.sign(np.cos(phase))
        # A series resistance reflects all that it does not pass, and a matched pad nothing.
        response[[far, near], [far, near]] = np.clip(own, 0, 1 - size)
        slack[[far, near]] = each
    return Continuation(response, np.eye(data.ports), slack, float(slack.min()))
