"""The correlation dimension D2 (Grassberger & Procaccia 1983): the slope of log C against log r."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from ece_core.measures.arguments import sample_sd
from ece_core.measures.correlation import count_pairs, pair_total
from ece_core.measures.embedding import winsorised
from ece_core.measures.resolution import noise_level, quantisation_step
from ece_core.measures.scaling import fit_logarithms
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import Undefined
from ece_core.support.jit import kernel

# The radii that bound a fit, in the series' unit.
Stretch = tuple[float, float]

FEW_PAIRS = "too few pairs lie within small radii"
NOISY = "noise or the converter's steps reach into it"

_RADII_IN_SD = np.geomspace(0.002, 3, 40)
_LARGEST_RADIUS_IN_SD = 0.6  # above it, the attractor's edges bend the curve
_ENOUGH_PAIRS = 200
_FEWEST_PAIRS = 10  # for a slope that is shown at all
_STRETCH_RADII = 10
_FEWEST_RADII = 6
_FEWEST_LATTICE_RADII = 3
_MOST_WOBBLE = 0.15  # the local slopes' SD over their mean
_LEAST_SLOPE = 0.3  # flatter than this, a stretch counts points that coincide
_BAND_IN_SD = (0.1, 1.0)  # of an ECG
_NOISE_WIDTHS = 3  # the radius from which noise in one coordinate hardly adds to the slope, in its SD
_LEAST_NOISE_IN_STEPS = 0.6  # rounding a slow wave makes errors that differences do not show
_NOISY = 1.4  # of the highest floor
_HIGHEST_FLOOR_IN_SD = 0.5
_MOST_NOISE_IN_SD = 0.35  # with more, a series is not a sampled curve
_SPIKY = 5  # the kurtosis of the steps, which is 3 in Gaussian noise


class Radii(NamedTuple):
    values: Floats
    spread: float  # the series' standard deviation, less what a few outliers add
    step: float  # of a quantised series, else 0
    noise: float | None = None  # its SD, in an ECG, which is fitted over a band above it

    def band(self, dim: int) -> tuple[slice, bool]:
        """An ECG's radii for this d, and whether noise reaches into them. Each coordinate adds its own."""
        assert self.noise is not None
        floor, highest = _NOISE_WIDTHS * math.sqrt(dim) * self.noise, _HIGHEST_FLOOR_IN_SD * self.spread
        low, high = min(max(_BAND_IN_SD[0] * self.spread, floor), highest), _BAND_IN_SD[1] * self.spread
        start, stop = self.values.searchsorted((low, high)).tolist()
        return slice(start, max(stop, start + _FEWEST_LATTICE_RADII)), floor > _NOISY * highest

    def usually_fitted(self, dim: int) -> "Radii":
        """Only those that the automatic fit uses, unless it finds too few pairs."""
        if self.noise is not None:
            return Radii(self.values[self.band(dim)[0]], self.spread, self.step, self.noise)
        stop = int(self.values.searchsorted(_LARGEST_RADIUS_IN_SD * self.spread))
        return Radii(self.values[: max(stop, self.fewest)], self.spread, self.step)

    @property
    def fewest(self) -> int:
        """That a good fit rests on."""
        return _FEWEST_LATTICE_RADII if self.step else _FEWEST_RADII


class Scaling(NamedTuple):
    """The correlation sums of one series. Row d - 1 belongs to the embedding dimension d."""

    radii: Radii
    pairs: Ints  # within each radius
    totals: list[float]  # of all pairs

    @property
    def sums(self) -> Floats:
        return self.pairs / np.array(self.totals)[:, None]

    def local_slopes(self, dim: int) -> tuple[Floats, Floats]:
        """The radius midway between each two neighbouring radii that hold pairs, and the slope there."""
        seen = self.pairs[dim - 1] >= _FEWEST_PAIRS
        radii, sums = self.radii.values[seen], self.sums[dim - 1, seen]
        return np.sqrt(radii[1:]) * np.sqrt(radii[:-1]), np.diff(np.log(sums)) / np.diff(np.log(radii))


class Fit(NamedTuple):
    d2: float
    error: float
    stretch: Stretch
    flaw: str  # why the stretch is poor, or ""


def dimension_limit(points: int) -> float:
    """The largest D2 that so many points can support (Eckmann & Ruelle 1992)."""
    return 2 * math.log10(max(points, 1))


@kernel
def _stair_middles(radii: Floats, step: float) -> Floats:
    """Of the first stairs, and of those that hold a radius."""
    middles = np.empty(len(radii) + _FEWEST_LATTICE_RADII)
    for stair in range(_FEWEST_LATTICE_RADII):
        middles[stair] = (stair + 0.5) * step
    count = _FEWEST_LATTICE_RADII
    for radius in radii:
        middle = (np.floor(radius / step) + 0.5) * step
        if middle > middles[count - 1]:
            middles[count] = middle
            count += 1
    return middles[:count]


def choose_radii(x: Floats, is_ecg: bool = False) -> Radii:
    """Log-spaced radii. On a lattice, where C(r) is a staircase, each moves to the middle of its stair.

    An ECG scales nowhere, and its straightest stretch is that of the recorder's noise. So it gets a fixed
    band above that noise. A smooth series with sharp spikes is taken for an ECG without being called one.
    """
    spread, step = sample_sd(winsorised(x)), quantisation_step(x)
    values = _RADII_IN_SD * spread
    if step:
        values = _stair_middles(values, step)
    if not (is_ecg or has_spikes(x)) or (noise := noise_level(x)) > _MOST_NOISE_IN_SD * spread:
        return Radii(values, spread, step)
    return Radii(values, spread, step, max(noise, _LEAST_NOISE_IN_STEPS * step))


@kernel
def has_spikes(x: Floats) -> bool:
    """Whether steep steps are rare and come in runs, as on the flanks of QRS complexes.

    The jump to an ectopic beat or an outlier is rare too, but is undone by the next step.
    """
    steepest = 0.0
    for i in range(1, len(x)):
        steepest = max(steepest, abs(x[i] - x[i - 1]))
    scale = 1 / steepest if steepest else 1.0
    signed = squares = steepness = runs = 0.0
    for i in range(1, len(x)):
        step = (x[i] - x[i - 1]) * scale
        before, signed = signed, step * abs(step)
        squares, steepness, runs = squares + abs(signed), steepness + signed * signed, runs + signed * before
    return (len(x) - 1) * steepness > _SPIKY * squares * squares and runs > 0.05 * steepness


def measure_scaling(
    x: Floats, radii: Radii, max_dim: int, delay: int, theiler: int, least_dim: int = 1
) -> Scaling:
    """Count the pairs more than `theiler` points apart in time, in the maximum norm."""
    totals = [pair_total(len(x), dim, delay, theiler) for dim in range(1, max_dim + 1)]
    if totals[-1] == 0:
        raise Undefined(
            f"d = {max_dim}, T = {delay} and a Theiler window of {theiler} leave no pairs in {len(x)} "
            "points; lower d or T, or raise N."
        )
    pairs = count_pairs(x, radii.values, max_dim, delay, theiler, least_dim)
    return Scaling(radii, pairs, totals)


def estimate_dimension(
    x: Floats, radii: Radii, dim: int, delay: int, theiler: int, stretch: Stretch | None = None
) -> Fit:
    """`fit_dimension` for one d, without counting the pairs that it would not look at."""
    if stretch is None:
        scaling = measure_scaling(x, radii.usually_fitted(dim), dim, delay, theiler, dim)
        pairs = scaling.pairs[dim - 1].tolist()
        if radii.noise is not None or bisect_left(pairs, _FEWEST_PAIRS) + radii.fewest <= len(pairs):
            return fit_dimension(scaling, dim)
    return fit_dimension(measure_scaling(x, radii, dim, delay, theiler, dim), dim, stretch)


def fit_dimension(scaling: Scaling, dim: int, stretch: Stretch | None = None) -> Fit:
    """Fit a line to log C against log r, over `stretch` or else an ECG's band or the straightest.

    The error joins the scatter of the local slopes with the counting error of the pairs.
    """
    pairs = scaling.pairs[dim - 1]
    is_banded = stretch is None and scaling.radii.noise is not None
    if stretch is None:
        chosen, flaw = (_banded_stretch if is_banded else _straightest_stretch)(scaling, dim)
    else:
        chosen, flaw = _given_stretch(scaling, dim, stretch)
    radii = scaling.radii.values[chosen]
    counts = pairs[chosen].astype(np.float64)
    low, high, fewest_pairs = radii.item(0), radii.item(-1), counts.item(0)
    if counts.item(-1) == fewest_pairs:
        raise Undefined("C(r) does not grow with r, as the points take only a few distinct places.")
    d2, _, scatter = map(float, fit_logarithms(radii, counts))
    if d2 < _LEAST_SLOPE:
        flaw = "C hardly grows there, since points coincide"
    elif not flaw and d2 > 1.15 * dim:
        flaw = f"it is steeper than d = {dim} allows"
    elif not flaw and not is_banded and scatter > _MOST_WOBBLE * d2:
        flaw = f"its local slopes vary by {scatter / d2:.0%}"
    counting = 1 / math.sqrt(fewest_pairs) / math.log(high / low)
    return Fit(d2, math.hypot(scatter, counting), (low, high), flaw)


def _given_stretch(scaling: Scaling, dim: int, stretch: Stretch) -> tuple[slice, str]:
    radii, pairs = scaling.radii.values, scaling.pairs[dim - 1]
    # The margin keeps the end radii of a stretch that was copied from the screen, with its rounding.
    inside = (radii >= stretch[0] * 0.99) & (radii <= stretch[1] * 1.01)
    chosen = np.flatnonzero(inside & (pairs >= _FEWEST_PAIRS))
    if len(chosen) < 2:
        usable = radii[pairs >= _FEWEST_PAIRS]
        hint = f"; those that do run from {usable[0]:.3g} to {usable[-1]:.3g}" if len(usable) > 1 else ""
        raise Undefined(f"Fewer than two radii of the given stretch hold {_FEWEST_PAIRS} pairs{hint}.")
    flaw = ""
    if len(chosen) < _FEWEST_LATTICE_RADII:
        flaw = "it has only two radii"
    elif pairs[chosen[0]] < _ENOUGH_PAIRS:
        flaw = f"it starts with under {_ENOUGH_PAIRS} pairs"
    return slice(chosen[0], chosen[-1] + 1), flaw


def _banded_stretch(scaling: Scaling, dim: int) -> tuple[slice, str]:
    (band, is_noisy), pairs = scaling.radii.band(dim), scaling.pairs[dim - 1]
    start = max(band.start, int(pairs.searchsorted(_ENOUGH_PAIRS)))
    if band.stop - start >= _FEWEST_LATTICE_RADII:
        return slice(start, band.stop), NOISY if is_noisy else ""
    start = max(band.start, int(pairs.searchsorted(_FEWEST_PAIRS)))
    if min(band.stop, len(pairs)) - start < 2:
        raise Undefined(f"Too few pairs of points lie close together at d = {dim}; lower d or raise N.")
    return slice(start, band.stop), FEW_PAIRS


def _straightest_stretch(scaling: Scaling, dim: int) -> tuple[slice, str]:
    radii, pairs = scaling.radii, scaling.pairs[dim - 1].tolist()
    fewest = radii.fewest
    start = bisect_left(pairs, _ENOUGH_PAIRS)
    stop = int(radii.values.searchsorted(_LARGEST_RADIUS_IN_SD * radii.spread))
    if stop - start < fewest:
        if stop < fewest:
            flaw = f"the values move in steps of {radii.step:.3g}, too coarse for their spread"
        else:
            flaw = FEW_PAIRS
        # Take the smallest radii that still give a slope.
        start = max(bisect_left(pairs, _FEWEST_PAIRS), min(start, stop - fewest))
        stop = min(start + fewest, len(pairs))
        if stop - start < 2:
            raise Undefined(f"Too few pairs of points lie close together at d = {dim}; lower d or raise N.")
        return slice(start, stop), flaw
    # A series that repeats exactly has only coinciding pairs at the smallest radii.
    rising = bisect_right(pairs, pairs[0]) - 1
    start = max(start, min(rising, stop - fewest))
    first, last = _steadiest_run(radii.values[start:stop], scaling.pairs[dim - 1, start:stop])
    return slice(start + first, start + last + 1), ""


@kernel
def _steadiest_run(radii: Floats, pairs: Ints) -> tuple[int, int]:
    """The first and last radius of the run of local slopes that scatters and drifts least for its length.

    Length counts since a fractal's C(r) ripples, and a short run fits one flank of a ripple.
    """
    totals = np.zeros((len(radii), 3))
    for i in range(len(radii) - 1):
        local = math.log(pairs[i + 1] / pairs[i]) / math.log(radii[i + 1] / radii[i])
        totals[i + 1, 0], totals[i + 1, 1] = totals[i, 0] + local, totals[i, 1] + local * local
        totals[i + 1, 2] = totals[i, 2] + local * i
    least, best = math.inf, (0, 0)
    for first in range(len(radii)):
        for last in range(first + min(_STRETCH_RADII, len(radii)) - 1, len(radii)):
            length = last - first
            mean = (totals[last, 0] - totals[first, 0]) / length
            scatter = math.sqrt(max((totals[last, 1] - totals[first, 1]) / length - mean * mean, 0.0))
            moment = (totals[last, 2] - totals[first, 2]) / length
            drift = 12 * abs(moment - mean * (first + last - 1) / 2) / (length + 1)  # of a line, end to end
            cost = (scatter + drift + 0.02 * mean) / (length * math.sqrt(length))
            if mean < _LEAST_SLOPE:  # a flat run is taken last of all,
                cost = 1e6 - mean
            elif scatter > _MOST_WOBBLE * mean:  # and a poor one only where there is no good one
                cost += 1e3
            if cost < least:
                least, best = cost, (first, last)
    return best
