"""Putting each beat's mark on the same wave, since a mark that hops from R to S is false variability."""

import numpy as np

from ece_core.beats.detect.leads import Segment
from ece_core.beats.detect.peaks import Peaks
from ece_core.beats.pieces import rows_from
from ece_core.beats.templates import sliding, spread_over, vertex
from ece_core.support.arrays import Bools, Float32s, Floats, Ints

_ALIKE = 0.8  # a beat with this cosine to the usual complex is marked as that is
_SEARCH = 0.07  # s around any other complex
_SNAP = 0.014  # s around the place that the usual complex gives
_LEVEL = 0.14  # s; the level is the mean this far to either side
_SMOOTHING = 0.004  # s, a Gaussian's standard deviation
_EARLIER_WINS = 0.55  # of the later wave's height: R comes before S
_LEAST_PEAK = 0.25  # of the largest deflection; a lower wave is not marked even in its usual place
_OTHER_SIDE_WINS = 1.6  # times the height on the lead's usual side
_FLICKER_MV = 0.05
_FLICKER_STEPS = 3.5


def _usual_peak(x: Float32s, fs: float, centres: Ints) -> tuple[bool, int]:
    """Whether the usual complex's R peak points up, and how far from its centre that is."""
    offsets = np.arange(-round(_LEVEL * fs), round(_LEVEL * fs) + 1)
    rows = rows_from(x, spread_over(centres, 200) + offsets[0], len(offsets))
    rows -= np.sort(rows)[:, len(offsets) // 2, None]  # many times as fast as np.median
    shape = np.sort(np.ascontiguousarray(rows.T))[:, len(rows) // 2]
    shape -= np.median(shape[: len(shape) // 4])
    near = np.flatnonzero(np.abs(offsets) <= _SEARCH * fs)
    top, bottom = near[shape[near].argmax()], near[shape[near].argmin()]
    earlier, later = sorted((top, bottom))
    # After a very wide complex the search ends on the slope into T, which is not a wave of the complex.
    is_slope = later == near[-1] and (shape[later + 1] - shape[later]) * (1 if later == top else -1) > 0
    peak = earlier if is_slope or abs(shape[earlier]) >= _EARLIER_WINS * abs(shape[later]) else later
    return bool(peak == top), int(offsets[peak])


def mark_r_peaks(segment: Segment, peaks: Peaks, index: Ints) -> tuple[Floats, Bools]:
    """The R peaks of some of `peaks`, in samples and fractions of one, and which have the usual shape.

    Those are timed by the fit of the whole complex, which noise moves less than it does the peak.
    A complex that the record's edge cuts off, or mere flicker, gets NaN.
    """
    if len(index) == 0:
        return np.empty(0), np.empty(0, bool)
    x, fs = segment.bands.fine, segment.fs
    centres, aligned, correlation = peaks.places[index], peaks.aligned[index], peaks.correlation[index]
    alike = correlation >= min(_ALIKE, correlation.max())
    points_up, offset = _usual_peak(x, fs, aligned[alike])
    half = int(2 * _SMOOTHING * fs)
    weights = np.exp(-0.5 * (np.arange(-half, half + 1) / (_SMOOTHING * fs)) ** 2)
    sign, reach, snap = 1 if points_up else -1, round(_SEARCH * fs), round(_SNAP * fs)
    expected = np.where(alike, aligned + offset, centres)
    first, width = expected - reach - 1, 2 * reach + 3  # one more on either side, to see between samples
    smooth = rows_from(x, first - half, width + 2 * half) @ sliding(sign * weights / weights.sum(), width).T
    inner = np.ascontiguousarray(smooth[:, 1:-1])
    top, bottom = 1 + inner.argmax(axis=1), 1 + inner.argmin(axis=1)
    near_top = reach + 1 - snap + smooth[:, reach + 1 - snap : reach + 2 + snap].argmax(axis=1)
    level = sign / 2 * sum(x.take(expected + side * round(_LEVEL * fs), mode="clip") for side in (-1, 1))
    rows = width * np.arange(len(index))
    height, depth = smooth.take(rows + top) - level, level - smooth.take(rows + bottom)
    size = np.maximum(height, depth)
    alike &= smooth.take(rows + near_top) - level > _LEAST_PEAK * size
    chosen = np.where(alike, near_top, np.where(depth > _OTHER_SIDE_WINS * height, bottom, top))
    marks = first + chosen
    places = marks + vertex(*(smooth.take(rows + chosen + step) for step in (-1, 0, 1)))

    kept = (marks > 0) & (marks < len(x) - 1)
    if len(faint := np.flatnonzero(size < _FLICKER_MV / segment.bands.span)):
        kept[faint] &= ~is_flicker(segment.x, fs, marks[faint])
    alike &= (marks > _LEVEL * fs) & (marks < len(x) - _LEVEL * fs)
    if alike.any():
        fitted = aligned[alike] + peaks.fraction[index[alike]]
        places[alike] = fitted + np.median(places[alike] - fitted)
    return np.where(kept, places, np.nan), alike


def is_flicker(x: Floats, fs: float, marks: Ints) -> Bools:
    """Whether all that happens at each mark is a few steps of the converter, as on a dead lead."""
    rows = rows_from(x, marks - round(_LEVEL * fs), 2 * round(_LEVEL * fs) + 1)
    steps = np.abs(np.diff(rows))
    span = np.fmax.reduce(rows, axis=1) - np.fmin.reduce(rows, axis=1)
    return (span < _FLICKER_MV) & (
        span <= _FLICKER_STEPS * steps.min(axis=1, where=steps > 0, initial=np.inf)
    )
