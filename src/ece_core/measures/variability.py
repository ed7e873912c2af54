"""Power spectra of a series that is sampled unevenly, as the intervals between beats are.

Each is a one-sided density in the values' unit squared per Hz, so a sine of amplitude A holds A² / 2.
On five minutes, the spline is about 14 times as fast as SciPy's, Welch's spectrum 6 and Lomb's 90. SciPy has
no Burg's method.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from ece_core.support.arrays import Floats
from ece_core.support.jit import kernel
from ece_core.support.tasks import checkpoint

_SEGMENTS_AT_ONCE = 32  # bounds the memory


@dataclass(frozen=True, eq=False)
class PowerSpectrum:
    frequencies: Floats  # Hz, evenly spaced from 0
    density: Floats

    def band(self, low: float, high: float) -> tuple[Floats, Floats]:
        """The curve between two frequencies, with points on both, so that neighbouring bands add up."""
        first, stop = self.frequencies.searchsorted((low, high))
        within = np.concatenate(([low], self.frequencies[first:stop], [high]))
        return within, np.interp(within, self.frequencies, self.density)

    def power(self, low: float, high: float) -> float:
        """The area under `band`."""
        step = self.frequencies.item(1)
        return max(self._area_to(high / step) - self._area_to(low / step), 0.0) * step

    @cached_property
    def _sums(self) -> Floats:
        return self.density.cumsum()

    def _area_to(self, place: float) -> float:
        at = min(int(place), len(self.density) - 2)
        part, here, after = min(place - at, 1), self.density.item(at), self.density.item(at + 1)
        return float(self._sums.item(at) - here / 2 + part * (here + part * (after - here) / 2))

    def peak(self, low: float, high: float) -> float:
        """The frequency of the highest local maximum in a band, or NaN if the curve only slopes there."""
        first, stop = np.clip(self.frequencies.searchsorted((low, high)), 1, len(self.density) - 1)
        before, here, after = (self.density[first + shift : stop + shift] for shift in (-1, 0, 1))
        tops = np.flatnonzero((here > before) & (here >= after))
        if not len(tops):
            return math.nan
        top = tops[here[tops].argmax()]
        vertex = (before[top] - after[top]) / (before[top] - 2 * here[top] + after[top]) / 2
        return float(np.clip(self.frequencies[first + top] + vertex * self.frequencies[1], low, high))


@dataclass(frozen=True)
class Grid:
    """An even sampling rate, and the frequencies at which a spectrum is given."""

    rate: float  # Hz
    padded: int  # the length of a Fourier transform
    top: float  # Hz

    @classmethod
    def resolving(cls, seconds: float, rate: float, top: float) -> "Grid":
        """With four frequencies or more to each that a segment of this length tells apart."""
        return cls(rate, 1 << math.ceil(math.log2(4 * seconds * rate)), top)

    @cached_property
    def frequencies(self) -> Floats:
        step = self.rate / self.padded
        return step * np.arange(min(math.ceil(self.top / step) + 1, self.padded // 2) + 1.0)


@kernel
def _natural_spline(knots: Floats, values: Floats, rate: float, work: Floats, even: Floats) -> None:
    curvature, factor = work[0], work[1]  # the second derivatives, by Thomas's algorithm; they start as zeros
    for i in range(1, len(knots) - 1):
        before, after = knots[i] - knots[i - 1], knots[i + 1] - knots[i]
        pivot = 2 * (before + after) - before * factor[i - 1]
        turn = (values[i + 1] - values[i]) / after - (values[i] - values[i - 1]) / before
        factor[i], curvature[i] = after / pivot, (6 * turn - before * curvature[i - 1]) / pivot
    for i in range(len(knots) - 2, 0, -1):
        curvature[i] -= factor[i] * curvature[i + 1]
    i = 0
    for sample in range(len(even)):
        time = knots[0] + sample / rate
        while i < len(knots) - 2 and knots[i + 1] < time:
            i += 1
        width = knots[i + 1] - knots[i]
        late = (time - knots[i]) / width
        sag = (
            late
            * (1 - late)
            * ((2 - late) * curvature[i] + (1 + late) * curvature[i + 1])
            * width
            * width
            / 6
        )
        even[sample] = values[i] + late * (values[i + 1] - values[i]) - sag


def longest_spline(times: Floats) -> float:
    """The widest gap that a spline may cross without swinging wide: five beats, and at most 3 s."""
    return min(3.0, 5 * float(times[-1] - times[0]) / (len(times) - 1))


def resample(times: Floats, values: Floats, rate: float) -> Floats:
    """Even samples from the first time on, by a cubic spline, with straight lines over wide gaps."""
    steps, widest = times[1:] - times[:-1], longest_spline(times)
    if steps.min() <= 0 or steps.max() > widest:
        bridges = (
            np.linspace(times[at], times[at + 1], int(3 * steps[at] / widest) + 1)[1:-1]
            for at in np.flatnonzero(steps > widest)
        )
        knots = np.unique(np.concatenate([times, *bridges]))
        times, values = knots, np.interp(knots, times, values)
    even = np.empty(math.ceil((times[-1] - times[0]) * rate))
    _natural_spline(np.array(times), np.array(values), float(rate), np.zeros((2, len(times))), even)
    return even


def smooth_trend(even: Floats, smoothing: float) -> Floats:
    """Tarvainen's smoothness priors: the z that minimises |x - z|² + λ² |z's second differences|²."""
    from scipy.linalg import solveh_banded

    weights, diagonals = np.full(len(even) - 2, smoothing**2), np.zeros((3, len(even)))
    for row, pattern in zip(diagonals, ([1, 4, 1], [-2, -2], [1]), strict=True):
        row[: len(weights) + len(pattern) - 1] = np.convolve(weights, pattern)
    diagonals[0] += 1
    return np.asarray(solveh_banded(diagonals, even - even[0], lower=True, check_finite=False) + even[0])


def trend(times: Floats, values: Floats, kind: str, rate: float, smoothing: float) -> Floats:
    """The "linear" or "smoothness" trend at each of the times."""
    if len(times) < 3 or (times[-1] - times[0]) * rate < 4:
        return np.full(len(times), values.mean())
    if kind == "linear":
        centred = times - times.mean()
        return np.asarray(values.mean() + centred * (centred @ (values - values[0])) / (centred @ centred))
    smooth = smooth_trend(resample(times, values, rate), smoothing)
    return np.interp(times, times[0] + np.arange(len(smooth)) / rate, smooth)


@lru_cache(maxsize=8)
def _hann(size: int) -> Floats:
    return np.hanning(size + 1)[:-1]


def welch_density(times: Floats, values: Floats, segment: float, grid: Grid) -> Floats:
    """The mean periodogram of Hann-windowed segments that span the series and overlap by half or more."""
    even = resample(times, values, grid.rate)
    size = min(round(segment * grid.rate), len(even))
    hops = math.ceil(2 * (len(even) - size) / size)
    starts = [hop * (len(even) - size) // max(hops, 1) for hop in range(hops + 1)]
    window, power = _hann(size), np.zeros(len(grid.frequencies))
    for first in range(0, len(starts), _SEGMENTS_AT_ONCE):
        checkpoint()
        rows = np.array([even[start : start + size] for start in starts[first : first + _SEGMENTS_AT_ONCE]])
        rows -= rows.sum(axis=1, keepdims=True) / size
        waves = np.fft.rfft(rows * window, grid.padded)[:, : len(power)]
        power += (waves.real**2 + waves.imag**2).sum(axis=0)
    return power * (2 / (len(starts) * grid.rate * float(window @ window)))


def _segments(times: Floats, segment: float) -> list[slice]:
    """Equal runs of points, each about a segment long."""
    count = max(1, min(round((times[-1] - times[0]) / segment), len(times) // 30))
    return [slice(*ends) for ends in pairwise(np.arange(count + 1) * len(times) // count)]


@kernel(as_python=False, fastmath={"reassoc", "contract"})
def _lomb_scargle(values: Floats, turn: Floats, phase: Floats, power: Floats) -> None:
    """Half the sum of squares that a sine explains. Each point's `phase` moves by its `turn` a frequency."""
    cosines, sines, turn_cosines, turn_sines = phase[0], phase[1], turn[0], turn[1]
    for frequency in range(1, len(power)):
        yc = ys = cc = cs = 0.0
        for i in range(len(values)):
            c = cosines[i] * turn_cosines[i] - sines[i] * turn_sines[i]
            s = sines[i] * turn_cosines[i] + cosines[i] * turn_sines[i]
            cosines[i], sines[i] = c, s
            yc += values[i] * c
            ys += values[i] * s
            cc += c * c
            cs += c * s
        ss = len(values) - cc
        determinant = max(cc * ss - cs * cs, 1e-6 * len(values) ** 2)
        power[frequency] = (ss * yc * yc - 2 * cs * yc * ys + cc * ys * ys) / determinant / 2


def lomb_density(times: Floats, values: Floats, segment: float, grid: Grid) -> Floats:
    """The mean Lomb-Scargle periodogram of the segments. Nothing is interpolated."""
    frequencies, parts = grid.frequencies, _segments(times, segment)
    density = np.zeros(len(frequencies))
    for part in parts:
        checkpoint()
        moments, power = times[part], np.zeros(len(frequencies))
        angles = 2 * np.pi * frequencies[1] * (moments - moments[0])
        phase = np.array([np.ones(len(angles)), np.zeros(len(angles))])
        turn = np.array([np.cos(angles), np.sin(angles)])
        _lomb_scargle(values[part] - values[part].mean(), turn, phase, power)
        steps = np.diff(moments)
        spacing = steps[steps <= max(longest_spline(moments), steps.min())].mean()
        # Above half the heart rate lies only the mirror image of what is below.
        density += 2 * spacing * power * (frequencies * np.median(steps) <= 0.5)
    return density / len(parts)


def burg(x: Floats, order: int) -> Floats:
    """The coefficients 1, a₁, a₂, ... of Burg's autoregressive model, which is always stable."""
    forward, backward, coefficients = x[1:], x[:-1], np.zeros(order + 1)
    coefficients[0], floor = 1.0, 1e-12 * float(x @ x)
    for stage in range(1, order + 1):
        reflection = -2 * float(forward @ backward) / float(forward @ forward + backward @ backward + floor)
        coefficients[: stage + 1] += reflection * coefficients[stage::-1]
        forward, backward = (forward + reflection * backward)[1:], (backward + reflection * forward)[:-1]
    return np.trim_zeros(coefficients, "b")


def _model_shares(coefficients: Floats, angles: Floats) -> Floats:
    """The share of an autoregressive process's variance under each angular frequency, from its poles."""
    poles = np.roots(coefficients).astype(np.complex128)
    apart = poles[:, None] - poles + np.eye(len(poles))
    residues = poles ** (len(poles) - 1) / (apart * (1 - poles[:, None] * poles)).prod(axis=1)
    terms = 1 - poles[:, None] * np.exp(1j * angles)
    ripples = residues.real @ np.angle(terms) + residues.imag @ np.log(np.abs(terms))
    return np.asarray(angles - 2 * ripples / residues.real.sum()) / np.pi


def autoregressive_density(times: Floats, values: Floats, segment: float, grid: Grid, order: int) -> Floats:
    """The mean spectrum of the segments' models, integrated exactly, since a peak can be very narrow."""
    frequencies, parts = grid.frequencies, _segments(times, segment)
    step, density = frequencies[1], np.zeros(len(frequencies))
    edges = 2 * np.pi / grid.rate * step * (np.arange(len(frequencies) + 1) - 0.5)
    for part in parts:
        checkpoint()
        even = resample(times[part], values[part], grid.rate)
        if np.ptp(even) > 0:
            even -= even.mean()
            shares = _model_shares(burg(even, min(order, len(even) // 3)), edges)
            density += np.maximum(np.diff(shares), 0) * even.var() / step
    return density / len(parts)
