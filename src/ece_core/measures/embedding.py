"""Delay vectors, their nearest neighbours, and the curves from which an embedding is chosen."""

import math

import numpy as np

from ece_core.measures.sharing import extremes, in_order, shared
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import Undefined
from ece_core.support.jit import kernel
from ece_core.support.tasks import checkpoint

DECAY_LEVEL = 1 / math.e  # the autocorrelation at which a series has forgotten its past
_MOST_POINTS_FOR_DELAY = 20_000
_MOST_LAGS = 500
_QUERIES_A_STEP = 500
_DIRECT_LAGS = 200  # more are quicker by a transform


def require_distances(x: Floats) -> None:
    """Raise `Undefined` unless the distances between these values mean something."""
    low, high = extremes(x)
    if not (math.isfinite(low) and math.isfinite(high)):
        raise Undefined(f"The window holds invalid samples ({np.sum(~np.isfinite(x))} of {len(x)}).")
    size = max(-low, high)
    if size and not 1e-100 < size < 1e100:
        raise Undefined(f"Values of the size {size:.0e} cannot be squared; scale them first.")
    if high - low <= 1e-13 * size:
        raise Undefined("The window is flat.")


def vector_count(points: int, dim: int, delay: int) -> int:
    span = (dim - 1) * delay + 1
    if span > points:
        raise Undefined(
            f"d = {dim} and T = {delay} span {span} points, but the window has {points}; lower d or T."
        )
    return points - span + 1


def delay_vectors(x: Floats, dim: int, delay: int) -> Floats:
    """A view whose row i is (x[i], x[i + delay], ..., x[i + (dim - 1) * delay])."""
    x, shape = np.ascontiguousarray(x), (vector_count(len(x), dim, delay), dim)
    return np.ndarray(shape, x.dtype, x, strides=(x.itemsize, x.itemsize * delay))


def spread_indices(count: int, most: int) -> Ints:
    """All indices below `count`, or `most` of them, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).astype(np.int64)


def autocorrelation(x: Floats) -> Floats:
    """The usual (biased) estimate for a series that varies, at each lag from 0 to len(x) - 1."""
    size = 1 << (2 * len(x) - 1).bit_length()
    spectrum = np.fft.rfft((x - x.mean()) / x.std(), size)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[: len(x)] / len(x)


@kernel
def _outliers_matter(ordered: Floats, outliers: int) -> bool:
    """Whether clipping so many at each end takes over a fifth of the SD."""
    low, high, middle = ordered[outliers], ordered[-1 - outliers], ordered[len(ordered) // 2]
    if low == high:
        return False
    scale = 1 / (ordered[-1] - ordered[0])
    total = squares = clipped_total = clipped_squares = 0.0
    for value in ordered:
        whole, clipped = (value - middle) * scale, (min(max(value, low), high) - middle) * scale
        total, squares = total + whole, squares + whole * whole
        clipped_total, clipped_squares = clipped_total + clipped, clipped_squares + clipped * clipped
    kept = clipped_squares - clipped_total * clipped_total / len(ordered)
    return kept < 0.8 * 0.8 * (squares - total * total / len(ordered))


@shared
def winsorised(x: Floats) -> Floats:
    """x, but clipped to its central 99% if the rest, such as gaps in RR, makes over a fifth of its SD."""
    ordered, outliers = in_order(x), len(x) // 200
    return x.clip(ordered[outliers], ordered[-1 - outliers]) if _outliers_matter(ordered, outliers) else x


@kernel
def _first_forgotten_lag(x: Floats, lags: int) -> int:
    """0 if there is none among these lags."""
    centred, products, mean = np.zeros(len(x) + 3), np.empty(lags + 3), 0.0
    for value in x:
        mean += value
    for i in range(len(x)):
        centred[i] = x[i] - mean / len(x)
    for lag in range(0, lags, 4):  # four sums at once, as each addition waits for the last
        later, a, b, c, d = centred[lag:], 0.0, 0.0, 0.0, 0.0
        for i in range(len(x) - lag):
            a, b = a + centred[i] * later[i], b + centred[i] * later[i + 1]
            c, d = c + centred[i] * later[i + 2], d + centred[i] * later[i + 3]
        products[lag], products[lag + 1], products[lag + 2], products[lag + 3] = a, b, c, d
        for found in range(lag, min(lag + 4, lags)):
            if products[found] < DECAY_LEVEL * products[0]:
                return found
    return 0


def correlation_time(x: Floats) -> int:
    """The first lag at which the autocorrelation is under 1/e. The biased estimate always has one."""
    x = winsorised(x)
    lag = _first_forgotten_lag(x, min(len(x), _DIRECT_LAGS))
    return lag or int(np.argmax(autocorrelation(x) < DECAY_LEVEL))


def auto_theiler(x: Floats) -> int:
    """A Theiler window: three correlation times, but at most a tenth of the series."""
    return min(3 * correlation_time(x), len(x) // 10)


def longest_delay(points: int) -> int:
    """The longest delay that is ever suggested for so many points."""
    return max(1, min(points // 20, _MOST_LAGS))


def mutual_information(x: Floats, max_lag: int) -> Floats:
    """The mutual information of x[i] and x[i + lag] in bits, at each lag from 0 to `max_lag`.

    Each value is shared between its two nearest bins, so that the bins' edges make no false minima.
    """
    bins = int(np.clip(round(2 * len(x) ** (1 / 3)), 8, 32))
    low, high = np.quantile(x, [0.005, 0.995])  # an outlier must not squeeze the rest into one bin
    if low == high:
        low, high = x.min(), x.max()
    position = np.clip((x - low) / (high - low), 0, 1) * (bins - 1)
    lower = np.minimum(position.astype(np.int64), bins - 2)
    shares = np.zeros((len(x), bins))
    shares[np.arange(len(x)), lower] = 1 - (position - lower)
    shares[np.arange(len(x)), lower + 1] = position - lower
    information = np.empty(max_lag + 1)
    for lag in range(max_lag + 1):
        checkpoint()
        joint = shares[: len(x) - lag].T @ shares[lag:] / (len(x) - lag)
        apart = np.outer(joint.sum(axis=1), joint.sum(axis=0))
        seen = joint > 0
        information[lag] = joint[seen] @ np.log2(joint[seen] / apart[seen])
    return information


def first_minimum(curve: Floats) -> int | None:
    """The first lag that stays the lowest for a fifth as long again, so that a ripple is passed over."""
    for lag in range(1, len(curve)):
        stop = lag + lag // 5 + 2
        if stop <= len(curve) and curve[lag] <= curve[lag:stop].min():
            return lag
    return None


def auto_delay(x: Floats) -> int:
    """The delay that `--delay auto` stands for.

    It is the first minimum of the mutual information (Fraser & Swinney 1986) within 1.5 correlation
    times, or else the correlation time. So a map, whose information falls for ever, gets 1. Invalid
    samples are passed over, and a flat or very short series gets 1.
    """
    values = np.asarray(x, dtype=np.float64)
    values = values[np.isfinite(values)][:_MOST_POINTS_FOR_DELAY]
    longest = longest_delay(len(values))
    if longest == 1 or values.min() == values.max():
        return 1
    values = values / np.abs(values).max()  # so that no square overflows
    forgetting = min(correlation_time(values), longest)
    if forgetting == 1:
        return 1
    latest = min(math.ceil(1.5 * forgetting), longest)
    minimum = first_minimum(mutual_information(values, latest + latest // 5 + 1))
    return minimum if minimum is not None and minimum <= latest else forgetting


def nearest_neighbours(
    vectors: Floats, queries: Ints, count: int, theiler: int, beyond: float = -1.0
) -> tuple[Ints, Floats]:
    """The `count` rows of `vectors` that are nearest to each queried row, and their Euclidean distances.

    Rows within `theiler` of the query are passed over, and so are those no further off than `beyond`.
    Both results have a row for each query, nearest first. Where none is left they hold -1 and inf.
    """
    order = np.argsort(vectors[:, 0], kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    ordered = np.ascontiguousarray(vectors[order])
    found = np.full((len(queries), count), -1, dtype=np.int64)
    squares = np.full((len(queries), count), np.inf)
    floor = math.copysign(beyond**2, beyond)
    for start in range(0, len(queries), _QUERIES_A_STEP):
        checkpoint()
        part = slice(start, start + _QUERIES_A_STEP)
        _search_outwards(ordered, order, place[queries[part]], theiler, floor, found[part], squares[part])
    return found, np.sqrt(squares)


@kernel
def _search_outwards(
    ordered: Floats, order: Ints, places: Ints, theiler: int, floor: float, found: Ints, squares: Floats
) -> None:
    """Walk both ways along the first coordinate, until that alone is further off than the worst kept."""
    rows, dim = ordered.shape
    last = found.shape[1] - 1
    for query in range(len(places)):
        here = places[query]
        worst = np.inf
        below, above = here - 1, here + 1
        while below >= 0 or above < rows:
            for side in range(2):
                other = above if side else below
                if other < 0 or other >= rows:
                    continue
                gap = ordered[other, 0] - ordered[here, 0]
                square = gap * gap
                if side:
                    above = rows if square >= worst else above + 1
                else:
                    below = -1 if square >= worst else below - 1
                for axis in range(1, dim):
                    gap = ordered[other, axis] - ordered[here, axis]
                    square += gap * gap
                if square >= worst or square <= floor or abs(order[other] - order[here]) <= theiler:
                    continue
                slot = last
                while slot > 0 and squares[query, slot - 1] > square:
                    squares[query, slot] = squares[query, slot - 1]
                    found[query, slot] = found[query, slot - 1]
                    slot -= 1
                squares[query, slot] = square
                found[query, slot] = order[other]
                worst = squares[query, last]


def false_neighbours(x: Floats, max_dim: int, delay: int, theiler: int) -> Floats:
    """The share of nearest neighbours that the next coordinate tears apart, for d = 1 to `max_dim`.

    Kennel, Brown & Abarbanel (1992): a neighbour is false if the new coordinate differs by over 10 times
    their distance, or takes them over 2 SD apart. Equal vectors do not count. NaN where none is left.
    """
    shares = np.full(max_dim, np.nan)
    spread = x.std()
    for dim in range(1, max_dim + 1):
        if len(x) - dim * delay < 2:
            break
        vectors = delay_vectors(x, dim + 1, delay)
        queries = spread_indices(len(vectors), 2000)
        found, distances = nearest_neighbours(vectors[:, :dim], queries, 1, theiler, beyond=1e-9 * spread)
        paired = found[:, 0] >= 0
        if paired.any():
            distance = distances[paired, 0]
            growth = np.abs(vectors[queries[paired], dim] - vectors[found[paired, 0], dim])
            shares[dim - 1] = np.mean((growth > 10 * distance) | (np.hypot(distance, growth) > 2 * spread))
    return shares


def space_time_separation(x: Floats, dim: int, delay: int, lags: Ints, shares: Floats) -> Floats:
    """The distance within which each share of the pairs `lag` apart lie, (len(shares), len(lags)).

    Provenzale et al. (1992), in the maximum norm.
    """
    vectors = delay_vectors(x, dim, delay)
    rows = spread_indices(len(vectors) - int(lags.max()), 2000)
    return np.transpose(
        [np.quantile(np.abs(vectors[rows + lag] - vectors[rows]).max(axis=1), shares) for lag in lags]
    )
