"""Zhang, Tan and Hao's cascade: the slope of PE, then RD, then the multifractal area.

The paper judges selected segments. To cover a record, an episode here starts at the first second with
both a falling PE and an RD under the upper cut, and lasts until RD rises above that cut.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ece_core.beats.filters import runs
from ece_core.measures.multifractal import multifractal_areas
from ece_core.measures.permutation import sliding_permutation_entropy
from ece_core.measures.regularization import regularization_dimensions
from ece_core.rhythm.episodes import OTHER, UNSURE
from ece_core.rhythm.trace import RATE, Trace
from ece_core.support.arrays import Float32s, Floats, Ints, Labels
from ece_core.support.errors import EceError
from ece_core.support.tasks import parallel_map, report_progress

PE_WINDOW, PE_STEP = 2000, 100  # samples
SLOPE_POINTS = 25  # 10 s of PE
RD_SECONDS, AREA_SECONDS = 4, 5
_SECONDS_AT_ONCE = 300


@dataclass(frozen=True)
class Thresholds:
    """The cascade's cuts. The defaults are the paper's, but for the area.

    The paper does not define its area. Ours is some 80 times its cut of 0.005, and larger in VT than in
    VF, the reverse of its finding. So this cut and its direction were fitted on vfdb and mitdb.
    """

    pe_slope: float = field(default=-0.01, metadata={"help": "an onset is a slope of PE under this, per s"})
    rd_flutter: float = field(default=1.16, metadata={"help": "an RD under this is VFL"})
    rd_sinus: float = field(default=1.35, metadata={"help": "an RD over this is SR"})
    mf_area: float = field(default=0.41, metadata={"help": "a multifractal area under this is VF, else VT"})

    def __post_init__(self) -> None:
        for item in fields(self):
            if not math.isfinite(value := getattr(self, item.name)):
                raise EceError(f"The threshold {item.name} must be a finite number, not {value}.")
        if self.pe_slope >= 0:
            raise EceError(
                f"PE falls at an onset, so its slope's threshold must be under 0, not {self.pe_slope}."
            )
        if self.rd_flutter > self.rd_sinus:
            raise EceError(
                f"The RD cut for flutter ({self.rd_flutter}) must not exceed that for SR ({self.rd_sinus})."
            )
        if self.mf_area < 0:
            raise EceError(f"The multifractal area's threshold must be 0 or more, not {self.mf_area}.")


@dataclass(frozen=True, eq=False)
class TimeCurve:
    times: Floats  # the middle of each value's window, in seconds
    values: Floats

    def at(self, seconds: Ints) -> Floats:
        """The values in the middle of `seconds`: the nearest beyond the ends, and NaN if there is none."""
        if not len(self.times):
            return np.full(len(seconds), np.nan)
        return np.interp(seconds + 0.5, self.times, self.values)

    def where_readable(self, trace: Trace, width: float) -> "TimeCurve":
        """With NaN for each window of `width` seconds that is unreadable in part."""
        is_spoilt = trace.unreadable_share(self.times - width / 2, self.times + width / 2) > 0
        return TimeCurve(self.times, np.where(is_spoilt, np.nan, self.values))


@dataclass(frozen=True, eq=False)
class Curves:
    entropy: TimeCurve
    slope: TimeCurve  # per second
    dimension: TimeCurve  # one value for each second

    def where_readable(self, trace: Trace) -> "Curves":
        return Curves(
            self.entropy.where_readable(trace, PE_WINDOW / RATE),
            self.slope.where_readable(trace, (PE_WINDOW + (SLOPE_POINTS - 1) * PE_STEP) / RATE),
            self.dimension.where_readable(trace, RD_SECONDS),
        )


def entropy_and_slope(wide: Floats | Float32s) -> tuple[TimeCurve, TimeCurve]:
    """Sliding PE of a signal at 250 Hz, and the slope of a line through each 10 s of it."""
    stride = 1000 * PE_STEP  # in parts, as a whole day in double precision is large
    parts = [wide[start : start + stride + PE_WINDOW - PE_STEP] for start in range(0, len(wide), stride)]
    entropy = np.concatenate([sliding_permutation_entropy(part, PE_WINDOW, PE_STEP, 4, 5) for part in parts])
    times = (np.arange(len(entropy), dtype=float) * PE_STEP + PE_WINDOW / 2) / RATE
    half = SLOPE_POINTS // 2
    offsets = np.arange(-half, half + 1) * PE_STEP / RATE
    slope = np.correlate(entropy, offsets / (offsets @ offsets)) if len(entropy) > 2 * half else np.empty(0)
    return TimeCurve(times, entropy), TimeCurve(times[half:][: len(slope)], slope.astype(float))


def measure_curves(trace: Trace) -> Curves:
    def dimensions(seconds: Ints) -> Floats:
        report_progress(0.2 + 0.2 * seconds[0] / trace.duration, "Measuring the regularization dimension")
        return regularization_dimensions(trace.windows(seconds, RD_SECONDS).astype(float))

    dimension = TimeCurve(trace.middles, in_batches(dimensions, trace.seconds))
    return Curves(*entropy_and_slope(trace.wide), dimension)


def _measure_areas(trace: Trace, seconds: Ints) -> Floats:
    """The multifractal area around each of `seconds`."""
    return in_batches(
        lambda some: multifractal_areas(trace.windows(some, AREA_SECONDS).astype(float)), seconds
    )


def in_batches(measure: Callable[[Ints], NDArray[Any]], seconds: Ints) -> NDArray[Any]:
    """Apply `measure` to a few minutes of `seconds` at a time, on all cores."""
    batches = [
        seconds[first : first + _SECONDS_AT_ONCE] for first in range(0, len(seconds), _SECONDS_AT_ONCE)
    ]
    return np.concatenate(parallel_map(measure, batches)) if batches else np.empty(0)


def run_cascade(trace: Trace, curves: Curves, thresholds: Thresholds) -> Labels:
    """The rhythm of each second."""
    seconds, dimension = trace.seconds, curves.dimension.values
    is_falling = curves.slope.where_readable(trace, PE_WINDOW / RATE).at(seconds) < thresholds.pe_slope
    is_ventricular = np.zeros(len(seconds), dtype=bool)
    for start, stop in runs(dimension <= thresholds.rd_sinus):
        is_ventricular[start:stop] = np.logical_or.accumulate(is_falling[start:stop])
    rhythms = np.where(is_ventricular, "VFL", OTHER)
    open_seconds = seconds[is_ventricular & (dimension >= thresholds.rd_flutter)]
    areas = _measure_areas(trace, open_seconds)
    rhythms[open_seconds] = np.select([np.isnan(areas), areas < thresholds.mf_area], [UNSURE, "VF"], "VT")
    return rhythms
