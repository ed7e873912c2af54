"""Least squares for sums of Gaussians within bounds: a trust-region method with an analytic Jacobian."""

import math
from dataclasses import dataclass

import numpy as np

from ece_core.support.arrays import Floats, Ints
from ece_core.support.jit import kernel

_STEP_TOLERANCE = 1e-7
_MOST_STEPS = 60
_MOST_DAMPINGS = 8
_LEAST_DAMPING = 1e-9
_VECTOR = 16  # samples that the compiler sums at once
_FIRST_RADIUS = 0.15  # of the distance between a parameter's bounds
_REACH = 4.5  # widths from its centre, where a Gaussian is down to 2e-9
_SUMS = {"reassoc", "contract"}


@dataclass(frozen=True, eq=False)
class Shape:
    """A sum of Gaussians d·exp(−(t − centre)² / width²) over evenly spaced `times`.

    The first parameters are the magnitudes d. Centres and widths are linear in the others:
    `centres @ parameters` and `widths @ parameters`.
    """

    times: Floats
    centres: Floats
    widths: Floats
    penalties: Floats  # each parameter times its penalty is one more residual
    stiffness: float = 0.0  # so is the curve's rise across a problem's anchor, times this

    def gaussians(self, parameters: Floats) -> Floats:
        """Each Gaussian of one set of parameters, as a row."""
        distance = (self.times - (self.centres @ parameters)[:, None]) / (self.widths @ parameters)[:, None]
        return parameters[: len(self.centres), None] * np.exp(-(distance**2))

    def curves(self, parameters: Floats) -> Floats:
        """The sum of the Gaussians, for each row of parameters."""
        curves = np.zeros((len(parameters), len(self.times)))
        _draw(self.times, self.centres, self.widths, np.ascontiguousarray(parameters), curves)
        return curves


@dataclass(frozen=True, eq=False)
class Problems:
    """One fit a row: `shape` to `signals[first:stop]`, from `start`, between `low` and `high`."""

    shape: Shape
    signals: Floats
    first: Ints
    stop: Ints
    start: Floats
    low: Floats
    high: Floats
    anchors: Ints  # where each curve is to be level
    tolerance: float = 1e-4  # it stops where a step gains, or promises, less than this share of the cost


def solve(problems: Problems) -> tuple[Floats, Floats]:
    """Give the parameters and the sum of squared residuals of each problem's nearest minimum.

    SciPy's `least_squares` finds the same minima, far more slowly (`benchmarks.races.lwm`).
    """
    shape = problems.shape
    parameters = np.ascontiguousarray(np.minimum(np.maximum(problems.start, problems.low), problems.high))
    costs = np.empty(len(parameters))
    _solve_all(
        shape.times, shape.centres, shape.widths, shape.penalties, shape.stiffness, problems.signals,
        problems.first, problems.stop, problems.anchors, problems.low, problems.high, problems.tolerance,
        parameters, costs,
    )  # fmt: skip
    return parameters, costs


# Each `_in_numpy` function stands in for a kernel until that is compiled.
# A kernel's `table` holds the Jacobian, a row for each parameter, and then the residuals. Its columns are the
# samples, the rise across the anchor, and zeros up to a whole number of vectors.


def _gaussians_in_numpy(times: Floats, centres: Floats, widths: Floats, parameters: Floats) -> Floats:
    distances = (times - (parameters @ centres.T)[..., None]) / (parameters @ widths.T)[..., None]
    return np.where(np.abs(distances) <= _REACH, np.exp(-distances * distances), 0)


@kernel(inline="always")
def _gaussian(
    times: Floats, first: int, count: int, centre: float, width: float, out: Floats, row: int
) -> None:
    """A Gaussian of height 1. On an even grid, two products a sample take the place of exp."""
    for i in range(count):
        out[row, np.uint64(i)] = 0.0
    step = (times[1] - times[0]) / width
    origin = (times[first] - centre) / width
    low = max(0, math.ceil((-_REACH - origin) / step))
    high = min(count, math.floor((_REACH - origin) / step) + 1)
    distance = origin + low * step
    value = math.exp(-distance * distance)
    ratio = math.exp(-step * (2 * distance + step))
    decay = math.exp(-2 * step * step)
    for i in range(low, high):
        out[row, np.uint64(i)] = value
        value *= ratio
        ratio *= decay


def _row_times_in_numpy(matrix: Floats, row: int, vector: Floats) -> float:
    return float(matrix[row] @ vector)


@kernel(twin=_row_times_in_numpy, inline="always")
def _row_times(matrix: Floats, row: int, vector: Floats) -> float:
    total = 0.0
    for j in range(len(vector)):
        total += matrix[row, j] * vector[j]
    return total


def _draw_in_numpy(
    times: Floats, centres: Floats, widths: Floats, parameters: Floats, curves: Floats
) -> None:
    gaussians = _gaussians_in_numpy(times, centres, widths, parameters)
    curves += (parameters[:, : len(centres), None] * gaussians).sum(axis=1)


@kernel(twin=_draw_in_numpy)
def _draw(times: Floats, centres: Floats, widths: Floats, parameters: Floats, curves: Floats) -> None:
    gaussian = np.empty((1, len(times)))
    for row in range(len(parameters)):
        p = parameters[row]
        for k in range(len(centres)):
            _gaussian(times, 0, len(times), _row_times(centres, k, p), _row_times(widths, k, p), gaussian, 0)
            magnitude = p[k]
            for i in range(len(times)):
                curves[row, i] += magnitude * gaussian[0, i]


def _cost_in_numpy(
    times: Floats, centres: Floats, widths: Floats, penalties: Floats, stiffness: float, signal: Floats,
    first: int, anchor: int, p: Floats, table: Floats,
) -> float:  # fmt: skip
    count, gaussians = len(signal), len(centres)
    table[:gaussians, :count] = _gaussians_in_numpy(times[first : first + count], centres, widths, p)
    curve = p[:gaussians] @ table[:gaussians, :count]
    table[-1, :count], table[-1, count] = curve - signal, stiffness * (curve[anchor + 1] - curve[anchor - 1])
    return float(table[-1] @ table[-1] + (penalties * p) @ (penalties * p))


@kernel(twin=_cost_in_numpy, fastmath=_SUMS)
def _cost(
    times: Floats, centres: Floats, widths: Floats, penalties: Floats, stiffness: float, signal: Floats,
    first: int, anchor: int, p: Floats, table: Floats,
) -> float:  # fmt: skip
    """The sum of squares at `p`. It leaves the residuals, and the Jacobian's rows for the magnitudes."""
    count, last = len(signal), len(p)
    for i in range(count):
        table[last, i] = -signal[i]
    rise = 0.0
    for k in range(len(centres)):
        _gaussian(times, first, count, _row_times(centres, k, p), _row_times(widths, k, p), table, k)
        magnitude = p[k]
        for i in range(count):
            table[last, i] += magnitude * table[k, i]
        rise += magnitude * (table[k, anchor + 1] - table[k, anchor - 1])
    table[last, count] = stiffness * rise
    cost = 0.0
    for i in range(_padded(count)):
        cost += table[last, i] * table[last, i]
    for j in range(len(p)):
        cost += (penalties[j] * p[j]) ** 2
    return cost


@kernel(inline="always")
def _padded(count: int) -> int:
    return (count // _VECTOR + 1) * _VECTOR


def _products_in_numpy(
    times: Floats, centres: Floats, widths: Floats, stiffness: float, first: int, count: int, anchor: int,
    p: Floats, table: Floats, products: Floats,
) -> None:  # fmt: skip
    gaussians, own_widths = len(centres), (widths @ p)[:, None]
    u = (times[first : first + count] - (centres @ p)[:, None]) / own_widths
    by_centre = table[:gaussians, :count] * u * (2 * p[:gaussians, None] / own_widths)
    table[gaussians:-1, :count] = (centres.T @ by_centre + widths.T @ (by_centre * u))[gaussians:]
    table[:-1, count] = stiffness * (table[:-1, anchor + 1] - table[:-1, anchor - 1])
    products[:] = table @ table[:-1].T


@kernel(twin=_products_in_numpy, fastmath=_SUMS)
def _products(
    times: Floats, centres: Floats, widths: Floats, stiffness: float, first: int, count: int, anchor: int,
    p: Floats, table: Floats, products: Floats,
) -> None:  # fmt: skip
    """Complete the Jacobian J, and put JᵀJ into `products`, with Jᵀr as its last row.

    With u = (t − centre) / width, a Gaussian g changes by 2gu / width · (Δcentre + u Δwidth).
    """
    n, padded = len(p), _padded(count)
    for j in range(len(centres), n):
        for i in range(padded):
            table[np.uint64(j), i] = 0.0
    for k in range(len(centres)):
        inverse = 1 / _row_times(widths, k, p)
        origin, step = (times[first] - _row_times(centres, k, p)) * inverse, (times[1] - times[0]) * inverse
        table[k, count] = 0.0
        for j in range(len(centres), n):
            by_centre, by_width = 2 * p[k] * inverse * centres[k, j], 2 * p[k] * inverse * widths[k, j]
            if by_centre != 0 or by_width != 0:
                for i in range(padded):
                    u = origin + step * np.int32(i)
                    table[np.uint64(j), i] += table[k, i] * u * (by_centre + by_width * u)
    for j in range(n):
        table[j, count] = stiffness * (table[j, anchor + 1] - table[j, anchor - 1])
    for j in range(n + 1):
        for k in range(min(j + 1, n)):
            total = 0.0
            for i in range(padded):
                total += table[j, i] * table[k, i]
            products[j, k] = total
            if j < n:
                products[k, j] = total


def _step_within_in_numpy(
    hessian: Floats, gradient: Floats, free: Floats, radius: float, factor: Floats, step: Floats, work: Floats
) -> float:
    damping, chosen = _LEAST_DAMPING, hessian * free * free[:, None]
    for _ in range(_MOST_DAMPINGS):
        inverse = np.linalg.inv(chosen + damping * np.eye(len(step)))
        step[:] = inverse @ (-gradient * free)
        length = math.sqrt(step @ step)
        if length <= 1.2 * radius:
            break
        damping += length * length / float(step @ inverse @ step) * (length - radius) / radius
    return length


@kernel(twin=_step_within_in_numpy, fastmath={"contract"})
def _step_within(
    hessian: Floats, gradient: Floats, free: Floats, radius: float, factor: Floats, step: Floats, work: Floats
) -> float:
    """Minimise the quadratic model over the free parameters, at most about `radius` away, and give how far.

    Solves (H + λI) step = −g by Cholesky, and finds λ by Newton's method on 1 / |step| (Moré 1978).
    """
    n = len(step)
    damping, length = _LEAST_DAMPING, 0.0
    for _ in range(_MOST_DAMPINGS):
        for j in range(n):
            for k in range(j + 1):
                total = hessian[j, k] * free[j] * free[k]
                for m in range(k):
                    total -= factor[j, m] * factor[k, m]
                # The diagonal is kept as its inverse.
                factor[j, k] = total * factor[k, k] if k < j else 1 / math.sqrt(max(total, 0.0) + damping)
            total = -gradient[j] * free[j]
            for m in range(j):
                total -= factor[j, m] * step[m]
            step[j] = total * factor[j, j]
        squares = 0.0
        for back in range(n):
            last = np.uint64(n - 1 - back)
            total = step[last]
            for m in range(n - back, n):
                total -= factor[np.uint64(m), last] * step[np.uint64(m)]
            step[last] = total * factor[last, last]
            squares += step[last] * step[last]
        length = math.sqrt(squares)
        if length <= 1.2 * radius:
            break
        slope = 0.0
        for j in range(n):
            total = step[j]
            for m in range(j):
                total -= factor[j, m] * work[m]
            work[j] = total * factor[j, j]
            slope += work[j] * work[j]
        damping += squares / slope * (length - radius) / radius
    return length


@kernel
def _solve_all(
    times: Floats, centres: Floats, widths: Floats, penalties: Floats, stiffness: float, signals: Floats,
    firsts: Ints, stops: Ints, anchors: Ints, lows: Floats, highs: Floats, tolerance: float,
    parameters: Floats, costs: Floats,
) -> None:  # fmt: skip
    """Steps are measured in shares of each parameter's range. One that is pressed against a bound rests."""
    n = len(penalties)
    table, products = np.empty((n + 1, _padded(len(times)))), np.empty((n + 1, n))
    hessian, factor = np.empty((n, n)), np.empty((n, n))
    gradient, free, step, trial, work = np.empty(n), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for row in range(len(parameters)):
        first, count, anchor = firsts[row], stops[row] - firsts[row], anchors[row] - firsts[row]
        signal, p, low, high = signals[row, first : first + count], parameters[row], lows[row], highs[row]
        table[:, count:] = 0.0
        cost = _cost(times, centres, widths, penalties, stiffness, signal, first, anchor, p, table)
        radius, moved = _FIRST_RADIUS, True
        for _ in range(_MOST_STEPS):
            if moved:
                _products(times, centres, widths, stiffness, first, count, anchor, p, table, products)
                for j in range(n):
                    scale = high[j] - low[j]
                    gradient[j] = scale * (products[n, j] + penalties[j] ** 2 * p[j])
                    for k in range(n):
                        hessian[j, k] = scale * (high[k] - low[k]) * products[j, k]
                    hessian[j, j] += (scale * penalties[j]) ** 2
            for j in range(n):
                free[j] = (p[j] > low[j] or gradient[j] < 0) and (p[j] < high[j] or gradient[j] > 0)
            blocked = True
            while blocked:
                length = _step_within(hessian, gradient, free, radius, factor, step, work)
                blocked = False
                for j in range(n):
                    if (p[j] <= low[j] and step[j] < 0) or (p[j] >= high[j] and step[j] > 0):
                        free[j], blocked = 0.0, True
            if not length > _STEP_TOLERANCE:
                break
            cut_short = False
            for j in range(n):
                scale = high[j] - low[j]
                trial[j] = p[j] + step[j] * scale
                if trial[j] < low[j] or trial[j] > high[j]:
                    trial[j], cut_short = min(max(trial[j], low[j]), high[j]), True
                    step[j] = (trial[j] - p[j]) / scale
            promised = 0.0
            for j in range(n):
                promised -= step[j] * (2 * gradient[j] + _row_times(hessian, j, step))
            if length < radius and not cut_short and promised < tolerance * cost:
                break
            trial_cost = _cost(
                times, centres, widths, penalties, stiffness, signal, first, anchor, trial, table
            )
            gained = cost - trial_cost
            moved = gained > 0
            trusted = moved and gained > 0.25 * promised
            if not trusted:
                radius = 0.25 * length
            elif gained > 0.75 * promised:
                radius = max(radius, 2 * length)
            if moved:
                cost = trial_cost
                for j in range(n):
                    p[j] = trial[j]
            if trusted and not cut_short and gained < tolerance * cost:
                break
        costs[row] = cost
