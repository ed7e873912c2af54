"""Filters for beats and for what is said of them. They stand in for scipy.signal, which is slow to import."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ece_core.support.arrays import Bools, Floats, Ints
from ece_core.support.jit import kernel
from ece_core.support.lanes import lanes, select

_LANES = 32


def butterworth_section(corner: float, high: bool) -> list[float]:
    """A second-order Butterworth section as (gain, b1 / gain, a1, a2); `corner` is a share of the rate."""
    k = math.tan(math.pi * min(corner, 0.45))
    scale = 1 / (1 + math.sqrt(2) * k + k * k)
    gain = scale if high else scale * k * k
    return [gain, -2.0 if high else 2.0, 2 * (k * k - 1) * scale, (1 - math.sqrt(2) * k + k * k) * scale]


@kernel
def _filter_both_ways(x: Floats, high: Floats, low: Floats) -> Floats:
    y = np.empty(len(x))
    gain, h1, h2, l1, l2 = high[0] * low[0], high[2], high[3], low[2], low[3]
    for source, first, last, step in ((x, 0, len(y), 1), (y, len(y) - 1, -1, -1)):
        x1 = x2 = source[first]
        u1 = u2 = v1 = v2 = 0.0
        for i in range(first, last, step):
            # The offset keeps a flat stretch from decaying into subnormal numbers, which are slow.
            value = source[np.uint64(i)]
            u = (gain * (value - 2 * x1 + x2) + 1e-100 - h2 * u2) - h1 * u1
            v = (u + 2 * u1 + u2 - l2 * v2) - l1 * v1
            x1, x2, u1, u2, v1, v2 = value, x1, u, u1, v, v1
            y[np.uint64(i)] = v
    return y


def band_pass(x: Floats, fs: float, low: float, high: float) -> Floats:
    """Keep `low` to `high` Hz of finite samples, without delay. Unlike `Bands`, it is exact at any rate."""
    if len(x) == 0:
        return x
    x = np.require(x, np.float64, ["C", "W"])
    return _filter_both_ways(
        x, np.array(butterworth_section(low / fs, True)), np.array(butterworth_section(high / fs, False))
    )


@kernel
def _fill_means(x: Floats, factor: int, longest_bridge: int, means: Floats) -> None:
    level = shift = 0.0
    missing = longest_bridge + 1
    for i in range(len(means)):
        total = last = 0.0
        for j in range(factor):
            last = x[np.uint64(i * factor + j)] + shift
            total += last
        if missing == 0 and math.isfinite(total):  # nearly always
            level, means[i] = last, total / factor
            continue
        total = 0.0
        for j in range(factor):
            value = x[np.uint64(i * factor + j)]
            if math.isfinite(value):
                if missing > longest_bridge:
                    shift = level - value
                level = value + shift
                missing = 0
            else:
                missing += 1
            total += level
        means[i] = total / factor


def bridged_means(x: Floats, factor: int, longest_bridge: int) -> Floats:
    """Means of `factor` samples, with invalid ones filled in.

    The level is held through a gap. After one longer than `longest_bridge` samples the rest is shifted to
    join it, since the jump would look like a beat.
    """
    means = np.empty(len(x) // factor)
    _fill_means(x, factor, longest_bridge, means)
    return means


def _running_rank_in_numpy(values: Floats, width: int, rank: int, found: Floats) -> None:
    for row, column in zip(found, values.T, strict=True):
        row[:] = np.sort(sliding_window_view(column, width))[:, rank]


@kernel(twin=_running_rank_in_numpy)
def _running_rank(values: Floats, width: int, rank: int, found: Floats) -> None:
    """The value of that rank in each whole window of each column. The windows are kept sorted as they slide.

    No branch depends on the values, which makes this faster than a heap for windows as short as ours.
    """
    count = values.shape[1]
    window, state = (
        np.full((width + 1, _LANES), np.inf, found.dtype),
        np.full((3, _LANES), np.inf, found.dtype),
    )
    for t in range(len(values)):
        for i in lanes(count):
            state[0, i], state[1, i] = -np.inf, values[t, i]  # what stays just below, and what enters
        if t >= width:
            for i in lanes(count):
                state[2, i] = values[t - width, i]  # what leaves
        for k in range(min(t + 1, width)):
            for i in lanes(count):
                staying = select(window[k, i] < state[2, i], window[k, i], window[k + 1, i])
                lowest = select(state[0, i] > state[1, i], state[0, i], state[1, i])
                window[k, i], state[0, i] = select(lowest < staying, lowest, staying), staying
        if t >= width - 1:
            for i in lanes(count):
                found[i, t - width + 1] = window[rank, i]


def running_quantile(values: Floats, reach: int, share: float = 0.5) -> Floats:
    """The quantile of each value and `reach` on either side. Near an end the window stays whole.

    NaN counts as infinity. Single precision stays so.
    """
    width = min(2 * reach + 1, len(values))
    if width == 0:
        return values
    count, first = len(values) - width + 1, width // 2
    piece = -(-count // _LANES)  # windows; overlapping pieces are taken side by side
    padded, found = np.zeros(
        (2, piece * _LANES + width), np.float32 if values.dtype == np.float32 else np.float64
    )
    np.fmin(values, np.inf, out=padded[: len(values)])
    pieces = np.ndarray(
        (piece + width - 1, _LANES), found.dtype, padded, 0, (found.itemsize, found.itemsize * piece)
    )
    inner = found[first : first + piece * _LANES].reshape(_LANES, piece)
    _running_rank(pieces.copy(), width, int(share * (width - 1) + 0.5), inner)
    found[:first], found[first + count :] = found[first], found[first + count - 1]
    return found[: len(values)]


def running_mean(values: Floats, reach: int) -> Floats:
    """The mean of each value and `reach` on either side. Near an end the window stays whole."""
    width = min(2 * reach + 1, len(values))
    if width == 0:
        return values
    sums, means = np.zeros(len(values) + 1), np.empty_like(values)
    np.cumsum(values, dtype=np.float64, out=sums[1:])
    inner = (sums[width:] - sums[:-width]) / width
    first = width // 2
    means[:first], means[first : first + len(inner)], means[first + len(inner) :] = inner[0], inner, inner[-1]
    return means


def runs(mask: Bools) -> Ints:
    """The start and stop of each run of True, as rows."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


@kernel
def likeliest_states(log_odds: Floats, penalty: float) -> Bools:
    """The cells to choose so that their log odds sum highest, less `penalty` for each change (Viterbi)."""
    advantage = np.empty(len(log_odds))  # of the best path that ends chosen, over the best that does not
    last = 0.0
    for cell in range(len(log_odds)):
        last = advantage[cell] = min(max(last, -penalty), penalty) + log_odds[cell]
    chosen = np.empty(len(log_odds), np.bool_)
    needed = 0.0
    for cell in range(len(log_odds) - 1, -1, -1):
        chosen[cell] = advantage[cell] > needed
        needed = -penalty if chosen[cell] else penalty
    return chosen
