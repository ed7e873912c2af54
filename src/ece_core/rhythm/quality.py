"""Where a lead cannot be read: invalid samples, saturation, a flat line, or noise alone.

No rule knows the gain or the converter's range. docs/rhythm.md lists them.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ece_core.beats.filters import runs
from ece_core.support.arrays import Bools, Float32s, Floats

SHORTEST_LOSS_S = 0.5  # anything shorter is bridged, as fibrillation often grazes the rails
_SHORTEST_FLAT_S = 2.0  # longer than the pause between two slow beats
_DENSE_WINDOW_S = 3.0
_DENSE_SHARE = 0.5
_RAIL_WINDOW_S = 5
_RAIL_TOLERANCE = 0.002  # of the range nearby
_RAIL_CLEARANCE = 0.25  # of that range, from the median
_RAIL_SHARE = 0.03
_FLAT_STEPS = 2.5  # a converter's last bit flickers on a dead lead
_FAINT_SHARE = 0.03  # of the lead's usual height
_SHORTEST_SILENCE_S = 4
_NOISE_HZ = 12.0  # fibrillation is slower
_NOISE_KURTOSIS = 3.8  # Gaussian noise has 3, and beats far more


def long_runs(mask: Bools, least: float) -> Bools:
    """`mask` without its runs of fewer than `least` points."""
    bounds = runs(mask)
    kept = np.zeros(len(mask), dtype=bool)
    for start, stop in bounds[bounds[:, 1] - bounds[:, 0] >= least]:
        kept[start:stop] = True
    return kept


def moving_mean(values: Floats | Bools, width: int) -> Floats:
    """The mean of the `width` rows around each row, or of those that exist."""
    before, after = width // 2, width - width // 2 - 1
    sums = np.cumsum(
        np.pad(values, [(before + 1, after)] + [(0, 0)] * (values.ndim - 1)), axis=0, dtype=float
    )
    places = np.arange(len(values))
    counts = np.minimum(places, before) + np.minimum(places[::-1], after) + 1
    return ((sums[width:] - sums[:-width]).T / counts).T


def bridge_invalid(samples: Floats) -> Floats:
    """Draw straight lines across invalid samples."""
    valid = np.isfinite(samples)
    if valid.all():
        return samples
    if not valid.any():
        return np.zeros(len(samples))
    return np.interp(np.arange(len(samples)), np.flatnonzero(valid), samples[valid])


def lost_samples(samples: Floats, fs: float) -> Bools:
    """Mark the stretches that are invalid, saturated or level."""
    bridged = bridge_invalid(samples)
    spoilt = ~np.isfinite(samples) | _on_a_rail(bridged, fs)
    lost = _level(bridged, fs)
    if spoilt.mean() * len(samples) >= SHORTEST_LOSS_S * fs:
        dense = moving_mean(spoilt, round(_DENSE_WINDOW_S * fs)) > _DENSE_SHARE
        lost |= dense | long_runs(spoilt, SHORTEST_LOSS_S * fs)
    return lost


def silent_seconds(band: Float32s, rate: int) -> Bools:
    """Mark the whole seconds of a band-passed lead that hold next to nothing, or only hiss or hum."""
    seconds = band[: len(band) // rate * rate].reshape(-1, rate)
    heights = np.ptp(seconds, axis=1)
    usual = float(np.percentile(heights, 75)) or float(heights.max()) or 1.0
    moments = np.empty((3, len(seconds)))
    for first in range(0, len(seconds), 3600):
        hour = seconds[first : first + 3600].astype(float) / usual
        squares = hour * hour
        for row, values in zip(moments, (squares, squares * squares, np.diff(hour) ** 2), strict=True):
            row[first : first + 3600] = values.mean(axis=1)
    power, fourth, change = (sliding_window_view(np.pad(row, 1, "edge"), 3).mean(axis=1) for row in moments)
    is_fast = change > power * (2 * np.sin(np.pi * _NOISE_HZ / rate)) ** 2
    is_noise = moving_mean(is_fast & (fourth < _NOISE_KURTOSIS * power**2), 5) > 0.5
    is_noise = moving_mean(long_runs(is_noise, _SHORTEST_SILENCE_S), 5) > 0  # the windows blurred its ends
    return is_noise | long_runs(heights < _FAINT_SHARE * usual, _SHORTEST_SILENCE_S)


def _block_extremes(samples: Floats, size: int, blocks: int) -> tuple[Floats, Floats]:
    """The lowest and highest value in the `blocks` blocks of `size` samples around each block."""
    starts = np.arange(0, len(samples), size)
    low, high = (
        extreme.reduce(
            sliding_window_view(np.pad(extreme.reduceat(samples, starts), blocks // 2, "edge"), blocks),
            axis=1,
        )
        for extreme in (np.minimum, np.maximum)
    )
    return low, high


def _on_a_rail(samples: Floats, fs: float) -> Bools:
    size = round(fs)
    low, high = _block_extremes(samples, size, _RAIL_WINDOW_S)
    span, middle = high - low, np.median(samples[::7])

    def by_sample(values: Floats | Bools) -> NDArray[Any]:
        return np.repeat(values, size)[: len(samples)]

    def is_often(mask: Bools) -> Bools:
        counts = np.add.reduceat(mask, np.arange(0, len(mask), size), dtype=float)
        return moving_mean(counts, _RAIL_WINDOW_S) > _RAIL_SHARE * size

    at_low = samples <= by_sample(low + _RAIL_TOLERANCE * span)
    at_high = samples >= by_sample(high - _RAIL_TOLERANCE * span)
    # A noiseless baseline may itself be an extreme, so one near the median needs the other rail too.
    both = is_often(at_low) & is_often(at_high)
    at_low &= by_sample(both | (abs(low - middle) > _RAIL_CLEARANCE * span))
    at_high &= by_sample(both | (abs(high - middle) > _RAIL_CLEARANCE * span))
    return at_low | at_high


def _level(samples: Floats, fs: float) -> Bools:
    steps = np.abs(np.diff(samples, prepend=samples[0]))
    level = long_runs(steps == 0, _SHORTEST_FLAT_S * fs)
    if steps.any():
        size = round(fs / 4)
        low, high = _block_extremes(samples, size, 3)
        flickers = long_runs(high - low <= _FLAT_STEPS * steps[steps > 0].min(), 4 * _SHORTEST_FLAT_S)
        level |= np.repeat(flickers, size)[: len(samples)]
    return level
