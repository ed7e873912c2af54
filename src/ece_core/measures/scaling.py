"""Exponents from a straight line on log-log axes: Hurst's, DFA's and Higuchi's."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import Undefined
from ece_core.support.jit import kernel

_HURST_SIZES = 20
_ROUNDING = 1e-11  # a fluctuation this much smaller than the series' values is rounding error


class PowerLaw(NamedTuple):
    """Values by scale, and the least-squares line through their logarithms."""

    scales: Floats
    values: Floats
    slope: float
    intercept: float

    @property
    def fitted(self) -> Floats:
        return np.exp(self.intercept) * self.scales**self.slope


def slopes(x: Floats, y: Floats) -> Floats:
    """The least-squares slope against x along the last axis of y."""
    centred = x - x.sum() / len(x)
    return (y * centred).sum(axis=-1) / (centred * centred).sum()


@kernel
def fit_logarithms(scales: Floats, values: Floats) -> tuple[float, float, float]:
    """The least-squares slope and intercept on log-log axes, and the SD of the local slopes."""
    count, origin_x, origin_y = len(scales), math.log(scales[0]), math.log(values[0])
    x = y = sum_x = sum_y = sum_xx = sum_xy = mean_slope = slope_squares = 0.0
    for i in range(1, count):
        next_x, next_y = math.log(scales[i]) - origin_x, math.log(values[i]) - origin_y
        local, x, y = (next_y - y) / (next_x - x), next_x, next_y
        sum_x, sum_y, sum_xx, sum_xy = sum_x + x, sum_y + y, sum_xx + x * x, sum_xy + x * y
        deviation = local - mean_slope  # Welford's update
        mean_slope += deviation / i
        slope_squares += deviation * (local - mean_slope)
    slope = (sum_xy - sum_x * sum_y / count) / (sum_xx - sum_x * sum_x / count)
    intercept = origin_y + sum_y / count - slope * (origin_x + sum_x / count)
    return slope, intercept, math.sqrt(slope_squares / (count - 1))


def fit_power_law(scales: Floats | Ints, values: Floats) -> PowerLaw:
    """Fit positive values."""
    scales = np.asarray(scales, np.float64)
    slope, intercept, _ = fit_logarithms(scales, values)
    return PowerLaw(scales, values, float(slope), float(intercept))


@kernel
def _mean_rescaled_ranges(x: Floats, sizes: Ints, kept_sizes: Floats, means: Floats) -> int:
    """Fill in the sizes that have a block which is not flat, with their mean R/S, and count them."""
    kept = 0
    for size in sizes:
        ratios, blocks = 0.0, 0
        for start in range(0, len(x) - size + 1, size):
            origin, mean = x[start], 0.0  # from which a flat block is exactly 0
            for i in range(np.uint64(start), np.uint64(start + size)):
                mean += x[i] - origin
            mean /= size
            walk = highest = lowest = squares = 0.0
            for i in range(np.uint64(start), np.uint64(start + size)):
                deviation = x[i] - origin - mean
                walk += deviation
                squares += deviation * deviation
                highest = highest if highest > walk else walk
                lowest = lowest if lowest < walk else walk
            if squares > 0:
                ratios += (highest - lowest) / math.sqrt(squares / size)
                blocks += 1
        if blocks:
            kept_sizes[kept], means[kept] = size, ratios / blocks
            kept += 1
    return kept


@lru_cache(maxsize=1024)
def _block_sizes(smallest: int, largest: int) -> Ints:
    spaced = smallest * (largest / smallest) ** (np.arange(_HURST_SIZES) / (_HURST_SIZES - 1))
    return np.array(sorted(set(map(round, spaced.tolist()))), np.int64)


def expected_rescaled_range(size: int) -> float:
    """Anis and Lloyd's mean R/S of independent Gaussian values, exact where S divides by n."""
    steps = np.arange(1, size)
    gammas = math.exp(math.lgamma((size - 1) / 2) - math.lgamma(size / 2))
    return gammas / math.sqrt(math.pi) * float(np.sqrt((size - steps) / steps).sum())


def rescaled_range(x: Floats, smallest: int = 16, corrected: bool = False) -> PowerLaw:
    """Mean R/S of blocks of up to 20 log-spaced sizes, from `smallest` to N / 2. The slope is Hurst's H.

    Flat blocks are left out. `corrected` divides by Anis and Lloyd's expectation and multiplies by √n,
    which makes H 0.5 plus the slope's excess over that of white noise.
    """
    if len(x) < 4 * smallest:
        raise Undefined(f"Blocks from {smallest} points need a window of {4 * smallest} or more.")
    sizes, ranges = np.empty(_HURST_SIZES), np.empty(_HURST_SIZES)
    kept = _mean_rescaled_ranges(x, _block_sizes(smallest, len(x) // 2), sizes, ranges)
    sizes, ranges = sizes[:kept], ranges[:kept]
    if len(sizes) < 3:
        raise Undefined("Nearly every block of the window is flat, so R/S has no slope.")
    if corrected:
        ranges *= np.sqrt(sizes) / [expected_rescaled_range(int(size)) for size in sizes]
    return fit_power_law(sizes, ranges)


@kernel
def _fluctuations(walk: Floats, sizes: Ints, fluctuations: Floats) -> None:
    for which in range(len(sizes)):
        size, squares = sizes[which], 0.0
        middle = (size - 1) / 2
        for start in range(0, len(walk) - size + 1, size):
            mean = slope = 0.0
            for i in range(size):
                mean += walk[np.uint64(start + i)]
                slope += walk[np.uint64(start + i)] * (i - middle)
            mean, slope = mean / size, slope * 12 / (size * (size * size - 1.0))
            for i in range(size):
                residual = walk[np.uint64(start + i)] - mean - slope * (i - middle)
                squares += residual * residual
        fluctuations[which] = math.sqrt(squares / (len(walk) - len(walk) % size))


def detrended_fluctuation(x: Floats, sizes: Ints) -> PowerLaw:
    """Peng's F(n): the RMS of the running sum about a line in each box. Boxes do not overlap."""
    fluctuations = np.empty(len(sizes))
    _fluctuations((x - x.sum() / len(x)).cumsum(), np.ascontiguousarray(sizes, np.int64), fluctuations)
    if (is_nothing := fluctuations <= _ROUNDING * np.abs(x).max()).any():
        raise Undefined(f"Nothing is left after detrending boxes of {sizes[is_nothing.argmax()]} points.")
    return fit_power_law(sizes, fluctuations)


@kernel
def _mean_steps(x: Floats, means: Floats) -> None:
    for k in range(1, len(means) + 1):
        total = 0.0
        for phase in range(k):
            steps = 0.0
            for i in range(phase + k, len(x), k):
                steps += abs(x[i] - x[i - k])
            total += steps / ((len(x) - 1 - phase) // k)
        means[k - 1] = total / k


def curve_lengths(x: Floats, k_max: int) -> PowerLaw:
    """Higuchi's L(k) for k = 1 to `k_max`. His dimension is minus the slope."""
    if len(x) < 2 * k_max:
        raise Undefined(f"Steps of up to {k_max} points need a window of {2 * k_max} or more.")
    lengths = np.empty(k_max)
    _mean_steps(x, lengths)
    lengths *= (len(x) - 1) / np.arange(1, k_max + 1) ** 2
    if lengths.min() * k_max**2 <= _ROUNDING * np.abs(x).max() * len(x):
        raise Undefined(f"The series repeats every {lengths.argmin() + 1} points, so it has no length there.")
    return fit_power_law(np.arange(1, k_max + 1), lengths)
