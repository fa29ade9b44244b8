"""The policy at 0 Hz: what a model holds there, at what price, and what is said about it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from synth.core.arrays import Array, frozen
from synth.core.data import FrequencyData, TransientData
from synth.core.errors import InputError
from synth.core.model import PoleResidueModel
from synth.core.parameters import convert, renormalize, units
from synth.diagnosis.channel import channel_of, conductors
from synth.diagnosis.dc import Continuation, continuation
from synth.diagnosis.gain import AMPLIFIER_GAIN
from synth.diagnosis.late_start import filled
from synth.pipeline.options import Options

# Files carry few digits, so a lossless DC sample shows this much gain by rounding alone.
_ROUNDING = 1e-5
# Up to this much gain, the nearest passive matrix still holds the right DC resistances.
_SLIGHT_GAIN = 1e-3
# Holding DC may raise the error by this factor before it counts as inconsistent with the band.
_PRICE = 1.04
# Under relative weights the lowest samples dominate the error, and DC matters as much as they do.
_PRICE_IN_CIRCUIT = 2.0
# An estimate needs a pole or two that the fit has not placed. Past this factor it is wrong.
_PRICE_OF_AN_ESTIMATE = 10.0
# A change in S this large is nearer to swapping a through for a reflection than to a trend.
_JUMP = 0.7
# Turns of a channel's phase at its first sample. Up to the first, the lowest samples still look
# like a coil and a capacitor. At the second, an echo has turned by a right angle below them.
_TURNED, _LATE = 0.05, 0.125


@dataclass(frozen=True, eq=False)
class DirectCurrent:
    """What to hold at 0 Hz."""

    response: Array | None  # (N, N) normalised; None holds nothing
    status: str  # what to report if it is held: "exact", "stated", "fitted" or "extrapolated"
    note: str = ""
    trend: Continuation | None = None  # of the lowest samples, if there is none at 0 Hz

    @property
    def slack(self) -> float:
        """How far S may move from the response: not at all, unless that is only an estimate."""
        return self.trend.tolerance if self.trend else 0.0

    def is_affordable(self, held: float, free: float, relative: bool) -> bool:
        """Whether to hold it, given the errors with and without. A stated one always is."""
        price = _PRICE_OF_AN_ESTIMATE if self.trend else _PRICE_IN_CIRCUIT if relative else _PRICE
        return self.response is None or self.status == "stated" or held <= price * free

    def is_settled(self, model: PoleResidueModel) -> bool:
        """Whether the model's response at DC follows from what is known."""
        return self.status != "extrapolated" or self.is_known(model)

    def is_known(self, model: PoleResidueModel) -> bool:
        """Whether the model holds a response at DC, or agrees with the lowest samples' trend."""
        if self.response is not None:
            return True
        return self.trend is not None and self.trend.admits(model.response([0.0], "S")[0].real)

    def released(self) -> "DirectCurrent":
        """What is left once holding it has proved too costly."""
        if self.response is None or self.status == "extrapolated":
            return replace(self, response=None)
        note = "The 0 Hz sample disagrees with the rest of the data, so it is not held exactly."
        return DirectCurrent(None, "fitted", note)


UNKNOWN = DirectCurrent(None, "extrapolated")


def note_on(dc: DirectCurrent, model: PoleResidueModel, data: FrequencyData | TransientData) -> str:
    """A sentence for the user, or none."""
    if dc.status != "stated" or not isinstance(data, FrequencyData):
        return dc.note
    # A pole far below the band joins any stated DC to the data, so the rms shows no mistake.
    first = int(np.argmax(data.frequencies > 0))
    lowest = data.select(slice(first, first + 1)).to("S").values
    jump = abs(model.response([0.0], "S") - lowest).max()
    if jump < _JUMP:
        return ""
    return (
        f"The stated DC response differs from the lowest sample by {jump:.2g} in S; check it. "
        "--dc short grounds every port and --dc open isolates every port; for a path between "
        "ports, give a file with a 0 Hz sample."
    )


def with_stated(data: FrequencyData, dc: Any) -> FrequencyData:
    """`data` with the stated response as its 0 Hz sample; unchanged for "auto" and "off"."""
    if not is_stated(dc):
        return data
    if data.derivatives is not None:
        raise InputError("a stated DC response has no derivatives; add a 0 Hz sample instead")
    above = data.select(data.frequencies > 0)
    values: Any = np.concatenate([_stated(dc, data)[None], above.values])
    return replace(above, frequencies=np.r_[0, above.frequencies], values=values)


def bridged(data: FrequencyData, options: Options) -> tuple[FrequencyData, DirectCurrent] | None:
    """A channel's data continued to 0 Hz, if it starts so late that a fit could do anything below
    it: even pass a step before its delay, or with the wrong sign."""
    if not options.continues_to_dc or data.kind != "S":
        return None
    channel = channel_of(data) if data.frequencies[0] > 0 and data.derivatives is None else None
    if channel is None or channel.delay * data.frequencies[0] < _LATE:
        return None
    found = conductors(channel, data)
    if found is None or np.linalg.norm(data.values[0], 2) > AMPLIFIER_GAIN:
        return None
    whole = filled(data, found.response, channel.delay)
    return whole, DirectCurrent(found.response, "extrapolated", "", found)


def is_stated(dc: Any) -> bool:
    """Whether the option gives the response itself."""
    return not (isinstance(dc, str) and dc in ("auto", "off"))


def requirement(data: FrequencyData, dc: Any, passive: bool) -> DirectCurrent:
    """What `data`, which already includes any stated response, asks for."""
    if data.frequencies[0] > 0:
        return UNKNOWN
    if isinstance(dc, str) and dc == "off":
        return DirectCurrent(None, "fitted")
    stated = is_stated(dc)
    sample = data.values[0] / units(data.kind, data.z0)
    if abs(sample.imag).max() > _SLIGHT_GAIN * max(abs(sample).max(), 1):
        return DirectCurrent(None, "fitted", "The 0 Hz sample is not real, so it is not held.")
    nearest = _nearest_passive(sample.real, data.kind) if passive else sample.real
    distance = np.linalg.norm(nearest - sample, 2)
    if distance <= _ROUNDING:
        return DirectCurrent(nearest, "stated" if stated else "exact")
    if stated:
        raise InputError("the stated DC response is not passive; correct it or turn passivity off")
    if distance > _SLIGHT_GAIN:
        return DirectCurrent(None, "fitted", "The 0 Hz sample is not passive, so it is not held.")
    note = (
        f"The 0 Hz sample is {distance:.1e} away from a real, passive matrix; "
        "the model holds the nearest one instead."
    )
    return DirectCurrent(nearest, "fitted", note)


def continued(
    dc: DirectCurrent, data: FrequencyData, free: PoleResidueModel, options: Options, active: bool
) -> DirectCurrent:
    """Where the data has no 0 Hz sample, what its lowest samples lead to. `free` is a first fit,
    which is right about DC on clean data and can be anywhere on noisy data."""
    if dc is not UNKNOWN:
        return dc
    waves = data.to("S")
    if (
        not active
        and (channel := channel_of(waves))
        and channel.delay * waves.frequencies[0] > _TURNED
    ):
        found = conductors(channel, waves)
    else:
        found = continuation(waves, free, active)
    if found is None:
        return dc
    # A given order has no poles to spare for it, and Y or Z may be infinite there.
    if options.dc == "off" or options.fixed_order or data.kind != "S":
        return replace(dc, trend=found)
    response = found.response
    if found.admits(own := free.response([0.0])[0].real):
        response = own if active else _nearest_passive(own, "S")
    return replace(dc, response=response, trend=found)


def _nearest_passive(sample: Array, kind: str) -> Array:
    if kind == "S":
        u, gains, v = np.linalg.svd(sample)
        return sample - (u * np.maximum(gains - 1, 0)) @ v
    losses, v = np.linalg.eigh((sample + sample.T) / 2)
    return sample - (v * np.minimum(losses, 0)) @ v.T


def _stated(dc: Any, data: FrequencyData) -> Array:
    n = data.ports
    if isinstance(dc, str):
        if dc not in ("open", "short"):
            raise InputError(f"dc is {dc!r}; use auto, off, open, short or the response at 0 Hz")
        s = np.eye(n) * (1 if dc == "open" else -1)
    elif isinstance(dc, FrequencyData):
        if dc.frequencies[0] > 0 or dc.ports != n:
            raise InputError(f"{dc.source or 'dc'} needs a 0 Hz sample with {n} ports")
        s = renormalize(dc.select(slice(1)).to("S").values[0].real, dc.z0, data.z0)
    else:
        matrix = np.atleast_2d(frozen(dc, float, "dc"))
        if matrix.shape != (n, n):
            raise InputError(f"dc has shape {matrix.shape}; expected ({n}, {n})")
        return matrix
    try:
        return convert(s, "S", data.kind, data.z0)
    except np.linalg.LinAlgError:
        raise InputError(
            f"the stated DC response is infinite as {data.kind}; fit S instead"
        ) from None
