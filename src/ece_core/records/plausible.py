"""What numbers can be, if they come from a heart."""

import numpy as np

from ece_core.support.arrays import Floats

TIME_UNITS = {"s": 1.0, "ms": 1e-3}
_VOLTAGE_UNITS = {"V": 1000.0, "mV": 1.0, "uV": 1e-3}
_TYPICAL_INTERVAL = (0.3, 2.5)  # s
_ANY_INTERVAL = (0.15, 4.0)
_ECG_SPREAD = (0.05, 20.0)  # mV
_ANY_ECG_SPREAD = (0.004, 50.0)  # with a lead that is off, or a shock
_JUDGED = 1_000_000
_MOST_OUTLIERS = 3


def finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def is_whole(values: Floats) -> bool:
    known = finite(values[:_JUDGED])
    return bool(np.all(known == np.rint(known)))


def rises(values: Floats) -> bool:
    """Whether values rise as times do. Rounding may repeat some, and a few may be out of place."""
    steps = np.diff(finite(values[:_JUDGED]))
    falls, climbs = int(np.sum(steps < 0)), int(np.sum(steps > 0))
    return len(steps) >= 2 and falls <= len(steps) // 20 and climbs > 10 * falls + 1


def counts(values: Floats) -> bool:
    """Whether values number the rows."""
    return rises(values) and is_whole(values) and float(np.mean(np.diff(finite(values)) == 1)) > 0.9


def interval_unit(intervals: Floats) -> str | None:
    """The one unit in which these are intervals between beats."""
    known = finite(intervals[:_JUDGED])
    if not len(known) or np.mean(known < 0) > 0.02:
        return None
    low, middle = np.quantile(known, [0.1, 0.5])
    for unit, seconds in TIME_UNITS.items():
        if (
            _TYPICAL_INTERVAL[0] <= middle * seconds <= _TYPICAL_INTERVAL[1]
            and low * seconds >= _ANY_INTERVAL[0]
        ):
            return unit
    return None


def can_be_intervals(seconds: Floats) -> bool:
    return _ANY_INTERVAL[0] <= float(np.median(seconds)) <= _ANY_INTERVAL[1]


def scale_of_steps(steps: Floats, intervals: Floats) -> float | None:
    """The power of 1000 that makes the steps of a time column into these intervals, if there is one."""
    if not len(known := finite(steps)) or not np.ptp(known):
        return None
    step, interval = float(np.median(known)), float(np.median(finite(intervals)))
    return next((scale for scale in (1.0, 1e-3, 1e3) if 0.6 * interval < step * scale < 1.6 * interval), None)


def is_waveform(values: Floats) -> bool:
    """Whether values move as a sampled signal does: smoothly, or in rare steep runs like QRS complexes.

    A converter's raw output may lie in the range of intervals in ms. In intervals, a steep step is
    followed by one back.
    """
    steps = np.diff(finite(values[:_JUDGED]))
    power = float(steps @ steps)
    if len(steps) < 50 or not np.ptp(steps):
        return False
    persistence = float(steps[1:] @ steps[:-1]) / power
    kurtosis = len(steps) * float(np.sum((steps**2 / power) ** 2))
    return persistence > 0.95 or (persistence > 0.2 and kurtosis > 8 and not _is_mostly_calm(values, steps))


def _is_mostly_calm(values: Floats, steps: Floats) -> bool:
    """Intervals that an app has smoothed have a few steep runs too; but an ECG has one in every stretch."""
    sizes, stretch = np.abs(steps), min(len(steps) // 3, 1000)
    usual = float(np.median(sizes))
    steepest = sizes[: len(sizes) // stretch * stretch].reshape(-1, stretch).max(axis=1)
    is_lively = stretch == 1000 or usual > 0.006 * np.median(finite(values[:_JUDGED]))
    return bool(is_lively and np.median(steepest) < 6 * usual)


def spread(signals: list[Floats]) -> float:
    """The typical lead's height from trough to peak."""
    known = [part for signal in signals if len(part := finite(signal[:_JUDGED]))]
    heights = [float(np.ptp(np.quantile(part, [0.001, 0.999]))) or float(np.ptp(part)) for part in known]
    return float(np.median([height for height in heights if height] or [0.0]))


def voltage_unit(height: float) -> str | None:
    """The one unit in which an ECG has this height."""
    fitting = (unit for unit, mv in _VOLTAGE_UNITS.items() if _ECG_SPREAD[0] <= height * mv <= _ECG_SPREAD[1])
    return next(fitting, None)


def can_be_ecg(millivolts: float) -> bool:
    return _ANY_ECG_SPREAD[0] <= millivolts <= _ANY_ECG_SPREAD[1]


def is_raw(signals: list[Floats]) -> bool:
    """Whether these look like a converter's steps: whole numbers that stay on one side of zero."""
    return all(is_whole(signal) and not np.any(signal < 0) for signal in signals)


def is_bookkeeping(values: Floats) -> bool:
    """Whether a column is a constant, a flag, or a counter that starts over, rather than a lead."""
    steps = np.diff(known := finite(values[:_JUDGED]))
    return is_whole(known) and (len(np.unique(known)) <= 2 or float(np.mean(steps == 1)) > 0.7)


def leading_outliers(values: Floats) -> int:
    """How many of the first values are not samples but, say, the count or the rate."""
    rest = finite(values[_MOST_OUTLIERS:_JUDGED])
    if len(rest) < 50 or not np.ptp(rest):
        return 0
    is_far = values[:_MOST_OUTLIERS] > rest.max() + 20 * np.ptp(rest)
    return int(np.cumprod(is_far).sum())
