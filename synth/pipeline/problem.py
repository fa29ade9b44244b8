"""From data and options to a method that is ready to run."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from synth.core.arrays import Array, frozen, rms
from synth.core.data import FrequencyData, TransientData
from synth.core.errors import InputError
from synth.diagnosis.channel import outliers
from synth.diagnosis.noise import noise_by_entry
from synth.fitting.basis import order_of
from synth.fitting.method import Method
from synth.fitting.methods.vector import VectorFitting
from synth.fitting.samples import Samples
from synth.fitting.weights import given_weights, sample_weights
from synth.pipeline.dc import DirectCurrent, bridged, is_stated, with_stated
from synth.pipeline.options import Options

_ESTIMATE_ERROR = 0.01  # rms in S, of the samples that fill the gap below a late start
_FEWEST_SAMPLES = 3  # two determine one pole with nothing left to check it by


@dataclass(frozen=True, eq=False)
class Problem:
    """One fit, set up."""

    given: FrequencyData | TransientData  # the user's data within the band: errors refer to it
    covered: FrequencyData | TransientData  # the same, with the samples of zero weight in between
    fitted: FrequencyData | TransientData  # in the model's kind, with any stated DC sample
    method: Method | None  # None for an RLC network, which has a search of its own
    plain: bool  # whether the method's error is the rms that is reported
    start: Array | None  # the user's starting poles, normalised
    outliers: tuple[float, ...] = ()  # Hz: the samples that were left out unasked
    dc: DirectCurrent | None = None  # what `fitted` was continued to, if it was


def part_of(
    data: FrequencyData | TransientData, options: Options, part: str | None
) -> tuple[FrequencyData | TransientData, Options, tuple[str, ...]]:
    """A two-terminal part out of its fixture, with notes on that; other data as it is."""
    if part is None and options.circuit == "states":
        return data, options, ()
    if options.delays == "on":
        raise InputError("a two-terminal part has no lines; leave out --delays on")
    from synth.parts.extraction import extract

    name, notes = data.source or "the data", tuple[str, ...]()
    if isinstance(data, TransientData) and (options.circuit == "rlc" or data.ports > 1):
        raise InputError(
            f"{name} holds waveforms; fit them without --part and --circuit, write the model "
            "with --touchstone, and fit that file"
        )
    if part is not None and isinstance(data, FrequencyData):
        data, notes = extract(data, part)
        if isinstance(options.dc, FrequencyData):
            options = replace(options, dc=extract(options.dc, part).data)
    if data.ports != 1:
        remedy = "add --part series or --part shunt" if data.ports == 2 else "use --circuit states"
        raise InputError(f"{name} has {data.ports} ports, and --circuit rlc writes one; {remedy}")
    return data, replace(options, delays="off"), notes


def set_up(data: FrequencyData | TransientData, options: Options, target: float) -> Problem:
    """Choose the samples, the model's kind, the weights and the method."""
    if isinstance(data, TransientData):
        from synth.pipeline.waveforms import transient_method

        method = transient_method(data, options)
        return Problem(data, data, data, method, False, _user_poles(options, method))
    if data.derivatives is not None and options.method != "vf":
        raise InputError(
            f"the {options.method} method has no equations for frequency derivatives; "
            "use the vf method, or leave the derivatives out"
        )
    weights = given_weights(options.weights, len(data.frequencies))
    keep = np.ones(len(data.frequencies), bool)
    if options.band is not None:
        keep = (data.frequencies >= options.band[0]) & (data.frequencies <= options.band[1])
    if isinstance(weights, np.ndarray):
        keep &= weights > 0
        weights = weights[keep]
    left_out: tuple[float, ...] = ()
    if options.weights is None and data.kind == "S" and keep.any():
        lone = np.flatnonzero(keep)[outliers(data if keep.all() else data.select(keep))]
        keep[lone], left_out = False, tuple(data.frequencies[lone].tolist())
    needed = _FEWEST_SAMPLES if data.derivatives is None else 2
    if keep.sum() < needed:
        remedy = "supply more" if keep.all() else "widen the band"
        raise InputError(
            f"{data.source or 'the data'}: too few samples to fit ({keep.sum()}); "
            f"at least {needed} frequencies are needed, so {remedy}"
        )
    given = data if keep.all() else data.select(keep)
    first, last = np.flatnonzero(keep)[[0, -1]]
    covered = given if keep[first:last].all() else data.select(slice(first, last + 1))
    fitted, dc = bridged(given, options) or (with_stated(given, options.dc), None)
    if isinstance(weights, np.ndarray) and len(weights) < len(fitted.frequencies):
        weights = np.r_[weights[0], weights]
    if options.method == "modal":
        from synth.fitting.methods.modal import modal_method

        fitted, method = modal_method(
            fitted,
            weights,
            options.parameter,
            options.external,
            options.proportional,
            options.relaxed,
        )
        return Problem(
            given, covered, fitted, method, False, _user_poles(options, method), left_out
        )
    fitted = fitted.to(options.parameter or data.kind)
    method = _frequency_method(
        fitted, _trust(fitted, given, target) if dc else weights, options, target
    )
    plain = fitted.kind == "S" and weights is None and not is_stated(options.dc)
    return Problem(
        given, covered, fitted, method, plain, _user_poles(options, method), left_out, dc
    )


def _trust(fitted: FrequencyData, given: FrequencyData, target: float) -> Array:
    """Weights under which an estimated sample's error counts as much as a measured one's noise."""
    noise = noise_by_entry(given.frequencies, given.values.reshape(len(given.values), -1))
    level = max(target, 0.0 if noise is None else rms(noise))
    estimated = (fitted.frequencies > 0) & (fitted.frequencies < given.frequencies[0])
    return np.where(estimated, min(level / _ESTIMATE_ERROR, 1), 1.0)


def _frequency_method(data: FrequencyData, weights: Any, options: Options, target: float) -> Method:
    searching = not options.fixed_order
    # A given order may fit far below the target, so then only round-off is symmetrised away.
    samples = Samples.of(data, sample_weights(data, weights), target / 30 if searching else 1e-9)
    if data.derivatives is not None:
        from synth.fitting.methods.derivatives import DerivativeFitting
        from synth.fitting.methods.resampling import resampled

        method = DerivativeFitting.of(data, samples, options.proportional, options.relaxed)
        return resampled(data, weights, method, target) if searching else method
    settings = (samples, options.proportional, options.relaxed, searching, searching)
    if options.method == "orthonormal":
        from synth.fitting.methods.orthonormal import OrthonormalFitting

        return OrthonormalFitting(*settings)
    if options.method == "barycentric":
        from synth.fitting.methods.barycentric import BarycentricFitting

        return BarycentricFitting(*settings)
    return VectorFitting(*settings)


def _user_poles(options: Options, method: Method) -> Array | None:
    """Starting poles in rad/s; a pair may be given by one member or by both."""
    if options.poles is None:
        return None
    given = frozen(options.poles, complex, "poles").ravel()
    if not len(given) or (given.real >= 0).any():
        raise InputError("starting poles must have negative real parts, in rad/s")
    upper = given[given.imag >= 0]
    lone = [
        p.conjugate()
        for p in given[given.imag < 0]
        if not np.isclose(upper, p.conjugate(), 1e-9, 0).any()
    ]
    poles = np.r_[upper, lone] / method.frame.top
    if len(np.unique(poles)) < len(poles):
        raise InputError("starting poles must be distinct")
    if options.order not in (None, order_of(poles)):
        raise InputError(f"the starting poles have order {order_of(poles)}, not {options.order}")
    return poles
