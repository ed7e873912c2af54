"""A lead, prepared once for the detector, the classifier and the survey: scaled, thinned and filtered."""

import math

import numpy as np

from ece_core.beats.filters import bridged_means, butterworth_section
from ece_core.beats.pieces import columns_from
from ece_core.support.arrays import Float32s, Floats
from ece_core.support.lanes import lane_kernel, lanes, select

LOWEST_CORNER = 0.6  # Hz
_WORKING_RATE = 125.0  # Hz, roughly: whole numbers of samples are averaged
_PADDING = 0.5  # s
_LONGEST_BRIDGE = 0.05  # s
_SAMPLED = 2000  # samples, for the level and the span
_ABSURD = 1e9  # spans from the level; such a sample counts as invalid
_LANES = 64
_SETTLING = 2.5  # periods of a filter's lower corner


class Bands:
    """All is in single precision, and in units of `span` from the lead's level. Gaps are bridged."""

    def __init__(self, x: Floats, fs: float) -> None:
        self.factor = max(1, round(fs / _WORKING_RATE))
        self.rate = fs / self.factor
        self.padding = round(_PADDING * self.rate)  # samples at either end of `coarse`
        level, self.span = _level_and_span(x)
        self.fine = np.empty(len(x), np.float32)  # at the lead's own rate
        _scale(x, level, 1 / self.span, self.fine)
        self.is_whole = len(x) == 0 or math.isfinite(self.fine.max())  # every sample is valid
        if not self.is_whole:
            self.fine[:] = bridged_means(self.fine.astype(np.float64), 1, round(_LONGEST_BRIDGE * fs))
        self.coarse = _means(self.fine, self.factor, self.padding)  # at `rate`

        # A recursive filter is slow, so overlapping pieces of the lead are filtered side by side.
        self._overlap = self._settling(LOWEST_CORNER)
        self._piece = -(-len(self.coarse) // _LANES) | 1
        bends = np.zeros(len(self.coarse) + 1, np.float32)
        steps = self.coarse[1:] - self.coarse[:-1]
        np.subtract(steps[1:], steps[:-1], out=bends[2:-1])
        starts = self._piece * np.arange(_LANES) - self._overlap
        self._bends = columns_from(bends, starts, self._piece + 2 * self._overlap)

    def _settling(self, corner: float) -> int:
        return round(_SETTLING / corner * self.rate)

    def places(self, samples: Floats) -> Floats:
        """Where these samples of the lead lie in `coarse`."""
        return (samples - (self.factor - 1) / 2) / self.factor + self.padding

    def band(self, low: float, high: float) -> Float32s:
        """`filters.band_pass` of `coarse`."""
        upper, lower = (
            butterworth_section(low / self.rate, True),
            butterworth_section(high / self.rate, False),
        )
        settling = self._settling(low)
        pieces = np.empty((_LANES, self._piece), np.float32)
        _there_and_back(
            self._bends[self._overlap - settling : self._overlap + self._piece + settling],
            np.array([upper[0] * lower[0], *upper[2:], *lower[2:]], np.float32),
            pieces,
        )
        return pieces.ravel()[: len(self.coarse)]


def _level_and_span(x: Floats) -> tuple[float, float]:
    for sample in (x[:: len(x) // _SAMPLED | 1], x):
        ordered = np.sort(sample[np.isfinite(sample)])
        outliers = len(ordered) // _SAMPLED
        for skipped in (outliers, 0) if len(ordered) else ():
            if 1e-300 < (span := float(ordered[-1 - skipped]) - float(ordered[skipped])) < math.inf:
                return float(ordered[len(ordered) // 2]), span
    return float(ordered[0]) if len(ordered) else 0.0, 1.0


@lane_kernel
def _scale(x: Floats, level: float, gain: float, out: Float32s) -> None:
    for i in lanes(len(x)):
        value = (x[i] - level) * gain
        out[i] = select(abs(value) < _ABSURD, value, np.nan)


def _means(x: Float32s, factor: int, padding: int) -> Float32s:
    count = len(x) // factor
    padded = np.zeros(count + 2 * padding, np.float32)
    if count:
        means = padded[padding:-padding]
        for first in range(factor):
            means += x[first : count * factor : factor]
        means /= factor
        padded[:padding], padded[-padding:] = means[0], means[-1]
    return padded


@lane_kernel
def _there_and_back(bends: Float32s, coefficients: Float32s, out: Float32s) -> None:
    """Filter each column, given as second differences. The middle of each goes to a row of `out`."""
    gain, h1, h2, l1, l2 = coefficients
    floor = np.float32(1e-16)  # keeps a flat stretch from decaying into subnormal numbers, which are slow
    length, count = bends.shape
    margin = (length - out.shape[1]) // 2
    there, inner, back = (
        np.zeros((length + 2, count), np.float32),
        np.zeros((3, count), np.float32),
        np.zeros((3, count), np.float32),
    )
    for t in range(length):
        u, u1, u2 = inner[(t + 2) % 3], inner[(t + 1) % 3], inner[t % 3]
        v, bend = there[t:], bends[t]
        for i in lanes(count):
            u[i] = gain * bend[i] + floor - h2 * u2[i] - h1 * u1[i]
        for i in lanes(count):
            v[2, i] = u[i] + u1[i] + u1[i] + u2[i] - l2 * v[0, i] - l1 * v[1, i]
    inner[:] = 0
    for t in range(length - 3, margin - 1, -1):
        u, u1, u2 = inner[t % 3], inner[(t + 1) % 3], inner[(t + 2) % 3]
        w, w1, w2 = back[t % 3], back[(t + 1) % 3], back[(t + 2) % 3]
        v = there[t + 2 :]
        for i in lanes(count):
            u[i] = gain * ((v[0, i] - v[1, i]) - (v[1, i] - v[2, i])) + floor - h2 * u2[i] - h1 * u1[i]
        for i in lanes(count):
            w[i] = u[i] + u1[i] + u1[i] + u2[i] - l2 * w2[i] - l1 * w1[i]
        if t - margin < out.shape[1]:
            for i in lanes(count):
                out[i, np.uint64(t - margin)] = w[i]
