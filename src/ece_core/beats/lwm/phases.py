"""The two phases of the fit: the QRS first, then P and T on their own sides of it.

Both are repeated. Before each repeat, the baseline is laid again through what the waves leave unexplained.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ece_core.beats.lwm.intervals import steep_part, wave_times
from ece_core.beats.lwm.landmarks import Deflections, Search, WavePeaks, find_deflections, find_peaks
from ece_core.beats.lwm.model import P_WAVE, Q_DISTANCE, QRS, S_DISTANCE, T_WAVE, TIMES, index_at
from ece_core.beats.lwm.segments import within
from ece_core.beats.lwm.solver import Problems, Shape, solve
from ece_core.support.arrays import Bools, Floats, Ints

Solver = Callable[[Problems], tuple[Floats, Floats]]

_INDEX = np.arange(len(TIMES), dtype=np.float64)
_ROUGH = 1e-3  # the solver's tolerance in a fit that will be repeated
_REPEAT_TOLERANCES = (_ROUGH, 1e-4)
_END_SAMPLES = 11  # averaged at each end of a beat, for the first baseline
_LEAST_ROOM = 5  # samples for P, and for T

# Times and widths are in ms, and magnitudes in shares of the beat's largest deflection.
_R_FREEDOM = 25.0
_QRS_NARROWEST = (4.0, 4.0, 4.0)
_QRS_WIDEST = (45.0, 70.0, 45.0)
_DEEP = 0.05
_SMALL_R = 0.2  # of the downward deflection
_P_CLEARANCE, _T_CLEARANCE = 5.0, 10.0  # from the steep part of the QRS
_P_LATEST = -45.0
_LEAST_PQ = 12.0
_P_LEAST_LIMB = 0.004
_REGULAR_TO_IRREGULAR = (0.04, 0.12)  # the rhythm's irregularity
_BIPHASIC_WIDTH, _BIPHASIC_GAIN = 90.0, 0.6


class _Side(NamedTuple):
    shape: Shape
    freedom: float  # how far the location may lie from the peak
    widths: tuple[float, float]
    search: Search


_P = _Side(P_WAVE, 25.0, (12.0, 55.0), Search(np.ones(len(TIMES)), height_weight=0.5, least_balance=0.3))
# Early and late peaks count less, against the J point and the U wave.
_T_WEIGHTS = np.interp(TIMES, [80, 200, 420, 555], [0.3, 1, 1, 0.5])
_T = _Side(T_WAVE, 80.0, (22.0, 110.0), Search(_T_WEIGHTS, height_weight=0.25, least_balance=0.0))


@dataclass(frozen=True, eq=False)
class Waves:
    """The model of each beat, in mV and ms. An absent wave has magnitudes of 0."""

    baseline: Floats
    p: Floats
    qrs: Floats
    t: Floats
    has_p: Bools
    has_t: Bools
    timings: dict[str, Floats]  # as `wave_times` gives them

    def curves(self) -> Floats:
        return P_WAVE.curves(self.p) + QRS.curves(self.qrs) + T_WAVE.curves(self.t)


def fit_waves(beats: Floats, first: Ints, stop: Ints, irregularity: Floats, solver: Solver = solve) -> Waves:
    """Fit each row's samples `first:stop`. The rows are beats in their order, since neighbours help."""
    baseline = _line_between_ends(beats, first, stop)
    span = within(first, stop)
    scale = np.abs((beats - baseline) * span).max(axis=1, keepdims=True)
    scale[scale == 0] = 1
    y = (beats - baseline) / scale

    qrs = _first_qrs(y, first, stop, solver)
    qrs_curves = QRS.curves(qrs.start)
    steep_from, steep_to = steep_part(qrs_curves, y)
    p_stop = np.maximum(index_at(np.minimum(steep_from - _P_CLEARANCE, _P_LATEST)), first + _LEAST_ROOM)
    t_first = np.minimum(index_at(steep_to + _T_CLEARANCE), stop - _LEAST_ROOM)
    p_peaks = find_peaks(y, first, p_stop, _P.search)
    t_peaks = find_peaks(y, t_first, stop, _T.search)
    rest = y - qrs_curves
    p = _solved(_wave_problems(_P, rest, first, p_stop, p_peaks), solver)
    t = _first_t(_wave_problems(_T, rest, t_first, stop, t_peaks), solver)
    p_sign = np.sign(p_peaks.sizes) * _is_p_wave(p_peaks, p, irregularity)
    t_sign = np.sign(t_peaks.sizes)

    for tolerance in _REPEAT_TOLERANCES:
        outer = P_WAVE.curves(_scaled(p, np.abs(p_sign))) + T_WAVE.curves(_scaled(t, np.abs(t_sign)))
        y = y - _line_through((rest - outer) * span, first, stop)
        qrs = _solved(replace(qrs, signals=y - outer, tolerance=tolerance), solver)
        qrs_curves = QRS.curves(qrs.start)
        rest = y - qrs_curves
        p, t = (_solved(replace(wave, signals=rest, tolerance=tolerance), solver) for wave in (p, t))

    timings = wave_times(y, P_WAVE.curves(_scaled(p, p_sign)), qrs_curves, T_WAVE.curves(_scaled(t, t_sign)))
    has_p = (
        (p_sign != 0)
        & _lies_within(timings["p_peak_ms"], p)
        & (timings["p_onset"] < timings["steep_from"] - _LEAST_PQ)
    )
    has_t = (t_sign != 0) & _lies_within(timings["t_peak_ms"], t) & (timings["t_fall"] > timings["steep_to"])
    mv = scale[:, 0]
    parameters = _scaled(p, mv * has_p), _scaled(qrs, mv), _scaled(t, mv * has_t)
    return Waves(beats - y * scale, *parameters, has_p, has_t, timings)


def _lies_within(times: Floats, problems: Problems) -> Bools:
    return (times >= TIMES[problems.first]) & (times <= TIMES[problems.stop - 1])


def _solved(problems: Problems, solver: Solver) -> Problems:
    """The same problems, starting at their solutions."""
    return replace(problems, start=solver(problems)[0])


def _scaled(problems: Problems, factors: Floats) -> Floats:
    parameters = problems.start.copy()
    parameters[:, : len(problems.shape.centres)] *= factors[:, None]
    return parameters


def _table(*columns: Floats | float) -> Floats:
    table = np.empty((max(map(np.size, columns)), len(columns)))
    for index, column in enumerate(columns):
        table[:, index] = column
    return table


def _line_between_ends(beats: Floats, first: Ints, stop: Ints) -> Floats:
    steps = np.arange(_END_SAMPLES)
    left = np.take_along_axis(beats, first[:, None] + steps, axis=1).mean(axis=1)
    right = np.take_along_axis(beats, stop[:, None] - 1 - steps, axis=1).mean(axis=1)
    slope = (right - left) / (stop - first - _END_SAMPLES)
    return (left - slope * (first + _END_SAMPLES // 2))[:, None] + slope[:, None] * _INDEX


def _line_through(values: Floats, first: Ints, stop: Ints) -> Floats:
    """The least-squares line of each row, which is zero outside `first:stop`."""
    count, offsets = (stop - first)[:, None], _INDEX - (first + stop - 1)[:, None] / 2
    slope = (values * offsets).sum(axis=1, keepdims=True) / (count * (count**2 - 1) / 12)
    return values.sum(axis=1, keepdims=True) / count + slope * offsets


def _first_qrs(y: Floats, first: Ints, stop: Ints, solver: Solver) -> Problems:
    """Fit an upright R and an inverted one, each between a Q and an S of the other sign.

    Either can mimic the other, so R stays upright unless it is small, or the inverted one is far better.
    """
    up, down = find_deflections(y, 1.0), find_deflections(y, -1.0)
    main = Deflections(*np.where(up.height >= down.height, up, down))
    reach = np.maximum(100, 3 * main.width)
    first = np.maximum(first, index_at(main.location - 0.8 * reach))
    stop = np.minimum(stop, index_at(main.location + 1.2 * reach))

    def problems(sign: float, r: Deflections) -> Problems:
        # A deep Q or S starts as wide as puts it in its place.
        q_width = np.where(r.q_depth > _DEEP, r.q_distance / Q_DISTANCE - r.width, r.width)
        s_width = np.where(r.s_depth > _DEEP, r.s_distance / S_DISTANCE - r.width, r.width)
        magnitudes = sign * _table(-np.maximum(r.q_depth, 0.1), r.height, -np.maximum(r.s_depth, 0.1))
        start = np.hstack([magnitudes, _table(r.location, q_width, r.width, s_width)])
        least, most = sign * _table(0, r.height / 2, 0), sign * np.array([-1.5, 2, -1.5])
        low = np.hstack([np.minimum(least, most), _table(r.location - _R_FREEDOM, *_QRS_NARROWEST)])
        high = np.hstack([np.maximum(least, most), _table(r.location + _R_FREEDOM, *_QRS_WIDEST)])
        return Problems(QRS, y, first, stop, start, low, high, first + 1, _ROUGH)

    upright, inverted = problems(1, up), problems(-1, down)
    (upright_fit, upright_cost), (inverted_fit, inverted_cost) = solver(upright), solver(inverted)
    invert = (inverted_cost * np.where(up.height < _SMALL_R * down.height, 0.5, 4) < upright_cost)[:, None]
    return replace(
        upright,
        start=np.where(invert, inverted_fit, upright_fit),
        low=np.where(invert, inverted.low, upright.low),
        high=np.where(invert, inverted.high, upright.high),
    )


def _wave_problems(side: _Side, y: Floats, first: Ints, stop: Ints, peaks: WavePeaks) -> Problems:
    """One Gaussian on the peak to start with. It keeps its sign, and stays near."""
    shape, freedom, widths, _ = side
    location, least, most = TIMES[peaks.places], 0.3 * peaks.sizes, np.where(peaks.sizes < 0, -2.0, 2.0)
    start = _table(0.7 * peaks.sizes, 0, location, np.sqrt(widths[0] * widths[1]))
    low = _table(np.minimum(least, most), -1.5, location - freedom, widths[0])
    high = _table(np.maximum(least, most), 1.5, location + freedom, widths[1])
    return Problems(shape, y, first, stop, start, low, high, peaks.places, _ROUGH)


def _first_t(problems: Problems, solver: Solver) -> Problems:
    """Try a T that swings the other way first, as after a low ST segment. Keep it if it is far better."""
    size, _, location, _ = problems.start.T
    biphasic = _table(3 * size, -4.5 * size, location - 0.6 * _BIPHASIC_WIDTH, _BIPHASIC_WIDTH)
    (plain_fit, plain_cost), (other_fit, other_cost) = (
        solver(problems),
        solver(replace(problems, start=biphasic)),
    )
    return replace(
        problems, start=np.where((other_cost < _BIPHASIC_GAIN * plain_cost)[:, None], other_fit, plain_fit)
    )


def _is_p_wave(peaks: WavePeaks, fitted: Problems, irregularity: Floats) -> Bools:
    """A P wave returns in neighbouring beats, as fibrillation does not, or else it stands alone in a calm.

    The more irregular the rhythm, the more is asked of either.
    """
    size = np.abs(peaks.sizes)
    curves = fitted.shape.curves(fitted.start)
    misfit = ((fitted.signals - curves) ** 2 * within(fitted.first, fitted.stop)).sum(axis=1)
    ripple = np.sqrt(misfit / (fitted.stop - fitted.first))
    returns = peaks.correlation + 2.5 * np.minimum(size, 0.15) >= np.interp(
        irregularity, _REGULAR_TO_IRREGULAR, [0.55, 0.95]
    )
    stands_alone = peaks.limbs >= np.maximum(
        0.04, np.interp(irregularity, _REGULAR_TO_IRREGULAR, [5, 10]) * ripple
    )
    return (peaks.limbs >= _P_LEAST_LIMB) & (returns | stands_alone)
