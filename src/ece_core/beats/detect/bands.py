"""A lead, prepared once for the detector, the classifier and the survey: scaled, thinned and filtered."""

import math

import numpy as np

from ece_core.beats.filters import bridged_means, butterworth_section
from ece_core.beats.pieces import columns_from
from ece_core.support.arrays import Float32s, Floats
from ece_core.support.jit import kernel
from ece_core.support.lanes import lane_kernel, lanes, select

_QRS_BAND = (5.0, 20.0)  # Hz
_SHARP_BAND = (16.0, 40.0)  # where P waves, T waves and electrode motion are weak
_WAVE_BAND = (0.6, 35.0)
_WORKING_RATE = 125.0  # Hz, roughly: whole numbers of samples are averaged
_PADDING = 0.5  # s
_LONGEST_BRIDGE = 0.05  # s
_SAMPLED = 1000  # samples, for the level and the span
_NO_SPAN = 1e-300
_ABSURD = 1e9  # spans from the level; such a sample counts as invalid
_IN_CACHE = 8192  # samples
_FLOOR = 1e-16  # keeps a flat stretch from decaying into subnormal numbers, which are slow
_LANES = 64
_TILE = 96  # rows of all lanes that stay in the cache
_SETTLING = 2.5  # periods of a filter's lower corner


class Bands:
    """All is in single precision, and in units of `span` from the lead's level. Gaps are bridged."""

    def __init__(self, x: Floats, fs: float) -> None:
        self.factor = max(1, round(fs / _WORKING_RATE))
        self.rate = fs / self.factor
        self.padding = round(_PADDING * self.rate)  # samples at either end of `coarse` and of the bands
        self.fine = np.empty(len(x), np.float32)  # at the lead's own rate
        self.coarse = np.zeros(len(x) // self.factor + 2 * self.padding, np.float32)  # at `rate`
        level, self.span = _level_and_span(x[:: len(x) // _SAMPLED | 1])
        means = self.coarse[self.padding : -self.padding]
        _scale(x, level, 1 / self.span, self.factor, self.fine, means)
        self.is_whole = math.isfinite(means.max(initial=0) + self.fine[-self.factor :].sum())  # all are valid
        if not self.is_whole:
            if (np.isnan(self.fine) & np.isfinite(x)).any():  # the sample may have missed all that moves
                level, self.span = _level_and_span(x)
                _scale(x, level, 1 / self.span, self.factor, self.fine, means)
            bridged = bridged_means(self.fine.astype(np.float64), 1, round(_LONGEST_BRIDGE * fs))
            _scale(bridged, 0.0, 1.0, self.factor, self.fine, means)
        if len(means):
            self.coarse[: self.padding], self.coarse[-self.padding :] = means[0], means[-1]

        # A recursive filter is slow, so overlapping pieces of the lead are filtered side by side.
        self._overlap = self._settling(_WAVE_BAND[0])
        self._piece = -(-len(self.coarse) // _LANES) | 1
        starts = self._piece * np.arange(_LANES) - self._overlap
        self._pieces = columns_from(self.coarse, starts, self._piece + 2 * self._overlap)
        self.slope = self._filtered(*_QRS_BAND, True)
        self.waves = self._filtered(*_WAVE_BAND, False)

    def sharp_slope(self) -> Float32s:
        return self._filtered(*_SHARP_BAND, True)

    def places(self, samples: Floats) -> Floats:
        """Where these samples of the lead lie in `coarse`."""
        return (samples - (self.factor - 1) / 2) / self.factor + self.padding

    def _settling(self, corner: float) -> int:
        return round(_SETTLING / corner * self.rate)

    def _filtered(self, low: float, high: float, as_steps: bool) -> Float32s:
        """`filters.band_pass` of `coarse`, or its steps from sample to sample."""
        upper, lower = (
            butterworth_section(low / self.rate, True),
            butterworth_section(high / self.rate, False),
        )
        settling = self._settling(low)
        pieces = np.empty((_LANES, self._piece), np.float32)
        _filter_both_ways(
            self._pieces[self._overlap - settling : self._overlap + self._piece + settling],
            np.array([upper[0] * lower[0], *upper[2:], *lower[2:]], np.float32),
            as_steps,
            pieces,
        )
        return pieces.ravel()[: len(self.coarse)]


def _level_and_span(x: Floats) -> tuple[float, float]:
    """The median and the range, without the farthest thousandth on either side if the rest has any."""
    ordered = np.sort(x[np.isfinite(x)])
    if not len(ordered):
        return 0.0, 1.0
    spans = (float(ordered[-1 - skipped]) - float(ordered[skipped]) for skipped in (len(ordered) // 1000, 0))
    return float(ordered[len(ordered) // 2]), next(
        (span for span in spans if _NO_SPAN < span < math.inf), _NO_SPAN
    )


@lane_kernel
def _scale(x: Floats, level: float, gain: float, factor: int, fine: Float32s, means: Float32s) -> None:
    share = np.float32(1 / factor)
    for start in range(0, len(means) + 1, _IN_CACHE):
        source, scaled = x[start * factor :], fine[start * factor : (start + _IN_CACHE) * factor]
        for i in lanes(len(scaled)):
            value = (source[i] - level) * gain
            scaled[i] = select(abs(value) < _ABSURD, value, np.nan)
        sums, target = scaled * share, means[start : start + _IN_CACHE]
        for shift in range(1, min(factor, len(scaled))):
            later = scaled[shift:]
            for i in lanes(len(later)):
                sums[i] += later[i] * share
        thinned = sums[::factor]
        for i in lanes(len(target)):
            target[i] = thinned[i]


def _filter_in_numpy(x: Float32s, coefficients: Float32s, as_steps: bool, out: Float32s) -> None:
    gain, h1, h2, l1, l2 = coefficients

    def fed_back(inputs: Float32s, first: np.float32, second: np.float32) -> Float32s:
        y = np.vstack([np.zeros_like(inputs[:2]), inputs])
        for earlier, last, row in zip(y, y[1:], y[2:], strict=False):
            row -= second * earlier
            row -= first * last
        return y

    for _ in range(2):
        changes = np.diff(x, axis=0, prepend=x[:1])
        u = fed_back(gain * np.diff(changes, axis=0, prepend=changes[:1]) + np.float32(_FLOOR), h1, h2)
        x = fed_back(u[2:] + u[1:-1] + u[1:-1] + u[:-2], l1, l2)[:1:-1]
    margin = (len(x) - out.shape[1]) // 2
    middle = x[margin - 1 : margin + out.shape[1]]
    out[:] = (np.diff(middle, axis=0) if as_steps else middle[1:]).T


@kernel(twin=_filter_in_numpy)
def _filter_both_ways(x: Float32s, coefficients: Float32s, as_steps: bool, out: Float32s) -> None:
    """Filter each column in both directions. The middle of each goes to a row of `out`."""
    gain, h1, h2, l1, l2 = coefficients
    floor = np.float32(_FLOOR)
    length, count = x.shape
    y = np.empty((length, _LANES), np.float32)
    for source, first, stop, step in ((x, 0, length, 1), (y, length - 1, -1, -1)):
        # The input, its last value and step, and each section's last two outputs.
        state = np.zeros((7, _LANES), np.float32)
        for i in lanes(count):
            state[1, i] = source[first, i]
        for t in range(first, stop, step):
            for i in lanes(count):
                state[0, i] = source[t, i]
            for i in lanes(count):
                change = state[0, i] - state[1, i]
                u = gain * (change - state[2, i]) + floor - h2 * state[4, i] - h1 * state[3, i]
                v = u + state[3, i] + state[3, i] + state[4, i] - l2 * state[6, i] - l1 * state[5, i]
                state[1, i], state[2, i] = state[0, i], change
                state[4, i], state[3, i] = state[3, i], u
                state[6, i], state[5, i] = state[5, i], v
            for i in lanes(count):
                y[t, i] = state[5, i]
    margin = (length - out.shape[1]) // 2
    for first in range(0, out.shape[1], _TILE):
        tile = y[margin + first - 1 : margin + min(first + _TILE, out.shape[1])]
        if as_steps:
            for t in range(len(tile) - 1):
                for i in lanes(count):
                    tile[t, i] = tile[t + 1, i] - tile[t, i]
        tile = tile[:-1] if as_steps else tile[1:]
        for lane in range(count):
            target = out[lane][first:]
            for t in lanes(len(tile)):
                target[t] = tile[t, lane]
