"""LWM fits against SciPy's `least_squares`.

Both sides cut, denoise and start the same beats with the same code, on one thread. SciPy then gets the same
problems, bounds, scaling and tolerance, and an analytic Jacobian.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from benchmarks.common import SPEED_RECORDS, Race, data_folder
from ece_core.beats.lwm.fit import fit_block
from ece_core.beats.lwm.phases import Solver
from ece_core.beats.lwm.solver import Problems, solve
from ece_core.beats.source import find_beats
from ece_core.records.model import Beats, Record
from ece_core.records.opening import open_record
from ece_core.support.arrays import Floats

FIRST_BEAT, BEAT_COUNT = 500, 128  # SciPy would take a minute for a whole record
R2_SLACK = 0.001


def _solve_one(problems: Problems, row: int) -> tuple[Floats, float]:
    shape, span = problems.shape, slice(problems.first[row], problems.stop[row])
    times, signal = shape.times[span, None], problems.signals[row, span]
    anchor, count = problems.anchors[row] - span.start, len(shape.centres)
    penalties = np.diag(shape.penalties)

    def residuals(p: Floats) -> Floats:
        curve = np.exp(-(((times - shape.centres @ p) / (shape.widths @ p)) ** 2)) @ p[:count]
        rise = shape.stiffness * (curve[anchor + 1] - curve[anchor - 1])
        return np.concatenate([curve - signal, [rise], shape.penalties * p])

    def jacobian(p: Floats) -> Floats:
        widths = shape.widths @ p
        u = (times - shape.centres @ p) / widths
        bells = np.exp(-(u**2))
        by_centre = bells * u * (2 * p[:count] / widths)
        rows = by_centre @ shape.centres + (by_centre * u) @ shape.widths
        rows[:, :count] = bells
        return np.vstack([rows, shape.stiffness * (rows[anchor + 1] - rows[anchor - 1]), penalties])

    low, high = problems.low[row], problems.high[row]
    start = np.clip(problems.start[row], low, high)
    result = least_squares(
        residuals, start, jacobian, (low, high), x_scale=high - low, ftol=problems.tolerance
    )
    return result.x, 2 * result.cost


def solve_with_scipy(problems: Problems) -> tuple[Floats, Floats]:
    parameters, costs = zip(*(_solve_one(problems, row) for row in range(len(problems.start))), strict=True)
    return np.array(parameters), np.array(costs)


def _r2(record: Record, beats: Beats, solver: Solver) -> Floats:
    return fit_block(record, 0, beats, FIRST_BEAT, FIRST_BEAT + BEAT_COUNT, solver).fits().values["r2"]


def _no_worse(ours: Floats, theirs: Floats) -> bool:
    """In the median and in the mean, which a few bad fits would lower."""
    return all(average(ours) >= average(theirs) - R2_SLACK for average in (np.median, np.mean))


def races() -> Iterator[Race]:
    for name in SPEED_RECORDS:
        record = open_record(data_folder() / "mitdb" / name)
        fit = partial(_r2, record, find_beats(record, 0))
        peers = {"SciPy": partial(fit, solve_with_scipy)}
        yield Race(f"LWM fits of {BEAT_COUNT} beats", name, 50, partial(fit, solve), peers, _no_worse)
