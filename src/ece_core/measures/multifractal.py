"""Chhabra and Jensen's multifractal spectrum, and the area under it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ece_core.measures.sharing import end_to_end
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import Undefined
from ece_core.support.jit import kernel

NO_MEASURE = "The window is flat or broken, or too short for three sizes of box."

_MOMENTS = 41
_FEWEST_SIZES = 3
_FEWEST_BOXES = 4
_SMALLEST_BOX = 4  # points
_ROUNDING = 1e-12  # a box with less than this share of the mean holds only rounding error


class Spectrum(NamedTuple):
    area: float  # between f(α) and 0, by trapezoids; 0 for a monofractal
    q_max: float
    points: int
    slopes: Floats  # α and f, by q
    sums: Floats  # whose slopes those are

    @property
    def alpha(self) -> Floats:
        return self.slopes[0]

    @property
    def f(self) -> Floats:
        return self.slopes[1]

    @property
    def box_sizes(self) -> Floats:
        """In points."""
        return self.points / (_FEWEST_BOXES << np.arange(self.sums.shape[1]))

    @property
    def mean_log_masses(self) -> Floats:
        """Σ μ ln P, as (q, box size); α is its slope against ln(size)."""
        return self.sums[0].T

    @property
    def q(self) -> Floats:
        return self.q_max * (np.arange(_MOMENTS) / (_MOMENTS // 2) - 1)


@kernel
def _log_masses(mass: Floats, boxes: int, log_masses: Floats) -> int:
    """Fill in ln P of the boxes that are not empty, and count them."""
    total = 0.0
    for box in range(boxes):
        start, stop, held = box * len(mass) // boxes, (box + 1) * len(mass) // boxes, 0.0
        for i in range(np.uint64(start), np.uint64(stop)):
            held += mass[i]
        log_masses[box] = held / (stop - start)
        total += log_masses[box]
    kept = 0
    for box in range(boxes):
        if log_masses[box] / total > _ROUNDING / boxes:
            log_masses[kept] = math.log(log_masses[box] / total)
            kept += 1
    return kept


@kernel
def _weigh_boxes(mass: Floats, q_step: float, size_count: int) -> Floats:
    """Σ μ ln P and Σ μ ln μ, as (sum, size of box, q), where μ = P^q / Σ P^q."""
    sums, room = np.empty((2, size_count, _MOMENTS)), np.empty(len(mass))
    middle = _MOMENTS // 2
    for size in range(sums.shape[1]):
        log_masses = room[: _log_masses(mass, _FEWEST_BOXES << size, room)]
        for sign in range(-1, 2, 2):
            leading = log_masses[0]  # factored out, so that no power overflows
            for log_mass in log_masses:
                leading = log_mass if sign * log_mass > sign * leading else leading
            for moment in range(middle + 1):
                sums[0, size, middle + sign * moment] = sums[1, size, middle + sign * moment] = 0.0
            for log_mass in log_masses:
                power, factor = 1.0, math.exp(sign * q_step * (log_mass - leading))
                # The q are evenly spaced, so each power follows from the last.
                for moment in range(middle + 1):
                    sums[0, size, middle + sign * moment] += power * (log_mass - leading)
                    sums[1, size, middle + sign * moment] += power
                    power *= factor
            for moment in range(middle + 1):
                place = middle + sign * moment
                mean, powers = sums[0, size, place] / sums[1, size, place], sums[1, size, place]
                sums[0, size, place] = leading + mean
                sums[1, size, place] = sign * moment * q_step * mean - math.log(powers)
    return sums


@kernel
def _fit_spectrum(sums: Floats) -> tuple[float, Floats]:
    """The area, and α and f, which are the sums' slopes against ln(size)."""
    slopes = np.zeros((2, _MOMENTS))
    squares = 0.0
    for size in range(sums.shape[1]):
        centred = ((sums.shape[1] - 1) / 2 - size) * math.log(2)
        squares += centred * centred
        for moment in range(_MOMENTS):
            slopes[0, moment] += centred * sums[0, size, moment]
            slopes[1, moment] += centred * sums[1, size, moment]
    area = 0.0
    for moment in range(_MOMENTS):
        slopes[0, moment] /= squares
        slopes[1, moment] /= squares
        if moment:
            heights = max(slopes[1, moment], 0.0) + max(slopes[1, moment - 1], 0.0)
            area += heights * abs(slopes[0, moment] - slopes[0, moment - 1]) / 2
    return area, slopes


@kernel
def _size_count(mass: Floats) -> int:
    """How many sizes of box there are, or 0 where the mass makes no measure."""
    total, count = 0.0, 0
    for value in mass:
        total += value
    while len(mass) >= _FEWEST_BOXES * _SMALLEST_BOX << count:
        count += 1
    return count if count >= _FEWEST_SIZES and 0 < total < math.inf else 0


def measure_spectrum(mass: Floats, q_max: float = 5.0) -> Spectrum:
    """The spectrum of a measure, given as the mass at each point, for 41 q from -q_max to q_max.

    The points are split into 4, 8, 16, ... boxes, down to 4 points a box. Sizes may differ by one point, so
    a box weighs its mean. Empty boxes are left out.
    """
    mass = np.ascontiguousarray(mass)
    if not (size_count := _size_count(mass)):
        raise Undefined(NO_MEASURE)
    sums = _weigh_boxes(mass, q_max / (_MOMENTS // 2), size_count)
    area, slopes = _fit_spectrum(sums)
    return Spectrum(float(area), q_max, len(mass), slopes, sums)


def as_measure(x: Floats, kind: str = "steps") -> Floats:
    """A signed series as a measure: its absolute "steps", which ignore an offset, or absolute "values"."""
    return np.abs(np.diff(x) if kind == "steps" else x)


@kernel
def _outline_each(masses: Floats, starts: Ints, stops: Ints, q_step: float, outlines: Floats) -> None:
    for window in range(len(outlines)):
        mass = masses[starts[window] : stops[window]]
        size_count = _size_count(mass)
        if size_count:
            area, slopes = _fit_spectrum(_weigh_boxes(mass, q_step, size_count))
            least = greatest = slopes[0, 0]
            for alpha in slopes[0]:
                least, greatest = min(least, alpha), max(greatest, alpha)
            outlines[window, 0], outlines[window, 1], outlines[window, 2] = area, least, greatest


def spectrum_outlines(windows: Sequence[Floats] | Floats, q_max: float = 5.0, kind: str = "steps") -> Floats:
    """A row for each window: the area, and the least and greatest α. NaN where it makes no measure."""
    (values, edges), outlines = end_to_end(windows), np.full((len(windows), 3), np.nan)
    stops = np.maximum(edges[1:] - (kind == "steps"), edges[:-1])
    with np.errstate(all="ignore"):
        _outline_each(as_measure(values, kind), edges[:-1], stops, q_max / (_MOMENTS // 2), outlines)
    return outlines


def multifractal_areas(windows: Sequence[Floats] | Floats, q_max: float = 5.0, kind: str = "steps") -> Floats:
    """NaN for a window that is flat, holds NaN, or has under 65 points."""
    return spectrum_outlines(windows, q_max, kind)[:, 0]
