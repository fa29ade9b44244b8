"""What can be told about data without fitting it, and so why a fit may fall short."""

from dataclasses import dataclass

import numpy as np

from synth.core.arrays import Array, rms, transposed
from synth.core.data import FrequencyData
from synth.diagnosis.arrivals import period_of, unfolded_delays
from synth.diagnosis.causality import noncausal_rms
from synth.diagnosis.noise import noise_by_entry

_ENTRIES = 96  # of a larger matrix, an even spread of this many stands for the rest
_ROUNDING = 1e-6  # a file's digits alone cause gain or asymmetry up to about this
_CALIBRATION = 5e-3  # the asymmetry that a calibration leaves in a reciprocal device
_CLEAR_OF_NOISE = 5.0  # a path this strong has a phase that is good to about ten degrees
_STRONG_PATH = 0.3  # within 10 dB of the strongest


@dataclass(frozen=True)
class Diagnosis:
    """Figures are in S at the data's references. None means too few samples to tell."""

    peak_gain: float  # the largest singular value
    peak_frequency: float  # Hz
    active_share: float  # of the samples, those with gain
    floor: float  # no passive model has a lower rms error
    asymmetry: float  # rms of (S − Sᵀ) / 2
    noise: float | None  # rms
    delay: float | None  # s, the longest group delay among the strong paths
    cycles: float | None  # turns of phase that this delay makes across the band
    undersampled: tuple[float, ...]  # Hz, where the samples do not trace the response
    noncausal: float | None  # rms of what only unstable poles explain; 0 without such signs

    @property
    def passive(self) -> bool:
        return self.peak_gain <= 1 + _ROUNDING

    @property
    def reciprocal(self) -> bool:
        """Within the noise, or the half percent that a calibration leaves."""
        return self.asymmetry <= max(_CALIBRATION * self.peak_gain, 2 * (self.noise or 0))

    @property
    def leads(self) -> bool:
        """Whether the output comes before the input."""
        return (self.cycles or 0) < -0.25


def diagnose(data: FrequencyData) -> Diagnosis:
    """Measure passivity, reciprocity, noise, delay, sampling and causality."""
    frequencies, s = data.frequencies, data.to("S").values
    gains = np.linalg.svd(s, compute_uv=False)
    excess = np.maximum(gains - 1, 0)
    entries = s.reshape(len(s), -1)
    if entries.shape[1] > _ENTRIES:
        # Steps of the golden ratio never fall into step with the rows of the matrix.
        spread = np.arange(_ENTRIES) * (np.sqrt(5) - 1) / 2 % 1
        entries = entries[:, np.unique((spread * entries.shape[1]).astype(int))]
    noises = noise_by_entry(frequencies, entries)
    noise = None if noises is None else rms(noises)
    delay = _delay(frequencies, s, noise or 0)
    cycles = None if delay is None else delay * float(np.ptp(frequencies))
    # Past half a turn a sample, the samples of a delay are also those of a lead.
    folded = delay is not None and delay > period_of(frequencies) / 2
    return Diagnosis(
        peak_gain=float(gains.max()),
        peak_frequency=float(frequencies[gains[:, 0].argmax()]),
        active_share=float(np.mean(excess[:, 0] > _ROUNDING)),
        floor=rms(excess) / data.ports**0.5,
        asymmetry=rms(s - transposed(s)) / 2,
        noise=noise,
        delay=delay,
        cycles=cycles,
        undersampled=_undersampled(frequencies, entries, noises),
        noncausal=None if folded else noncausal_rms(frequencies, entries, noise or 0),
    )


def _delay(frequencies: Array, s: Array, noise: float) -> float | None:
    """The longest delay among the strong paths."""
    if len(frequencies) < 4:
        return None
    strength = np.sqrt(np.mean(np.abs(s) ** 2, axis=0))
    paths = strength * (1 - np.eye(len(strength)))
    if paths.max() <= max(
        _CLEAR_OF_NOISE * noise, _ROUNDING
    ):  # nothing passes: time the reflections
        paths = strength
    if paths.max() <= _CLEAR_OF_NOISE * noise:
        return None
    strongest = np.argsort(-paths, axis=None)[:_ENTRIES]
    chosen = strongest[paths.ravel()[strongest] >= _STRONG_PATH * paths.max()]
    entries = s.reshape(len(s), -1)[:, chosen]
    delays = unfolded_delays(frequencies, entries, noise)
    return float(delays[np.abs(delays).argmax()]) + 0.0


def _undersampled(frequencies: Array, entries: Array, noises: Array | None) -> tuple[float, ...]:
    """Where the polar trace turns by more than a right angle between two long steps."""
    steps = np.diff(entries, axis=0)
    long = np.maximum(0.1 * np.abs(entries).max(axis=0), 1e-3)
    if noises is not None:
        # Capped, because wholly undersampled data passes for noise.
        long = np.maximum(long, np.minimum(8 * noises, 0.2))
    both_long = np.minimum(np.abs(steps[1:]), np.abs(steps[:-1])) > long
    sharp = (steps[1:] * steps[:-1].conj()).real < 0
    return tuple(frequencies[1:-1][(both_long & sharp).any(axis=1)].tolist())
