"""The sampling rate behind times that were rounded, and the gaps in them."""

from dataclasses import dataclass

import numpy as np

from ece_core.support.arrays import Floats, Ints

_COMMON_RATES = (100, 125, 128, 130, 200, 250, 256, 300, 360, 400, 500, 512, 720, 1000, 1024, 2000, 2048)
_MOST_GAPS = 0.05  # as a share of the steps


def resolution_of(values: Floats) -> float:
    """The last decimal place that the values use, or 0 if they use all that they can."""
    noise = 4 * float(np.spacing(np.abs(values).max()))
    for digits in range(10):
        unit = 10.0**-digits
        misfits = (np.abs(part - np.round(part, digits)).max() for part in (values[:1000], values))
        if noise < unit / 10 and all(misfit <= noise + unit * 1e-6 for misfit in misfits):
            return unit
    return 0.0


def _misfit(times: Floats, positions: Ints, rate: float) -> float:
    return float(np.ptp(times - times[0] - (positions - positions[0]) / rate))


def _fitted_rate(times: Floats, positions: Ints) -> float:
    offsets = positions - positions.mean()
    return float(offsets @ offsets / (offsets @ (times - times.mean())))


def simplest_rate(
    times: Floats, positions: Ints, tolerance: float, likely: float | None = None
) -> float | None:
    """The roundest rate at which the samples `positions` fall on `times`, within a band of `tolerance`."""
    if len(times) < 2 or times[-1] <= times[0] or positions[-1] <= positions[0]:
        return None
    with np.errstate(all="ignore"):
        fitted = _fitted_rate(times, positions)
    if not 0 < fitted < np.inf:
        return None
    tolerance = 1.001 * tolerance + 8 * float(np.spacing(np.abs(times).max()))
    candidates = [
        likely,
        *sorted(_COMMON_RATES, key=lambda rate: abs(rate - fitted))[:2],
        round(fitted),
        1 / float(f"{1 / fitted:.2g}"),
        *(round(fitted, digits) for digits in range(1, 7)),
        fitted,
    ]
    return next((float(r) for r in candidates if r and _misfit(times, positions, r) <= tolerance), None)


@dataclass(frozen=True, eq=False)
class SampleGrid:
    """Evenly spaced samples that explain a column of times."""

    fs: float
    positions: Ints  # of each row
    gaps: Ints  # the rows that follow one
    jitter: float  # in s, beyond rounding; 0 for none
    most_uneven: int  # a row
    longest_step: float  # s, beyond which a step is a gap
    tolerance: float  # s, by which the times may stray without counting as jitter


def typical_step(times: Floats) -> float:
    """The step between samples, also where rounding is as coarse as the step."""
    step = float(np.median(np.diff(times)))
    if step > 20 * resolution_of(times):
        return step
    lag = max(min(len(times) // 8, 100), 1) if step else max(len(times) // 2, 1)
    return float(np.median(times[lag:] - times[:-lag])) / lag


def find_grid(values: Floats, seconds_in_unit: float, likely: float | None = None) -> SampleGrid | None:
    """The grid behind rising times, or None if they are too uneven to have one."""
    step = typical_step(values) * seconds_in_unit
    rounding = resolution_of(values) * seconds_in_unit
    noise = 4 * float(np.spacing(np.abs(values).max())) * seconds_in_unit
    times = (values - values[0]) * seconds_in_unit
    steps = np.diff(times)
    if step <= 0:
        return None
    if np.mean(np.abs(steps - rounding) < rounding / 2) > 0.98:  # as at 1000 Hz in ms: nothing was rounded
        step, rounding = rounding, 0.0
    if step > 2 * rounding and np.mean(steps < step / 4) > _MOST_GAPS:
        return None
    scatter = max(step - rounding - float(np.quantile(steps, 0.02)), 0.0)
    longest_step = max(1.5 * step, step + 1.01 * rounding) + 1.5 * scatter
    gaps = np.flatnonzero(steps > longest_step) + 1
    if len(gaps) > max(_MOST_GAPS * len(steps), 1) or (
        len(gaps) > 4 and np.median(steps[gaps - 1]) * len(gaps) > times[-1] / 2
    ):
        return None

    edges = np.concatenate([[0], gaps, [len(times)]])
    longest = int(np.argmax(np.diff(edges)))
    run = times[edges[longest] : edges[longest + 1]]
    counted = np.arange(len(run))
    if len(run) < 2 or run[-1] <= run[0]:
        return None
    allowed = max(rounding, 0.02 * step) + noise
    fs = simplest_rate(run, counted, allowed, likely)
    if fs is None:
        fitted = _fitted_rate(run, counted)
        fs = simplest_rate(run, counted, 1.5 * _misfit(run, counted, fitted), likely) or fitted
    advances = np.ones(len(times))
    advances[0] = 0
    advances[gaps] = np.maximum(np.rint(steps[gaps - 1] * fs), 1)
    if advances.sum() > 2**53:
        return None
    positions = advances.cumsum().astype(np.int64)

    # Each run is judged alone: after a pause, sampling need not go on in step.
    offsets = times - positions / fs
    jitter = float(
        np.max(np.maximum.reduceat(offsets, edges[:-1]) - np.minimum.reduceat(offsets, edges[:-1]))
    )
    if jitter > max(10 * allowed, 10 * step, 0.02 * (run[-1] - run[0])):  # the rate itself changes
        return None
    slips = np.abs(np.diff(offsets))
    slips[gaps - 1] = 0
    jitter = jitter if jitter > 1.01 * allowed else 0.0
    return SampleGrid(fs, positions, gaps, jitter, int(np.argmax(slips)) + 1, longest_step, 1.01 * allowed)
