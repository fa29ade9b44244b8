"""The noise of frequency samples."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from synth.core.arrays import TINY, Array

_WIDTH = 9  # samples in a difference, which cancels polynomials up to the seventh degree
_FEWEST_SAMPLES = 16  # two differences that share no more than an end
_NEIGHBOURS = 25  # about eight independent differences, so a median is good to about a half
_MEDIAN = np.sqrt(np.log(2))  # of the magnitude of complex Gaussian noise, over its rms
_SAME, _COARSEST = 1e-14, 2e-3  # a repeat, to round-off; no file rounds to fewer than three digits
_BLOCK = 64  # samples in a transform: one delay then fills a fifth of the bins
_KAISER = 20  # this window leaks less than the rounding of a file with nine digits
_QUIET = 0.25  # the share of the bins that is taken to hold only noise
_SPECTRAL_DOUBT = 2.5  # one block in some hundreds shows this many times less noise than there is


def noise_by_entry(frequencies: Array, entries: Array) -> Array | None:
    """The rms noise of each entry. Either estimate can only be raised by the signal."""
    if len(frequencies) < _FEWEST_SAMPLES:
        return None
    noise = _noise_from_differences(frequencies, entries)
    if len(frequencies) >= _BLOCK:
        spectral = _noise_from_spectra(entries)
        # Choosing the lower of two fair estimates would bias the result.
        noise = np.where(spectral < 0.7 * noise, spectral, noise)
    return noise


def roughness(frequencies: Array, values: Array) -> Array:
    """What is left of values (K, …) without their smooth part: a stand-in for each one's noise,
    of the same size and with the same correlation between entries. Zero for too few samples."""
    count = len(frequencies)
    if count < _FEWEST_SAMPLES:
        return 0 * values
    starts = np.arange(count - _WIDTH + 1)
    shares = _differences(frequencies, starts).reshape(-1, _WIDTH, *[1] * (values.ndim - 1))
    rough = sum(shares[:, k] * values[k : k + len(starts)] for k in range(_WIDTH))
    return np.pad(rough, [(_WIDTH // 2,) * 2] + [(0, 0)] * (values.ndim - 1), mode="reflect")


def local_level(sizes: Array, width: int = _NEIGHBOURS) -> Array:
    """The rms of noise whose magnitudes are `sizes` (K, Q), from the samples around each one."""
    windows = _windows(len(sizes), width)
    return _along_sweep(np.median(sizes[windows], axis=1) / _MEDIAN, windows)


def safe_level(sizes: Array) -> Array:
    """As `local_level`, but seldom too low. A median of few samples follows a short stretch of
    noise, and somewhere in a sweep is half the truth by chance; one of many is neither."""
    return np.maximum(local_level(sizes), local_level(sizes, 4 * _NEIGHBOURS))


def hidden_rounding(entries: Array) -> Array:
    """A stand-in for the rounding of entries (K, Q) where they repeat from sample to sample. Such
    a stretch is smooth, but known only to the step that ends it."""
    found = np.zeros(entries.shape)
    for part in (entries.real, entries.imag, abs(entries)):
        steps = abs(np.diff(part, axis=0))
        repeats = steps < _SAME * abs(part[1:])
        repeats |= steps == 0
        beside = np.pad(repeats[1:], ((0, 1), (0, 0))) | np.pad(repeats[:-1], ((1, 0), (0, 0)))
        last_digit = np.where(beside & ~repeats, steps, np.inf).min(axis=0, initial=np.inf)
        last_digit[last_digit > _COARSEST] = 0
        found[1:] = np.maximum(found[1:], repeats * last_digit / np.sqrt(12))
    if not found.any():
        return found
    return found * np.exp(2j * np.pi * np.random.default_rng(0).random(found.shape))


def white_share(entries: Array, levels: Array) -> Array:
    """How much of the `levels` (K, Q) of roughness in `entries` can be noise, from 0 to 1.

    A signal that turns fast from sample to sample is rough too. But it fills few bins of a short
    transform along the sweep, and noise fills them all.
    """
    if len(entries) < _BLOCK // 2:
        return np.ones(levels.shape)
    windows = _windows(len(entries), _BLOCK)
    white = np.array([_quiet_bins(entries[each].T) for each in windows]) ** 0.5
    ratios = _SPECTRAL_DOUBT * white / (levels[windows[:, windows.shape[1] // 2]] + TINY)
    return _along_sweep(np.minimum(ratios, 1), windows)


def _windows(count: int, width: int) -> Array:
    """Indices (windows, width) of runs of samples that overlap by half."""
    width = min(width, count)
    starts = np.unique(np.r_[0 : count - width : width // 2 + 1, count - width])
    return starts[:, None] + np.arange(width)


def _along_sweep(values: Array, windows: Array) -> Array:
    """Values at the middles of the windows, interpolated to every sample."""
    middles = windows[:, windows.shape[1] // 2]
    place = np.interp(np.arange(windows[-1, -1] + 1), middles, np.arange(len(middles)))
    below, share = place.astype(int), (place % 1)[:, None]
    return values[below] * (1 - share) + values[np.minimum(below + 1, len(middles) - 1)] * share


def _differences(frequencies: Array, starts: Array) -> Array:
    """High divided differences, which cancel a smooth response on any grid and leave the noise."""
    x = frequencies[starts[:, None] + np.arange(_WIDTH)]
    x = (x - x[:, :1]) / np.ptp(x, axis=1, keepdims=True)
    shares = 1 / (x[:, :, None] - x[:, None, :] + np.eye(_WIDTH)).prod(axis=2)
    return shares / np.linalg.norm(shares, axis=1, keepdims=True)


def _noise_from_differences(frequencies: Array, entries: Array) -> Array:
    starts = np.unique(np.linspace(0, len(frequencies) - _WIDTH, 2000).astype(int))
    windows = entries[starts[:, None] + np.arange(_WIDTH)]
    rough = np.einsum("kw,kwe->ke", _differences(frequencies, starts), windows)
    return np.median(abs(rough), axis=0) / _MEDIAN


def _noise_from_spectra(entries: Array) -> Array:
    hop = max(_BLOCK // 4, len(entries) // 200)
    blocks = sliding_window_view(entries, _BLOCK, axis=0)[::hop]  # (blocks, entries, _BLOCK)
    return np.sqrt(np.median(_quiet_bins(blocks), axis=0))


def _quiet_bins(blocks: Array) -> Array:
    """The power of the white noise in each block (…, samples), from its quietest bins."""
    window = _window(blocks.shape[-1])
    power = np.sort(abs(np.fft.fft(blocks * window)) ** 2)
    return power[..., int(_QUIET * len(window))] / -np.log(1 - _QUIET)


@cache
def _window(width: int) -> Array:
    window = np.kaiser(width, _KAISER)
    return window / np.linalg.norm(window)
